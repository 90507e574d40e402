"""Files of named arrays. An .npz is read with no pickle and no unbounded allocation."""

import lzma
import math
import zipfile
import zlib
from collections.abc import Callable, Collection
from tokenize import TokenError
from typing import Any, BinaryIO

import numpy as np

from rulact.core import checks
from rulact.core.array.geometry import Array
from rulact.core.errors import InputError
from rulact.files.atomic import FileName, atomic_write

MAX_UNPACKED_BYTES = 2**29
DAMAGED = "the file is truncated or damaged: copy or save it again"

ShapeCheck = Callable[[str, tuple[int, ...]], None]

_FAULTS = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError),
    *(ValueError, TypeError, SyntaxError, TokenError, OverflowError),  # from an array's header
)


def read_npz(
    file: BinaryIO, keys: Collection[str], check_shape: ShapeCheck
) -> tuple[dict[str, Array], list[str]] | None:
    """The arrays named in `keys`, and the names of the others, which are never unpacked.

    `check_shape` is called with each key and shape before the array is unpacked. A zip file that
    is a spreadsheet gives None.
    """
    try:
        with zipfile.ZipFile(file) as archive:
            members = {item.filename.removesuffix(".npy"): item for item in archive.infolist()}
            if {"[Content_Types].xml", "mimetype"} & members.keys():
                return None
            wanted = {key: item for key, item in members.items() if key in keys}
            check_unpacked_size(sum(item.file_size for item in wanted.values()))
            arrays = {
                key: _read_array(archive, key, item, check_shape) for key, item in wanted.items()
            }
    except InputError:
        raise
    except _FAULTS:
        raise InputError(DAMAGED) from None
    return arrays, [key for key in members if key not in keys]


def write_arrays(path: FileName, arrays: dict[str, Any], overwrite: bool = True) -> None:
    """Write for MATLAB if the name ends in .mat, and otherwise as .npz."""
    with atomic_write(path, overwrite) as file:
        if str(path).lower().endswith(".mat"):
            from scipy.io import savemat

            savemat(file, arrays)
        else:
            np.savez(file, **arrays)


def check_unpacked_size(size_bytes: int) -> None:
    if size_bytes > MAX_UNPACKED_BYTES:
        raise InputError(
            f"it unpacks to {size_bytes >> 20} MiB, and the limit is {MAX_UNPACKED_BYTES >> 20} "
            "MiB: store one value per dwell, not raw samples"
        )


def check_version(found: Any, newest: int) -> None:
    version = checks.whole("format_version", found, 1)
    if version > newest:
        raise InputError(
            f"format version {version} is newer than this gr-rulact reads (up to {newest}): "
            "upgrade gr-rulact"
        )


def _read_array(
    archive: zipfile.ZipFile, key: str, item: zipfile.ZipInfo, check_shape: ShapeCheck
) -> Array:
    npy = np.lib.format
    with archive.open(item) as member:
        old = npy.read_magic(member) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(member)
        if dtype.hasobject:
            cure = "json.dumps(metadata)" if key == "metadata" else "a rectangular numeric array"
            raise InputError(
                f"{key} is a pickled Python object, which is never loaded: save {cure}, or omit it"
            )
        check_shape(key, shape)
        # NumPy allocates what the header claims before it reads any data.
        if math.prod(shape) * max(dtype.itemsize, 1) > item.file_size:
            raise InputError(DAMAGED)
        member.seek(0)
        return npy.read_array(member, allow_pickle=False)
