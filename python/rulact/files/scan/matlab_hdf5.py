"""Reading named variables from MATLAB's v7.3 files, which are HDF5."""

import math
from collections.abc import Collection
from typing import Any, BinaryIO

import h5py
import numpy as np

from rulact.core.errors import InputError
from rulact.files.archive import ShapeCheck, check_unpacked_size

_MAX_ITEMS = 10_000  # in structs and cell arrays, whose references can form a loop


def read_mat_hdf5(
    file: BinaryIO, keys: Collection[str], check_shape: ShapeCheck
) -> tuple[dict[str, Any], list[str]]:
    """As `read_mat`. Sizes are checked before anything is unpacked, and no link is followed."""
    try:
        with h5py.File(file, "r") as root:
            held = _members(root)
            structs = [item for item in held.values() if _kind(item) == "struct"]
            if "axes" not in held and len(structs) == 1:
                held = {k: v for k, v in held.items() if v != structs[0]} | _members(structs[0])
            reader = _Reader(root, check_shape)
            values = {name: reader.value(name, held[name]) for name in held if name in keys}
            return values, [name for name in held if name not in keys]
    except InputError:
        raise
    except Exception:  # the library has no one error for a damaged file
        raise InputError(
            "this v7.3 file is truncated or damaged: copy it again, or save it with '-v7'"
        ) from None


def _members(group: h5py.Group) -> dict[str, Any]:
    own = (name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink))
    return {name: group[name] for name in own if not name.startswith("#")}


def _kind(item: Any) -> str:
    kind = item.attrs.get("MATLAB_class", "struct" if isinstance(item, h5py.Group) else "")
    return kind.decode() if isinstance(kind, bytes) else str(kind)


class _Reader:
    def __init__(self, root: h5py.File, check_shape: ShapeCheck) -> None:
        self._root, self._check_shape, self._bytes, self._items = root, check_shape, 0, 0

    def value(self, name: str, item: Any) -> Any:
        """A struct as a dict, a cell array as a list, and anything else as an array."""
        self._items += 1
        if self._items > _MAX_ITEMS:
            raise InputError(f"{name} has over {_MAX_ITEMS} parts: keep less in it")
        if "MATLAB_object_decode" in item.attrs or "MATLAB_sparse" in item.attrs:
            raise InputError(f"{name} is a MATLAB object: use numbers, or char() for text")
        if isinstance(item, h5py.Group):
            return {key: self.value(name, part) for key, part in _members(item).items()}
        if item.attrs.get("MATLAB_empty"):
            return np.empty(0)
        if item.external or item.is_virtual:
            raise InputError(f"{name} is stored in another file: save it in this one")
        self._check_shape(name, item.shape[::-1])
        self._bytes += max(item.size, math.prod(item.chunks or ())) * item.dtype.itemsize
        check_unpacked_size(self._bytes)
        array = np.asarray(item[()]).T  # MATLAB stores columns first
        if h5py.check_dtype(ref=item.dtype):
            return [self.value(name, self._root[reference]) for reference in array.flat]
        if array.dtype.names:
            return array["real"] + 1j * array["imag"]
        if _kind(item) == "char":
            rows = np.atleast_2d(array).astype("<u2")
            return np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows])
        return array
