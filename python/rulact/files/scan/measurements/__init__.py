"""A table of measurements, as from a VNA and a turntable: a value for each axis and element."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rulact.core.array.geometry import Array, normalized, separation_deg
from rulact.core.array.mounting import MOUNTINGS, Mounting
from rulact.core.array.patterns import PATTERNS
from rulact.core.errors import InputError
from rulact.core.model.scan import DELAY_REFERENCES
from rulact.files.atomic import FileName
from rulact.files.scan.measurements.elements import fitted_lines, gives_places, read_elements
from rulact.files.scan.measurements.frequency import Points
from rulact.files.scan.measurements.frequency_column import keep_frequencies, swept_elements
from rulact.files.scan.measurements.lines import line_rows
from rulact.files.scan.measurements.listed import listed_values
from rulact.files.scan.measurements.touchstone import ENDING, is_touchstone
from rulact.files.scan.read_options import Content, ReadOptions
from rulact.files.table import ANGLES, POSE, XYZ, Table, read_table, table_text
from rulact.files.table.values import VALUE_LAYOUTS, check_phase_unit, complex_values
from rulact.files.text import naming
from rulact.files.units import is_gap

_VECTORS = {
    key: tuple(f"{key[:-1]}_{part}" for part in XYZ)
    for key in ("centers", "polarizations", "boresights")
}
_OFFSET = ("offset_forward", "offset_left", "offset_up")
_WORDS = {
    "mounting": MOUNTINGS,
    "polarization": MOUNTINGS,
    "element_pattern": PATTERNS,
    "delay_reference": DELAY_REFERENCES,
}
_LAYOUTS = [
    (*axis, element, *value)
    for axis in (XYZ, ANGLES, POSE)
    for element in ("element", "position")
    for value in (*VALUE_LAYOUTS, ("file",))
]
_OPTIONAL = ("orientation", "repeat", "frequency_hz", "parameter", "spacing", *_OFFSET, *_WORDS)
_NEEDS = (
    "an axis (azimuth_deg, elevation_deg; or x, y, z), an element (element; or position_mm) and "
    "a value (re, im; or magnitude_db or magnitude_linear, with phase_deg or phase_rad; or file)"
)


def read_measurements(path: FileName, options: ReadOptions) -> Content:
    """A Scan's fields from a table. Orientations are in order of first appearance."""
    table = _table(path, options)
    listed = not any(table.has(*layout) for layout in VALUE_LAYOUTS)
    points, stated_hz = keep_frequencies(table, options, listed), None
    if points and len(points.frequencies_hz) == 1:
        stated_hz = float(points.frequencies_hz[0])  # its own lengths in wavelengths hold there
        points = None
        if options.only_hz or not listed:
            options = options.at_frequency(stated_hz)
    given_spacing, options = options.spacing, _stated_options(table, options)
    elements = slots = read_elements(table)
    if points:
        slots, points = swept_elements(table, elements, points)
    vectors, metric = _vectors(table)
    if options.north_offset_deg is not None and (table.has(*XYZ) or options.angles == "axis"):
        table.warn("unused_option", "the north offset is not used: it is for compass angles")
    if gives_places(table):
        axes, vectors["centers"], spacing = fitted_lines(table, elements, slots.indices)
        frames, metric = None, table.columns["x"].unit != "wavelengths"
        elements = replace(elements, spacing=spacing, metric=metric)
    else:
        axes, frames = _axes(table, options)
    swept_hz = points.frequencies_hz if points else None
    if listed:
        table.ignore(*(name for layout in VALUE_LAYOUTS for name in layout))
        values, swept_hz, how = listed_values(table, options)
    else:
        values, how = complex_values(table)
    roll = [frames[:, 1]] if frames is not None and options.states_head else []
    poses = np.column_stack([axes, *vectors.values(), *roll])
    measured = np.isfinite(values).reshape(len(table), -1).any(axis=1)
    rows = line_rows(table, poses, slots, measured)
    if elements.metric and "centers" in vectors and not metric:
        table.warn(
            "assumed_unit",
            "its centres are read in wavelengths; if they are lengths, give their unit",
        )
    by_point = rows.reshape(len(rows), len(elements.names), -1)
    check_phase_unit(table, by_point[..., -1])

    def mean(per_row: Array) -> Array:
        lines = [per_row[line[line >= 0]] for line in rows]
        return np.array([line[0] + (line - line[0]).mean(axis=0) for line in lines])

    fields: dict[str, Any] = {key: mean(array) for key, array in vectors.items()}
    fields |= {"axes": mean(axes)} | _samples(values, by_point if points else rows, points)
    if swept_hz is not None:
        fields |= {"frequencies_hz": swept_hz, "carrier_hz": stated_hz}
    if metric:
        fields["centers_m"] = fields.pop("centers")
    if elements.spacing:
        fields["spacing_m" if elements.metric else "spacing"] = elements.spacing
    if options.spacing and not given_spacing:  # the table's own, which follows the frequency read
        fields["spacing"] = options.spacing
        options = ReadOptions(**vars(options) | {"spacing": None})
    notes = [how, table.convention]
    spread_deg = separation_deg(axes[rows], normalized(fields["axes"])[:, None])[rows >= 0].max()
    if spread_deg > 0.02:
        notes.append(f"each axis is the mean of angles up to {spread_deg:.2f} degrees from it")
    if spread_deg > 0.5:
        table.warn("scattered_angles", f"{notes[-1]}: check that the line stood still")
    return Content(fields, options, notes, None if frames is None else mean(frames))


def _samples(values: Array, rows: Array, points: Points | None) -> dict[str, Array]:
    """The `values` of those rows, where -1 is none. A last dimension of `points` is averaged."""
    samples = values[rows]
    samples[rows < 0] = np.nan
    samples = points.mean(samples) if points else samples
    missing = ~np.isfinite(samples)
    samples[missing] = 0
    return {"samples": samples, "missing": missing}


def _table(path: FileName, options: ReadOptions) -> Table:
    text = table_text(path)
    if text is not None and is_touchstone(Path(path), text):
        raise InputError(
            f"{path}: a Touchstone file is one element in one orientation. List the files in a "
            "table with the columns azimuth_deg, elevation_deg, element and file, and read that"
        )
    table = read_table(
        path,
        *_LAYOUTS,
        optional=(*_OPTIONAL, *(name for names in _VECTORS.values() for name in names)),
        text=text,
        sheet=options.sheet,
        parameter=(options.parameter or "S21").lower(),
        needs=_NEEDS,
    )
    if table.has("value") and any(map(ENDING.search, table.cells["value"])):
        table.cells["file"] = table.cells.pop("value")
    if table.has("parameter") and any(table.has(*layout) for layout in VALUE_LAYOUTS):
        wanted = (options.parameter or "S21").lower()
        named = np.char.lower(table.cells["parameter"])
        if wanted in named:
            table.keep(np.flatnonzero(named == wanted))
        else:
            table.ignore("parameter")
    # An orientation may be written only in the first row of its elements: fill it down.
    heads = [table.cells[name] for name in (*XYZ, *ANGLES, "orientation") if table.has(name)]
    for index in range(1, len(table)):
        if not any(cells[index] for cells in heads):
            for cells in heads:
                cells[index] = cells[index - 1]
    return table


def _stated_options(table: Table, options: ReadOptions) -> ReadOptions:
    """Columns that have one value throughout, and stand for options that were not given."""
    stated: dict[str, Any] = {}
    for name in filter(table.has, (*_WORDS, "spacing", *_OFFSET)):
        cells = [cell for cell in table.cells[name] if _states(name, cell)]
        if others := [cell for cell in cells if cell.lower() != cells[0].lower()]:
            vector = {"offset": "center", "polari": "polarization"}.get(name[:6])
            cure = (
                f", or give each row's own as {vector}_x, {vector}_y, {vector}_z" if vector else ""
            )
            raise table.error(
                table.cells[name].index(others[0]),
                f"{table.heading(name)} changes, but must be one value: keep the rows of one{cure}",
            )
        if cells and name in _WORDS:
            stated[name] = cells[0].lower()
        elif cells:
            stated[name] = float(np.nanmax(table.numbers(name, gaps=True)))
    for name, words in _WORDS.items():
        if name in stated and stated[name] not in words:
            table.warn(
                "unused_column",
                f"{name} {stated.pop(name)!r} is not used: it can be {', '.join(words)}",
            )
    if "spacing" in stated and table.columns["spacing"].unit not in ("", "wavelengths"):
        stated["spacing_m"] = stated.pop("spacing")
    if options.spacing or options.spacing_m:
        stated = {key: value for key, value in stated.items() if "spacing" not in key}
    if parts := [name for name in _OFFSET if name in stated]:
        if any(table.columns[name].unit in ("", "wavelengths") for name in parts):
            raise InputError(f"{table.path}: give the offset in m, cm or mm, as offset_up_m")
        stated["offset_m"] = tuple(stated.pop(name, 0.0) for name in _OFFSET)
    with naming(table.path):
        unset = {key: value for key, value in stated.items() if getattr(options, key) is None}
        return ReadOptions(**vars(options) | unset)


def _states(name: str, cell: str) -> bool:
    return not is_gap(cell) or cell.lower() in _WORDS.get(name, ())  # "none" may be a word


def _axes(table: Table, options: ReadOptions) -> tuple[Array, Array | None]:
    """Each row's axis, and the head's frame where the table's angles give it."""
    head = options.head
    if table.has(*XYZ):
        if options.angles == "compass":
            raise InputError(f"{table.path}: its axes are x, y, z, which are no compass angles")
        return table.directions(), None
    table.ignore(*XYZ)
    compass = table.compass if options.angles is None else options.angles == "compass"
    mounted = any(
        v is not None for v in (options.mounting, head.tilt_deg, options.north_offset_deg)
    )
    if mounted and not (compass or options.angles or "ccw" in table.columns["azimuth_deg"].words):
        compass = True
        table.warn(
            "assumed_convention",
            f"with a mounting, {table.heading('azimuth_deg')} is read as the positioner's compass "
            "angle, clockwise: confirm that with --angles compass, or give --angles axis",
        )
    if compass:
        pose = head.pose_at(table.poses_deg(head))
        return pose.axis, pose.frame
    pose = Mounting().pose_at(table.angles_deg(head.tilt_deg) * [-1, 1])
    return pose.axis, pose.frame if head.mounting == MOUNTINGS["along"] else None


def _vectors(table: Table) -> tuple[dict[str, Array], bool]:
    """Each row's centre, polarisation and boresight, and whether the centres are in metres."""
    vectors = {}
    for key in ("polarizations", "boresights"):
        if table.has(*_VECTORS[key]):
            vectors[key] = table.vectors(_VECTORS[key])
        else:
            table.ignore(*_VECTORS[key])
    names = _VECTORS["centers"]
    parts = [table.numbers(n, -1e9, 1e9) if table.has(n) else np.zeros(len(table)) for n in names]
    kinds = {table.columns[n].unit not in ("", "wavelengths") for n in names if table.has(n)}
    if len(kinds) > 1:
        raise InputError(f"{table.path}: give all of {', '.join(names)} a unit, of the same kind")
    if np.any(parts):
        vectors["centers"] = np.column_stack(parts)
    return vectors, "centers" in vectors and kinds == {True}
