"""The one exception that stands for a user's mistake, and the warning of a possible one."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


class InputError(ValueError):
    """Bad input. Commands print it without a traceback and exit with status 2."""

    def __init__(
        self, cause: str, path: str | os.PathLike[str] | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause, path, line)
        self.cause = cause
        self.path = path
        self.line = line

    def __str__(self) -> str:
        place = ':'.join(str(part) for part in (self.path, self.line) if part is not None)
        return f'{place}: {self.cause}' if place else self.cause


class InputWarning(UserWarning):
    """Input that is used, although it may be a mistake."""


def warn(cause: str, path: str | os.PathLike[str] | None, line: int | None = None) -> None:
    """Warn of a possible mistake in a file."""
    warnings.warn(str(InputError(cause, path, line)), InputWarning, stacklevel=3)


def explain(error: Exception) -> str:
    """Return what a driver or a user's code raised, as part of a message."""
    return str(error) if isinstance(error, InputError) else f'{type(error).__name__}: {error}'


@contextmanager
def input_warnings_to(report: Callable[[str], object]) -> Iterator[None]:
    """Meanwhile, hand the text of each `InputWarning` to `report`. Others are shown as usual."""
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *args: Any, **kwargs: Any) -> None:
        if category is InputWarning:
            report(str(message))
        else:
            usual(message, category, *args, **kwargs)

    with warnings.catch_warnings():
        warnings.simplefilter('always', InputWarning)
        warnings.showwarning = show
        yield
