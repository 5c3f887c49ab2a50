"""Set values in the text of a YAML document, and leave its comments and layout alone."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import yaml

#: By key, the YAML text of a new value, or the changes within a mapping.
Changes = Mapping[str, 'str | Changes']


class _Edit(NamedTuple):
    start: int
    end: int
    text: str


def edit(text: str, changes: Changes) -> str | None:
    """Return `text` with the changes made in place; None if aliases would spread or lose them."""
    edited = text
    for start, end, new in sorted(_edits(text, _parse(text), changes), reverse=True):
        edited = edited[:start] + new + edited[end:]
    try:
        is_right = _plain(_expanded(_parse(edited), {})) == _plain(_expanded(_parse(text), changes))
    except yaml.YAMLError:
        return None
    return edited if is_right else None


def rewrite(text: str, changes: Changes) -> str:
    """Return the changed document written afresh, with no comments and no aliases."""
    return str(yaml.serialize(_expanded(_parse(text), changes), allow_unicode=True, width=100))


def _parse(text: str) -> Any:
    return yaml.compose(text, yaml.SafeLoader)


def _flow(value: str | Changes) -> str:
    if isinstance(value, str):
        return value
    entries = (f'{key}: {_flow(entry)}' for key, entry in value.items())
    return f'{{{", ".join(entries)}}}'


def _edits(text: str, mapping: yaml.MappingNode, changes: Changes) -> Iterator[_Edit]:
    present = {key.value: (key, value) for key, value in mapping.value}
    added = []
    for name, change in changes.items():
        if name not in present:
            added.append(f'{name}: {_flow(change)}')
            continue
        key, value = present[name]
        if isinstance(value, yaml.MappingNode) and not isinstance(change, str):
            yield from _edits(text, value, change)
        elif isinstance(value, yaml.SequenceNode) and not value.flow_style:
            for item, new in zip(value.value, _parse(_flow(change)).value, strict=False):
                yield _Edit(item.start_mark.index, item.end_mark.index, new.value)
        elif value.start_mark.index == value.end_mark.index:  # nothing follows the colon
            yield _Edit(key.end_mark.index, value.end_mark.index, f': {_flow(change)}')
        else:
            yield _Edit(value.start_mark.index, value.end_mark.index, _flow(change))
    if added:
        yield _append(text, mapping, added)


def _append(text: str, mapping: yaml.MappingNode, entries: list[str]) -> _Edit:
    """Return the edit that adds entries after a mapping's last one."""
    end = _end(mapping)
    if not mapping.flow_style:
        end = (text + '\n').index('\n', end)
        indent = '\n' + ' ' * mapping.value[0][0].start_mark.column
        return _Edit(end, end, ''.join(indent + entry for entry in entries))
    if not mapping.value:
        return _Edit(end - 1, end - 1, ', '.join(entries))
    end = len(text[: end - 1].rstrip(' \n,'))
    if '#' in text[text.rfind('\n', 0, end) + 1 : end]:  # a comment before the closing brace
        end = _end(mapping.value[-1][1])
    return _Edit(end, end, ''.join(f', {entry}' for entry in entries))


def _end(node: Any) -> int:
    """Return where a node's own text ends. A block's mark lies beyond the comments after it."""
    if isinstance(node, yaml.ScalarNode) or node.flow_style:
        return int(node.end_mark.index)
    last = node.value[-1]
    return max(map(_end, last)) if isinstance(node, yaml.MappingNode) else _end(last)


def _expanded(node: Any, changes: Changes) -> Any:
    """Return a copy with the changes, and with every alias and merge key written out."""
    if isinstance(node, yaml.SequenceNode):
        items = [_expanded(item, {}) for item in node.value]
        return yaml.SequenceNode(node.tag, items, flow_style=node.flow_style)
    if isinstance(node, yaml.ScalarNode):
        return yaml.ScalarNode(node.tag, node.value, style=node.style)
    yaml.constructor.SafeConstructor().flatten_mapping(node)
    entries = {key.value: (key, value) for key, value in node.value}
    inner: dict[str, Changes] = {}
    for name, change in changes.items():
        key, value = entries.get(name) or (_parse(name), None)
        if isinstance(value, yaml.MappingNode) and not isinstance(change, str):
            inner[name] = change
        else:
            entries[name] = key, _parse(_flow(change))
    pairs = [
        (_expanded(key, {}), _expanded(value, inner.get(name, {})))
        for name, (key, value) in entries.items()
    ]
    return yaml.MappingNode(node.tag, pairs, flow_style=node.flow_style)


def _plain(node: Any) -> object:
    if isinstance(node, yaml.MappingNode):
        return {key.value: _plain(value) for key, value in node.value}
    return list(map(_plain, node.value)) if isinstance(node, yaml.SequenceNode) else node.value
