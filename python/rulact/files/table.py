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
from dataclasses import dataclass, field

import numpy as np

from rulact.core import checks
from rulact.core.errors import InputError, RulactWarning
from rulact.core.geometry import Array, normalized, unit_vector
from rulact.files.atomic import FileName
from rulact.files.columns import is_unit, parse_number, spellings, squeezed
from rulact.files.text import read_text

XYZ = ("x", "y", "z")
ANGLES = ("azimuth_deg", "elevation_deg")
MAX_ROWS = checks.MAX_ELEMENTS * checks.MAX_ORIENTATIONS
MAX_LINES_ABOVE_HEADER = 500

_DELIMITERS = ",;\t| "
_COMMENTS = ("#", "%", "!", "//")
_Layouts = Sequence[Sequence[str]]


@dataclass
class Table:
    """The wanted columns of a file as text, by our names, with each row's line number."""

    path: FileName
    cells: dict[str, list[str]]
    units: dict[str, str]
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
        values = np.array([self._number(name, index) for index in range(len(self))])
        if self.units[name] == "rad":
            values = np.round(np.degrees(np.clip(values, -1e300, 1e300)), 12)
            # pi/2 written to a few decimals is a little over 90 degrees.
            values = np.where(
                np.abs(values.clip(low, high) - values) < 0.02, values.clip(low, high), values
            )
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
        if not self.has(*XYZ):
            azimuth = self.numbers("azimuth_deg", -360, 360)
            return unit_vector(azimuth, self.numbers("elevation_deg", -90, 90))
        vectors = np.column_stack([self.numbers(name, -1e100, 1e100) for name in XYZ])
        for index in np.flatnonzero(np.linalg.norm(vectors, axis=1) < 1e-9)[:1]:
            raise self.error(index, "x, y and z are all zero, which is no direction")
        return normalized(vectors)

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


@dataclass
class _Header:
    start: int  # index of the first line below it
    delimiter: str
    cells: list[str]
    columns: list[tuple[str, str] | None]  # per cell: our name and its unit

    @property
    def names(self) -> list[str]:
        return [column[0] for column in self.columns if column]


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
    lines = (read_text(path) if text is None else text).split("\n")
    known: dict[str, tuple[str, str]] = {}
    for name in {*optional, *(name for layout in layouts for name in layout)}:
        known |= spellings(name)
    header = _find_header(path, lines, layouts, known, headerless)
    wanted = [(place, *column) for place, column in enumerate(header.columns) if column]
    table = Table(path, {name: [] for _, name, _ in wanted}, {n: unit for _, n, unit in wanted})
    for row, cells in _records(path, lines, header):
        if not table.rows and _take_units(table, wanted, cells):
            continue
        table.rows.append(row)
        if len(table) > max_rows:
            raise table.error(-1, f"the limit is {max_rows} rows: keep the ones you need")
        for place, name, _ in wanted:
            table.cells[name].append(cells[place])
    if not table.rows:
        raise InputError(f"{path}: there are no rows below the header; add at least one")
    return table


def _reader(lines: Iterator[str], delimiter: str) -> "Iterator[list[str]]":
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _split(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in next(_reader(iter([line[:50_000]]), delimiter), [])]


def _is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith(_COMMENTS)


def _find_header(
    path: FileName,
    lines: list[str],
    layouts: _Layouts,
    known: dict[str, tuple[str, str]],
    headerless: Sequence[str],
) -> _Header:
    def missing(header: _Header) -> list[str]:
        return min(([n for n in layout if n not in header.names] for layout in layouts), key=len)

    top = [(n, line) for n, line in enumerate(lines[:MAX_LINES_ABOVE_HEADER], 1) if line.strip()]
    nearest = _Header(0, ",", [], [])
    # numpy.savetxt writes its header as a comment; a plain header comes first all the same.
    ordered = [item for item in top if not _is_comment(item[1])]
    plain = len(ordered)
    ordered += [item for item in reversed(top) if _is_comment(item[1])]
    for number, line in ordered:
        for delimiter in _DELIMITERS:
            # A comment mark is no column, unless it is one: "#,azimuth,...".
            bare = re.sub(r"^\s*(#|%|!|//)+ +", "", line) if delimiter == " " else line
            cells = _split(bare, delimiter)
            header = _Header(number, delimiter, cells, [known.get(squeezed(c)) for c in cells])
            if not missing(header):
                return _checked(path, header)
            if len(header.names) > len(nearest.names):
                nearest = header
    for delimiter in _DELIMITERS if plain and headerless else "":
        number, line = ordered[0]
        cells = _split(line, delimiter)
        if len(cells) == len(headerless) and all(map(parse_number, cells)):
            return _Header(number - 1, delimiter, cells, [(name, "") for name in headerless])
    needs = "; or ".join(", ".join(layout) for layout in layouts)
    if nearest.names:
        raise InputError(
            f"{path}, row {nearest.start}: the header has no column "
            f"{' or '.join(missing(nearest))}. It needs {needs}"
        )
    cause = "no header row was found" if top else "the file is empty"
    raise InputError(f"{path}: {cause}. It needs a header with {needs}")


def _checked(path: FileName, header: _Header) -> _Header:
    """Where several headings could be one column, the one spelt our way is meant."""
    for name in dict.fromkeys(header.names):
        places = [i for i, column in enumerate(header.columns) if column and column[0] == name]
        exact = [i for i in places if squeezed(header.cells[i]) == squeezed(name)]
        if len(places) > 1 and len(exact) != 1:
            both = " and ".join(repr(header.cells[i]) for i in places)
            raise InputError(
                f"{path}, row {header.start}: the columns {both} each give {name}; keep one"
            )
        for place in set(places) - set(exact or places):
            header.columns[place] = None
    return header


def _records(path: FileName, lines: list[str], header: _Header) -> Iterator[tuple[int, list[str]]]:
    """Each data row's number and its cells, padded to the header's width."""
    row = header.start

    def body() -> Iterator[str]:
        nonlocal row
        for row in range(header.start + 1, len(lines) + 1):
            line = lines[row - 1]
            # "#N/A" and "#DIV/0!" are a spreadsheet's failed cells, which must not vanish.
            if not _is_comment(line) or re.match(r"#[A-Z/0]+[!?]|#N/A", line):
                yield line

    width = len(header.cells)
    try:
        for raw in _reader(body(), header.delimiter):
            cells = [cell.strip() for cell in raw]
            if not any(cells) or (
                cells == header.cells and any(header.columns) and not parse_number(cells[0])
            ):
                continue
            if any(cells[width:]):
                raise InputError(
                    f"{path}, row {row}: {len(cells)} cells under {width} headings. With decimal "
                    "commas, separate the cells with semicolons or tabs"
                )
            yield row, cells + [""] * (width - len(cells))
    except csv.Error:
        raise InputError(f"{path}, row {row}: a quotation mark above is never closed") from None


def _take_units(table: Table, wanted: list[tuple[int, str, str]], cells: list[str]) -> bool:
    """Whether `cells` is a row of units under the header; if so, note them."""
    if not any(map(is_unit, cells)) or any(map(parse_number, cells)):
        return False
    for place, name, _ in wanted:
        if name.endswith("_deg") and is_unit(cells[place]):
            table.units[name] = squeezed(cells[place])[:3]
    return True
