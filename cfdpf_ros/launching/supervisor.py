"""Starts a list of processes, watches them and ends them all, where there is no `ros2 launch`."""

from __future__ import annotations

import importlib.util
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence

from cfdpf_ros.launching.discovery import room_for
from cfdpf_ros.launching.middleware import caveat, check_installed
from cfdpf_ros.launching.plan import Plan
from cfdpf_ros.launching.processes import Process, list_processes
from cfdpf_ros.launching.signals import StopRequest, child_setup

#: Seconds between looks at the processes.
POLL_PERIOD = 0.1
#: Seconds without any process stopping, after which the rest are killed.
KILL_TIMEOUT = 8.0
#: The monitor has this many times as long, because it has a table to write.
MONITOR_PATIENCE = 4

Children = dict[Process, 'subprocess.Popen[bytes]']


def launch(plan: Plan, environment: Mapping[str, str]) -> int:
    """Check `plan`, run it until it ends or is stopped, and return the exit status."""
    with StopRequest() as stop:
        with stop.interrupting():
            check_installed(environment)
            processes = list_processes(plan)
            environment = {**environment, **room_for(len(processes), environment)}
        if importlib.util.find_spec('rclpy') is None:
            _report('rclpy is missing: source your ROS 2 installation, or install with pip')
            return 1
        if note := caveat(environment):
            _report(note)
        count = f'{len(processes)} processes' if len(processes) > 1 else '1 process'
        _report(f'starting {count}; Ctrl-C stops the run')
        return supervise(processes, environment, stop)


def supervise(
    processes: Sequence[Process], environment: Mapping[str, str], stop: StopRequest
) -> int:
    """Run until `stop` is made, every sensor is gone, or the feed or the monitor ends."""
    children: Children = {}
    set_up = child_setup()
    try:
        for process in processes:
            if stop.made:
                break
            children[process] = subprocess.Popen(
                process.command, env=environment, stdin=subprocess.DEVNULL, preexec_fn=set_up
            )
        status = _watch(children, stop)
    finally:
        # The monitor goes last, so that it hears every estimate and its summary ends the output.
        monitors = {key: children.pop(key) for key in list(children) if key.program == 'monitor'}
        _end(children, KILL_TIMEOUT)
        monitor_status = _end(monitors, MONITOR_PATIENCE * KILL_TIMEOUT)
    return status or monitor_status


def _watch(children: Children, stop: StopRequest) -> int:
    """Wait for the end of the run, and take out of `children` those that end before it."""
    while not stop.made:
        time.sleep(POLL_PERIOD)
        for process, child in list(children.items()):
            if child.poll() is None or stop.made:
                continue
            del children[process]
            is_sensor = process.program == 'sensor'
            is_expendable = is_sensor or (
                process.program == 'centralized' and child.returncode != 2
            )
            if is_expendable and any(other.program == 'sensor' for other in children):
                _report(f'{process.name} {_fate(child.returncode)}; the others go on')
                continue
            if is_sensor or child.returncode != 0:
                _report(f'{process.name} {_fate(child.returncode)}; stopping')
            return _exit_status(child.returncode)
    return 0


def _end(children: Children, timeout: float) -> int:
    """Ask `children` to stop, kill those that will not, and return the worst exit status."""
    for child in children.values():
        child.terminate()
    running, deadline = children, time.monotonic() + timeout
    while running and time.monotonic() < deadline:
        time.sleep(POLL_PERIOD)
        left = {process: child for process, child in running.items() if child.poll() is None}
        if len(left) < len(running):  # on a busy machine they are slow, not stuck
            running, deadline = left, time.monotonic() + timeout
    for process, child in running.items():
        child.kill()
        child.wait()
        _report(f'{process.name} did not stop within {timeout:g} s and was killed')
    # Death by a signal is negative, and no failure here.
    return _exit_status(max([0, *(child.returncode for child in children.values())]))


def _exit_status(returncode: int) -> int:
    """Pass on success and bad input. Anything else is a failure."""
    return returncode if returncode in (0, 2) else 1


def _fate(returncode: int) -> str:
    if returncode < 0:
        return f'died of signal {-returncode} ({signal.strsignal(-returncode)})'
    return f'ended with status {returncode}'


def _report(text: str) -> None:
    print(f'cfdpf: {text}', file=sys.stderr, flush=True)
