"""Writes a SigMF recording that is valid at every commit, at a mean cost that does not grow."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
from sigmf import SigMFFile
from sigmf.sigmffile import get_sigmf_filenames

from rulact.core.array.geometry import Array
from rulact.core.errors import RigError
from rulact.files.atomic import FileName, atomic_write, refuse_existing
from rulact.files.destination import require_writable
from rulact.files.sigmf.reader import SigmfReader

_CLOSING = b"\n]}\n"
_PIECE_BYTES = 2**16


def recording_files(path: FileName, overwrite: bool) -> tuple[Path, Path]:
    """The metadata and data files for a name, once it is clear that they may be written."""
    require_writable(path)
    names = get_sigmf_filenames(Path(path).expanduser())
    files = names["meta_fn"], names["data_fn"]
    for file in () if overwrite else files:
        refuse_existing(file)
    return files


class SigmfWriter:
    """Complex float samples, with captures, and an annotation for each stretch.

    Annotations come last in the metadata, and the captures before them have blank room to grow
    into, which doubles when it is used up. The samples reach the disk first, so that no annotation
    ever points past them. With `earlier`, the reader of this same recording, it is added to.
    """

    def __init__(
        self,
        path: FileName,
        fields: dict[str, Any],
        overwrite: bool,
        earlier: SigmfReader | None = None,
    ) -> None:
        self.meta_path, self.data_path = recording_files(path, overwrite or earlier is not None)
        recording = SigMFFile(global_info=fields | {"core:datatype": "cf32_le"})
        recording.validate()
        self._fields = recording.get_global_info()
        self._frame_bytes = 8 * self._fields["core:num_channels"]
        self._new_captures: list[dict[str, Any]] = []
        self._new_annotations: list[dict[str, Any]] = []
        self._data: int | None = None
        self._samples = self._committed = earlier.annotated_samples() if earlier else 0
        self._captures = self._annotations = range(0)  # where their bytes lie in the metadata
        self._room = 0
        with self._reporting():
            if earlier is None:
                self._lay_out((), (), 0, overwrite)
                self.data_path.open("wb" if overwrite else "xb").close()
            else:
                kept = (c for c in earlier.captures() if c["core:sample_start"] < self._samples)
                self._lay_out(_listed(kept), _listed(earlier.annotations()), 0)

    def append(
        self, samples: Array, annotation: dict[str, Any], capture: dict[str, Any] | None
    ) -> None:
        """Add N x channels samples. They belong to the recording from the next `commit`."""
        with self._reporting():
            if self._data is None:
                self._data = os.open(self.data_path, os.O_WRONLY)
            data = np.ascontiguousarray(samples, "<c8").view(np.uint8).ravel().data
            _write_at(self._data, data, self._samples * self._frame_bytes)
        start = {"core:sample_start": self._samples}
        self._new_annotations.append(start | {"core:sample_count": len(samples)} | annotation)
        self._new_captures += [] if capture is None else [start | capture]
        self._samples += len(samples)

    def raise_field(self, key: str, value: int) -> None:
        """Make a global field at least `value`."""
        if self._fields[key] < value:
            self._fields[key] = value
            with self._reporting():
                self._move(self._room)

    def commit(self) -> None:
        if not self._new_annotations or self._data is None:
            return
        captures = b"".join(_listed(self._new_captures, bool(self._captures)))
        text = b"".join(_listed(self._new_annotations, bool(self._annotations)))
        with self._reporting():
            os.fsync(self._data)
            if len(captures) > self._room:
                self._move(len(captures) + len(self._captures))
            with open(self.meta_path, "r+b", buffering=0) as meta:
                # Blanks first: if the disk fills now, the file is still valid JSON.
                _write_at(meta.fileno(), b" " * len(text), self._annotations.stop + len(_CLOSING))
                _write_at(meta.fileno(), captures, self._captures.stop)
                _write_at(meta.fileno(), text + _CLOSING, self._annotations.stop)
                self._captures = _longer(self._captures, len(captures))
                self._annotations = _longer(self._annotations, len(text))
                self._room, self._committed = self._room - len(captures), self._samples
                self._new_captures, self._new_annotations = [], []
                os.fsync(meta.fileno())

    def close(self) -> None:
        """Drop what is not committed. A later `append` goes on with the same recording."""
        self._samples, self._new_captures, self._new_annotations = self._committed, [], []
        if self._data is not None:
            with suppress(OSError):
                os.ftruncate(self._data, self._committed * self._frame_bytes)
                if self._room:
                    self._move(0)
            os.close(self._data)
            self._data = None

    def _move(self, room: int) -> None:
        with open(self.meta_path, "rb") as old:
            self._lay_out(_pieces(old, self._captures), _pieces(old, self._annotations), room)

    def _lay_out(
        self,
        captures: Iterable[bytes],
        annotations: Iterable[bytes],
        room: int,
        overwrite: bool = True,
    ) -> None:
        head = json.dumps({"global": self._fields}, indent=2).removesuffix("\n}").encode()
        spans = []
        with atomic_write(self.meta_path, overwrite) as file:
            for opening, pieces in (
                (head + b',\n"captures": [', captures),
                (b" " * room + b'\n],\n"annotations": [', annotations),
            ):
                file.write(opening)
                start = file.tell()
                file.writelines(pieces)
                spans.append(range(start, file.tell()))
            file.write(_CLOSING)
        self._captures, self._annotations, self._room = spans[0], spans[1], room

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.close()
            raise RigError(
                f"cannot record to {self.data_path}: {error.strerror or error}. Every orientation "
                "recorded so far is kept; free some space, or record to another disk"
            ) from error


def _listed(items: Iterable[Any], follows: bool = False) -> Iterator[bytes]:
    for item in items:
        yield (b",\n" if follows else b"\n") + json.dumps(item, allow_nan=False).encode()
        follows = True


def _longer(span: range, count: int) -> range:
    return range(span.start, span.stop + count)


def _pieces(file: IO[bytes], span: range) -> Iterator[bytes]:
    for start in span[::_PIECE_BYTES]:
        yield os.pread(file.fileno(), min(_PIECE_BYTES, span.stop - start), start)


def _write_at(descriptor: int, data: bytes | memoryview, place: int) -> None:
    rest = memoryview(data)
    while rest:
        written = os.pwrite(descriptor, rest, place)
        rest, place = rest[written:], place + written
