"""Finding a table's header row and its delimiter, among titles and comments."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from rulact.core.errors import InputError
from rulact.files.atomic import FileName
from rulact.files.table.columns import VALUES, Column, is_units_row, meanings, squeezed
from rulact.files.units import parse_number

MAX_LINES_ABOVE_HEADER = 500

_DELIMITERS = ",;\t| "
_MAX_LINE, _MAX_COLUMNS = 200_000, 10_000


class NoHeader(InputError):
    """No row has the columns that are needed. The best has `found` of them."""

    def __init__(self, message: str, found: int = 0) -> None:
        super().__init__(message)
        self.found = found


@dataclass(frozen=True)
class Wanted:
    """A header needs every column of one of `layouts`, and may have those in `optional`."""

    layouts: Sequence[Sequence[str]]
    optional: Sequence[str] = ()
    headerless: Sequence[str] = ()
    parameter: str = "s21"
    needs: str = ""  # the layouts in words, where there are too many to list

    def missing(self, names: Iterable[str]) -> list[str]:
        present = set(names)
        return min(([n for n in layout if n not in present] for layout in self.layouts), key=len)

    def columns(self, cells: list[str]) -> list[Column | None]:
        """Each heading as a column that is wanted, if it can be one."""
        names = {*self.optional, *(name for layout in self.layouts for name in layout)}
        options = [[c for c in meanings(cell, self.parameter) if c.name in names] for cell in cells]
        plain = {c.name for cell in options for c in cell if not c.weak and not c.element}
        labels = {c.element for cell in options for c in cell} - {""}
        if len(labels) < 2 or "element" in plain or "element" not in names:
            options = [[replace(c, element="", weak=True) if c.element else c for c in cell]
                       for cell in options]  # fmt: skip
        else:
            options = [[c for c in cell if c.element or c.name not in VALUES] for cell in options]
        sure = [next((c for c in cell if not c.weak), None) for cell in options]
        for layout in self.layouts if self.missing(_names(sure)) else ():
            filled = list(sure)
            for name in (name for name in layout if name not in _names(sure)):
                for place, cell in enumerate(options):
                    taken = filled[place] is not None and filled[place].name in layout  # type: ignore[union-attr]
                    if not taken and (fits := [c for c in cell if c.name == name]):
                        filled[place] = fits[0]
            if not self.missing(_names(filled)):
                return filled
        return sure


@dataclass
class Header:
    row: int  # counted from 1, so also the index of the first line below it
    delimiter: str
    cells: list[str]
    columns: list[Column | None]

    @property
    def names(self) -> set[str]:
        return _names(self.columns)


def cell_reader(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    for cells in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
        yield [cell.strip() for cell in cells]


def split(line: str, delimiter: str) -> list[str]:
    try:
        return next(cell_reader([line[:_MAX_LINE]], delimiter), [])[:_MAX_COLUMNS]
    except csv.Error:
        return []


def is_comment(line: str) -> bool:
    # "#N/A" and "#DIV/0!" are a spreadsheet's failed cells, whose rows must not vanish.
    marked = line.lstrip(' \t"').startswith(("#", "%", "!", "//", "```"))
    return marked and not re.match(r"#[A-Z/0]+[!?]|#N/A", line)


def find_header(path: FileName, lines: list[str], wanted: Wanted) -> Header:
    """The first row that names all the columns of a layout, best with data right below it."""
    top = [(n, line) for n, line in enumerate(lines[:MAX_LINES_ABOVE_HEADER], 1) if line.strip()]
    plain = [item for item in top if not is_comment(item[1])]
    # numpy.savetxt writes its header as a comment; a plain header comes first all the same.
    comments = [item for item in reversed(top) if is_comment(item[1])]
    nearest, without_data, duplicate_error = Header(0, ",", [], []), None, None
    for header in _candidates(plain + comments, lines, wanted):
        if wanted.missing(header.names):
            nearest = max(nearest, header, key=lambda item: len(item.names))
        elif not _has_data_below(header, lines):  # a title can name the columns too
            without_data = without_data or header
        else:
            try:
                return without_duplicates(path, header)
            except InputError as error:  # the row above may tell them apart
                duplicate_error = duplicate_error or error
    if duplicate_error:
        raise duplicate_error
    if without_data:
        return without_duplicates(path, without_data)
    for delimiter in _DELIMITERS if plain and wanted.headerless else "":
        row, line = plain[0]
        cells = split(line, delimiter)
        if len(cells) == len(wanted.headerless) and all(map(parse_number, cells)):
            columns: list[Column | None] = [Column(name, "") for name in wanted.headerless]
            return Header(row - 1, delimiter, list(wanted.headerless), columns)
    if nearest.names:
        raise incomplete(f"{path}, row {nearest.row}: the header", nearest, wanted)
    cause = "no header row was found" if top else "the file is empty"
    if len(lines) > MAX_LINES_ABOVE_HEADER and any(lines[MAX_LINES_ABOVE_HEADER:]):
        cause = f"no header row was found within the limit of {MAX_LINES_ABOVE_HEADER} lines"
    raise NoHeader(f"{path}: {cause}. It needs a header with {_needs(wanted)}")


def incomplete(subject: str, header: Header, wanted: Wanted) -> NoHeader:
    pairs = zip(header.cells, header.columns, strict=True)
    unknown = [repr(cell[:40]) for cell, column in pairs if cell and not column][:6]
    hint = f" (not understood: {', '.join(unknown)})" if unknown else ""
    return NoHeader(
        f"{subject} has no column {' or '.join(wanted.missing(header.names))}{hint}. "
        f"It needs {_needs(wanted)}. Rename a column only if it holds just that, in that unit",
        len(header.names),
    )


def without_duplicates(path: FileName, header: Header) -> Header:
    """Of several headings that could be one column, keep the nearest to our own spelling."""

    def rank(column: Column) -> tuple[bool, ...]:
        second_best = bool(column.words & {"compass", "commanded"}), column.unit.startswith("?")
        other = squeezed(column.heading) != squeezed(column.name)
        alias = column.name[:2] in ("az", "el") and column.name[:2] not in column.heading.lower()
        return other, *second_best, alias, column.name == "power_db" and column.unit != "db"

    claimants: dict[tuple[str, str], list[tuple[tuple[bool, ...], int]]] = {}
    for place, column in enumerate(header.columns):
        if column:
            claimants.setdefault((column.name, column.element), []).append((rank(column), place))
    for (name, _), ranked in claimants.items():
        ranked.sort()
        if len(ranked) > 1 and ranked[0][0] == ranked[1][0]:
            both = " and ".join(repr(header.cells[place]) for _, place in ranked[:2])
            raise InputError(
                f"{path}, row {header.row}: the columns {both} each give {name}; keep one"
            )
        for _, place in ranked[1:]:
            header.columns[place] = None
    return header


def _names(columns: list[Column | None]) -> set[str]:
    found = {column.name for column in columns if column}
    return found | {
        "position" if " " in c.element else "element" for c in columns if c and c.element
    }


def _needs(wanted: Wanted) -> str:
    return wanted.needs or "; or ".join(", ".join(layout) for layout in wanted.layouts)


def _candidates(rows: list[tuple[int, str]], lines: list[str], wanted: Wanted) -> Iterator[Header]:
    """Each row alone, then each under the row above it, as "Element 1" stands over two columns."""
    for stacked in (False, True):
        for row, line in rows:
            for delimiter in _DELIMITERS[: -1 if stacked else None]:
                cells = _headings(line, delimiter)
                if all(map(parse_number, cells[:2])):
                    continue
                if stacked:
                    above = split(lines[row - 2], delimiter) if row > 1 else []
                    if sum(map(bool, above)) < 2 or any(map(parse_number, cells)):
                        continue
                    cells = list(_stacked(above, cells))
                yield Header(row, delimiter, cells, wanted.columns(cells))


def _stacked(above: list[str], cells: list[str]) -> Iterator[str]:
    """A heading in the upper row reaches to the next one."""
    upper = ""
    for over, cell in zip(above + [""] * len(cells), cells, strict=False):
        upper = over or upper
        yield cell if upper == cell else f"{upper} {cell}".strip()


def _headings(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":  # neither a comment mark nor the "(deg)" of "azimuth (deg)" is a column
        line = re.sub(r"\s(?=[(\[])", "", " ".join(line[:_MAX_LINE].split()).lstrip("#%!/ "))
        line = re.sub(r"[(\[][^)\]]{0,40}", lambda found: found[0].replace(" ", "_"), line)
    return split(line, delimiter)


def _has_data_below(header: Header, lines: list[str]) -> bool:
    below = lines[header.row : header.row + MAX_LINES_ABOVE_HEADER]
    rows = (split(line, header.delimiter) for line in below if not is_comment(line))
    cells = next(filter(any, rows), [])
    return any(map(parse_number, cells)) or is_units_row(cells)
