"""A table of measurements, as from a VNA and a turntable: a row per axis and element."""

from typing import Any

import numpy as np

from rulact.core import checks
from rulact.core.errors import InputError
from rulact.core.geometry import Array, angles_deg
from rulact.files.atomic import FileName
from rulact.files.table import ANGLES, XYZ, Table, read_table

MAX_LEVEL_DB = 600.0
SAME_AXIS_RAD = 2e-4  # covers an axis rounded to four decimals in one row and more in the next

_CARTESIAN = ("re", "im")
_POLAR = ("power_db", "phase_deg")
_CENTER = ("center_x", "center_y", "center_z")
_LAYOUTS = [(*axis, "element", *value) for axis in (XYZ, ANGLES) for value in (_CARTESIAN, _POLAR)]


def read_measurements(path: FileName) -> dict[str, Any]:
    """A Scan's axes, samples and centres. Orientations are in order of first appearance."""
    table = read_table(path, *_LAYOUTS, optional=("orientation", *_CENTER))
    axes, values = table.directions(), _values(table)
    centers = np.zeros_like(axes)
    for column, name in enumerate(_CENTER):
        if table.has(name):
            centers[:, column] = table.numbers(name, -1e9, 1e9)
    elements = table.integers("element", 0, checks.MAX_ELEMENTS)
    first = min(int(elements.min()), 1)
    count = int(elements.max()) - first + 1
    if not 2 <= count <= checks.MAX_ELEMENTS:
        raise table.error(
            int(elements.argmax()), f"a line needs 2 to {checks.MAX_ELEMENTS} elements, not {count}"
        )
    lines = _lines(table, axes, centers)
    for rows in lines:
        _check_complete(table, rows, elements[rows], range(first, first + count), axes[rows[0]])
    leaders = [rows[0] for rows in lines]
    return {
        "axes": axes[leaders],
        "samples": np.array([values[rows[np.argsort(elements[rows])]] for rows in lines]),
        "centers": centers[leaders] if centers.any() else None,
    }


def polar_values(table: Table) -> Array:
    """Complex values from the power_db column and, if there is one, phase_deg."""
    level_db = table.numbers("power_db", -10 * MAX_LEVEL_DB, MAX_LEVEL_DB)
    phase_deg = table.numbers("phase_deg") if table.has("phase_deg") else np.zeros(len(table))
    return 10 ** (level_db / 20) * np.exp(1j * np.radians(phase_deg))


def _values(table: Table) -> Array:
    if not table.has(*_CARTESIAN):
        return polar_values(table)
    limit = 10 ** (MAX_LEVEL_DB / 20)
    return table.numbers("re", -limit, limit) + 1j * table.numbers("im", -limit, limit)


def _lines(table: Table, axes: Array, centers: Array) -> list[Array]:
    """The rows of each line: those that share an axis, a centre and any orientation label."""
    labels = np.unique(table.cells.get("orientation", [""] * len(table)), return_inverse=True)[1]
    keys = np.column_stack([axes, centers, labels])
    left, lines = np.arange(len(table)), list[Array]()
    while left.size:
        if len(lines) == checks.MAX_ORIENTATIONS:
            raise table.error(
                left[0],
                f"the limit is {checks.MAX_ORIENTATIONS} different axes; give the line's axis in "
                "each row, not the element's position",
            )
        near = left[np.abs(keys[left, 0] - keys[left[0], 0]) < SAME_AXIS_RAD]  # a cheap first cut
        lines.append(near[np.abs(keys[near] - keys[left[0]]).max(axis=1) < SAME_AXIS_RAD])
        left = np.delete(left, np.searchsorted(left, lines[-1]))
    return lines


def _check_complete(table: Table, rows: Array, elements: Array, wanted: range, axis: Array) -> None:
    counts = np.bincount(elements, minlength=wanted.stop)[wanted.start :]
    azimuth, elevation = np.round(angles_deg(axis), 2) + 0.0
    name = f"the axis at azimuth {azimuth:g}, elevation {elevation:g}"
    if counts.max() > 1:
        element = wanted[int(counts.argmax())]
        earlier, later = rows[elements == element][:2]
        raise table.error(
            later,
            f"element {element} of {name} is also in row {table.rows[earlier]}: keep one "
            "frequency and one sweep, or tell repeats apart in a column named orientation",
        )
    if counts.min() == 0:
        absent = [str(wanted[index]) for index in np.flatnonzero(counts == 0)]
        listed = ", ".join(absent[:5]) + ", ..." * (len(absent) > 5)
        raise InputError(
            f"{table.path}, row {table.rows[rows[0]]}: {name} is missing element {listed}; every "
            f"axis needs a row for each of elements {wanted[0]} to {wanted[-1]}"
        )
