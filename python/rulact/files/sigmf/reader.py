"""Reads SigMF recordings, as a pair of files or an archive, in constant memory.

The `sigmf` package holds every annotation, and a compressed archive's samples, in memory, and it
refuses metadata that a crash cut short. So it gives the names and datatypes, and this streams.
"""

import bisect
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

import numpy as np
from sigmf.sigmffile import dtype_info, get_sigmf_filenames

from rulact.core import checks
from rulact.core.array.geometry import Array
from rulact.core.errors import InputError
from rulact.files.atomic import FileName
from rulact.files.sigmf.json_stream import CutOff, members
from rulact.files.text import open_input

META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_DATATYPE = re.compile(r"[cr](f32|f64|[iu](8|16|32))(_[lb]e)?")
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, EOFError, zlib.error, lzma.LZMAError, OSError)


class SigmfReader:
    """`path` is either file of a pair, their common name, or an archive. Errors do not name it.

    `fields` is the global object. `cut_off` turns true once reading meets an early end.
    """

    def __init__(self, path: FileName) -> None:
        self.path = _locate(Path(path).expanduser())
        self._archived = not self.path.name.lower().endswith(META)
        self.cut_off = False
        self.fields, captures = self._read_head()
        self.datatype = str(self.fields.get("core:datatype")).lower()
        if not _DATATYPE.fullmatch(self.datatype):
            raise InputError(f"core:datatype is {self.datatype!r}, which SigMF does not define")
        self.channels = self._count("core:num_channels", 1)
        self._type = dtype_info(self.datatype)
        self._first_sample = self._count("core:offset", 0)
        self._header_starts = [start for start, _ in captures]
        self._header_bytes = np.cumsum([0, *(size for _, size in captures)]).tolist()

    def annotations(self) -> Iterator[Any]:
        return self._items("annotations")

    def captures(self) -> Iterator[Any]:
        return self._items("captures")

    def annotated_samples(self) -> int:
        """Where the last annotation ends."""
        ends = (a["core:sample_start"] + a.get("core:sample_count", 0) for a in self.annotations())
        return int(max(ends, default=0))

    @property
    def plain(self) -> bool:
        """Whether it is a pair of files with nothing but complex floats, and so can be added to."""
        wrapped = {"core:dataset", "core:trailing_bytes", "core:sha512"} & self.fields.keys()
        moved = self._archived or self._first_sample or self._header_starts
        return self.datatype == "cf32_le" and not wrapped and not moved

    @contextmanager
    def samples(self) -> Iterator[Callable[[int, int], Array | None]]:
        """A function from (start, count) to count x channels samples; None where there are none."""
        if self.fields.get("core:metadata_only"):
            raise InputError("this is metadata only (core:metadata_only): it has no samples")
        frame = self._type["sample_size"] * self.channels
        with self._open(DATA, self.fields.get("core:dataset")) as (file, size):
            size -= self._count("core:trailing_bytes", 0)

            def read(start: int, count: int) -> Array | None:
                if start < self._first_sample:
                    return None  # in an earlier part of a recording that was split
                place = (start - self._first_sample) * frame
                place += self._header_bytes[bisect.bisect_right(self._header_starts, start)]
                if place + count * frame > size:
                    self.cut_off = True
                    return None
                file.seek(place)
                return self._converted(file.read(count * frame))

            yield read

    def _converted(self, data: bytes) -> Array:
        """Whole numbers are scaled to -1..1, as SigMF's own reader does."""
        parts = np.frombuffer(data, self._type["component_dtype"])
        if self._type["is_fixedpoint"]:
            half = 2.0 ** (8 * parts.itemsize - 1)
            parts = parts / half - self._type["is_unsigned"]
        with np.errstate(over="ignore", invalid="ignore"):
            parts = parts.astype(np.float32, copy=False)
        values = parts.view(np.complex64) if self._type["is_complex"] else parts
        return values.reshape(-1, self.channels)

    def _count(self, key: str, least: int) -> int:
        return checks.whole(key, self.fields.get(key, least), least)

    def _read_head(self) -> tuple[dict[str, Any], list[tuple[int, int]]]:
        """The global object, and the captures that have a header. They may come in any order."""
        fields, captures, keys_read = None, [], set[str]()
        try:
            with closing(self._members()) as items:
                for key, item in items:
                    if key == "global":
                        fields = item
                    elif key == "captures":
                        if isinstance(item, dict) and item.get("core:header_bytes"):
                            names = "core:sample_start", "core:header_bytes"
                            start, size = (checks.whole(name, item.get(name, 0)) for name in names)
                            captures.append((start, size))
                    elif keys_read >= {"global", "captures"}:
                        break
                    keys_read.add(str(key))
        except CutOff as error:
            if fields is None:
                raise InputError(f"{error}, before the global object: copy it again") from None
        if not isinstance(fields, dict):
            raise InputError("this is not SigMF metadata, as it has no global object")
        return fields, sorted(captures)

    def _items(self, array: str) -> Iterator[Any]:
        try:
            with closing(self._members()) as items:
                yield from (item for key, item in items if key == array)
        except CutOff:
            self.cut_off = True

    def _members(self) -> Any:
        with self._open(META) as (file, _):
            yield from members(file)

    @contextmanager
    def _open(self, suffix: str, dataset: Any = None) -> Iterator[tuple[IO[bytes], int]]:
        """One of the two files and its size. `dataset` is the samples' name, if not the usual."""
        name = PurePosixPath(str(dataset or "")).name
        if self._archived:
            with _archive_member(self.path, suffix, name) as member:
                yield member
            return
        path = self.path if suffix == META else _sibling(self.path, DATA)
        if name and (self.path.with_name(name).exists() or not path.exists()):
            path = self.path.with_name(name)
        if not path.exists():
            raise InputError(f"its samples are missing: put {path.name} in the same folder")
        with open_input(path) as file:
            yield file, os.fstat(file.fileno()).st_size


def _locate(path: Path) -> Path:
    """The metadata file or the archive."""
    if not path.name:
        raise InputError("this is a folder: name a recording in it")
    if path.suffix.lower() == ".sigmf-collection":
        raise InputError("this is a collection of recordings: name one of them")
    if path.suffix.lower() == DATA:
        candidates = [_sibling(path, META)]
    else:
        candidates = [path, get_sigmf_filenames(path)["meta_fn"]]
        candidates += [path.with_name(path.name + ending) for ending in ARCHIVES]
    for candidate in candidates:
        if candidate.is_file():
            return candidate
    if path.is_dir():  # as an archive unpacks
        inside = [file for file in path.glob(f"*{META}") if not file.name.startswith("._")]
        if len(inside) == 1:
            return inside[0]
        raise InputError(f"this is a folder of {len(inside)} recordings: name one {META} file")
    if path.exists() and path.suffix.lower() == DATA:
        raise InputError(f"its metadata is missing: put {candidates[0].name} in the same folder")
    raise InputError("no such recording; check its name and folder")


def _sibling(path: Path, suffix: str) -> Path:
    return path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)


@contextmanager
def _archive_member(path: Path, suffix: str, dataset: str) -> Iterator[tuple[IO[bytes], int]]:
    """Read in place: nothing is unpacked to disk."""
    with ExitStack() as stack:
        file = stack.enter_context(open_input(path))
        try:
            sizes, extract = _open_archive(file, stack)
            names = [name for name in sizes if not PurePosixPath(name).name.startswith("._")]
            found = [name for name in names if PurePosixPath(name).name == dataset]
            found = found or [name for name in names if name.lower().endswith(suffix)]
            if len(found) != 1:
                cure = "unpack it and name one" if found else "it is no SigMF recording"
                raise InputError(f"this archive holds {len(found)} {suffix} files: {cure}")
            yield stack.enter_context(extract(found[0])), sizes[found[0]]
        except (*_DAMAGE, RuntimeError) as error:  # the last is a password or a rare compression
            raise InputError(f"the archive cannot be read ({error}): copy it again") from None


def _open_archive(file: IO[bytes], stack: ExitStack) -> tuple[dict[str, int], Callable[[str], Any]]:
    zipped = file.read(2) == b"PK" and zipfile.is_zipfile(file)
    file.seek(0)
    if zipped:
        folder = stack.enter_context(zipfile.ZipFile(file))
        return {item.filename: item.file_size for item in folder.infolist()}, folder.open
    try:
        tar = stack.enter_context(tarfile.open(fileobj=file))  # noqa: SIM115
    except tarfile.ReadError:
        raise InputError(
            f"this is not a SigMF recording: name its {META} file, or a whole .sigmf archive"
        ) from None
    return {item.name: item.size for item in tar if item.isfile()}, tar.extractfile
