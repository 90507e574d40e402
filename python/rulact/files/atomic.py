"""Writing a file so that it is either whole or left as it was."""

import os
import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from rulact.core.errors import InputError

FileName = str | os.PathLike[str]


def file_format(path: FileName, formats: Collection[str]) -> str:
    """The ending of `path`, if it is one of `formats`."""
    ending = os.path.splitext(path)[1].lower().removeprefix(".")
    if ending not in formats:
        raise InputError(f"{path}: end the name with one of .{', .'.join(formats)}")
    return ending


def refuse_existing(path: FileName) -> None:
    """Call this before a long measurement, so that it does not fail at its end."""
    if os.path.isfile(path):
        raise InputError(
            f"{path} already exists: choose another name, or overwrite it (--overwrite)"
        )


@contextmanager
def atomic_write(path: FileName, overwrite: bool = True) -> Iterator[BinaryIO]:
    """A binary file that becomes `path` when the block ends well. Missing folders are made."""
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder: give a file name")
    if os.path.exists(path) and not os.path.isfile(path):
        with open(path, "wb") as stream:  # a pipe or /dev/null must not be replaced
            yield stream
        return
    if not overwrite:
        refuse_existing(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        file = open(draft, "xb")  # noqa: SIM115
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"cannot write {path}: a file stands where its folder should be") from None
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    try:
        with file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        _publish(draft, target, overwrite)
    finally:
        draft.unlink(missing_ok=True)


def _publish(draft: Path, target: Path, overwrite: bool) -> None:
    if not overwrite:
        try:
            os.link(draft, target)  # unlike a rename, fails if another writer came first
            return
        except OSError:  # that, or a file system with no hard links
            refuse_existing(target)
    elif target.exists():
        shutil.copymode(target, draft)
    os.replace(draft, target)
