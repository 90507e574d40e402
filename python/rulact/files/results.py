"""Writing spectra and paths. The file name's ending chooses the format."""

import json
from collections.abc import Iterable
from dataclasses import asdict, fields
from typing import Any

from rulact.core.array.geometry import CONVENTION
from rulact.core.errors import InputError
from rulact.core.model.path import Path
from rulact.core.model.result import Result
from rulact.files.archive import write_arrays
from rulact.files.atomic import FileName, atomic_write, file_format
from rulact.files.json_values import json_ready
from rulact.files.scan.file import holds_scan

FORMAT_VERSION = 1  # of a spectrum
PATHS_VERSION = 2

_PLAIN_KEYS = ("azimuth_deg", "elevation_deg", "power_db", "phase_deg", "std_deg")
_OFFSET_PARTS = ("forward", "left", "up")


def save_spectrum(result: Result, path: FileName) -> None:
    """Write linear power and its grid as .npz, .mat or .csv."""
    if file_format(path, ("npz", "mat", "csv")) == "csv":
        _write_spectrum_rows(result, path)
        return
    if holds_scan(path):
        raise InputError(f"{path} holds a scan, which a spectrum must not replace: write elsewhere")
    values: dict[str, Any] = {
        "power": result.power,
        "azimuth_deg": result.azimuth_deg,
        "elevation_deg": result.elevation_deg,
        "fusion": result.fusion,
        "convention": CONVENTION,
        "format_version": FORMAT_VERSION,
    }
    write_arrays(path, values)


def save_paths(paths: Iterable[Path], path: FileName, result: Result | None = None) -> None:
    """Write paths as .csv or .json, with the findings and offset of their `result`.

    Either file is a valid scene, if there is any path.
    """
    ending = file_format(path, ("csv", "json"))
    rows = [json_ready(asdict(item)) for item in paths]
    known = [key.name for key in fields(Path) if any(row[key.name] is not None for row in rows)]
    if ending == "json":
        version = 1 if set(known) <= set(_PLAIN_KEYS) else PATHS_VERSION
        document = {"format_version": version, "convention": CONVENTION, "paths": rows}
        text = json.dumps(document | (_rig_fields(result) if result else {}), indent=2)
    else:
        text = "\n".join(_path_lines(rows, known, _rig_cells(result) if result else {}))
    with atomic_write(path) as file:
        file.write(f"{text}\n".encode())


def _rig_fields(result: Result) -> dict[str, Any]:
    """A result's faults and fitted offset, as JSON values."""
    return {
        "findings": [{"code": one.code, "text": one.text} for one in result.findings],
        "offset_wavelengths": json_ready(result.offset_wavelengths),
        "offset_m": json_ready(result.offset_m),
    }


def _rig_cells(result: Result) -> dict[str, Any]:
    codes = " ".join(finding.code for finding in result.findings)
    cells: dict[str, Any] = {"findings": codes} if codes else {}
    for unit, offset in (("wavelengths", result.offset_wavelengths), ("m", result.offset_m)):
        for part, length in zip(_OFFSET_PARTS, offset or (), strict=False):
            cells[f"offset_{part}_{unit}"] = length
    return cells


def _path_lines(rows: list[dict[str, Any]], known: list[str], rig: dict[str, Any]) -> Iterable[str]:
    # The convention is a column, since a comment line would trip csv.DictReader and pandas.
    # It keeps its place after the plain keys, for programs that count columns.
    keys = [*_PLAIN_KEYS[:3], *(key for key in _PLAIN_KEYS[3:] if key in known), "convention"]
    keys += [key for key in known if key not in keys]
    # With no path the rig's values go into the header, since any row would be taken for a path.
    keys += rig if rows else [f"{key}={_cell(value)}" for key, value in rig.items()]
    yield ",".join(keys)
    for row in rows:
        row = row | rig | {"phase_deg": row["phase_deg"] or 0.0, "convention": f'"{CONVENTION}"'}
        yield ",".join(_cell(row[key]) for key in keys)


def _cell(value: float | str | None) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return f"{round(value, 9) + 0.0:.10g}"


def _write_spectrum_rows(result: Result, path: FileName) -> None:
    azimuths = [f"{azimuth:.10g}" for azimuth in result.azimuth_deg]
    note = f'"{CONVENTION}"'  # in the first row only: on every row it would be most of the file
    with atomic_write(path) as file:
        file.write(b"azimuth_deg,elevation_deg,power,convention\n")
        for elevation, powers in zip(result.elevation_deg, result.power, strict=True):
            middle, pairs = f",{elevation:.10g},", zip(azimuths, powers.tolist(), strict=True)
            lines = [f"{azimuth}{middle}{power:.8g}," for azimuth, power in pairs]
            lines[0], note = lines[0] + note, ""
            file.write(("\n".join(lines) + "\n").encode())
