"""Finds out before a measurement whether its result can be written."""

import os
from pathlib import Path

from rulact.core.errors import InputError
from rulact.files.atomic import FileName


def require_writable(path: FileName) -> None:
    """Folders that are missing count as made."""
    name = Path(path).expanduser()
    if name.is_dir() or not name.name or os.fspath(path).endswith(os.sep):
        raise InputError(f"{path} is a folder: give a name in it")
    folder = next(parent for parent in name.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"cannot write {path}: {folder} is not a folder that can be written")
