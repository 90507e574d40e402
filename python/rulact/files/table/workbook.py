"""A workbook's sheets as lines of text, so that they read like any other table."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.parsers import expat

from rulact.core.errors import InputError
from rulact.files.archive import DAMAGED
from rulact.files.text import MAX_TEXT_BYTES

MAX_CELLS = 2**23


def sheets(data: bytes, chosen: str | None = None) -> Iterator[tuple[str, list[str]]]:
    """The name and tab-separated lines of the `chosen` sheet, or of each that is not hidden."""
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    try:
        if data.startswith(b"PK"):
            _check_size(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        held = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if chosen is None:
            names = [sheet.name for sheet in held if sheet.visible == SheetVisibleEnum.Visible]
        elif not (names := [s.name for s in held if s.name.casefold() == chosen.casefold()]):
            listed = ", ".join(repr(sheet.name) for sheet in held)
            raise InputError(f"there is no sheet {chosen!r}; choose one of {listed}")
        for name in names:
            yield name, _lines(book.get_sheet_by_name(name))
    except PasswordError:
        raise InputError("the workbook has a password: save it without one") from None
    except (InputError, KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException:  # a panic in the library is no Exception
        raise InputError(f"not a workbook, or {DAMAGED}") from None


def _lines(sheet: Any) -> list[str]:
    rows = sheet.to_python(skip_empty_area=False) if sheet.end else []
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right and top < len(rows) and left < len(rows[top]):  # one angle for many rows
            for row in rows[top : bottom + 1]:
                row[left] = rows[top][left]
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        [_cell(value) for value in row] for row in rows
    )
    return text.getvalue().split("\n")


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return " ".join(str(value).split())


def _check_size(data: bytes) -> None:
    """The library lays a sheet out in full, so one far cell or a repeat count can fill memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = [i for i in archive.infolist() if i.filename.lower().endswith((".xml", ".rels"))]
        names = set(archive.namelist())
        if not names & {"content.xml", "xl/workbook.xml"}:
            raise InputError("this is an archive, not an .xlsx or .ods workbook: save it as one")
        size = sum(item.file_size for item in parts)
        if size > MAX_TEXT_BYTES:
            raise InputError(
                f"it unpacks to {size >> 20} MiB, and the limit is {MAX_TEXT_BYTES >> 20} MiB: "
                "keep the part you need"
            )
        for item in parts:
            parser, extent = expat.ParserCreate(), _Extent()
            parser.StartElementHandler = extent.start
            with archive.open(item) as part:
                if item.file_size:
                    parser.ParseFile(part)


class _Extent:
    """Follows the XML of either format to the last row and column that hold a value."""

    def __init__(self) -> None:
        self.row = self.column = self.height = self.width = self.earlier = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, place = tag.rpartition(":")[2], attributes.get("r", "")
        if tag == "table":
            self.earlier += self.height * self.width
            self.row = self.height = self.width = 0
        elif tag in ("row", "table-row"):
            self.row += int(attributes.get("table:number-rows-repeated", 1))
            self.row, self.column = int(place or self.row), 0
        elif tag in ("c", "table-cell", "covered-table-cell"):
            self.column += int(attributes.get("table:number-columns-repeated", 1))
            if found := re.fullmatch(r"([A-Z]+)(\d+)", place.upper()):
                letters = enumerate(reversed(found[1]))
                self.column = sum((ord(letter) - 64) * 26**power for power, letter in letters)
                self.row = int(found[2])
        if tag in ("v", "is", "p", "f") or "office:value-type" in attributes:
            self.height, self.width = max(self.height, self.row), max(self.width, self.column)
            if self.earlier + self.height * self.width > MAX_CELLS:
                raise InputError(
                    f"a sheet reaches row {self.height} and column {self.width}, and the limit is "
                    f"{MAX_CELLS} cells: delete what lies outside the table"
                )
