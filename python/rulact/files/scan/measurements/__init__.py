"""A table of measurements, as from a VNA and a turntable: a value for each axis and element."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rulact.core.array.geometry import Array, normalized, separation_deg
from rulact.core.array.mounting import MOUNTINGS, Mounting
from rulact.core.array.patterns import PATTERNS
from rulact.core.errors import InputError
from rulact.files.atomic import FileName
from rulact.files.plausibility import warn_of_wavelengths
from rulact.files.scan.measurements.elements import fitted_lines, gives_places, read_elements
from rulact.files.scan.measurements.frequency import SAME, check_frequency, chosen_hz
from rulact.files.scan.measurements.lines import line_rows
from rulact.files.scan.measurements.listed import listed_values
from rulact.files.scan.measurements.touchstone import ENDING, is_touchstone
from rulact.files.scan.read_options import Content, ReadOptions
from rulact.files.table import ANGLES, POSE, XYZ, Table, read_table, table_text
from rulact.files.table.values import VALUE_LAYOUTS, check_phase_unit, complex_values
from rulact.files.text import naming
from rulact.files.units import HERTZ, is_gap

_VECTORS = {
    key: tuple(f"{key[:-1]}_{part}" for part in XYZ)
    for key in ("centers", "polarizations", "boresights")
}
_OFFSET = ("offset_forward", "offset_left", "offset_up")
_WORDS = {"mounting": MOUNTINGS, "polarization": MOUNTINGS, "element_pattern": PATTERNS}
# Columns that may be in wavelengths, with the unit that each has by default.
_LENGTH_COLUMNS = {
    **dict.fromkeys(("spacing", *_VECTORS["centers"]), "wavelengths"),
    **dict.fromkeys(("position", *XYZ), ""),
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
    # The table's own lengths in wavelengths hold at the frequency of their row, if it has one.
    if stated_hz := _keep_one_frequency(table, options.carrier_hz):
        options = options.at_frequency(stated_hz)
    given_spacing, options = options.spacing, _stated_options(table, options)
    elements = read_elements(table)
    vectors, metric = _vectors(table)
    if options.north_offset_deg is not None and (table.has(*XYZ) or options.angles == "axis"):
        table.warn("unused_option", "the north offset is not used: it is for compass angles")
    if gives_places(table):
        axes, vectors["centers"], spacing = fitted_lines(table, elements)
        frames, metric = None, table.columns["x"].unit != "wavelengths"
        elements = replace(elements, spacing=spacing, metric=metric)
    else:
        axes, frames = _axes(table, options)
    if any(table.has(*layout) for layout in VALUE_LAYOUTS):
        (values, how), used_hz = complex_values(table), None
    else:
        table.ignore(*(name for layout in VALUE_LAYOUTS for name in layout))
        values, used_hz, how = listed_values(table, options)
    roll = [frames[:, 1]] if frames is not None and options.states_head else []
    poses = np.column_stack([axes, *vectors.values(), *roll])
    rows = line_rows(table, poses, elements, np.isfinite(values))
    if elements.metric and "centers" in vectors and not metric:
        table.warn(
            "assumed_unit",
            "its centres are read in wavelengths; if they are lengths, give their unit",
        )
    check_phase_unit(table, rows)

    def mean(per_row: Array) -> Array:
        lines = [per_row[line[line >= 0]] for line in rows]
        return np.array([line[0] + (line - line[0]).mean(axis=0) for line in lines])

    fields: dict[str, Any] = {key: mean(array) for key, array in vectors.items()}
    fields |= {"axes": mean(axes), "samples": np.append(values, 0)[rows], "missing": rows < 0}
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
    if used_hz:
        fields |= {name: fields[name][..., None] for name in ("samples", "missing")}
        fields |= {"frequencies_hz": np.array([used_hz]), "carrier_hz": stated_hz}
    return Content(fields, options, notes, None if frames is None else mean(frames))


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


def _keep_one_frequency(table: Table, carrier_hz: float | None) -> float | None:
    """Keep the rows of one frequency, and return it. None if the table states none."""
    if not table.has("frequency_hz"):
        return None
    frequencies = table.numbers("frequency_hz", 0, 1e16)
    if not table.columns["frequency_hz"].unit and frequencies.max() < 1e7:
        # Units are a thousand times apart, so only one of them can fit the carrier.
        share = frequencies.max() / (carrier_hz or np.inf)
        fits = [factor for factor in HERTZ.values() if 0.1 < share * factor < 30]
        if not fits and not np.ptp(frequencies):
            table.ignore("frequency_hz")
            return None
        if not fits:
            raise InputError(
                f"{table.path}: {table.heading('frequency_hz')} has no unit: head it frequency_hz, "
                "frequency_mhz or frequency_ghz"
            )
        frequencies *= fits[0]
    with naming(table.path):
        used_hz = chosen_hz(frequencies, carrier_hz)
    check_frequency(table.path, used_hz, carrier_hz)
    kept = np.abs(frequencies - used_hz) <= SAME * used_hz
    for name in filter(table.has, () if kept.all() else _LENGTH_COLUMNS):
        cells, unit = np.array(table.cells[name]), table.columns[name].unit
        # Cells in wavelengths that do not change with the frequency are right at only one.
        if (unit or _LENGTH_COLUMNS[name]) == "wavelengths" and set(cells[kept]) == set(cells):
            warn_of_wavelengths(table.path, table.heading(name), used_hz)
            break
    table.keep(np.flatnonzero(kept))
    return used_hz


def _stated_options(table: Table, options: ReadOptions) -> ReadOptions:
    """Columns that have one value throughout, and stand for options that were not given."""
    stated: dict[str, Any] = {}
    for name in filter(table.has, (*_WORDS, "spacing", *_OFFSET)):
        cells = [cell for cell in table.cells[name] if not is_gap(cell)]
        if len(set(cells)) > 1:
            vector = {"offset": "center", "polari": "polarization"}.get(name[:6])
            cure = (
                f", or give each row's own as {vector}_x, {vector}_y, {vector}_z" if vector else ""
            )
            raise table.error(
                table.cells[name].index(next(cell for cell in cells if cell != cells[0])),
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
