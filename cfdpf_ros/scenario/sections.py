"""Fill any dataclass from its keys in the file, by its types and `setting` declarations."""

from __future__ import annotations

import dataclasses
import types
import typing
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from cfdpf_ros.errors import InputError
from cfdpf_ros.scenario.document import Value

Section = TypeVar('Section')


def read_section(value: Value, cls: type[Section], ignore: Iterable[str] = ()) -> Section:
    """Return an instance from the mapping `value`. Keys to `ignore` are the caller's to read."""
    declared = {field.name: field for field in dataclasses.fields(cls) if field.init}  # type: ignore[arg-type]
    required = [
        name
        for name, field in declared.items()
        if field.default is field.default_factory is dataclasses.MISSING
    ]
    entries = value.fields(
        required, [*(name for name in declared if name not in required), *ignore]
    )
    try:
        hints = typing.get_type_hints(cls)
    except NameError:  # A user's class may name types that it imports only for a type checker.
        hints = {}
    arguments = {
        name: _read_setting(entry, hints.get(name), declared[name].metadata)
        for name, entry in entries.items()
        if name in declared
    }
    try:
        return cls(**arguments)
    except ValueError as error:
        raise value.error(error.cause if isinstance(error, InputError) else str(error)) from None


def _read_setting(value: Value, hint: Any, metadata: Mapping[str, Any]) -> Any:
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin in (types.UnionType, typing.Union) and len(parts) == 2 and type(None) in parts:
        other = parts[1] if parts[0] is type(None) else parts[0]
        return None if value.is_empty else _read_setting(value, other, metadata)
    if origin in (dict, Mapping) and parts:
        return {key: _read_setting(item, parts[1], {}) for key, item in value.entries().items()}
    if metadata.get('choices'):
        return value.one_of('choice', metadata['choices'])
    if hint is bool:
        return value.flag()
    if hint is str:
        return value.text('text')
    if hint in (int, float):
        read = value.integer if hint is int else value.number
        return read(metadata.get('minimum'), metadata.get('maximum'))
    return value.plain()
