import zipfile

import openpyxl
import pytest
from odf import opendocument
from odf import table as ods
from odf.text import P

from rulact import InputError, load_scene
from rulact.files.design_file import load_axes
from rulact.files.table import workbook
from support.tables import assert_right, long_table, read

TEXT = "Lab 2\n\n" + long_table("Az (°),El (°),Element,S21", "{az},{el},{n},{re}{im:+}i")


def typed(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None


def save(path, **sheets):
    rows = {k: [list(map(typed, r.split(","))) for r in v.split("\n")] for k, v in sheets.items()}
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name in rows:
            sheet = book.create_sheet(name)
            for row in rows[name]:
                sheet.append(row)
    else:
        book = opendocument.OpenDocumentSpreadsheet()
        for name in rows:
            book.spreadsheet.addElement(sheet := ods.Table(name=name))
            for row in rows[name]:
                sheet.addElement(line := ods.TableRow())
                for value in row:
                    kind = {"valuetype": "string"} if value else {}
                    if isinstance(value, float):
                        kind = {"valuetype": "float", "value": value}
                    line.addElement(cell := ods.TableCell(**kind))
                    if kind:
                        cell.addElement(P(text=str(value)))
            sheet.addElement(rest := ods.TableRow(numberrowsrepeated=1_048_000))
            rest.addElement(ods.TableCell(numbercolumnsrepeated=16_384))  # as LibreOffice ends one
    book.save(str(path))
    return path


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in data for data in parts.values())
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in parts.items():
            archive.writestr(name, data.replace(old, new, 1))


@pytest.fixture(params=["xlsx", "ods"])
def path(request, tmp_path):
    return tmp_path / f"book.{request.param}"


def test_the_sheet_with_the_table_is_found(path):
    scan, said = read(save(path, Notes="by me", Empty="", Data=TEXT))
    assert_right(scan)
    assert not said


def test_other_sheets_are_named_and_can_be_chosen(path):
    save(path, First=TEXT.replace("\n0.0,35.0", "\n5.0,35.0"), Second=TEXT)
    assert "only the sheet 'First' is read, not 'Second'" in read(path)[1]
    assert_right(read(path, sheet="second")[0])
    with pytest.raises(InputError, match="no sheet 'Third'; choose one of 'First', 'Second'"):
        read(path, sheet="Third")


def test_errors_give_the_sheets_own_row(path):
    with pytest.raises(InputError, match="sheet 'Data', row 4: El .* is 'up'"):
        read(save(path, Notes="x", Data=TEXT.replace("35.0", "up", 1)))


def test_scenes_and_axes_are_tables_too(path):
    (found,) = load_scene(save(path, A="az,el,power (mW)\n40,20,0.1")).paths
    assert (found.azimuth_deg, found.power_db) == pytest.approx((40, -10))
    assert load_axes(save(path, A="2,0,0\n0,0,1")).tolist() == [[1, 0, 0], [0, 0, 1]]


def test_a_merged_cell_holds_for_all_its_rows(tmp_path):
    book = openpyxl.load_workbook(path := save(tmp_path / "a.xlsx", A=TEXT))
    book.active.merge_cells("B4:B11")
    book.save(path)
    assert_right(read(path)[0])


def test_sizes_are_checked_before_a_sheet_is_laid_out(path, monkeypatch):
    if path.suffix == ".xlsx":
        rewrite(save(path, A=TEXT), b'r="D4"', b'r="XFD1048576"')
    else:
        many = b'<table:table-row table:number-rows-repeated="100000000">'
        rewrite(save(path, A=TEXT), b"<table:table-row>", many)
    with pytest.raises(InputError, match="limit is 8388608 cells"):
        read(path)
    monkeypatch.setattr(workbook, "MAX_TEXT_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to"):
        read(save(path, A=TEXT))


def test_a_damaged_workbook_is_bad_input(path):
    whole = save(path, A=TEXT).read_bytes()
    for data in (whole[:900], whole[:900] + bytes(400) + whole[1300:], b"\xd0\xcf\x11\xe0" * 200):
        path.write_bytes(data)
        with pytest.raises(InputError, match="damaged"):
            read(path)
