import math
import time

import pytest

from cfdpf_ros.sources import Detection, Dropped
from cfdpf_ros.sources.reader import DeviceReader


class Running:
    """A driver in its thread, and all that it has reported."""

    def __init__(self, driver):
        self.reports = []
        self.reader = DeviceReader(driver, self.reports.append)

    @property
    def angles(self):
        found = [each for each in self.reports if isinstance(each, Detection)]
        return [(each.id, round(math.degrees(each.bearing), 6)) for each in found]

    @property
    def drops(self):
        return [each.cause for each in self.reports if isinstance(each, Dropped)]

    def until(self, condition):
        deadline = time.monotonic() + 30
        while not condition():
            assert time.monotonic() < deadline, (self.reader.problem, self.reports)
            time.sleep(0.005)

    def until_problem(self, text):
        self.until(lambda: text in (self.reader.problem or ''))

    def until_well(self):
        self.until(lambda: self.reader.problem is None)


@pytest.fixture
def run(monkeypatch):
    monkeypatch.setattr('cfdpf_ros.sources.reader.RETRY', 0.02)
    started = []

    def run(driver):
        started.append(Running(driver))
        return started[-1]

    yield run
    for each in started:
        each.reader.stop()
