"""Writing spectra and paths. The file name's ending chooses the format."""

import json
import os
from collections.abc import Collection, Iterable
from dataclasses import asdict
from typing import Any, BinaryIO

import numpy as np

from rulact.core.errors import InputError
from rulact.core.geometry import CONVENTION
from rulact.core.paths import Path
from rulact.core.result import Result
from rulact.files.atomic import FileName, atomic_write
from rulact.files.scan_file import holds_scan
from rulact.files.scan_keys import json_ready

FORMAT_VERSION = 1


def file_format(path: FileName, formats: Collection[str]) -> str:
    """The ending of `path`, if it is one of `formats`."""
    ending = os.path.splitext(path)[1].lower().removeprefix(".")
    if ending not in formats:
        raise InputError(f"{path}: end the name with one of .{', .'.join(formats)}")
    return ending


def save_spectrum(result: Result, path: FileName) -> None:
    """Write linear power and its grid as .npz, .mat or .csv."""
    ending = file_format(path, ("npz", "mat", "csv"))
    values: dict[str, Any] = {
        "power": result.power,
        "azimuth_deg": result.azimuth_deg,
        "elevation_deg": result.elevation_deg,
        "fusion": result.fusion,
        "convention": CONVENTION,
        "format_version": FORMAT_VERSION,
    }
    if ending != "csv" and holds_scan(path):
        raise InputError(f"{path} holds a scan, which a spectrum must not replace: write elsewhere")
    with atomic_write(path) as file:
        if ending == "npz":
            np.savez(file, **values)
        elif ending == "mat":
            from scipy.io import savemat

            savemat(file, values)
        else:
            _write_spectrum_rows(result, file)


def save_paths(paths: Iterable[Path], path: FileName) -> None:
    """Write paths as .csv or .json. Either is a valid scene."""
    ending = file_format(path, ("csv", "json"))
    rows = [json_ready(asdict(item)) for item in paths]
    if ending == "json":
        document = {"format_version": FORMAT_VERSION, "convention": CONVENTION, "paths": rows}
        text = json.dumps(document, indent=2)
    else:
        text = "\n".join(_path_lines(rows))
    with atomic_write(path) as file:
        file.write(f"{text}\n".encode())


def _path_lines(rows: list[dict[str, Any]]) -> Iterable[str]:
    known = [key for key in ("phase_deg", "std_deg") if any(row[key] is not None for row in rows)]
    keys = ["azimuth_deg", "elevation_deg", "power_db", *known]
    # The convention is a column, since a comment line would trip csv.DictReader and pandas.
    yield ",".join([*keys, "convention"])
    for row in rows:
        row = row | {"phase_deg": row["phase_deg"] or 0.0}
        cells = ["" if row[key] is None else f"{round(row[key], 9) + 0.0:.10g}" for key in keys]
        yield ",".join([*cells, f'"{CONVENTION}"'])


def _write_spectrum_rows(result: Result, file: BinaryIO) -> None:
    file.write(b"azimuth_deg,elevation_deg,power,convention\n")
    azimuths = [f"{azimuth:.10g}" for azimuth in result.azimuth_deg]
    note = f'"{CONVENTION}"'  # in the first row only: on every row it would be most of the file
    for elevation, powers in zip(result.elevation_deg, result.power, strict=True):
        middle = f",{elevation:.10g},"
        lines = [f"{az}{middle}{p:.8g}," for az, p in zip(azimuths, powers.tolist(), strict=True)]
        lines[0], note = lines[0] + note, ""
        file.write(("\n".join(lines) + "\n").encode())
