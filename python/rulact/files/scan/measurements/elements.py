"""Which element each row of a table is, and where it was.

A row gives the element's number, its position along the line, or its number and its place x, y, z,
as a robot or a three-axis scanner logs them.
"""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from rulact.core import checks
from rulact.core.array.geometry import Array
from rulact.core.errors import InputError
from rulact.files.table import XYZ, Table
from rulact.files.units import LENGTHS, parse_number

MAX_UNEVENNESS = 0.05  # of the spacing


@dataclass(frozen=True)
class Elements:
    """Each row's element from 0, and what the table calls each element.

    Positions give a `spacing` too, which is in metres if `metric`, or else in wavelengths.
    """

    indices: Array
    names: list[str]
    spacing: float | None = None
    metric: bool = False


def read_elements(table: Table) -> Elements:
    if table.has("position"):
        first = parse_number(table.cells["position"][0])
        unit = table.columns["position"].unit or (first[2] if first else "")
        if unit in LENGTHS or (unit and not table.has("element")):
            return _placed(table)
        if table.has("element"):
            table.ignore("position")
        elif first and set(np.diff(np.unique(table.numbers("position")))) != {1}:
            raise InputError(
                f"{table.path}: {table.heading('position')} has no unit: head it position_mm, "
                "position_m or position_wavelengths"
            )
    return _numbered(table, "element" if table.has("element") else "position")


def gives_places(table: Table) -> bool:
    """Whether x, y and z are lengths, and not unit vectors under a unit."""
    if not table.has(*XYZ, "element") or not any(table.columns[name].unit for name in XYZ):
        return False
    return bool(
        np.ptp(np.linalg.norm(_places(table), axis=1)) > 1e-6 * np.abs(_places(table)).max()
    )


def fitted_lines(table: Table, elements: Elements, slots: Array) -> tuple[Array, Array, float]:
    """Each row's axis and centre, and the spacing, in the columns' unit.

    Each line is a least-squares fit of place = centre + step (i - (U-1)/2) to its elements i.
    Without a column that labels the orientations, the nth row of each of `slots` is in the nth
    line. A slot is an element, or an element at one point of a sweep.
    """
    places, counts = _places(table), Counter[int]()
    labels: list = table.cells.get("orientation", [])
    for index in () if labels else slots:
        counts[index] += 1
        labels.append(counts[index])
    offsets = elements.indices - (len(elements.names) - 1) / 2
    steps, centers = np.zeros_like(places), np.zeros_like(places)
    numbers = np.unique(labels, return_inverse=True)[1]
    for rows in np.split(np.argsort(numbers), np.cumsum(np.bincount(numbers))[:-1]):
        if np.ptp(offsets[rows]):
            steps[rows], centers[rows] = np.polyfit(offsets[rows], places[rows], 1)
    spacing = float(np.median(np.linalg.norm(steps, axis=1)))
    axes = steps / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-300)
    errors = np.linalg.norm(places - centers - axes * spacing * offsets[:, None], axis=1)
    if not errors.max() < MAX_UNEVENNESS * spacing:
        raise table.error(
            int(errors.argmax()),
            "x, y and z have a unit of length, so they are the element's place, and this one is "
            "not on a straight, even line: number the lines in a column orientation, or if x, y "
            "and z are the line's axis, remove their unit",
        )
    table.convention = "each line fitted to its elements' places"
    return axes, centers, spacing


def _numbered(table: Table, name: str) -> Elements:
    cells = table.cells[name]
    if prefix := re.match(r"[^\d+.,-]+[-_]?(?=\d+$)", cells[0]):  # as in E1, E2 or #1, #2
        table.cells[name] = [cell.removeprefix(prefix[0]) for cell in cells]
    numbers = table.numbers(name, -checks.MAX_ELEMENTS, checks.MAX_ELEMENTS)
    first = min(numbers.min(), 1)  # below 0 they count from the middle, perhaps in halves
    for index in np.flatnonzero((numbers - min(first, 0)) % 1)[:1]:
        raise table.error(index, f"element is {numbers[index]:g}, but must be a whole number")
    count = _checked_count(table, int(numbers.argmax()), numbers.max() - first + 1)
    if numbers.min() > 1:
        raise table.error(
            int(numbers.argmin()),
            f"the lowest element is {numbers.min():g}: count them from 0 or 1, and give one that "
            "was never measured rows with no value",
        )
    return Elements((numbers - first).astype(int), [f"{first + n:g}" for n in range(count)])


def _placed(table: Table) -> Elements:
    places = table.numbers("position", -1e6, 1e6)
    order = np.argsort(places)
    gaps = np.diff(places[order])
    _checked_count(table, 0, 1 + bool(gaps.any()))
    # Read-back positions scatter, and an element that was never measured leaves a double gap.
    apart = gaps > gaps.max() / 5
    steps = np.where(apart, np.maximum(np.round(gaps / np.median(gaps[apart])), 1), 0)
    indices = np.empty(len(places), int)
    indices[order] = np.cumsum(np.append(0, steps))
    count = _checked_count(table, int(order[-1]), indices.max() + 1)
    spacing, start = np.polyfit(indices, places, 1)
    errors = np.abs(places - start - spacing * indices) / spacing
    if errors.max() > MAX_UNEVENNESS:
        raise table.error(
            int(errors.argmax()),
            f"position {table.cells['position'][errors.argmax()]} is {errors.max():.0%} of a step "
            "from its place on an even line: every orientation needs the same, even positions",
        )
    if table.has("element") and np.ptp(_numbered(table, "element").indices - indices):
        table.warn(
            "element_order",
            "the elements' numbers do not rise with their positions, which are used",
        )
    metric = table.columns["position"].unit != "wavelengths"
    unit = "m" if metric else "wavelengths"
    names = [f"at {round(start + spacing * n, 6) + 0.0:g} {unit}" for n in range(count)]
    return Elements(indices, names, float(f"{spacing:.12g}"), metric)


def _checked_count(table: Table, index: int, count: float) -> int:
    if not 2 <= count <= checks.MAX_ELEMENTS:
        raise table.error(index, f"a line needs 2 to {checks.MAX_ELEMENTS} elements, not {count:g}")
    return int(count)


def _places(table: Table) -> Array:
    return np.column_stack([table.numbers(name, -1e9, 1e9) for name in XYZ])
