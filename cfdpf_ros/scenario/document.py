"""A YAML file as values that know their line.

YAML's own guess at a value's type is never used: what the reader asks for decides. So `1e-3` is a
number where a number belongs, and `no` is a name where a name belongs.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import yaml

from cfdpf_ros import limits
from cfdpf_ros.errors import InputError
from cfdpf_ros.text import FilePath, quoted, to_number, unknown

_FLAGS = {'true': True, 'yes': True, 'on': True, 'false': False, 'no': False, 'off': False}


@dataclass(frozen=True)
class Value:
    """One node of the file."""

    node: yaml.Node
    path: FilePath
    #: The keys that lead to it, such as `sensors.door.position`.
    label: str = ''
    #: The key that it stands under, if it is in a mapping.
    key_node: yaml.Node | None = None

    @property
    def line(self) -> int:
        """The line of its key, else its own."""
        return (self.key_node or self.node).start_mark.line + 1

    @property
    def is_list(self) -> bool:
        """Whether it is a list."""
        return isinstance(self.node, yaml.SequenceNode)

    @property
    def is_mapping(self) -> bool:
        """Whether it has keys."""
        return isinstance(self.node, yaml.MappingNode)

    @property
    def is_empty(self) -> bool:
        """Whether nothing, or `null`, is written."""
        return self.node.tag == 'tag:yaml.org,2002:null'

    def error(self, cause: str) -> InputError:
        """Return an error that points here."""
        return InputError(f'{self.label}: {cause}' if self.label else cause, self.path, self.line)

    def expected(self, what: str) -> InputError:
        """Return an error that says what belongs here, and what is here instead."""
        if self.is_list or self.is_mapping:
            found = f'a list of {len(self.node.value)}' if self.is_list else 'keys'
        else:
            found = quoted(self.node.value) if self.node.value else 'nothing'
        return self.error(f'expected {what}, found {found}')

    def text(self, what: str = 'a name') -> str:
        """Return it as it is written."""
        if not isinstance(self.node, yaml.ScalarNode) or not self.node.value.strip():
            raise self.expected(what)
        return str(self.node.value).strip()

    def one_of(self, what: str, valid: Collection[str]) -> str:
        """Return it as one of the `valid` names."""
        name = self.text(f'the name of a {what}')
        if name not in valid:
            raise self.error(unknown(what, name, valid))
        return name

    def flag(self) -> bool:
        """Return it as true or false."""
        flag = _FLAGS.get(self.text('true or false').lower())
        if flag is None:
            raise self.expected('true or false')
        return flag

    def number(self, minimum: float | None = None, maximum: float | None = None) -> float:
        """Return it as a finite number within the inclusive bounds."""
        text = self.text('a number')
        number = to_number(text.replace('_', ''))
        if number is None and to_number(text.replace(',', '.')) is not None:
            raise self.expected('a number with a decimal point and no commas')
        if number is None or not math.isfinite(number):
            raise self.expected('a finite number')
        low = -limits.MAX_MAGNITUDE if minimum is None else minimum
        high = limits.MAX_MAGNITUDE if maximum is None else maximum
        if not low <= number <= high:
            bound = f'least {low:.10g}' if number < low else f'most {high:.10g}'
            raise self.error(f'must be at {bound}, not {text}')
        return number

    def positive(self, maximum: float | None = None) -> float:
        """Return it as a number above zero."""
        if self.number(maximum=maximum) <= 0:
            raise self.error(f'must be above 0, not {self.text()}')
        return self.number(1 / limits.MAX_MAGNITUDE)

    def integer(self, minimum: float | None = None, maximum: float | None = None) -> int:
        """Return it as a whole number within the inclusive bounds."""
        number = self.number(minimum, maximum)
        if not number.is_integer():
            raise self.expected('a whole number')
        return int(number)

    def time(self) -> float:
        """Return it as a time in seconds."""
        time = self.number(-math.inf, math.inf)
        if abs(time) > limits.MAX_TIME:
            raise self.error(f'{self.text()} looks like milliseconds or less; give seconds')
        return time

    def items(self, what: str = 'a list') -> list[Value]:
        """Return the entries of a list. Nothing counts as an empty one."""
        if self.is_empty:
            return []
        if not self.is_list:
            raise self.expected(what)
        return [Value(node, self.path, self.label) for node in self.node.value]

    def exactly(self, *names: str) -> list[Value]:
        """Return the entries of a list that has one for each of `names`."""
        what = f'a list of {len(names)}, [{", ".join(names)}]'
        items = self.items(what)
        if len(items) != len(names):
            raise self.expected(what)
        return items

    def place(self, *names: str) -> tuple[tuple[float, float], float]:
        """Return it as a point and a height, which is 0 if left out. `names` are of all three."""
        what = f'a list of 2 or 3, [{", ".join(names[:2])}] or [{", ".join(names)}]'
        items = self.items(what)
        if len(items) not in (2, 3):
            raise self.expected(what)
        gaps = [b.node.start_mark.index - a.node.end_mark.index for a, b in pairwise(items)]
        if min(gaps) == 1 < max(gaps):  # as in [0,5, 3]
            raise self.error('write decimals with a point, and a space after each comma or none')
        x, y, *z = (item.number() for item in items)
        return (x, y), sum(z, 0.0)

    def entries(self) -> dict[str, Value]:
        """Return a mapping with any keys, after merges (`<<`). Nothing counts as an empty one."""
        if self.is_empty:
            return {}
        if not self.is_mapping:
            raise self.expected('keys with values, as in "key: value"')
        own: dict[str, Value] = {}
        merged: dict[str, Value] = {}
        for key_node, node in self.node.value:
            place = Value(key_node, self.path, self.label)
            if key_node.tag == 'tag:yaml.org,2002:merge':
                source = Value(node, self.path, self.label)
                for mapping in source.items() if source.is_list else [source]:
                    merged = mapping.entries() | merged
                continue
            key = place.text('a key')
            if key in own:
                raise place.error(f'key {quoted(key)} is repeated from line {own[key].line}')
            shown = key if key.isprintable() and len(key) <= limits.MAX_NAME_LENGTH else quoted(key)
            own[key] = Value(node, self.path, f'{self.label}.{shown}'.lstrip('.'), key_node)
        return merged | own

    def fields(
        self, required: Iterable[str] = (), optional: Iterable[str] = ()
    ) -> dict[str, Value]:
        """Return a mapping that has all the `required` keys, and no others but `optional` ones."""
        entries, required = self.entries(), list(required)
        valid = [*required, *optional]
        for key, value in entries.items():
            if key not in valid:
                cause = unknown('key', key, valid)
                if value.is_empty and to_number(key) is not None:
                    cause = f'stray number {quoted(key)}; write a decimal point, not a comma'
                elif value.is_empty and ':' in key:
                    cause = f'{quoted(key)} needs a space after the colon'
                raise Value(value.node, self.path, self.label, value.key_node).error(cause)
        for key in required:
            if key not in entries:
                raise self.error(f'missing key {key!r}')
        return entries

    def plain(self) -> Any:
        """Return it as plain Python data, for a place that declares no type."""
        if self.is_mapping:
            return {key: value.plain() for key, value in self.entries().items()}
        if self.is_list:
            return [item.plain() for item in self.items()]
        if self.is_empty:
            return None
        text = self.node.value
        if getattr(self.node, 'style', None):  # In quotes.
            return text
        if text.lower() in ('true', 'false'):
            return self.flag()
        number = to_number(text)
        if number is None or not math.isfinite(number):
            return text
        return int(text) if text.lstrip('+-').isdigit() and len(text) < 100 else number


#: What reads each key. The field that it fills has the key's name, less any `_deg`.
Readers = Mapping[str, Callable[[Value], Any]]


def read_keys(keys: Mapping[str, Value], readers: Readers) -> dict[str, Any]:
    """Return the fields of those `keys` that have a reader. The others are the caller's to read."""
    return {key.removesuffix('_deg'): readers[key](keys[key]) for key in keys if key in readers}
