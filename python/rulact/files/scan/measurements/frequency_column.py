"""A table's column of frequencies: the rows of one frequency, or a sweep with a row for each."""

from dataclasses import replace

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.errors import InputError
from rulact.files.plausibility import warn_of_wavelengths
from rulact.files.scan.measurements.elements import Elements
from rulact.files.scan.measurements.frequency import (
    Points,
    check_frequency,
    chosen_hz,
    sweep_points,
)
from rulact.files.scan.read_options import ReadOptions
from rulact.files.table import XYZ, Table
from rulact.files.table.columns import VALUES
from rulact.files.text import naming
from rulact.files.units import HERTZ, spelt_hz

# Columns that may be in wavelengths, with the unit that each has by default.
_LENGTH_COLUMNS = {
    **dict.fromkeys(("spacing", *(f"center_{part}" for part in XYZ)), "wavelengths"),
    **dict.fromkeys(("position", *XYZ), ""),
}


def keep_frequencies(table: Table, options: ReadOptions, listed: bool) -> Points | None:
    """Keep the rows at the frequencies to read, and say which each is at. None if it states none.

    In a table of `listed` files, a frequency only says where its lengths in wavelengths hold.
    """
    if (measured_hz := _column_hz(table, options)) is None:
        return None
    with naming(table.path):
        only_hz = chosen_hz(measured_hz, options.only_hz) if listed else options.only_hz
        points = sweep_points(measured_hz, only_hz)
    check_frequency(table.path, points.frequencies_hz[0], options.only_hz)
    kept = points.indices >= 0
    for name in filter(table.has, _LENGTH_COLUMNS):
        if (table.columns[name].unit or _LENGTH_COLUMNS[name]) != "wavelengths":
            continue
        cells = np.array(table.cells[name])
        constant = set(cells[points.indices == 0]) == set(cells)
        if len(points.frequencies_hz) > 1 and not constant:
            raise InputError(
                f"{table.path}: {table.heading(name)} is in wavelengths, and changes with the "
                "frequency: give it in metres, or choose one frequency with --carrier"
            )
        # Cells in wavelengths that do not change with the frequency are right at only one.
        if len(points.frequencies_hz) == 1 and constant and not kept.all():
            warn_of_wavelengths(table.path, table.heading(name), points.frequencies_hz[0])
            break
    table.keep(np.flatnonzero(kept))
    return points._replace(indices=points.indices[kept])


def swept_elements(table: Table, elements: Elements, points: Points) -> tuple[Elements, Points]:
    """Each measured point of each element as an element of its own, and the points' frequencies.

    Segments may repeat some frequencies. If all are repeated, the rows differ in something else.
    """
    names = [name for name in table.cells if name not in (*VALUES, "frequency_hz")]
    seen: dict[tuple, int] = {}
    repeats = np.zeros(len(table), int)
    columns = points.indices.tolist(), *(table.cells[name] for name in names)
    for row, key in enumerate(zip(*columns, strict=True)):
        repeats[row] = seen[key] = seen.get(key, -1) + 1
    count = len(points.frequencies_hz)
    # A repeat that few traces have is a stray row, which is refused as at one frequency.
    slots, inverse, rows = np.unique(
        repeats * count + points.indices, return_inverse=True, return_counts=True
    )
    usual = (slots < count) | (rows > rows.max() / 2)
    if usual.sum() >= 2 * count:
        usual = slots < count
    indices = np.where(usual[inverse], (np.cumsum(usual) - 1)[inverse], points.indices)
    at = slots[usual] % count
    spelt = [spelt_hz(hz) for hz in points.frequencies_hz[at]]
    each = replace(
        elements,
        indices=elements.indices * len(at) + indices,
        names=[f"{name} at {hz}" for name in elements.names for hz in spelt],
    )
    return each, Points(points.frequencies_hz, at)


def _column_hz(table: Table, options: ReadOptions) -> Array | None:
    if not table.has("frequency_hz"):
        return None
    frequencies = table.numbers("frequency_hz", 0, 1e16)
    if table.columns["frequency_hz"].unit or frequencies.max() >= 1e7:
        return frequencies
    # Units are a thousand times apart, so only one of them can fit the carrier.
    near_hz = options.carrier_hz or (np.inf if options.band_hz is None else options.band_hz[1])
    fits = [factor for factor in HERTZ.values() if 0.1 < frequencies.max() / near_hz * factor < 30]
    if fits:
        return frequencies * fits[0]
    if np.ptp(frequencies):
        raise InputError(
            f"{table.path}: {table.heading('frequency_hz')} has no unit: head it frequency_hz, "
            "frequency_mhz or frequency_ghz"
        )
    table.ignore("frequency_hz")
    return None
