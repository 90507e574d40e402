"""A table's complex values, from whichever columns hold them."""

from dataclasses import replace

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.errors import InputError
from rulact.files.table import Table

MAX_LEVEL_DB = 600.0
CARTESIAN, POLAR = ("re", "im"), ("power_db", "phase_deg")
VALUE_LAYOUTS = (CARTESIAN, POLAR, ("value",))

_NO_READING = 9.9e37  # what instruments send for NaN; people type -999 dB


def complex_values(table: Table) -> tuple[Array, str]:
    """Each row's value, NaN where it has none, and how it was read, in words."""
    if (
        table.has("value", "phase_deg")
        and not table.has("power_db")
        and table.complex_numbers("value") is None
    ):
        column = table.columns["value"]  # "S21" beside a phase is its magnitude
        table.columns["power_db"] = replace(
            column, name="power_db", words=column.words | {"magnitude"}
        )
        table.cells["power_db"] = table.cells.pop("value")
    if table.has(*CARTESIAN):
        values = _cartesian(table)
        if (
            table.has(*POLAR)
            and np.mean(np.abs(_polar(table) - values) > np.abs(values) / 10) > 0.5
        ):
            table.ignore(*POLAR)
        table.ignore("value")
        return values, "real and imaginary parts"
    if table.has(*POLAR):
        values = _polar(table)
        table.ignore(*CARTESIAN, "value")
        level, phase = (table.columns[name] for name in POLAR)
        unit = {"db": "dB", "linear": "linear units"}.get(level.unit, level.unit)
        return values, f"{level.heading} in {unit}, {phase.heading} in {phase.unit or 'deg'}"
    table.ignore(*CARTESIAN, *POLAR)
    cells = table.complex_numbers("value")
    if cells is None:
        raise InputError(
            f"{table.path}: {table.heading('value')} holds no complex numbers, such as 0.1+0.2i, "
            "and a scan needs phases: give a magnitude and a phase, or real and imaginary parts"
        )
    return cells, "complex cells"


def levels_db(table: Table, gaps: bool = False) -> Array:
    """The power_db column, with a warning if its values look linear."""
    levels = table.numbers("power_db", gaps=gaps)
    if gaps:
        levels[(levels >= _NO_READING) | np.isin(levels.round(-1), (-1000, -10000))] = np.nan
    for index in np.flatnonzero(levels > MAX_LEVEL_DB)[:1]:
        raise table.error(
            index, f"{table.heading('power_db')} is {levels[index]:g} dB, past {MAX_LEVEL_DB:g}"
        )
    distinct = np.unique(levels[np.isfinite(levels)])
    fractions = np.count_nonzero(distinct) > 1 and distinct[0] >= 0 and distinct[-1] <= 1
    if fractions and table.columns["power_db"].unit == "db":
        table.warn(
            "assumed_unit",
            f"{table.heading('power_db')} is read as dB, though every value is between 0 and 1, as "
            "linear ones are; if they are linear, head the column magnitude_linear, or "
            "power_linear if squared",
        )
    return levels


def check_phase_unit(table: Table, rows: Array) -> None:
    """Warn if the phase steps along the lines suggest another unit. `rows` is R x U, -1 for a gap.

    A wave turns by up to 360 * spacing degrees from one element to the next, so steps that are
    all a few degrees are radians, wrapped or not, and steps of many turns are degrees.
    """
    if not table.has(*POLAR) or table.has(*CARTESIAN):
        return
    phases = np.append(table.numbers("phase_deg", gaps=True), np.nan)[rows]
    steps = np.abs(np.diff(phases, axis=1))
    steps, column = steps[np.isfinite(steps)], table.columns["phase_deg"]
    if len(steps) < 6 or not steps.any():
        return
    if column.unit == "rad" and np.quantile(steps, 0.75) > 3 * 360:
        table.warn(
            "assumed_unit",
            f"{column.heading} is read as radians, though its values look like degrees; if they "
            "are, head the column phase_deg",
        )
    if column.unit in ("", "deg") and np.quantile(steps, 0.9) < 15:
        table.warn_of_radians(column.heading, "phase")


def _polar(table: Table) -> Array:
    levels, phases_deg = levels_db(table, gaps=True), table.numbers("phase_deg", gaps=True)
    if len(table) > 8 and np.isfinite(levels + phases_deg).sum() > 8:
        low, high = np.nanquantile(levels, [0.1, 0.9])
        if high - low > 150 and np.nanmax(phases_deg) - np.nanmin(phases_deg) < high - low:
            table.warn(
                "swapped_columns",
                "the levels look like phases, and the phases like levels: are they swapped?",
            )
    phases_deg[np.abs(phases_deg) >= _NO_READING] = np.nan
    return 10 ** (levels / 20) * np.exp(1j * np.radians(phases_deg))


def _cartesian(table: Table) -> Array:
    whole = table.complex_numbers("re")
    imaginary = table.numbers("im", gaps=True)
    if whole is not None:  # some writers put the whole complex number in the first column
        for index in np.flatnonzero((np.abs(imaginary) > 0) & (imaginary != whole.imag))[:1]:
            raise table.error(index, "re is complex, and im holds something else: keep one of them")
        return whole
    real = table.numbers("re", gaps=True)
    if len(table) > 8 and np.all(real < -1) and 90 < np.abs(imaginary).max() <= 360:
        table.warn(
            "assumed_unit",
            f"{table.heading('re')} and {table.heading('im')} look like dB and degrees; if they "
            "are, head them magnitude_db and phase_deg",
        )
    values = real + 1j * imaginary
    values[np.abs(values) >= _NO_READING] = np.nan
    return values
