"""The class that a section names: a built-in one, or a user's own as `module:Class`."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from cfdpf_ros.errors import InputError, explain
from cfdpf_ros.scenario.document import Value
from cfdpf_ros.text import nearest, unknown


def read_class(value: Value, key: str, what: str, built_in: Mapping[str, Any]) -> Any:
    """Return the class that `key` names. A `built_in` one may be given by its `module:Class`."""
    keys = value.entries()
    if key not in keys:
        if (misspelt := nearest(key, keys)) is not None:
            raise keys[misspelt].error(f'unknown key {misspelt!r}; did you mean {key!r}?')
        raise value.error(f'missing key {key!r}, one of: {", ".join(built_in)}')
    if set(keys[key].text()) & set(':.'):
        return _import_class(keys[key])
    found = built_in[keys[key].one_of(what, built_in)]
    return resolve_name(found) if isinstance(found, str) else found


@contextmanager
def blaming(name: Value, cause: str) -> Iterator[None]:
    """Meanwhile, whatever a user's class raises is a mistake at the line that names it."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise name.error(f'{cause}: {explain(error)}') from None


def _import_class(value: Value) -> Any:
    """Return the class that `value` names. Its module is installed, or lies beside the file."""
    module_name, _, class_name = value.text().partition(':')
    if not all(part.isidentifier() for part in (*module_name.split('.'), class_name)):
        raise value.expected('my_package.module:MyClass')
    folder = str(Path(value.path).resolve().parent)
    # Last on the path, so that a stray file beside the scenario never hides an installed module.
    sys.path.append(folder)
    importlib.invalidate_caches()
    try:
        module = importlib.import_module(module_name)
    except Exception as error:
        cause = f'cannot import {module_name!r}: {explain(error)}'
        if isinstance(error, ModuleNotFoundError) and module_name.startswith(str(error.name)):
            cause += '; install it, or put it beside this file'
        raise value.error(cause) from None
    finally:
        sys.path.reverse()
        sys.path.remove(folder)
        sys.path.reverse()
    classes = {name: member for name, member in vars(module).items() if isinstance(member, type)}
    if class_name not in classes:
        cause = unknown('class', class_name, classes) if classes else 'it has no classes'
        raise value.error(f'in {module_name}: {cause}')
    return classes[class_name]
