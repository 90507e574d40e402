"""Reading named variables from MATLAB .mat files (v6 and v7)."""

import os
import struct
import zlib
from collections.abc import Collection, Iterator
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from scipy import io

from rulact.core.errors import InputError
from rulact.files.archive import DAMAGED, ShapeCheck, check_unpacked_size

_HEADER_BYTES = 128
_COMPRESSED = 15
_STRUCT, _OBJECT = 2, 17  # array classes; "strings", tables and datetimes are objects


class _Variable(NamedTuple):
    name: str
    kind: int
    shape: tuple[int, ...]
    size_bytes: int


def read_mat(
    file: BinaryIO, keys: Collection[str], check_shape: ShapeCheck
) -> tuple[dict[str, Any], list[str]]:
    """The variables named in `keys`, and the names of the others.

    If there are none, and the file has just one struct, its fields stand for the variables.
    """
    try:
        listed = list(_variables(file))
        wanted = [item for item in listed if item.name in keys]
        structs = [item for item in listed if (item.kind, item.shape) == (_STRUCT, (1, 1))]
        nested = not wanted and len(structs) == 1
        wanted = structs if nested else wanted
        check_unpacked_size(sum(item.size_bytes for item in wanted))
        for item in wanted:
            if item.kind == _OBJECT:
                raise InputError(f"{item.name} is a MATLAB object: use numbers, or char() for text")
            check_shape(item.name, item.shape)
        file.seek(0)
        loaded = io.loadmat(file, variable_names=[item.name for item in wanted])
        values = {item.name: _plain(loaded[item.name]) for item in wanted}
    except InputError:
        raise
    except Exception:  # SciPy's parser has no one error for a damaged file
        raise InputError(DAMAGED) from None
    values = values[wanted[0].name] if nested else values
    names = list(values) if nested else [item.name for item in listed]
    return {n: values[n] for n in names if n in keys}, [n for n in names if n and n not in keys]


def _variables(file: BinaryIO) -> Iterator[_Variable]:
    """From the headers alone: scipy.io.whosmat gives no sizes, and fails on objects."""
    end = file.seek(0, os.SEEK_END)
    file.seek(_HEADER_BYTES - 2)
    order = "<" if file.read(2) == b"IM" else ">"
    position = _HEADER_BYTES
    while position < end:
        file.seek(position)
        head = file.read(4096)
        kind, size = struct.unpack_from(f"{order}II", head)
        position += 8 + size
        if kind == _COMPRESSED:
            head = zlib.decompressobj().decompress(head[8:], 1024)
        size, flags = struct.unpack_from(f"{order}4xI8xI", head)
        dims, offset = (b"", 24) if flags & 255 == _OBJECT else _element(head, 24, order)
        shape = struct.unpack(f"{order}{len(dims) // 4}i", dims)
        yield _Variable(
            _element(head, offset, order)[0].decode("latin-1"), flags & 255, shape, size
        )
    if position != end:
        raise InputError(DAMAGED)


def _element(data: bytes, offset: int, order: str) -> tuple[bytes, int]:
    """A data element's bytes, and where the next begins."""
    kind, size = struct.unpack_from(f"{order}II", data, offset)
    if kind >> 16:  # up to four bytes are packed into the tag
        return data[offset + 4 : offset + 4 + (kind >> 16)], offset + 8
    return data[offset + 8 : offset + 8 + size], offset + 8 + size + -size % 8


def _plain(value: Any) -> Any:
    """A struct as a dict, a cell array as a list, and anything else as an array."""
    value = np.asarray(value)
    if value.dtype.names and value.size == 1:
        return {name: _plain(value[name].item()) for name in value.dtype.names}
    return [_plain(item) for item in value.flat] if value.dtype == object and value.ndim else value
