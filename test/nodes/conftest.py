"""Real processes, and a plain rclpy client to talk to them."""

import ctypes
import importlib
import os
import signal
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import pytest
from nodes.interfaces import build_once

#: Seconds. Only a failing test waits this long.
PATIENCE = 60


class Program:
    """A process of `cfdpf_ros.nodes.main`, with its output in a file."""

    def __init__(self, log, arguments, env):
        self._log = log
        command = [sys.executable, '-m', 'cfdpf_ros.nodes.main', *map(str, arguments)]
        with log.open('w') as file:
            self.process = subprocess.Popen(command, stdout=file, stderr=file, env=env)

    @property
    def output(self):
        return self._log.read_text()

    def wait(self):
        return self.process.wait(PATIENCE)

    def interrupt(self):
        """Press Ctrl-C until it has gone, and return its exit status."""
        deadline = time.monotonic() + PATIENCE
        while self.process.poll() is None and time.monotonic() < deadline:
            self.process.send_signal(signal.SIGINT)
            time.sleep(0.02)
        return self.process.poll()


class Client:
    """A node of the test's own, which runs only while the test waits for something."""

    def __init__(self, node, executor, programs):
        self.node, self._executor, self._programs = node, executor, programs

    def collect(self, kind, topic, qos=100):
        messages = []
        self.node.create_subscription(kind, topic, lambda message: messages.append(message), qos)
        return messages

    def until(self, condition, patience=PATIENCE):
        deadline = time.monotonic() + patience
        while not (result := condition()):
            if time.monotonic() > deadline:
                pytest.fail('\n'.join(['timed out', *(each.output for each in self._programs)]))
            self._executor.spin_once(0.05)
        return result


@pytest.fixture(scope='module')
def programs():
    started = []
    yield started
    for program in started:
        program.process.terminate()
    for program in started:
        try:
            program.process.wait(10)
        except subprocess.TimeoutExpired:
            program.process.kill()


@pytest.fixture(scope='module')
def start(programs, tmp_path_factory):
    folder = tmp_path_factory.mktemp('logs')

    def start(*arguments, env=None):
        programs.append(Program(folder / f'{len(programs)}.log', arguments, env))
        return programs[-1]

    return start


@pytest.fixture(scope='module')
def client(programs):
    import rclpy
    from rclpy.executors import SingleThreadedExecutor

    context = rclpy.Context()
    rclpy.init(args=[], context=context)
    node = rclpy.create_node('client', context=context)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)
    yield Client(node, executor, programs)
    executor.shutdown()
    node.destroy_node()
    rclpy.shutdown(context=context)


@pytest.fixture(scope='session')
def built():
    return {}


@pytest.fixture(scope='module')
def messages(built):
    """Return a package's `msg` module, here and in new processes. One that PyPI lacks is built."""

    def messages(package):
        if package not in built and not find_spec(package):
            if not Path(sys.prefix, 'share', 'rosidl_default_generators').is_dir():
                pytest.skip(
                    f'needs {package}, or the tools to build it, which scripts/test installs'
                )
            built[package] = build_once(package)
        if stage := built.get(package):
            patch.syspath_prepend(stage / 'python')
            patch.setenv('PYTHONPATH', str(stage / 'python'), prepend=os.pathsep)
            patch.setenv('LD_LIBRARY_PATH', str(stage / 'lib'), prepend=os.pathsep)
            for library in stage.glob('lib/*.so'):  # this process has read its library path already
                ctypes.CDLL(str(library))
        return importlib.import_module(f'{package}.msg')

    with pytest.MonkeyPatch.context() as patch:
        yield messages


@pytest.fixture
def tf2_msgs(messages):
    return messages('tf2_msgs')
