"""The one list of processes behind `cfdpf run`, `cfdpf demo` and the launch files."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from pathlib import Path

from cfdpf_ros.launching.plan import Plan


@dataclass(frozen=True)
class Process:
    """One run of a program of `cfdpf_ros.nodes`."""

    #: What messages call it.
    name: str
    program: str
    arguments: tuple[str, ...]
    namespace: str = ''
    use_sim_time: bool = False

    @property
    def command(self) -> list[str]:
        """Its command line, under the Python that is running now."""
        command = [sys.executable, '-m', 'cfdpf_ros.nodes.main', self.program, *self.arguments]
        if self.namespace or self.use_sim_time:
            command.append('--ros-args')
        if self.namespace:
            command += ['-r', f'__ns:=/{self.namespace.strip("/")}']
        if self.use_sim_time:
            command += ['-p', 'use_sim_time:=true']
        return command


def list_processes(plan: Plan) -> list[Process]:
    """Return the processes that carry out `plan`, once all of its input has been checked."""
    from cfdpf_ros.launching.checks import check  # loads NumPy

    sensors, use_sim_time = check(plan)
    processes = []

    def add(name: str, program: str, *required: object, **options: object) -> None:
        arguments = [_word(value) for value in (plan.scenario, *required)]
        for option, value in options.items():
            if value:
                arguments += [f'--{option}'] if value is True else [f'--{option}', _word(value)]
        processes.append(Process(name, program, tuple(arguments), plan.namespace, use_sim_time))

    # A process that is still loading is not in the ROS graph, so the others are told of it.
    for first in range(0, len(sensors), plan.sensors_per_process):
        names = sensors[first : first + plan.sensors_per_process]
        label = f'sensor {names[0]}' if len(names) == 1 else f'sensors {names[0]} to {names[-1]}'
        add(label, 'sensor', ','.join(names), seed=plan.seed, fed=plan.is_fed)
    if plan.centralized:
        add('centralized filter', 'centralized', seed=plan.seed)
    if plan.is_monitored:
        files = {'out': plan.out, 'record': plan.record, 'truth': plan.truth}
        add('monitor', 'monitor', **files, view=plan.view, gate=plan.gate)
    if plan.simulate:
        add(
            'simulator',
            'simulator',
            steps=plan.steps,
            repeat=plan.repeat,
            seed=plan.seed,
            monitored=True,
        )
    if plan.replay:
        rate = None if plan.rate == 1 else plan.rate
        tables = {'odometry': plan.odometry, 'truth': plan.truth}
        add('replay', 'replay', plan.replay, **tables, rate=rate, monitored=True)
    return processes


def _word(value: object) -> str:
    return str(value.absolute() if isinstance(value, Path) else value)
