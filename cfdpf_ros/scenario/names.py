"""What sensors, targets, landmarks, frames and topics may be called."""

from __future__ import annotations

import re
import unicodedata

from cfdpf_ros import limits
from cfdpf_ros.scenario.document import Value
from cfdpf_ros.text import UNDECODED, quoted

_ROS_NAME = re.compile(r'[A-Za-z][A-Za-z0-9_]*')
_TOPIC = re.compile(r'(~?/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*', re.ASCII)


def named_entries(value: Value, what: str, most: int, in_topics: bool = True) -> dict[str, Value]:
    """Return the entries of a section whose keys are up to `most` names. `what` says of what."""
    entries = value.entries()
    if len(entries) > most:
        raise value.error(f'{len(entries):,} {what}s are over the limit of {most:,}')
    for name, entry in entries.items():
        if UNDECODED in name:
            raise entry.error('the name is in an unknown encoding; save the file as UTF-8')
        if len(name) > limits.MAX_NAME_LENGTH or not name.isprintable():
            raise entry.error(f'a name has at most {limits.MAX_NAME_LENGTH} printable characters')
        if not in_topics and name.startswith(('#', "'")):
            raise entry.error(f'a name cannot start with {name[0]}, which tables treat specially')
        if in_topics and not _ROS_NAME.fullmatch(name):
            raise entry.error(
                f'{quoted(name)} cannot be a ROS name, which is a letter and then letters, digits'
                f' or underscores; call it {suggest_name(name, what)!r}'
            )
    return entries


def is_name(name: str) -> bool:
    """Tell whether a sensor or a target may be called that."""
    return len(name) <= limits.MAX_NAME_LENGTH and bool(_ROS_NAME.fullmatch(name))


def suggest_name(name: str, what: str) -> str:
    """Return a valid ROS name that looks like `name`."""
    letters = unicodedata.normalize('NFKD', name).encode('ascii', 'ignore').decode()
    words = re.findall('[A-Za-z0-9]+', letters)
    if not words or words[0][0].isdigit():
        words.insert(0, what)
    return '_'.join(words)[: limits.MAX_NAME_LENGTH]


def read_topic(value: Value) -> str:
    """Return the name of a topic."""
    topic = value.text('a topic')
    if not _TOPIC.fullmatch(topic):
        parts = (part and suggest_name(part, 'topic') for part in topic.rstrip('/').split('/'))
        suggestion = re.sub('/+', '/', '/'.join(parts)) or 'pose'
        raise value.error(f'{quoted(topic)} cannot be a ROS topic; try {suggestion!r}')
    return topic


def read_frame(value: Value) -> str:
    """Return the name of a tf frame."""
    frame = value.text('a frame')
    if not re.fullmatch(r'\w[\w/.-]*', frame, re.ASCII):
        suggestion = suggest_name(frame, 'frame')
        raise value.error(f'{quoted(frame)} cannot be a tf frame; call it {suggestion!r}')
    return frame
