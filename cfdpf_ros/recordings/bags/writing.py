"""Write serialized messages to a new MCAP bag, with their definitions."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cfdpf_ros.errors import InputError
from cfdpf_ros.recordings.bags.definitions import message_types
from cfdpf_ros.recordings.bags.files import require_library
from cfdpf_ros.text import FilePath


def check_new_bag(path: FilePath) -> None:
    """Refuse a place for a bag, unless it is new or an empty folder, and can be written."""
    require_library(path)
    folder = Path(os.path.realpath(path))
    with _writing(path):
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError('this exists, and a bag is never written over anything', path)
        if folder == Path.cwd():
            raise InputError('this is the current folder; name a new one for the bag', path)
        parent = next(parent for parent in folder.parents if parent.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(f'cannot write the bag: no folder can be made in {parent}', path)


class BagWriter:
    """A bag that is complete once closed. A topic appears in it with its first message."""

    def __init__(self, path: FilePath) -> None:
        check_new_bag(path)
        from rosbags.rosbag2 import StoragePlugin, Writer

        self.path = path
        #: How many messages it has.
        self.count = 0
        self._types = message_types()
        self._connections: dict[tuple[str, str], Any] = {}
        folder = Path(os.path.realpath(path))
        with _writing(path):
            if folder.exists():
                folder.rmdir()  # the library insists on making it
            # Version 9 of metadata.yaml changed the form of a field, which older readers refuse.
            self._writer = Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP)
            self._writer.open()

    def write(self, topic: str, msgtype: str, time: float, data: bytes) -> None:
        """Add a message of a type such as `nav_msgs/msg/Odometry`, received at `time`."""
        with _writing(self.path):
            if (topic, msgtype) not in self._connections:
                connection = self._writer.add_connection(topic, msgtype, typestore=self._types)
                self._connections[topic, msgtype] = connection
            self._writer.write(self._connections[topic, msgtype], round(time * 1e6) * 1000, data)
        self.count += 1

    def close(self) -> None:
        """Write the index and the metadata."""
        with _writing(self.path):
            self._writer.close()


@contextmanager
def _writing(path: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f'cannot write the bag: {error.strerror or error}', path) from None
