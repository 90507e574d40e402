"""Reading named variables from MATLAB .mat files."""

import os
import struct
import zlib
from collections.abc import Collection
from typing import Any, BinaryIO

import numpy as np
from scipy import io

from rulact.core.errors import InputError
from rulact.files.archive import DAMAGED, check_unpacked_size

_HEADER_BYTES = 128
_COMPRESSED = 15


def read_mat(file: BinaryIO, keys: Collection[str]) -> tuple[dict[str, Any], list[str]]:
    """The variables named in `keys`, and the names of the others.

    If there are none, and the file has just one struct, its fields stand for the variables.
    """
    try:
        sizes = _unpacked_sizes(file)
        listed = io.whosmat(file)
        names = [name for name, _, _ in listed]
        wanted = [name for name in names if name in keys]
        structs = [name for name, shape, kind in listed if (kind, shape) == ("struct", (1, 1))]
        nested = not wanted and len(structs) == 1
        wanted = structs if nested else wanted
        check_unpacked_size(sum(s for n, s in zip(names, sizes, strict=True) if n in wanted))
        loaded = io.loadmat(file, variable_names=wanted)
        variables = _plain(loaded[wanted[0]]) if nested else {n: _plain(loaded[n]) for n in wanted}
    except InputError:
        raise
    except Exception:  # SciPy's parser has no one error for a damaged file
        raise InputError(f"{DAMAGED}, with save('scan.mat', '-struct', 'scan', '-v7')") from None
    others = [name for name in (variables if nested else names) if name not in keys]
    return {name: value for name, value in variables.items() if name in keys}, others


def _unpacked_sizes(file: BinaryIO) -> list[int]:
    """Each variable's size, from its tag alone: SciPy cannot tell a struct's without loading it."""
    end = file.seek(0, os.SEEK_END)
    file.seek(_HEADER_BYTES - 2)
    tag = struct.Struct("<II" if file.read(2) == b"IM" else ">II")
    sizes, position = [], _HEADER_BYTES
    while position < end:
        kind, size = tag.unpack(file.read(tag.size))
        position += tag.size + size
        if kind == _COMPRESSED:
            _, size = tag.unpack(zlib.decompressobj().decompress(file.read(1024), tag.size))
        sizes.append(size)
        file.seek(position)
    if position != end:
        raise InputError(DAMAGED)
    file.seek(0)
    return sizes


def _plain(value: Any) -> Any:
    """A struct as a dict, a cell array as a list, and anything else as an array."""
    value = np.asarray(value)
    if value.dtype.names and value.size == 1:
        return {name: _plain(value[name].item()) for name in value.dtype.names}
    return [_plain(item) for item in value.flat] if value.dtype == object and value.ndim else value
