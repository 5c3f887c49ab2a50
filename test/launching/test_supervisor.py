"""The supervisor's rules, on small programs that end in each possible way."""

import os
import sys
import time

import pytest

from cfdpf_ros.launching.processes import Process
from cfdpf_ros.launching.signals import StopRequest
from cfdpf_ros.launching.supervisor import supervise

WAIT = 'time.sleep(60)'


class Script(Process):
    @property
    def command(self):
        return [sys.executable, '-S', '-c', f'import os, signal, time\n{self.arguments[0]}']


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr('cfdpf_ros.launching.supervisor.KILL_TIMEOUT', 0.5)


def outcome(*scripts):
    processes = [Script(name, name.split()[0], (code,)) for name, code in scripts]
    started = time.monotonic()
    status = supervise(processes, os.environ, StopRequest())
    assert time.monotonic() - started < 50, 'it sat out a process that it should have stopped'
    return status


def after(flag, code):
    return f'while not os.path.exists({str(flag)!r}): time.sleep(0.01)\n{code}'


@pytest.mark.parametrize(('ends_with', 'status'), [(0, 0), (2, 2), (9, 1)])
def test_the_feed_ends_the_run(ends_with, status):
    assert outcome(('sensor a', WAIT), ('replay', f'os._exit({ends_with})')) == status


def test_the_run_fails_once_every_sensor_is_gone(capsys):
    assert outcome(('sensor a', 'os._exit(1)'), ('sensor b', 'os._exit(1)'), ('monitor', WAIT)) == 1
    first, last = capsys.readouterr().err.splitlines()
    assert first.endswith('ended with status 1; the others go on')
    assert last.endswith('ended with status 1; stopping')


def test_a_process_that_will_not_stop_is_killed(tmp_path, capsys):
    flag = tmp_path / 'deaf'
    deaf = f'signal.signal(signal.SIGTERM, signal.SIG_IGN); os.mkdir({str(flag)!r}); {WAIT}'
    assert outcome(('sensor a', deaf), ('simulator', after(flag, ''))) == 0
    assert 'sensor a did not stop within 0.5 s and was killed' in capsys.readouterr().err


def test_a_monitor_that_cannot_write_its_table_fails_the_run(tmp_path):
    flag = tmp_path / 'ready'
    fails = (
        f'signal.signal(signal.SIGTERM, lambda *_: os._exit(2)); os.mkdir({str(flag)!r}); {WAIT}'
    )
    assert outcome(('sensor a', WAIT), ('monitor', fails), ('simulator', after(flag, ''))) == 2
