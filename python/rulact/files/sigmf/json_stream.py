"""Reads a JSON object of long arrays piece by piece, in memory that does not grow with them."""

import io
import json
import re
from collections.abc import Iterator
from typing import IO, Any

from rulact.core.errors import InputError

CHUNK = 2**16
MAX_VALUE = 2**25  # characters in one array item or other value
_SPACE = re.compile(r"[\s\0\x1a]*")  # a power cut can leave a file's end as zeros
_STRUCTURE = re.compile(r"[\n,\]}]")


class CutOff(InputError):
    """The text ends before the object does."""


def members(file: IO[bytes]) -> Iterator[tuple[str, Any]]:
    """(key, value) for each member of the top object, and (key, item) for each item of an array."""
    encoding = json.detect_encoding(file.read(4))
    file.seek(0)
    with io.TextIOWrapper(file, encoding, errors="replace") as stream:
        text = _Text(stream)
        text.expect("{")
        for _ in text.entries("}"):
            key = text.value()
            text.expect(":")
            if not text.skip("["):
                yield key, text.value()
                continue
            for _ in text.entries("]"):
                yield key, text.value()


class _Text:
    def __init__(self, stream: IO[str]) -> None:
        self._stream, self._decode = stream, json.JSONDecoder().raw_decode
        self._held, self._at, self._line = "", 0, 1

    def skip(self, mark: str) -> bool:
        found = self._peek() == mark
        self._at += found
        return found

    def expect(self, mark: str) -> None:
        if not self.skip(mark):
            raise self._not_json(f"Expecting '{mark}'", self._at)

    def entries(self, closing: str) -> Iterator[None]:
        """Stops before each entry. A comma after the last one, as editing leaves, is let pass."""
        while not self.skip(closing):
            yield
            if self._peek() != closing:
                self.expect(",")

    def value(self) -> Any:
        self._peek()
        while True:
            try:
                value, end = self._decode(self._held, self._at)
            except json.JSONDecodeError as error:
                unfinished = error.msg.startswith("Unterminated")
                if not unfinished and _STRUCTURE.search(self._held.rstrip(), error.pos):
                    raise self._not_json(error.msg, error.pos) from None
                if not self._read():
                    raise self._cut_off() from None
            except (RecursionError, ValueError):
                raise self._not_json("Too deep or too long a value", self._at) from None
            else:
                # A number at the very end of what is held may go on.
                if _STRUCTURE.search(self._held, end) or not self._read():
                    self._at = end
                    return value

    def _peek(self) -> str:
        while True:
            self._at = _SPACE.match(self._held, self._at).end()  # type: ignore[union-attr]
            if self._at < len(self._held):
                return self._held[self._at]
            if not self._read():
                raise self._cut_off()

    def _read(self) -> bool:
        waiting = len(self._held) - self._at
        if waiting > MAX_VALUE:
            raise self._not_json("Too long a value", self._at)
        more = self._stream.read(max(CHUNK, waiting))
        if more:
            self._line = self._line_at(self._at)
            self._held, self._at = self._held[self._at :] + more, 0
        return bool(more)

    def _line_at(self, position: int) -> int:
        return self._line + self._held.count("\n", 0, position)

    def _not_json(self, what: str, position: int) -> InputError:
        return InputError(
            f"line {self._line_at(position)} is not valid JSON ({what}): correct it, or check that "
            "this is the file you meant"
        )

    def _cut_off(self) -> CutOff:
        return CutOff(f"the text ends early, at line {self._line_at(len(self._held))}")
