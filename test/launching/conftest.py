import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

SCENARIO = """
period: 0.25
area: {x: [0, 10], y: [0, 10]}
noise: {std_deg: 2}
sensors:
  west: {position: [0, 4]}
  south: {position: [5, 0]}
  east: {position: [10, 6]}
targets:
  cart:
    motion: {model: constant_velocity, velocity_noise: 0.05}
    prior: {time: 0, mean: [4, 5, 0.3, 0], std: [0.6, 0.6, 0.05, 0.05]}  # too wide to coast on
"""


@pytest.fixture
def scenario(tmp_path):
    path = tmp_path / 'three sensors.yaml'
    path.write_text(SCENARIO)
    return path


class Session:
    """A command in a process group of its own, as a shell starts it."""

    def __init__(self, command, log):
        self._log = log
        with log.open('w') as output:
            self.process = subprocess.Popen(
                command, stdout=output, stderr=subprocess.STDOUT, start_new_session=True
            )

    @property
    def output(self):
        return self._log.read_text()

    def members(self):
        """Return the command line of each living process in the group, by its id."""
        found = {}
        for folder in Path('/proc').glob('[0-9]*'):
            with suppress(OSError):
                state, _, group = (folder / 'stat').read_text().rpartition(')')[2].split()[:3]
                if int(group) == self.process.pid and state != 'Z':
                    found[int(folder.name)] = (folder / 'cmdline').read_text().split('\0')
        return found

    def wait_until(self, condition, timeout=60):
        deadline = time.monotonic() + timeout
        while not condition():
            assert time.monotonic() < deadline, self.output
            time.sleep(0.05)

    def press_ctrl_c(self):
        os.killpg(self.process.pid, signal.SIGINT)

    def finish(self, timeout=120):
        """Wait for a clean end, and return the output."""
        assert self.process.wait(timeout) == 0, self.output
        assert self.members() == {}
        assert 'Traceback' not in self.output
        return self.output


@pytest.fixture
def start(ros, tmp_path):
    """Start `python -m cfdpf_ros ARGUMENTS`, or another `program`."""
    if sys.platform != 'linux':
        pytest.skip('reads /proc')
    sessions = []

    def start(*arguments, program=(sys.executable, '-m', 'cfdpf_ros')):
        log = tmp_path / f'output{len(sessions)}.txt'
        sessions.append(Session([*program, *map(str, arguments)], log))
        return sessions[-1]

    yield start
    for session in sessions:
        if session.members():
            os.killpg(session.process.pid, signal.SIGKILL)
        session.process.wait()
