"""Keeps scans on disk as they grow."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path

from rulact.acquire.record import RunRecord
from rulact.core.errors import InputError
from rulact.core.findings import Finding, caveat
from rulact.core.model.scan import Scan
from rulact.files.scan.file import save_scan


class CheckpointWriter:
    """Rewrites a scan's file atomically after each orientation.

    The first scan takes `path`. Where that exists and `overwrite` is off, and for every later
    scan, it takes the next free one of NAME-2.npz, NAME-3.npz and so on.
    """

    def __init__(self, path: str | PathLike[str], overwrite: bool = False) -> None:
        wanted = Path(path).expanduser()
        if wanted.is_dir():
            raise InputError(f"the scan needs a file name, such as scan.npz; not {str(path)!r}")
        self._names, self._overwrite = numbered(wanted), overwrite
        self._key: object = None
        self.path: Path | None = None

    def save(self, scan: Scan, key: object) -> Path:
        """Save `scan`; a new `key` means a new scan."""
        if self.path is not None and key == self._key:
            save_scan(scan, self.path, overwrite=True)
            return self.path
        overwrite = self._overwrite and self.path is None
        path = next(name for name in self._names if overwrite or not name.exists())
        path.parent.mkdir(parents=True, exist_ok=True)
        save_scan(scan, path, overwrite)
        self._key, self.path = key, path
        return path


def numbered(path: Path) -> Iterator[Path]:
    """NAME, NAME-2, NAME-3 and so on, each with the suffix of `path`."""
    yield path
    yield from (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))


def shortfall(scan: Scan) -> list[Finding]:
    """The caveat for a scan that ended before its last orientation, if it did."""
    done, planned = scan.orientations, RunRecord.of(scan).planned_orientations
    text = f"the scan is incomplete: it has {done} of {planned} orientations"
    return [caveat("incomplete", text)] if done < planned else []


def marked_incomplete(scan: Scan) -> Scan:
    """With that caveat, which goes when the scan is resumed."""
    return replace(scan, findings=(*shortfall(scan), *scan.findings))
