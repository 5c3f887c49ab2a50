"""Find topics in a bag and decode their messages. Any damage becomes an `InputError`."""

from __future__ import annotations

import os
import re
import shutil
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from cfdpf_ros import limits
from cfdpf_ros.errors import InputError
from cfdpf_ros.recordings.bags.definitions import BEARING, ODOMETRY, POSE, message_types, types_in
from cfdpf_ros.recordings.bags.files import COMPRESSED, METADATA, is_storage, require_library
from cfdpf_ros.text import FilePath, quoted

#: How a compressed message begins. No message in CDR does.
_ZSTD_MAGIC = bytes.fromhex('28b52ffd')


class Bag:
    """An open bag."""

    def __init__(self, path: FilePath, readers: list[Any]) -> None:
        self.path = path
        self._readers = readers
        #: The types on each topic that has messages.
        self.topics: dict[str, set[str]] = {}
        for reader in readers:
            for connection in reader.connections:
                # A file with no index does not count its messages.
                if connection.msgcount or not reader.message_count:
                    self.topics.setdefault(connection.topic, set()).add(connection.msgtype)

    def find(self, names: Mapping[str, str], types: Collection[str]) -> dict[str, str]:
        """Return the key of each topic in `names` that is there. A relative one has any prefix."""
        found = {}
        for key, name in names.items():
            matches = [topic for topic in self.topics if is_named(topic, name)]
            usable = [topic for topic in matches if self.topics[topic] <= set(types)]
            if len(usable) > 1:
                raise InputError(
                    f'both {quoted(usable[0])} and {quoted(usable[1])} could be {name}; make a bag'
                    ' of one namespace with `ros2 bag convert`',
                    self.path,
                )
            if matches and not usable:
                msgtype = quoted(min(self.topics[matches[0]] - set(types)))
                cause = f'{quoted(matches[0])} has the type {msgtype}, not {" or ".join(types)}'
                raise InputError(cause, self.path)
            if usable:
                found[key] = usable[0]
        return found

    def lacks(self, *wanted: str) -> InputError:
        """Return the error for a bag that has no message on any of the `wanted` topics."""
        what = ' or '.join(wanted[:3]) + (' or the like' if wanted[3:] else '')
        topics = sorted(self.topics)
        listed = ', '.join(map(quoted, topics[:12])) + (', ...' if topics[12:] else '')
        has = f'its topics are {listed}' if topics else 'it is empty'
        return InputError(f'the bag has no message on {what}; {has}', self.path)

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, float, Any]]:
        """Yield the topic, the time of recording and the content of each message on `topics`."""
        number = 0
        with _reading(self.path):
            for reader in self._readers:
                chosen = [each for each in reader.connections if each.topic in topics]
                types = {each.msgtype: self._types(each) for each in chosen}
                expected = number + sum(connection.msgcount for connection in chosen)
                for connection, time, data in reader.messages(chosen) if chosen else ():
                    if (number := number + 1) > limits.MAX_TABLE_ROWS:
                        cause = f'over the limit of {limits.MAX_TABLE_ROWS:,} messages'
                        raise InputError(cause, self.path)
                    if data[:4] == _ZSTD_MAGIC:  # only a folder's metadata tells the library
                        data = _zstd().decompress(data)
                    message = types[connection.msgtype].deserialize_cdr(data, connection.msgtype)
                    yield connection.topic, time / 1e9, message
                if number < expected:
                    raise EOFError(f'{expected - number:,} messages of its index are missing')

    def _types(self, connection: Any) -> Any:
        """Return a store that can decode a topic. Where versions differ, the bag's own counts."""
        msgtype, definition = connection.msgtype, connection.msgdef.data
        if definition and msgtype not in (BEARING, ODOMETRY, POSE):
            with suppress(Exception):  # one that is incomplete, or that the library cannot parse
                store = types_in(definition, msgtype)
                store.get_msgdef(msgtype)
                return store
        if msgtype not in message_types().types:
            raise InputError(
                f'the bag does not define {quoted(msgtype)}, the type of '
                f'{quoted(connection.topic)}; convert it to MCAP with `ros2 bag convert` where '
                'that type is installed',
                self.path,
            )
        return message_types()


@contextmanager
def open_bag(path: FilePath) -> Iterator[Bag]:
    """Open a bag's folder, or one of its files."""
    parts = _parts(Path(path))
    require_library(path)
    from rosbags.rosbag2 import Reader

    with ExitStack() as stack:
        with _reading(path):
            files = (_unpacked(part, stack) for part in parts)
            bag = Bag(path, [stack.enter_context(Reader(file)) for file in files])
        yield bag


def _unpacked(path: Path, stack: ExitStack) -> Path:
    """Return `path`, or a copy that lasts as long as `stack` if it is a compressed file."""
    if path.suffix != COMPRESSED or path.is_dir():
        return path
    copy = Path(stack.enter_context(TemporaryDirectory()), path.stem)
    with _zstd().open(path, 'rb') as packed, copy.open('wb') as file:
        shutil.copyfileobj(packed, file)
    return copy


def _zstd() -> Any:
    """Return the standard library's module, or its backport, which comes with `rosbags`."""
    return import_module('compression.zstd' if sys.version_info >= (3, 14) else 'backports.zstd')


def _parts(path: Path) -> list[Path]:
    """Return what to open. A recorder that was killed leaves its files with no metadata.yaml."""
    if not os.access(path, os.R_OK):
        cause = 'Permission denied' if os.path.exists(path) else 'No such file or directory'
        raise InputError(f'cannot read it: {cause}', path)
    if not path.is_dir() and path.suffix == '.bag':
        raise InputError('this is a ROS 1 bag; convert it with `rosbags-convert`', path)
    if not path.is_dir() or os.path.exists(path / METADATA):
        return [path.parent if path.name == METADATA else path]
    files = set(filter(is_storage, path.iterdir()))
    files -= {file.with_name(file.name + COMPRESSED) for file in files}  # which may be half done
    if files:
        return sorted(files, key=lambda file: re.sub(r'\d+', lambda n: n[0].zfill(9), file.name))
    raise InputError(
        'this folder is no bag: it has no metadata.yaml, .mcap or .db3 file; name a table or a bag',
        path,
    )


@contextmanager
def _reading(path: FilePath) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # Bad bytes raise anything: struct, sqlite3, zstd, Unicode errors.
        detail = ' '.join(str(error).split())[:200].rstrip('.') or type(error).__name__
        raise InputError(
            f'the bag is damaged, unfinished or no rosbag2 ({detail}); `mcap recover` or'
            ' `ros2 bag reindex` may mend it',
            path,
        ) from None


def is_named(topic: str, name: str) -> bool:
    """Tell whether `topic` is `name`, which may be in any namespace if it is relative."""
    topic = '/' + topic.lstrip('/')
    return topic == name if name.startswith('/') else topic.endswith(f'/{name}')
