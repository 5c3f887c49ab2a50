"""Numbers and tables as text."""

from __future__ import annotations

from collections.abc import Sequence


def count(number: float, noun: str) -> str:
    """Return '1 step' or '2,000 steps'."""
    return f'{number:,.15g} {noun}{"" if number == 1 else "s"}'


def table(rows: Sequence[Sequence[str]]) -> str:
    """Return rows of text in aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return '\n'.join('  '.join(map(str.ljust, row, widths)).rstrip() for row in rows)
