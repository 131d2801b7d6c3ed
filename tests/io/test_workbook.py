import datetime
import struct
import zipfile

import numpy as np
import pytest
import xlsxwriter

from invert.io.scores import read_scores
from invert.io.small_tables.read import read_small_table
from invert.model.errors import InputError

ROWS = [("id", "pagerank"), ("a", 0.5), ("b", 0.3), ("c", 0.2)]
ABC = dict(ROWS[1:])


@pytest.fixture
def book(tmp_path):
    def book(corner=(0, 0), **sheets):
        with xlsxwriter.Workbook(tmp_path / "s.xlsx", {"default_date_format": "yyyy-mm-dd"}) as workbook:
            for title, rows in sheets.items():
                sheet = workbook.add_worksheet(title)
                if title == "Hidden":
                    sheet.hide()
                for row, cells in enumerate(rows, corner[0]):
                    for column, cell in enumerate(cells, corner[1]):
                        if isinstance(cell, tuple):
                            sheet.write_formula(row, column, cell[0], None, cell[1])
                        else:
                            sheet.write(row, column, cell)
        return tmp_path / "s.xlsx"

    return book


def as_dict(path, **options):
    scores = read_scores(path, **options)
    return dict(zip(scores.ids.to_pylist(), scores.values.tolist(), strict=True))


def test_numbers_are_not_rounded(book):
    # The writer keeps 16 digits.
    values = [float(f"{value:.16g}") for value in np.random.default_rng(2).lognormal(-8, 6, 300)]
    path = book(One=list(enumerate(values)))
    assert as_dict(path) == as_dict(path, decimal=",") == {str(row): value for row, value in enumerate(values)}
    assert as_dict(book(One=[[value] for value in values])) == dict(enumerate(values))


def test_titles_formulas_dates_and_a_total(book):
    ids = ["007", 7, datetime.date(2021, 3, 4), 'two\nlines, "quoted"', "# x"]
    rows = [["Top 5 pages"], ["Damping", 0.85], [], ["Page", "Score"], *([id, ("=1/5", 0.2)] for id in ids)]
    path = book((2, 1), One=[*rows, ["Total", ("=SUM(C7:C11)", 1)]])
    assert as_dict(path) == dict.fromkeys(["007", "7", "2021-03-04", *ids[3:]], 0.2)


def test_numbers_beside_text_with_a_decimal_comma(book):
    path = book(One=[ROWS[0], ("a", 1.234), ("b", "0,5")])
    with pytest.raises(InputError, match="another decimal mark"):
        read_scores(path)
    assert as_dict(path, decimal=",") == {"a": 1.234, "b": 0.5}


@pytest.mark.parametrize("cell", [None, ("=1/0", "#DIV/0!"), datetime.date(2021, 3, 4), True])
def test_a_faulty_cell_is_named_by_its_row(book, cell):
    path = book((3, 0), Notes=[["hello"]], Data=[*ROWS, ("d", cell)])
    with pytest.raises(InputError, match=r"s\.xlsx, sheet 'Data', row 8 \(id 'd'\)"):
        read_scores(path)


def test_sheets(book):
    edges = [("from", "to"), (1, 2), (2, 1)]
    assert as_dict(book(About=[["words"]], Edges=edges, Nodes=ROWS, Hidden=ROWS)) == ABC
    path = book(Old=[ROWS[0], ("a", 1), ("b", 2)], New=ROWS)
    with pytest.raises(InputError, match=r"'Old' \('id pagerank', 'a 1'\), 'New'.*--where sheet=NAME"):
        read_scores(path)
    assert as_dict(path, where="sheet=new") == ABC
    assert as_dict(path, where=["sheet=New", "id=b"]) == {"b": 0.3}
    with pytest.raises(InputError, match=r"no sheet 'Next'.*'Old', 'New'"):
        read_scores(path, where="sheet=Next")


def test_open_document(tmp_path):
    cell = '<table:table-cell office:value-type="float" office:value="{}"/>'.format
    rows = "".join(
        f"<table:table-row>{cell(id)}{cell(value)}</table:table-row>" for id, value in ((4, 0.1 + 0.2), (9, 0.7))
    )
    with zipfile.ZipFile(tmp_path / "s.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml", f'<office:spreadsheet><table:table table:name="A">{rows}</table:table></office:spreadsheet>'
        )
    assert as_dict(tmp_path / "s.ods") == {"4": 0.1 + 0.2, "9": 0.7}


def test_a_workbook_with_macros(tmp_path):
    (tmp_path / "vbaProject.bin").write_bytes(bytes(512))
    with xlsxwriter.Workbook(tmp_path / "s.xlsm") as workbook:
        workbook.add_vba_project(str(tmp_path / "vbaProject.bin"))
        workbook.add_worksheet().write_column(0, 0, ["score", 0.75, 0.25])
    assert as_dict(tmp_path / "s.xlsm") == {0: 0.75, 1: 0.25}


def record(kind, body=b""):
    """One of MS-XLSB's records, of under 128 bytes."""
    return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(body)]) + body


def wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def binary_workbook(path, used_range):
    cells = b""
    for row, (name, value) in enumerate(ABC.items()):
        cells += record(0, struct.pack("<I21x", row)) + record(6, bytes(8) + wide(name))
        cells += record(5, struct.pack("<IId", 1, 0, value))
    sheets = record(156, struct.pack("<II", 0, 1) + wide("rId1") + wide("One")) + record(144)
    relation = '<Relationship Id="rId1" Target="worksheets/sheet1.bin"/>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("xl/workbook.bin", sheets + record(132))
        archive.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{relation}</Relationships>")
        archive.writestr("xl/worksheets/sheet1.bin", record(148, used_range) + record(145) + cells + record(146))
    return path


def test_a_binary_workbook_whole_or_damaged(tmp_path):
    assert as_dict(binary_workbook(tmp_path / "s.xlsb", struct.pack("<4I", 0, 2, 0, 1))) == ABC
    with pytest.raises(InputError, match=r"s\.xlsb is a damaged"):
        read_scores(binary_workbook(tmp_path / "s.xlsb", b""))


def test_empty_cut_off_and_vast_workbooks(book):
    with pytest.raises(InputError, match="holds no scores"):
        read_scores(path := book(One=[]))
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match="cut-off"):
        read_scores(path)
    with pytest.raises(InputError, match="reaches to the cell"):
        read_scores(book(One=[*ROWS, *[()] * 20_000, [None] * 9000 + [1]]))


def test_a_small_table_of_another_kind(book, tmp_path):
    (tmp_path / "h.csv").write_text("low;high;count\n0;0,5;7\n")
    for path, unit in ((tmp_path / "h.csv", "line"), (book(One=[("low", "high", "count"), (0, "0,5", 7)]), "row")):
        table = read_small_table(path, "bins", {"low", "high", "count"}.__contains__)
        assert (table.header, table.place(0)) == (("low", "high", "count"), f"{path}, {unit} 2")
        assert [column.to_pylist() for column in table.columns] == [["0"], ["0,5"], ["7"]]
