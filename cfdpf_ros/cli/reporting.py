"""What the offline commands tell their user. Results go to stdout, and all else to stderr."""

from __future__ import annotations

import inspect
import sys
from typing import Any

from tqdm import tqdm


def progress(steps: int, label: str) -> tqdm[Any]:
    """Return a progress bar that shows soon on a terminal, and in a log only for long work."""
    watched = sys.stderr.isatty()
    delay, pause = (0.5, 0.1) if watched else (10.0, 10.0)
    start: dict[str, Any] = {'delay': delay}
    if 'delay' not in inspect.signature(tqdm.__init__).parameters:  # as in Ubuntu 22.04's tqdm
        start = {'disable': not watched}
    return tqdm(total=steps, desc=label, unit='step', mininterval=pause, leave=not watched, **start)


def warn(text: str) -> None:
    """Print a warning, clear of any progress bar."""
    write: Any = tqdm.write if sys.stderr.isatty() else print  # which would redraw it in a log
    write(f'warning: {text}', file=sys.stderr)
