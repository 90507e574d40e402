"""The rows below a header: data, units, and comments that may be data."""

import csv
import re
from collections.abc import Iterator

from rulact.core.errors import InputError
from rulact.files.atomic import FileName
from rulact.files.plausibility import listed, warn
from rulact.files.table.columns import is_units_row, names_a_quantity, squeezed
from rulact.files.table.header import Header, cell_reader, is_comment, split
from rulact.files.units import is_gap, parse_number

Record = tuple[int, list[str]]

_MARKS = "#%!/ \t"
# Columns that are kept for people, and those of our own outputs that no reader needs.
_BOOKKEEPING = re.compile(
    r"|(path|row|line|point|ray|rank|step|meas\w*|seq\w*|unnamed)?(index|idx|id|no|nr|number|n)?\d*"
    r"|.*(time|date|note|comment|remark|label|name|operator|temp|humid|elapsed|duration).*"
    r"|ts?|stddeg|(range|delay|cone)std.*|conedeg|verticalsharestd|findings|convention|positioner.*"
)


def data_rows(path: FileName, lines: list[str], header: Header, max_rows: int) -> list[Record]:
    """Each data row's number and cells. Rows of units are taken into the header's columns."""
    stated = [cells for cells in _beside_header(lines, header) if is_units_row(cells)]
    records: list[Record] = []
    for row, cells in _records(path, lines, header):
        if not records and is_units_row(cells):
            stated.append(cells)
        elif cells not in stated:  # joined files repeat it
            records.append((row, cells))
        if len(records) > max_rows:
            raise InputError(f"{path}, row {row}: the limit is {max_rows} rows; keep what you need")
    for cells in stated:
        pairs = zip(header.columns, cells, strict=True)
        header.columns = [c.stating(cell) if c and not is_gap(cell) else c for c, cell in pairs]
    if not records:
        raise InputError(f"{path}: there are no rows below the header; add at least one")
    return records


def unused_columns(
    path: FileName, header: Header, records: list[Record], quiet: bool
) -> dict[str, list[str]]:
    """The cells of the columns that are not read. Warns of those that may matter."""
    unused, relevant = {}, []
    ours = "convention" in header.cells
    for place in (place for place, column in enumerate(header.columns) if not column):
        heading, cells = header.cells[place], [cells[place] for _, cells in records]
        filled = [cell for cell in cells[:1000] if not is_gap(cell)]
        unused[heading or f"column {place + 1}"] = cells
        if not filled or _BOOKKEEPING.fullmatch(squeezed(heading)):
            continue
        if ours and heading.startswith("offset_"):
            continue
        counts = filled in ([str(n + first) for n in range(len(filled))] for first in (0, 1))
        if names_a_quantity(heading) or (all(map(parse_number, filled)) and not counts):
            relevant.append(repr(heading))
    if relevant and not quiet:
        subject = "the column {} is" if len(relevant) == 1 else "the columns {} are"
        warn(path, "unused_column", f"{subject.format(listed(relevant, 8))} not used")
    return unused


def _beside_header(lines: list[str], header: Header) -> Iterator[list[str]]:
    """The line above the header, and a comment just below it, where they are as wide."""
    above = lines[max(header.row - 2, 0) : max(header.row - 1, 0)]
    for line in above + list(filter(is_comment, lines[header.row : header.row + 1])):
        cells = split(line.lstrip("#%!/ "), header.delimiter)
        terse = all(len(cell) < 20 for cell in cells) and sum(map(bool, cells)) > 1
        if len(cells) == len(header.cells) and terse:
            pairs = zip(header.columns, cells, strict=True)
            if not any(c.stating(cell).unit.startswith("?") for c, cell in pairs if c):
                yield cells


def _records(path: FileName, lines: list[str], header: Header) -> Iterator[Record]:
    """Each row's number and its cells, padded to the header's width."""
    taken: list[int] = []  # the lines of one record: a quoted cell may span several
    comments, skipped = _comments(lines, header), list[str]()

    def body() -> Iterator[str]:
        for row in range(header.row + 1, len(lines) + 1):
            if taken or row not in comments:
                taken.append(row)
                yield lines[row - 1]
            elif comments[row]:
                skipped.append(str(row))
        if taken:
            raise csv.Error

    width, spaced = len(header.cells), header.delimiter == " "
    try:
        for cells in cell_reader(body(), header.delimiter):
            row = taken[0]
            taken.clear()
            # Joined files repeat the header, and an analyser's export closes with END.
            if not any(cells) or cells == header.cells or cells == ["END"]:
                continue
            # With spaces alone between cells, nothing shows which one is missing.
            if any(cells[width:]) or (spaced and len(cells) < width):
                if not is_units_row(cells):
                    raise InputError(
                        f"{path}, row {row}: {len(cells)} cells under {width} headings; give one "
                        "cell per heading, and with decimal commas put semicolons or tabs between "
                        "them"
                    )
                cells = _placed_units(path, row, cells, header)
            yield row, cells[:width] + [""] * (width - len(cells))
    except csv.Error:
        raise InputError(
            f"{path}, row {taken[0]}: a cell has no end; close or remove its quotation mark"
        ) from None
    if skipped:
        warn(
            path,
            "unused_row",
            f"row {listed(skipped)}: passed over as a comment, though it looks like data; to use "
            "it, remove the mark (#, %, ! or //) at its start",
        )


def _placed_units(path: FileName, row: int, cells: list[str], header: Header) -> list[str]:
    """Between spaces, a row of units has nothing under the columns that can have no unit."""
    places = [i for i, c in enumerate(header.columns) if c and c.name not in ("element", "file")]
    if len(places) != len(cells):
        raise InputError(
            f"{path}, row {row}: {len(cells)} units under {len(header.cells)} headings; give one "
            "for each, with - for none"
        )
    placed = dict(zip(places, cells, strict=True))
    return [placed.get(place, "") for place in range(len(header.cells))]


def _comments(lines: list[str], header: Header) -> dict[int, bool]:
    """The rows to skip, and whether each looks like data. A label "#1 wall" is no comment."""
    body = range(header.row + 1, len(lines) + 1)
    marked = [row for row in body if is_comment(lines[row - 1])]
    first, width = header.columns[0], len(header.names)
    labelled = not first or first.name in ("element", "orientation")
    if marked and labelled:  # among rows that start with a number, "#1" is a row commented out
        labelled = not any(lines[row - 1].lstrip(' "')[:1].isdigit() for row in body)
    comments = {}
    for row in marked:
        cells = split(lines[row - 1].lstrip(_MARKS), header.delimiter)
        data = len(cells) >= 2 and sum(map(bool, map(parse_number, cells))) >= min(width - 1, 3)
        if not (data and labelled and re.match(r'[ "]*# ?\d', lines[row - 1])):
            comments[row] = data
    return comments
