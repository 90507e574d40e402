"""The one reader of tables, as text or in a workbook: scenes, measurements and axes.

    table = read_table(path, ("x", "y", "z"), ("azimuth_deg", "elevation_deg"))
    axes = table.directions()

A unit is honoured or refused, wherever it stands, and a column that may matter and is not read is
named in a warning. Rows are numbered as an editor numbers the file's lines.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from rulact.core import checks
from rulact.core.array.geometry import CONVENTION
from rulact.core.errors import InputError
from rulact.files.atomic import FileName
from rulact.files.plausibility import listed, warn
from rulact.files.table.columns import Column, squeezed
from rulact.files.table.directions import ANGLES, POSE, XYZ, Table
from rulact.files.table.header import (
    Header,
    NoHeader,
    Wanted,
    find_header,
    incomplete,
    without_duplicates,
)
from rulact.files.table.rows import Record, data_rows, unused_columns
from rulact.files.text import WORKBOOKS, decoded, naming, read_bytes

__all__ = ["ANGLES", "POSE", "XYZ", "Table", "Wanted", "read_table", "table_of", "table_text"]

MAX_ROWS = checks.MAX_ELEMENTS * checks.MAX_ORIENTATIONS


def table_text(path: FileName) -> str | None:
    """A file's text, to look at before `read_table`; None for a workbook."""
    data = read_bytes(path)
    with naming(path):
        return None if data.startswith(WORKBOOKS) else decoded(data)


def read_table(
    path: FileName,
    *layouts: Sequence[str],
    optional: Sequence[str] = (),
    headerless: Sequence[str] = (),
    max_rows: int = MAX_ROWS,
    text: str | None = None,
    sheet: str | None = None,
    parameter: str = "s21",
    needs: str = "",
    quiet: bool = False,
) -> Table:
    """Read a table whose header has all the columns of one of `layouts`, and any of `optional`.

    A file of bare numbers is taken to have the columns `headerless`, if it has just that many.
    Pass `text` if the file is already read. Of a workbook, `sheet` is read, or else the first
    that has such a header. `needs` says the layouts in words, for an error. `quiet` names no
    unused column.
    """
    wanted = Wanted(layouts, optional, headerless, parameter, needs)
    text = table_text(path) if text is None else text
    if text is None:
        path, lines, header = _chosen_sheet(path, sheet, wanted)
    elif sheet is not None:
        raise InputError(f"{path} is no workbook, so it has no sheet {sheet!r}")
    elif text.count("\n") > 4 * max_rows + 1000:
        raise InputError(f"{path}: the limit is {max_rows} rows; keep the ones you need")
    else:
        lines = text.split("\n")
        header = find_header(path, lines, wanted)
    table = _table(path, header, data_rows(path, lines, header, max_rows), quiet)
    _check_title(table, lines[: max(header.row - 1, 0)])
    return table


def table_of(path: FileName, records: list[dict[str, str]], wanted: Wanted, word: str) -> Table:
    """A table whose headings are the keys of `records`. Errors call each of those a `word`."""
    keys = list(dict.fromkeys(key for record in records for key in record))
    header = Header(1, ";", keys, wanted.columns(keys))
    if wanted.missing(header.names):
        raise incomplete(f"{path}: the list of {word}s", header, wanted)
    rows = [(n, [record.get(key, "") for key in keys]) for n, record in enumerate(records, 1)]
    return replace(_table(path, without_duplicates(path, header), rows), row_word=word)


def _chosen_sheet(
    path: FileName, sheet: str | None, wanted: Wanted
) -> tuple[str, list[str], Header]:
    from rulact.files.table.workbook import sheets

    data, found, errors = read_bytes(path), [], [NoHeader(f"{path}: it has no sheet to read", -1)]
    with naming(path):
        held = list(sheets(data, sheet))
    for name, lines in held:
        place = f"{path}, sheet {name!r}" if len(held) > 1 else str(path)
        try:
            found.append((name, (place, lines, find_header(place, lines, wanted))))
        except NoHeader as error:
            errors.append(error)
    if not found:
        raise max(errors, key=lambda error: error.found)
    if len(found) > 1:
        warn(
            path,
            "unused_sheet",
            f"only the sheet {found[0][0]!r} is read, not "
            f"{listed([repr(name) for name, _ in found[1:]])}: put what belongs together in one "
            "sheet, and that sheet first (or choose it with --sheet)",
        )
    return found[0][1]


def _table(path: FileName, header: Header, records: list[Record], quiet: bool = False) -> Table:
    """With a column per element, each row becomes a row per element."""
    unused = unused_columns(path, header, records, quiet)
    placed = {(c.name, c.element): (i, c) for i, c in enumerate(header.columns) if c}
    labels = list(dict.fromkeys(label for _, label in placed if label)) or [""]
    rows = [row for row, _ in records for _ in labels]
    table = Table(path, {}, {}, rows, header.row, header.delimiter)
    table.unused = {k: [cell for cell in cells for _ in labels] for k, cells in unused.items()}
    for name in dict.fromkeys(name for name, _ in placed):
        columns = [placed.get((name, label)) or placed.get((name, "")) for label in labels]
        first = next(column for _, column in filter(None, columns))
        for label, entry in zip(labels, columns, strict=True):
            if entry is None or entry[1].unit != first.unit:
                raise InputError(
                    f"{path}, row {header.row}: element {label} has no column like "
                    f"{first.heading!r}; give every element the same columns, in the same units"
                )
        places = [place for place, _ in filter(None, columns)]
        table.cells[name] = [cells[place] for _, cells in records for place in places]
        table.columns[name] = first
    if labels[0]:
        name = "position" if " " in labels[0] else "element"
        table.cells[name], table.columns[name] = labels * len(records), Column(name, "")
    stated = {squeezed(text): text for text in set(unused.get("convention", ())) if text}
    table.trusted = set(stated) == {squeezed(CONVENTION)}
    for key in sorted(set(stated) - {squeezed(CONVENTION)})[:1]:
        warn(
            path,
            "assumed_convention",
            f"its convention, {stated[key][:80]!r}, is not used; ours is: {CONVENTION}",
        )
    return table


def _check_title(table: Table, lines: list[str]) -> None:
    """Warn of a unit or convention in the free text above the header, which is not applied."""
    stated = {word for column in table.columns.values() for word in (column.unit, *column.words)}
    words = {"rad": "radians", "compass": r"(?<![-\w])(?<!counter )(clockwise|compass)"}
    words["zenith"] = "from (the )?zenith"
    for row, line in enumerate(lines, 1):
        for meant, pattern in words.items():
            if meant not in stated and (found := re.search(pattern, line, re.IGNORECASE)):
                table.warn(
                    "assumed_convention",
                    f"row {row} says {found[0]!r}, which is not used: a column's unit and "
                    "convention belong in its heading, as in 'azimuth (deg clockwise)'",
                )
