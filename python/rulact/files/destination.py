"""Checks, before long work starts, that its result can be written."""

import os
from pathlib import Path

from rulact.core.errors import InputError
from rulact.files.atomic import FileName


def require_writable(path: FileName) -> None:
    """Refuse a file name that cannot be written. Missing folders are no obstacle."""
    name = Path(path).expanduser()
    if name.is_dir() or not name.name or os.fspath(path).endswith(os.sep):
        raise InputError(f"{path} is a folder: give a name in it")
    output_folder(name.parent)


def output_folder(name: FileName) -> Path:
    """The folder, if it exists or can be made, and can be written to."""
    folder = Path(name)
    nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        kind = "is" if nearest.is_dir() else "is a file,"
        raise InputError(
            f"cannot write in {name}: {nearest} {kind} not a folder that can be written; choose "
            "another name"
        )
    return folder
