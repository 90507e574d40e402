"""Grouping a table's rows into orientations, allowing for angle jitter and missing rows."""

import numpy as np

from rulact.core import checks
from rulact.core.array.geometry import Array, angles_deg
from rulact.core.errors import InputError
from rulact.files.plausibility import listed
from rulact.files.scan.measurements.elements import Elements
from rulact.files.table import Table

MAX_MISSING = 0.2  # of a scan's values
# The first covers an axis rounded to four decimals in one row and more in the next.
_TOLERANCES_RAD = (2e-4, *np.radians([0.1, 0.25, 0.5, 1, 2]))


def line_rows(table: Table, poses: Array, elements: Elements, measured: Array) -> Array:
    """R x U: the row that holds each value, or -1. Orientations are in order of appearance.

    `poses` has a row's axis and then all else that must agree along a line. A looser tolerance is
    taken only where it completes lines and puts no element twice in one.
    """
    labels = [table.cells[name] for name in ("orientation", "repeat") if table.has(name)]
    numbered = [np.unique(cells, return_inverse=True)[1] for cells in labels]
    keys, count = np.column_stack([poses, *numbered]), len(elements.names)
    best = _grouped(keys, _TOLERANCES_RAD[0])
    for tolerance in _TOLERANCES_RAD:
        lines = best if tolerance == _TOLERANCES_RAD[0] else _grouped(keys, tolerance)
        if len(lines) > checks.MAX_ORIENTATIONS:
            continue
        twice = [rows for rows in lines if len(set(elements.indices[rows])) < len(rows)]
        scattered = 2 * len(table) < len(best) * count and len(best) <= checks.MAX_ORIENTATIONS
        if twice and (lines is best or scattered):
            raise _repeated(table, twice[0], elements, poses)
        if twice:
            break
        best = lines
        if len(best) * count == len(table):
            break
    if len(best) > checks.MAX_ORIENTATIONS:
        raise table.error(
            best[-1][0],
            f"the limit is {checks.MAX_ORIENTATIONS} different axes; give the line's axis in "
            "each row, not the element's position",
        )
    grid = np.full((len(best), count), -1)
    for line, rows in zip(grid, best, strict=True):
        line[elements.indices[rows]] = np.where(measured[rows], rows, -1)
    _check_gaps(table, grid, [rows[0] for rows in best], elements, poses)
    return grid[(grid >= 0).any(axis=1)]


def _grouped(keys: Array, tolerance: float) -> list[Array]:
    left, lines = np.arange(len(keys)), list[Array]()
    while left.size and len(lines) <= checks.MAX_ORIENTATIONS:
        near = left[np.abs(keys[left, 0] - keys[left[0], 0]) < tolerance]  # a cheap first cut
        lines.append(near[np.abs(keys[near] - keys[left[0]]).max(axis=1) < tolerance])
        left = np.delete(left, np.searchsorted(left, lines[-1]))
    return lines


def _named(pose: Array) -> str:
    azimuth, elevation = np.round(angles_deg(pose[:3]), 2) + 0.0
    return f"the axis at azimuth {azimuth:g}, elevation {elevation:g}"


def _repeated(table: Table, rows: Array, elements: Elements, poses: Array) -> InputError:
    element = int(np.bincount(elements.indices[rows]).argmax())
    earlier, later = rows[elements.indices[rows] == element][:2]
    differing = [repr(k) for k, cells in table.unused.items() if cells[earlier] != cells[later]]
    hint = f" (they differ in {listed(differing)}, not used)" if differing else ""
    return table.error(
        later,
        f"element {elements.names[element]} of {_named(poses[later])} is also in row "
        f"{table.rows[earlier]}{hint}. Give frequencies a column frequency_hz, and keep one "
        "polarisation and one source. Only if the very same measurement was made again, number "
        "the runs in a column repeat",
    )


def _check_gaps(
    table: Table, grid: Array, leaders: list[int], elements: Elements, poses: Array
) -> None:
    def gaps(line: int) -> str:
        absent = [elements.names[index] for index in np.flatnonzero(grid[line] < 0)]
        return f"{_named(poses[leaders[line]])} is missing element {listed(absent)}"

    shares = (grid < 0).mean(axis=1)
    if not shares.any():
        return
    # A line of a few rows is more likely a mistyped angle than a measurement.
    stray = (shares > 0.5) & (shares < 1)
    if stray.any() or shares.mean() > MAX_MISSING:
        worst = int(np.argmax(np.where(stray, 1 + shares, shares)))
        raise table.error(
            leaders[worst],
            f"{gaps(worst)}; at most {MAX_MISSING:.0%} of a scan and half of a line may be "
            "missing. Check the angles, or measure again, or delete that axis's rows",
        )
    lines = np.flatnonzero(shares)
    table.warn(
        "missing_values",
        f"{np.sum(grid < 0)} of {grid.size} measurements are missing, and are left out: "
        + "; ".join(f"row {table.rows[leaders[line]]}, {gaps(line)}" for line in lines[:3])
        + ("; and more" if len(lines) > 3 else ""),
    )
