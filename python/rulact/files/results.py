"""Writing spectra and paths. The file name's ending chooses the format."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

from rulact.core.array.geometry import CONVENTION, Array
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
# A reader of version 1 simulates one frequency, at which it loses nothing by skipping these.
_SKIPPABLE_KEYS = ("delay_s", "delay_std_s", "cone_deg", "cone_std_deg")
_DELAY_KEYS = ("delay_reference", "delays_s", "delay_profile")
_PICTURE_KEYS = ("delay_azimuth", "delay_cone", "cone_deg")
_OFFSET_PARTS = ("forward", "left", "up")


def save_spectrum(result: Result, path: FileName) -> None:
    """Write linear power and its grid as .csv; .npz and .mat also hold delays and statistics."""
    if file_format(path, ("npz", "mat", "csv")) == "csv":
        grid = {"azimuth_deg": result.azimuth_deg, "elevation_deg": result.elevation_deg}
        _write_picture_rows(path, result.power, grid)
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
    values |= {key: getattr(result, key) for key in (*_DELAY_KEYS, *_PICTURE_KEYS)}
    values |= asdict(result.statistics)
    write_arrays(path, {key: value for key, value in values.items() if value is not None})


def save_statistics(result: Result, path: FileName) -> None:
    """Write the statistics as one row of .csv, with empty cells for the unknown ones."""
    values = _in_ns(asdict(result.statistics)) | {"delay_reference": result.delay_reference}
    _write_lines(path, [",".join(values), ",".join(map(_cell, values.values()))])


def save_delay_profile(result: Result, path: FileName) -> None:
    """Write a wideband result's power delay profile as .csv."""
    pairs = zip(np.asarray(result.delays_s) * 1e9, np.asarray(result.delay_profile), strict=True)
    _write_lines(path, ["delay_ns,power", *(f"{delay:.10g},{power:.8g}" for delay, power in pairs)])


def save_delay_picture(result: Result, path: FileName) -> None:
    """Write a wideband result's power over delay and angle as .csv."""
    name, angles_deg, power = delay_picture(result)
    grid = {f"{name}_deg": angles_deg, "delay_ns": np.asarray(result.delays_s) * 1e9}
    _write_picture_rows(path, power, grid)


def has_delay_picture(result: Result) -> bool:
    return result.delay_azimuth is not None or result.delay_cone is not None


def delay_picture(result: Result) -> tuple[str, Array, Array]:
    """Of a wideband result: "azimuth" or "cone", those angles, and power [delay, angle]."""
    if result.delay_cone is None:
        return "azimuth", result.azimuth_deg, np.asarray(result.delay_azimuth)
    return "cone", np.asarray(result.cone_deg), result.delay_cone


def channel_fields(result: Result) -> dict[str, Any]:
    """A result's statistics and power delay profile, as JSON values."""
    delays = {key: getattr(result, key) for key in _DELAY_KEYS}
    return json_ready({"statistics": asdict(result.statistics)} | delays)


def save_paths(paths: Iterable[Path], path: FileName, result: Result | None = None) -> None:
    """Write paths as .csv or .json, with the findings and offset of their `result`.

    Either file is a valid scene, if there is any path. JSON also has the statistics and profile.
    """
    ending = file_format(path, ("csv", "json"))
    rows = [json_ready(asdict(item)) for item in paths]
    if ending == "json":
        version = 1 if set(_known_keys(rows)) <= {*_PLAIN_KEYS, *_SKIPPABLE_KEYS} else PATHS_VERSION
        document = {"format_version": version, "convention": CONVENTION, "paths": rows}
        if result:
            document |= _rig_fields(result) | channel_fields(result)
        text = json.dumps(document, indent=2)
    else:
        rig = _rig_cells(result) if result else {}
        text = "\n".join(_path_lines([_in_ns(row) for row in rows], rig))
    _write_lines(path, [text])


def _known_keys(rows: list[dict[str, Any]]) -> list[str]:
    """Those that any row has a value for, in the rows' order."""
    return [key for key in (rows[0] if rows else ()) if any(row[key] is not None for row in rows)]


def _in_ns(values: dict[str, Any]) -> dict[str, Any]:
    """Tables have nanoseconds in place of seconds."""
    return dict(
        (f"{key[:-2]}_ns", value and value * 1e9) if key.endswith("_s") else (key, value)
        for key, value in values.items()
    )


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


def _path_lines(rows: list[dict[str, Any]], rig: dict[str, Any]) -> Iterable[str]:
    known = _known_keys(rows)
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


def _write_lines(path: FileName, lines: Iterable[str]) -> None:
    with atomic_write(path) as file:
        file.write("".join(f"{line}\n" for line in lines).encode())


def _write_picture_rows(path: FileName, picture: Array, grid: dict[str, Array]) -> None:
    """`grid` has the values along the picture's rows, which change fastest, and then down them."""
    across, down = ([f"{value:.10g}" for value in values] for values in grid.values())
    note = f'"{CONVENTION}"'  # in the first row only: on every row it would be most of the file
    with atomic_write(path) as file:
        file.write(f"{','.join(grid)},power,convention\n".encode())
        for y, powers in zip(down, picture, strict=True):
            pairs = zip(across, powers.tolist(), strict=True)
            lines = [f"{x},{y},{power:.8g}," for x, power in pairs]
            lines[0], note = lines[0] + note, ""
            file.write(("\n".join(lines) + "\n").encode())
