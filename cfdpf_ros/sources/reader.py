"""Keeps a device's driver running in a thread, through unplugging and its own failures."""

from __future__ import annotations

import threading
from collections.abc import Callable

from cfdpf_ros.errors import explain
from cfdpf_ros.sources.contract import DeviceDriver, Report

#: Seconds between attempts to open a device.
RETRY = 1.0


class DeviceReader:
    """Hands each report to `deliver` as it arrives, in the reader's thread. Nothing is queued."""

    def __init__(self, driver: DeviceDriver, deliver: Callable[[Report], None]) -> None:
        #: Why the device cannot be read; None while it can.
        self.problem: str | None = None
        self._driver, self._deliver = driver, deliver
        self._stopping = threading.Event()
        self._delivering = threading.Lock()
        # A daemon, so that a driver that never returns cannot keep the process alive.
        threading.Thread(target=self._run, daemon=True).start()

    def stop(self) -> None:
        """Deliver nothing more. The device is closed when its driver next yields."""
        with self._delivering:
            self._stopping.set()

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._read()
                self.problem = 'the device has stopped sending'
            except Exception as error:
                self.problem = explain(error)
            self._stopping.wait(RETRY)

    def _read(self) -> None:
        for report in self._driver.read():
            with self._delivering:
                if self._stopping.is_set():
                    return
                if report is not None:
                    self._deliver(report)
            self.problem = None
