"""Keeps scans on disk as they grow."""

import itertools
from dataclasses import replace
from os import PathLike
from pathlib import Path

from rulact.core.errors import InputError
from rulact.core.model.scan import Scan
from rulact.files.scan.file import save_scan


class ScanKeeper:
    """Rewrites a scan's file atomically after each orientation.

    The first scan takes `path`. Where that exists and `overwrite` is off, and for every later
    scan, it takes the next free one of NAME-2.npz, NAME-3.npz and so on.
    """

    def __init__(self, path: str | PathLike[str], overwrite: bool = False) -> None:
        self._wanted = Path(path).expanduser()
        if self._wanted.is_dir():
            raise InputError(f"the scan needs a file name, such as scan.npz; not {str(path)!r}")
        self._overwrite = overwrite
        self._numbers = itertools.count(2)
        self._key: object = None
        self.path: Path | None = None

    def keep(self, scan: Scan, key: object) -> Path:
        """Save `scan`; a new `key` means a new scan."""
        if self.path is not None and key == self._key:
            save_scan(scan, self.path, overwrite=True)
            return self.path
        path, overwrite = self._wanted, self._overwrite and self.path is None
        while path.exists() and not overwrite:
            path = self._wanted.with_stem(f"{self._wanted.stem}-{next(self._numbers)}")
        path.parent.mkdir(parents=True, exist_ok=True)
        save_scan(scan, path, overwrite)
        self._key, self.path = key, path
        return path


def shortfall(scan: Scan) -> list[str]:
    """The warning for a scan that ended before its last orientation, if it did."""
    done, planned = scan.orientations, scan.metadata.get("planned_orientations", 0)
    return [f"the scan is incomplete: it has {done} of {planned} orientations"] * (done < planned)


def marked_incomplete(scan: Scan) -> Scan:
    """With that warning, which goes when the scan is resumed."""
    warnings = dict.fromkeys([*shortfall(scan), *scan.metadata.get("warnings", [])])
    return replace(scan, metadata=scan.metadata | {"warnings": list(warnings)})
