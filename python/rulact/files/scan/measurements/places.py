"""Lines from the places of their elements, as a robot or a three-axis scanner logs them."""

from collections import Counter

import numpy as np

from rulact.core.array.geometry import Array
from rulact.files.scan.measurements.elements import MAX_UNEVENNESS, Elements
from rulact.files.table import XYZ, Table


def gives_places(table: Table) -> bool:
    """Whether x, y and z are lengths, and not unit vectors under a unit."""
    if not table.has(*XYZ, "element") or not any(table.columns[name].unit for name in XYZ):
        return False
    return bool(
        np.ptp(np.linalg.norm(_places(table), axis=1)) > 1e-6 * np.abs(_places(table)).max()
    )


def fitted_lines(table: Table, elements: Elements) -> tuple[Array, Array, float]:
    """Each row's axis and centre, and the spacing, in the columns' unit.

    Without a column that labels the orientations, an element's nth row is in the nth line.
    """
    places, seen = _places(table), Counter[int]()
    labels: list = table.cells.get("orientation", [])
    for index in () if labels else elements.indices:
        seen[index] += 1
        labels.append(seen[index])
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


def _places(table: Table) -> Array:
    return np.column_stack([table.numbers(name, -1e9, 1e9) for name in XYZ])
