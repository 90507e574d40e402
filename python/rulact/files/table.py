"""The one reader of tables: scenes, measurements and axes.

    table = read_table(path, ("x", "y", "z"), ("azimuth_deg", "elevation_deg"))
    axes = table.directions()

Rows are numbered as an editor numbers the file's lines.
"""

import csv
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from rulact.core import checks
from rulact.core.errors import InputError, RulactWarning
from rulact.core.geometry import Array, normalized, separation_deg, unit_vector
from rulact.files.atomic import FileName
from rulact.files.columns import is_units_row, parse_number, unit_of
from rulact.files.table_header import Header, cell_reader, find_header, is_comment
from rulact.files.text import read_text

XYZ = ("x", "y", "z")
ANGLES = ("azimuth_deg", "elevation_deg")
MAX_ROWS = checks.MAX_ELEMENTS * checks.MAX_ORIENTATIONS

_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


@dataclass
class Table:
    """The wanted columns of a file as text, by our names, with each row's line number."""

    path: FileName
    cells: dict[str, list[str]]
    units: dict[str, str]
    delimiter: str
    rows: list[int] = field(default_factory=list)
    _marks: dict[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, *names: str) -> bool:
        return all(name in self.cells for name in names)

    def error(self, index: int, message: str) -> InputError:
        """An error to raise about the `index`th data row."""
        return InputError(f"{self.path}, row {self.rows[index]}: {message}")

    def numbers(self, name: str, low: float = -math.inf, high: float = math.inf) -> Array:
        """A column of finite numbers in [low, high]. Angles in radians come back in degrees."""
        values = self._parsed(name)
        if self.units[name] == "rad":
            values = np.degrees(np.clip(values, -1e300, 1e300))
            # pi/2 written to a few decimals is a little over 90 degrees.
            bounded = values.clip(low, high)
            values = np.where(np.abs(bounded - values) < 0.02, bounded, values)
        elif name.endswith("_deg") and not self.units[name]:
            self._warn_if_radians(name, values)
        for index in np.flatnonzero((values < low) | (values > high))[:1]:
            hint = " (0 is the horizon; use 90 minus a zenith angle)" * (name == "elevation_deg")
            raise self.error(
                index, f"{name} is {values[index]:g}, but must be from {low:g} to {high:g}{hint}"
            )
        return values

    def integers(self, name: str, low: float, high: float) -> Array:
        values = self.numbers(name, low, high)
        for index in np.flatnonzero(values % 1)[:1]:
            raise self.error(index, f"{name} is {values[index]:g}, but must be a whole number")
        return values.astype(int)

    def directions(self) -> Array:
        """N x 3 unit vectors, from x, y, z or from azimuth and elevation."""
        angled = None
        if self.has(*ANGLES):
            azimuth = self.numbers("azimuth_deg", -360, 360)
            angled = unit_vector(azimuth, self.numbers("elevation_deg", -90, 90))
            if not self.has(*XYZ):
                return angled
        vectors = np.column_stack([self.numbers(name, -1e100, 1e100) for name in XYZ])
        for index in np.flatnonzero(np.linalg.norm(vectors, axis=1) < 1e-9)[:1]:
            raise self.error(index, "x, y and z are all zero, which is no direction")
        vectors = normalized(vectors)
        if angled is not None:
            for index in np.flatnonzero(separation_deg(vectors, angled) > 1)[:1]:
                raise self.error(
                    index, "x, y, z and azimuth, elevation point different ways: keep one set"
                )
        return vectors

    def _parsed(self, name: str) -> Array:
        cells = self.cells[name]
        joined = "".join(cells)
        # The usual column, of plain numbers, is converted in one go.
        if "," not in self._marks and re.fullmatch(r"[0-9eE.+-]*", joined):
            with suppress(ValueError):
                values = np.array(list(map(float, cells)))
                if np.isfinite(values).all():
                    if "." in joined:  # notes the decimal mark
                        self._number(name, next(i for i, cell in enumerate(cells) if "." in cell))
                    return values
        values = np.array([self._number(name, index) for index in range(len(self))])
        if name in ("re", "im") and self.delimiter != ";":  # no other column reaches thousands
            commas = [cell for cell in cells if "," in cell and "." not in cell]
            if commas and all(map(_THOUSANDS.fullmatch, commas)):
                raise self.error(
                    cells.index(commas[0]),
                    f"the comma in {commas[0]!r} could mark decimals or thousands: save with "
                    "decimal points, or with semicolons between the cells",
                )
        return values

    def _number(self, name: str, index: int) -> float:
        cell = self.cells[name][index]
        if not cell:
            raise self.error(index, f"the {name} cell is empty: fill it in or delete the row")
        parsed = parse_number(cell, self.units[name] or name.rpartition("_")[2])
        if parsed is None or not math.isfinite(parsed[0]):
            raise self.error(
                index, f"{name} is {cell[:40]!r}, not a finite number: correct it or delete the row"
            )
        value, mark = parsed
        if mark and mark not in self._marks:
            self._marks[mark] = f"{cell!r} in row {self.rows[index]}"
            if len(self._marks) > 1:
                raise self.error(
                    index,
                    f"the file mixes decimal points ({self._marks['.']}) and commas "
                    f"({self._marks[',']}): use one of them, and no thousands separators",
                )
        return value

    def _warn_if_radians(self, name: str, values: Array) -> None:
        if np.abs(values).max() <= 2 * np.pi and np.any(values % 1):
            stem = name.removesuffix("_deg")
            message = (
                f"{self.path}: {stem} has no unit and is read as degrees, though its values are "
                f"small enough to be radians; head the column {stem}_deg or {stem}_rad"
            )
            warnings.warn(message, RulactWarning, stacklevel=2)


def read_table(
    path: FileName,
    *layouts: Sequence[str],
    optional: Sequence[str] = (),
    headerless: Sequence[str] = (),
    max_rows: int = MAX_ROWS,
    text: str | None = None,
) -> Table:
    """Read a table whose header has all the columns of one of `layouts`.

    Other columns are ignored, unless `optional`. A file of bare numbers is taken to have the
    columns `headerless`, if it has just that many. Pass `text` if the file is already read.
    """
    text = read_text(path) if text is None else text
    if text.count("\n") > 4 * max_rows + 1000:
        raise InputError(f"{path}: the limit is {max_rows} rows; keep the ones you need")
    lines = text.split("\n")
    header = find_header(path, lines, layouts, optional, headerless)
    wanted = [(place, *column) for place, column in enumerate(header.columns) if column]
    units = {name: unit for _, name, unit in wanted}
    table = Table(path, {name: [] for name in units}, units, header.delimiter)
    for row, cells in _records(path, lines, header):
        if not table.rows and is_units_row(cells):
            stated = {name: unit_of(cells[place]) for place, name, _ in wanted}
            units |= {name: unit for name, unit in stated.items() if unit and name.endswith("_deg")}
            continue
        table.rows.append(row)
        if len(table) > max_rows:
            raise table.error(-1, f"the limit is {max_rows} rows: keep the ones you need")
        for place, name, _ in wanted:
            table.cells[name].append(cells[place])
    if not table.rows:
        raise InputError(f"{path}: there are no rows below the header; add at least one")
    return table


def _records(path: FileName, lines: list[str], header: Header) -> Iterator[tuple[int, list[str]]]:
    """Each data row's number and its cells, padded to the header's width."""
    taken: list[int] = []  # the lines of one record: a quoted cell may span several

    def body() -> Iterator[str]:
        for row in range(header.row + 1, len(lines) + 1):
            if taken or not is_comment(lines[row - 1]):
                taken.append(row)
                yield lines[row - 1]
        if taken:
            raise csv.Error

    width, spaced = len(header.cells), header.delimiter == " "
    try:
        for cells in cell_reader(body(), header.delimiter):
            row = taken[0]
            taken.clear()
            if not any(cells) or cells == header.cells:  # joined files repeat the header
                continue
            # With spaces alone between cells, nothing shows which one is missing.
            if any(cells[width:]) or (spaced and len(cells) < width and not is_units_row(cells)):
                raise InputError(
                    f"{path}, row {row}: {len(cells)} cells under {width} headings; give one cell "
                    "per heading, and with decimal commas put semicolons or tabs between them"
                )
            yield row, cells + [""] * (width - len(cells))
    except csv.Error:
        raise InputError(
            f"{path}, row {taken[0]}: a cell has no end; close or remove its quotation mark"
        ) from None
