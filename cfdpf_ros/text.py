"""Text as people save and type it: the one place where files are decoded."""

from __future__ import annotations

import codecs
import difflib
import io
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO

from cfdpf_ros.errors import InputError

FilePath = str | os.PathLike[str]

#: Stands in the text for bytes that are not valid in the file's encoding.
UNDECODED = '\ufffd'

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: 'utf-32',
    codecs.BOM_UTF32_BE: 'utf-32',
    codecs.BOM_UTF16_LE: 'utf-16',
    codecs.BOM_UTF16_BE: 'utf-16',
}
_SIGNATURES = {
    b'PK\x03\x04': 'a workbook or a zip archive',
    b'\xd0\xcf\x11\xe0': 'an Excel workbook',
    b'\x1f\x8b': 'compressed with gzip',
    b'\x89MCAP': 'a bag',
    b'SQLite format': 'a bag or a database',
}
#: What word processors and web pages put in place of a space or a minus, or slip in unseen.
_LOOKALIKES = str.maketrans('\u00a0\u202f\u2212', '  -', '\ufeff\u200b\u200e\u200f\x1a')
_NUMBER = re.compile(r'[-+]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[-+]?[0-9]+)?|inf|infinity|nan)', re.I)


@contextmanager
def open_text(path: FilePath, max_bytes: int) -> Iterator[TextIO]:
    """Open a file or pipe in UTF-8, UTF-16 or UTF-32, with any line ending.

    No code page is guessed: its bytes become `UNDECODED`, which is harmless in a comment.
    """
    try:
        with open(path, 'rb') as file:
            if os.fstat(file.fileno()).st_size > max_bytes:
                raise InputError(f'the file is over the limit of {max_bytes >> 20} MiB', path)
            encoding = _encoding(file.peek(1024)[:1024], path)
            with io.TextIOWrapper(file, encoding, errors='replace') as text:
                yield text
    except OSError as error:
        raise InputError(f'cannot read it: {error.strerror or error}', path) from None


def _encoding(head: bytes, path: FilePath) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    for signature, what in _SIGNATURES.items():
        if head.startswith(signature):
            raise InputError(f'the file is {what}, not text; save it as plain text', path)
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) // 4:
        return 'utf-8-sig'
    if min(even, odd) > len(head) // 20:
        raise InputError('the file is binary, not text', path)
    return 'utf-16-be' if even > odd else 'utf-16-le'


def plain(text: str) -> str:
    """Return `text` with ordinary spaces, minus signs and accents, and no invisible marks."""
    if text.isascii() and '\x1a' not in text:
        return text
    return unicodedata.normalize('NFC', text.translate(_LOOKALIKES))


def to_number(text: str) -> float | None:
    """Return the decimal number that `text` spells, which may be NaN or infinite, or None."""
    return float(text) if text.isascii() and _NUMBER.fullmatch(text) else None


def quoted(text: str) -> str:
    """Return a user's text, safe to print and short enough for a message."""
    return repr(text if len(text) <= 70 else text[:67] + '...')


def nearest(name: str, valid: Iterable[str]) -> str | None:
    """Return the valid name that `name` most looks like, if any does."""
    by_lower = {candidate.lower(): candidate for candidate in valid}
    wanted = name.lower()[:100]
    matches = difflib.get_close_matches(wanted, by_lower, n=1) or [
        candidate for candidate in by_lower if wanted and wanted in candidate
    ]
    return by_lower[matches[0]] if matches else None


def unknown(what: str, name: str, valid: Iterable[str]) -> str:
    """Return a message that `name` is no known `what`, with the nearest one or else a list."""
    names = list(valid)
    if UNDECODED in name:
        advice = 'save the file as UTF-8'
    elif (match := nearest(name, names)) is not None:
        advice = f'did you mean {match!r}?'
    else:
        advice = f'expected one of: {", ".join(names[:12])}{", ..." if names[12:] else ""}'
    return f'unknown {what} {quoted(name)}; {advice}'
