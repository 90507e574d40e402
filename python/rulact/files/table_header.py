"""Finding a table's header row and its delimiter, among titles and comments."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from rulact.core.errors import InputError
from rulact.files.atomic import FileName
from rulact.files.columns import is_units_row, parse_number, spellings, squeezed

MAX_LINES_ABOVE_HEADER = 500

_DELIMITERS = ",;\t| "
_MAX_LINE = 20_000


@dataclass
class Header:
    row: int  # counted from 1, so also the index of the first line below it
    delimiter: str
    cells: list[str]
    columns: list[tuple[str, str] | None]  # per cell: our name and its unit

    @property
    def names(self) -> list[str]:
        return [column[0] for column in self.columns if column]


def cell_reader(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    for cells in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
        yield [cell.strip() for cell in cells]


def is_comment(line: str) -> bool:
    # "#N/A" and "#DIV/0!" are a spreadsheet's failed cells, whose rows must not vanish.
    marked = line.lstrip(' \t"').startswith(("#", "%", "!", "//", "```"))
    return marked and not re.match(r"#[A-Z/0]+[!?]|#N/A", line)


def find_header(
    path: FileName,
    lines: list[str],
    layouts: Sequence[Sequence[str]],
    optional: Sequence[str],
    headerless: Sequence[str],
) -> Header:
    def missing(header: Header) -> list[str]:
        return min(([n for n in layout if n not in header.names] for layout in layouts), key=len)

    known: dict[str, tuple[str, str]] = {}
    for name in {*optional, *(name for layout in layouts for name in layout)}:
        known |= spellings(name)
    top = [(n, line) for n, line in enumerate(lines[:MAX_LINES_ABOVE_HEADER], 1) if line.strip()]
    plain = [item for item in top if not is_comment(item[1])]
    # numpy.savetxt writes its header as a comment; a plain header comes first all the same.
    comments = [item for item in reversed(top) if is_comment(item[1])]
    nearest, doubtful = Header(0, ",", [], []), None
    for row, line in plain + comments:
        for delimiter in _DELIMITERS:
            cells = _headings(line, delimiter)
            header = Header(row, delimiter, cells, [known.get(squeezed(c)) for c in cells])
            if not missing(header):
                if _has_data_below(header, plain):  # a title can name the columns too
                    return _without_twins(path, header)
                doubtful = doubtful or header
            elif len(header.names) > len(nearest.names):
                nearest = header
    if doubtful:
        return _without_twins(path, doubtful)
    for delimiter in _DELIMITERS if plain and headerless else "":
        row, line = plain[0]
        cells = _split(line, delimiter)
        if len(cells) == len(headerless) and all(map(parse_number, cells)):
            return Header(row - 1, delimiter, list(headerless), [(n, "") for n in headerless])
    needs = "; or ".join(", ".join(layout) for layout in layouts)
    if nearest.names:
        raise InputError(
            f"{path}, row {nearest.row}: the header has no column "
            f"{' or '.join(missing(nearest))}. It needs {needs}"
        )
    cause = "no header row was found" if top else "the file is empty"
    raise InputError(f"{path}: {cause}. It needs a header with {needs}")


def _split(line: str, delimiter: str) -> list[str]:
    return next(cell_reader([line[:_MAX_LINE]], delimiter), [])[:1000]


def _headings(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":  # neither a comment mark nor the "(deg)" of "azimuth (deg)" is a column
        line = re.sub(r"\s(?=[(\[])", "", " ".join(line[:_MAX_LINE].split()).lstrip("#%!/ "))
    return _split(line, delimiter)


def _has_data_below(header: Header, plain: list[tuple[int, str]]) -> bool:
    below = (_split(line, header.delimiter) for row, line in plain if row > header.row)
    cells = next(filter(any, below), [])
    return any(map(parse_number, cells)) or is_units_row(cells)


def _without_twins(path: FileName, header: Header) -> Header:
    """Where several headings could be one column, the one spelt our way is meant."""
    for name in dict.fromkeys(header.names):
        places = [i for i, column in enumerate(header.columns) if column and column[0] == name]
        exact = [i for i in places if squeezed(header.cells[i]) == squeezed(name)]
        if len(places) > 1 and len(exact) != 1:
            both = " and ".join(repr(header.cells[i]) for i in places)
            raise InputError(
                f"{path}, row {header.row}: the columns {both} each give {name}; keep one"
            )
        for place in set(places) - set(exact or places):
            header.columns[place] = None
    return header
