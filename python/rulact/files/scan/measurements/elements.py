"""Which element each row of a table is: by its number, or by its position along the line."""

import re
from dataclasses import dataclass

import numpy as np

from rulact.core import checks
from rulact.core.array.geometry import Array
from rulact.core.errors import InputError
from rulact.files.table import Table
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
            table.pass_over("position")
        elif first and set(np.diff(np.unique(table.numbers("position")))) != {1}:
            raise InputError(
                f"{table.path}: {table.heading('position')} has no unit: head it position_mm, "
                "position_m or position_wavelengths"
            )
    return _numbered(table, "element" if table.has("element") else "position")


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
        table.question("the elements' numbers do not rise with their positions, which are used")
    metric = table.columns["position"].unit != "wavelengths"
    unit = "m" if metric else "wavelengths"
    names = [f"at {round(start + spacing * n, 6) + 0.0:g} {unit}" for n in range(count)]
    return Elements(indices, names, float(f"{spacing:.12g}"), metric)


def _checked_count(table: Table, index: int, count: float) -> int:
    if not 2 <= count <= checks.MAX_ELEMENTS:
        raise table.error(index, f"a line needs 2 to {checks.MAX_ELEMENTS} elements, not {count:g}")
    return int(count)
