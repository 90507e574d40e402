"""Writes a SigMF recording that is valid at every commit, at a cost that does not grow."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from sigmf import SigMFFile
from sigmf.sigmffile import get_sigmf_filenames

from rulact.core.errors import RigError
from rulact.core.geometry import Array
from rulact.files.atomic import FileName, atomic_write, refuse_existing
from rulact.files.destination import require_writable

_CLOSING = b"\n]}\n"


def recording_files(path: FileName, overwrite: bool) -> tuple[Path, Path]:
    """The metadata and data files for a name, once it is clear that they may be written."""
    require_writable(path)
    names = get_sigmf_filenames(Path(path).expanduser())
    files = names["meta_fn"], names["data_fn"]
    for file in () if overwrite else files:
        refuse_existing(file)
    return files


class SigmfWriter:
    """Complex float samples, with an annotation for each stretch.

    Annotations come last in the metadata, so a commit only adds to the file's end. The samples
    reach the disk first, so that no annotation ever points past them.
    """

    def __init__(
        self, path: FileName, fields: dict[str, Any], capture: dict[str, Any], overwrite: bool
    ) -> None:
        self.meta_path, self.data_path = recording_files(path, overwrite)
        recording = SigMFFile(global_info=fields | {"core:datatype": "cf32_le"})
        recording.add_capture(0, capture)
        recording.validate()
        head = {"global": recording.get_global_info(), "captures": recording.get_captures()}
        opening = json.dumps(head, indent=2).removesuffix("\n}").encode() + b',\n"annotations": ['
        self._frame_bytes = 8 * recording.get_global_field("core:num_channels")
        self._meta_end, self._separator = len(opening), b"\n"
        self._samples = self._committed = 0
        self._pending: list[bytes] = []
        self._data: int | None = None
        with self._reporting():
            with atomic_write(self.meta_path, overwrite) as file:
                file.write(opening + _CLOSING)
            self.data_path.open("wb" if overwrite else "xb").close()

    def append(self, samples: Array, annotation: dict[str, Any]) -> None:
        """Add N x channels samples. They belong to the recording from the next `commit`."""
        with self._reporting():
            if self._data is None:
                self._data = os.open(self.data_path, os.O_WRONLY)
            data = np.ascontiguousarray(samples, "<c8").view(np.uint8).ravel().data
            _write_at(self._data, data, self._samples * self._frame_bytes)
        place = {"core:sample_start": self._samples, "core:sample_count": len(samples)}
        self._pending.append(json.dumps(place | annotation, allow_nan=False).encode())
        self._samples += len(samples)

    def commit(self) -> None:
        if not self._pending or self._data is None:
            return
        text = self._separator + b",\n".join(self._pending)
        with self._reporting(), open(self.meta_path, "r+b", buffering=0) as meta:
            os.fsync(self._data)
            # Blanks first: if the disk fills now, the file is still valid JSON.
            _write_at(meta.fileno(), b" " * len(text), self._meta_end + len(_CLOSING))
            _write_at(meta.fileno(), text + _CLOSING, self._meta_end)
            self._meta_end += len(text)
            self._committed, self._pending, self._separator = self._samples, [], b",\n"
            os.fsync(meta.fileno())

    def close(self) -> None:
        """Drop what is not committed. A later `append` goes on with the same recording."""
        self._samples, self._pending = self._committed, []
        if self._data is not None:
            with suppress(OSError):
                os.ftruncate(self._data, self._committed * self._frame_bytes)
            os.close(self._data)
            self._data = None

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


def _write_at(descriptor: int, data: bytes | memoryview, place: int) -> None:
    rest = memoryview(data)
    while rest:
        written = os.pwrite(descriptor, rest, place)
        rest, place = rest[written:], place + written
