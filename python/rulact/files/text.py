"""Opening users' files, and decoding text however it was saved."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from rulact.core.errors import InputError
from rulact.files.atomic import FileName

MAX_TEXT_BYTES = 2**28

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_input(path: FileName) -> BinaryIO:
    """Open for reading; a file that cannot be opened is bad input."""
    try:
        return open(os.fspath(path), "rb")
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check its name and folder") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder: name a file in it") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    except (TypeError, ValueError):
        raise InputError(f"{path!r} is not a file name") from None


@contextmanager
def naming(path: FileName) -> Iterator[None]:
    """Put the file's name before any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_text(path: FileName) -> str:
    """The text of a UTF-8, UTF-16, UTF-32 or Windows-1252 file, with \\n line ends."""
    data = read_bytes(path)
    with naming(path):
        return decoded(data)


def read_bytes(path: FileName) -> bytes:
    with open_input(path) as file, naming(path):
        size = os.fstat(file.fileno()).st_size  # a pipe states none
        data = b"" if size > MAX_TEXT_BYTES else file.read(MAX_TEXT_BYTES + 1)
        if max(size, len(data)) > MAX_TEXT_BYTES:
            raise InputError(
                f"the limit for such a file is {MAX_TEXT_BYTES >> 20} MiB: keep the part you need"
            )
    return data


def decoded(data: bytes) -> str:
    if data.startswith(WORKBOOKS):
        raise InputError("this is a workbook or an archive, not text: save it as CSV or plain text")
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(
                f"this is truncated or is not {encoding} text: save it again"
            ) from None
        # Numbers and keys are ASCII, which all Windows code pages share.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError("this is a binary file, not text: check that it is the file you meant")
    if "\r" in text:
        plain = text.replace("\r\n", "\n")  # far faster than the pattern
        text = re.sub("\r+\n|\r", "\n", text) if "\r" in plain else plain
    # Joined files have marks in the middle too, and DOS tools end with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a")


def _wide_encoding(data: bytes) -> str | None:
    for marks, encoding in _MARKS:
        if data.startswith(marks):
            return encoding
    # With no mark, mostly-ASCII UTF-16 shows as a zero in every other byte.
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
