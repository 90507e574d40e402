"""Scan files: .npz, the same keys in a .mat, or a table of measurements."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rulact.core.array.mounting import Vector
from rulact.core.errors import InputError
from rulact.core.model.scan import Scan
from rulact.files.archive import DAMAGED, read_npz, write_arrays
from rulact.files.atomic import FileName
from rulact.files.scan.arrays import KEYS, array_content
from rulact.files.scan.keys import check_shape, scan_arrays
from rulact.files.scan.measurements import read_measurements
from rulact.files.scan.read_options import ReadOptions
from rulact.files.text import naming, open_input

_SAVE_V7 = "save it again with save('scan.mat', '-struct', 'scan', '-v7')"
_FOREIGN = {
    b"\x89HDF": f"of HDF5 files only MATLAB's are read: {_SAVE_V7}, or with numpy.savez",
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
    band_hz: tuple[float, float] | None = None,
    delay_reference: str | None = None,
    through: FileName | None = None,
    through_distance_m: float | None = None,
    phase_locked: bool | None = None,
    conjugate: bool = False,
    parameter: str | None = None,
    sheet: str | None = None,
    angles: str | None = None,
    mounting: str | Vector | None = None,
    tilt_deg: float | None = None,
    north_offset_deg: float | None = None,
    offset_m: Vector | None = None,
    pivot: str | None = None,
    polarization: str | Vector | None = None,
    boresight: str | Vector | None = None,
    element_pattern: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Scan:
    """Read a scan from an .npz or MATLAB file, or from a table of measurements or Touchstone files.

    What is given replaces what the file says, and an implausible value raises a RulactWarning.
    A table needs `spacing` in wavelengths, or `spacing_m` and `carrier_hz`, unless it has its own.
    `parameter` ("S21") chooses among S-parameters, and `sheet` in a workbook. `conjugate` is for a
    scan whose elements' phases have the opposite sign.

    A frequency sweep is read whole. `carrier_hz` alone picks one frequency of it, and `band_hz`,
    (low, high), a part; lengths in wavelengths are rescaled to suit. `delay_reference` is
    "absolute", "common" or "none", as in a `Scan`. The scan is divided by the file `through`, which
    makes delays absolute; `through_distance_m` says that this was measured over the air.

    `angles` is "compass" if a table has a positioner's angles, or "axis". `mounting` to
    `boresight` say how the array sits on the head, as in a rig file. `pivot`, "first" or "last",
    is the element that the line turns about, or that `offset_m` is measured to.
    `progress(done, total)` is called after each listed file.
    """
    options = {name: value for name, value in locals().items() if name != "path"}
    return read_scan(path, ReadOptions(**options))[0]


def read_scan(path: FileName, options: ReadOptions) -> tuple[Scan, str]:
    """The scan, and one line that says how its file was understood."""
    arrays = _read_arrays(path)
    if arrays is None:
        content = read_measurements(path, options)
    with naming(path):
        if arrays is not None:
            content = array_content(path, *arrays, options)
        scan = content.scan(path)
    if options.through is None:
        return scan, content.summary(scan)
    from rulact.files.scan.through import with_through  # SciPy is slow to import

    arrays = _read_arrays(options.through)
    scan = with_through(scan, arrays[0] if arrays else None, options)
    return scan, f"{content.summary(scan)}; divided by {options.through}"


def save_scan(scan: Scan, path: FileName, overwrite: bool = False) -> None:
    """Write a scan under exactly the name given: for MATLAB if it ends in .mat, else as .npz."""
    if not isinstance(scan, Scan):
        raise InputError(f"save_scan needs a Scan and then a file name, not {type(scan).__name__}")
    if Path(path).suffix.lower() in (".csv", ".xlsx", ".ods"):
        raise InputError(f"{path}: a scan is not saved as a table; end the name with .npz or .mat")
    write_arrays(path, scan_arrays(scan), overwrite)


def holds_scan(path: FileName) -> bool:
    """Whether `path` is an .npz or .mat file with a scan's keys."""
    try:
        return os.path.isfile(path) and "axes" in (_read_arrays(path) or [{}])[0]
    except InputError:
        return False


def _read_arrays(path: FileName) -> tuple[dict[str, Any], list[str]] | None:
    """The arrays that a scan can have, and the names of the others; None for a table.

    The content decides, as files are often misnamed.
    """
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
            return read_npz(file, KEYS, check_shape)
        if head.startswith(b"MATLAB 5.0"):
            from rulact.files.scan.matlab import read_mat  # scipy.io is slow to import

            return read_mat(file, KEYS, check_shape)
        if head.startswith(b"MATLAB 7.3"):
            from rulact.files.scan.matlab_hdf5 import read_mat_hdf5

            return read_mat_hdf5(file, KEYS, check_shape)
        suffix = Path(path).suffix.lower()
        if suffix == ".npz":
            raise InputError(DAMAGED if len(head) < 4 else "not an .npz file: use numpy.savez")
        if suffix == ".mat":
            raise InputError(f"truncated, or not a MATLAB v6, v7 or v7.3 file: {_SAVE_V7}")
        if suffix.startswith(".sigmf"):
            raise InputError("this is recorded IQ: make a scan of it with `gr-rulact replay`")
    return None
