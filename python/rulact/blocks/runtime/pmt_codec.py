"""NumPy arrays and plain values to PMTs and back, by way of GNU Radio's serial form.

The bindings convert vectors one element at a time; the serial form is thirty times as fast.
"""

import struct
from functools import cache
from typing import Any

import numpy as np
import pmt

from rulact.core.array.geometry import Array
from rulact.core.errors import InputError

_VECTOR_TYPES = {0x00: "u1", 0x08: ">f4", 0x09: ">f8", 0x0A: ">c8", 0x0B: ">c16"}
_VECTOR_CODES = {np.dtype(name).newbyteorder("="): code for code, name in _VECTOR_TYPES.items()}


def to_dict(values: dict[str, Any]) -> Any:
    """A PMT dict of bools, ints, floats, symbols and vectors; None is left out."""
    return pmt.deserialize_str(_dict_bytes(values))


def to_pdu(meta: dict[str, Any], array: Array) -> Any:
    return pmt.deserialize_str(b"\x07" + _dict_bytes(meta) + _value_bytes(array))


def to_array(vector: Any) -> Array:
    """A flat array from any PMT vector or tuple of numbers."""
    if pmt.is_uniform_vector(vector):
        data = pmt.serialize_str(vector)
        if data[1] in _VECTOR_TYPES:
            kind = np.dtype(_VECTOR_TYPES[data[1]])
            return np.frombuffer(data, kind, offset=7 + data[6]).astype(kind.newbyteorder("="))
    return np.array(pmt.to_python(vector))


def to_bytes(vector: Any) -> bytes:
    """The content of a vector of bytes."""
    data = pmt.serialize_str(vector)
    if data[:2] != b"\x0a\x00":
        raise InputError(f"expected a vector of bytes, and got {str(vector)[:80]}")
    return data[7 + data[6] :]


def from_dict(message: Any) -> dict[str, Any]:
    """The values of a PMT dict, or of a PDU's metadata."""
    if pmt.is_pdu(message):
        message = pmt.car(message)
    if not pmt.is_dict(message):
        raise InputError(f"expected a PMT dict, and got {str(message)[:80]}")
    values = {}
    while pmt.is_pair(message):
        entry, message = pmt.car(message), pmt.cdr(message)
        values[str(pmt.car(entry))] = _plain(pmt.cdr(entry))
    return values


def _plain(value: Any) -> Any:
    if pmt.is_integer(value):
        return pmt.to_long(value)
    if pmt.is_symbol(value):
        return pmt.symbol_to_string(value)
    return to_array(value) if pmt.is_uniform_vector(value) else pmt.to_python(value)


def _dict_bytes(values: dict[str, Any]) -> bytes:
    entries = [
        _entry_head(key) + _value_bytes(value) for key, value in values.items() if value is not None
    ]
    return b"".join(entries) + b"\x06"


@cache
def _entry_head(key: str) -> bytes:
    return b"\x09\x07" + _value_bytes(key)


def _value_bytes(value: Any) -> bytes:
    if isinstance(value, str):
        text = value.encode()[:0xFFFF]
        return struct.pack(">BH", 0x02, len(text)) + text
    if isinstance(value, (bool, np.bool_)):
        return b"\x00" if value else b"\x01"
    if isinstance(value, (int, np.integer)):
        return struct.pack(">Bq", 0x0D, value)
    if isinstance(value, float):
        return struct.pack(">Bd", 0x04, value)
    if isinstance(value, bytes):
        return struct.pack(">BBIBB", 0x0A, 0x00, len(value), 1, 0) + value
    array = np.asarray(value)
    code = _VECTOR_CODES[array.dtype]
    head = struct.pack(">BBIBB", 0x0A, code, array.size, 1, 0)
    return head + array.astype(_VECTOR_TYPES[code]).tobytes()
