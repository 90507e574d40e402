"""Reading named variables from MATLAB .mat files (v6 and v7)."""

import math
import os
import struct
import zlib
from collections.abc import Collection, Iterator
from io import BytesIO
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from scipy.io import loadmat

from rulact.core.errors import InputError
from rulact.files.archive import DAMAGED, ShapeCheck, check_unpacked_size

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_STRUCT, _SPARSE, _OBJECT = 2, 5, 17  # array classes; "strings", tables and datetimes are objects
_LEAF_CLASSES = range(4, 16)  # text and numbers
_COMPLEX_FLAG = 0x800


class _Variable(NamedTuple):
    name: str
    kind: int
    shape: tuple[int, ...]
    size_bytes: int
    position: int


def read_mat(
    file: BinaryIO, keys: Collection[str], check_shape: ShapeCheck
) -> tuple[dict[str, Any], list[str]]:
    """The variables named in `keys`, and the names of the others.

    If `axes` is not one, and the file has just one struct, its fields count as variables.
    """
    try:
        file.seek(0)
        header = file.read(_HEADER_BYTES)
        order = "<" if header.endswith(b"IM") else ">"
        listed = list(_variables(file, order))
        wanted = [item for item in listed if item.name in keys]
        structs = [item for item in listed if (item.kind, item.shape) == (_STRUCT, (1, 1))]
        nested = len(structs) == 1 and all(item.name != "axes" for item in wanted)
        wanted = list(dict.fromkeys(wanted + structs)) if nested else wanted
        check_unpacked_size(sum(item.size_bytes for item in wanted))
        for item in wanted:
            if item.kind == _OBJECT:
                raise InputError(f"{item.name} is a MATLAB object: use numbers, or char() for text")
            check_shape(item.name, item.shape)
        loaded = loadmat(BytesIO(b"".join([header, *(_unpacked(file, v, order) for v in wanted)])))
        values = {item.name: _plain(loaded[item.name]) for item in wanted}
        names = [item.name for item in listed]
        if nested:
            inner = values.pop(structs[0].name)
            values, names = values | inner, [n for n in names if n != structs[0].name] + list(inner)
    except InputError:
        raise
    except Exception:  # SciPy's parser has no one error for a damaged file
        raise InputError(DAMAGED) from None
    return {n: values[n] for n in names if n in keys}, [n for n in names if n and n not in keys]


def _variables(file: BinaryIO, order: str) -> Iterator[_Variable]:
    """From the headers alone: scipy.io.whosmat gives no sizes, and fails on objects."""
    end, position = file.seek(0, os.SEEK_END), _HEADER_BYTES
    while position < end:
        file.seek(position)
        head = file.read(4096)
        kind, stored = struct.unpack_from(f"{order}II", head)
        if kind == _COMPRESSED:
            head = zlib.decompressobj().decompress(head[8:], 1024)
        size, flags = struct.unpack_from(f"{order}4xI8xI", head)
        parts = (data for _, data in _elements(memoryview(head)[24:], order))
        shape = () if flags & 255 == _OBJECT else _shape(next(parts), order)
        yield _Variable(str(next(parts), "latin-1"), flags & 255, shape, size, position)
        position += 8 + stored
    if position != end:
        raise InputError(DAMAGED)


def _unpacked(file: BinaryIO, variable: _Variable, order: str) -> bytes:
    file.seek(variable.position)
    tag = file.read(8)
    kind, stored = struct.unpack(f"{order}II", tag)
    data = tag + file.read(stored)
    if kind == _COMPRESSED:
        data = zlib.decompressobj().decompress(data[8:], variable.size_bytes + 16)
        if len(data) != variable.size_bytes + 8:
            raise InputError(DAMAGED)
    _check_matrix(memoryview(data)[8:], order)
    return data


def _check_matrix(body: memoryview, order: str) -> None:
    """SciPy trusts an array's type codes, and a damaged one crashes the interpreter."""
    if not body:
        return
    parts = list(_elements(body, order))
    (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
    kind, types = flags & 255, {code for code, _ in parts}
    if kind in _LEAF_CLASSES:
        count = (6 if kind == _SPARSE else 4) + (1 if flags & _COMPLEX_FLAG else 0)
        valid = types <= _DATA_TYPES and len(parts) == count
    else:
        valid = types <= {*_DATA_TYPES, _MATRIX}
        valid &= kind == _OBJECT or math.prod(_shape(parts[1][1], order)) <= len(body)
    if not valid:
        raise InputError(DAMAGED)
    for code, data in parts:
        if code == _MATRIX:
            _check_matrix(data, order)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type code and bytes of each data element."""
    while data:
        code, size = struct.unpack_from(f"{order}II", data)
        if code >> 16:  # up to four bytes are packed into the tag
            yield code & 0xFFFF, data[4 : 4 + (code >> 16)]
            data = data[8:]
        else:
            yield code, data[8 : 8 + size]
            data = data[8 + size + -size % 8 :]


def _shape(data: memoryview, order: str) -> tuple[int, ...]:
    return struct.unpack(f"{order}{len(data) // 4}i", data)


def _plain(value: Any) -> Any:
    """A struct as a dict, a cell array as a list, and anything else as an array."""
    value = np.asarray(value)
    if value.dtype.names and value.size == 1:
        return {name: _plain(value[name].item()) for name in value.dtype.names}
    return [_plain(item) for item in value.flat] if value.dtype == object and value.ndim else value
