"""Scan files: .npz in format 1, the same keys in a .mat, or a table of measurements."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from rulact.core import checks
from rulact.core.errors import InputError
from rulact.core.scan import Scan
from rulact.files.archive import DAMAGED, read_npz
from rulact.files.atomic import FileName, atomic_write
from rulact.files.measurements import read_measurements
from rulact.files.scan_keys import KEYS, check_shape, scan_arrays, scan_fields
from rulact.files.text import naming, open_input

LIGHT_M_PER_S = 299_792_458.0

_NEEDS_SPACING = (
    "the element spacing is not in the file: give it in wavelengths (--spacing), or in metres "
    "with the carrier (--spacing-m and --carrier)"
)
_SAVE_V7 = "save it again with save('scan.mat', '-struct', 'scan', '-v7')"
_FOREIGN = {
    b"MATLAB 7.3": f"MATLAB's v7.3 format (HDF5) is not read: {_SAVE_V7}",
    b"\x89HDF": f"HDF5 files are not read: {_SAVE_V7}, or with numpy.savez",
    b"# Created by Octave": f"Octave's text format is not read: {_SAVE_V7}",
    b"\x93NUMPY": "this is one bare array: save axes, spacing and samples with numpy.savez",
    **{
        bytes([0x80, protocol]): "this is a pickled file, which is never loaded: use numpy.savez"
        for protocol in (2, 3, 4, 5)
    },
}


def load_scan(
    path: FileName,
    *,
    spacing: float | None = None,
    spacing_m: float | None = None,
    carrier_hz: float | None = None,
    phase_locked: bool | None = None,
) -> Scan:
    """Read a scan from an .npz file, a MATLAB .mat file or a table of measurements.

    A table needs `spacing` in wavelengths, or `spacing_m` and `carrier_hz`. Where given, the
    spacing and `phase_locked` replace what a file says.
    """
    given = {"spacing": _wavelengths(spacing, spacing_m, carrier_hz), "phase_locked": phase_locked}
    values = _read_binary(path)
    if values is None:
        values = read_measurements(path)
    values |= {key: value for key, value in given.items() if value is not None}
    if carrier_hz is not None:
        values.pop("carrier_hz", None)
        values["metadata"] = values.get("metadata", {}) | {"carrier_hz": float(carrier_hz)}
    with naming(path):
        if "spacing" not in values:
            raise InputError(_NEEDS_SPACING)
        return Scan(**values)


def save_scan(scan: Scan, path: FileName, overwrite: bool = False) -> None:
    """Write a scan under exactly the name given: for MATLAB if it ends in .mat, else as .npz."""
    if not isinstance(scan, Scan):
        raise InputError(f"save_scan needs a Scan and then a file name, not {type(scan).__name__}")
    suffix = Path(path).suffix.lower()
    if suffix in (".csv", ".xlsx", ".ods"):
        raise InputError(f"{path}: a scan is not saved as a table; end the name with .npz or .mat")
    arrays = scan_arrays(scan)
    with atomic_write(path, overwrite) as file:
        if suffix == ".mat":
            from scipy.io import savemat

            savemat(file, arrays)
        else:
            np.savez(file, **arrays)


def holds_scan(path: FileName) -> bool:
    """Whether `path` is an .npz or .mat file with a scan's keys."""
    try:
        return os.path.isfile(path) and _read_binary(path) is not None
    except InputError:
        return False


def _wavelengths(
    spacing: float | None, spacing_m: float | None, carrier_hz: float | None
) -> float | None:
    if carrier_hz is not None:
        carrier_hz = checks.positive("the carrier", carrier_hz)
    if spacing_m is None:
        return None if spacing is None else checks.positive("spacing", spacing, checks.MAX_SPACING)
    if spacing is not None:
        raise InputError("give the spacing in wavelengths or in metres, not both")
    if carrier_hz is None:
        raise InputError("a spacing in metres needs the carrier in Hz too (--carrier 2.4e9)")
    spacing = checks.positive("the spacing in metres", spacing_m) * carrier_hz / LIGHT_M_PER_S
    if not 1e-3 <= spacing <= checks.MAX_SPACING:
        raise InputError(
            f"{spacing_m} m at {carrier_hz:g} Hz is {spacing:.3g} wavelengths: give the spacing "
            "in metres and the carrier in Hz (2.4e9, not 2.4)"
        )
    return spacing


def _read_binary(path: FileName) -> dict[str, Any] | None:
    """A Scan's fields, or None for text. The content decides, as files are often misnamed."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load_scan needs a file name, not {type(path).__name__}")
    if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
        return None  # a pipe can be read only once
    with open_input(path) as file, naming(path):
        head = file.read(32)
        for magic, message in _FOREIGN.items():
            if head.startswith(magic):
                raise InputError(message)
        if head.startswith(b"PK") and head[2:4] in (b"\x03\x04", b"\x05\x06"):
            return scan_fields(path, *read_npz(file, KEYS, check_shape))
        if head.startswith(b"MATLAB 5.0"):
            from rulact.files.matlab import read_mat  # scipy.io is slow to import

            return scan_fields(path, *read_mat(file, KEYS, check_shape))
        suffix = Path(path).suffix.lower()
        if suffix == ".npz":
            raise InputError(DAMAGED if len(head) < 4 else "not an .npz file: use numpy.savez")
        if suffix == ".mat":
            raise InputError(f"truncated, or not a MATLAB v6 or v7 file: {_SAVE_V7}")
        if suffix.startswith(".sigmf"):
            raise InputError("this is recorded IQ: make a scan of it with `gr-rulact replay`")
    return None
