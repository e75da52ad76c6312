import zipfile
from datetime import date

import pytest
import xlsxwriter

from optiwood.tables import limits
from tests.tables.books import NOT_AVAILABLE, SUFFIXES, Padded, Tall, save_book
from tests.tables.piles import only, read


@pytest.fixture(params=SUFFIXES)
def read_rows(request, tmp_path):
    def run(*rows):
        save_book(tmp_path / f"yard.{request.param}", {"Notes": [["anything"]], "Piles": rows})
        return read(tmp_path)

    return run


def test_cells_are_read_as_the_user_sees_them(read_rows):
    piles, findings = read_rows(
        ["Piles of 2027"],
        [],
        [None, "Pile", "Top (m)", "day", "note", "own"],
        [None, "0042", 1.25, date(2027, 3, 31), Tall("Сосна"), 7],
        [None, 42, "1 250,5", 46477],
        [None, Padded(7), 0.1, "31.03.2027", "1E5"],
    )
    assert piles == {
        "pile": ["0042", "42", "0007"],
        "top_m": [1.25, 1250.5, 0.1],
        "day": ["2027-03-31"] * 3,
        "note": ["Сосна", "Сосна", "1E5"],
        "own": ["7", "", ""],
    }
    assert findings.errors == findings.warnings == []


@pytest.mark.parametrize(
    ("cell", "row", "words"),
    [(NOT_AVAILABLE, 3, "the error #N/A"), (Tall(5), 4, "merged"), (date(2027, 5, 1), 3, "a date, not a number")],
)
def test_a_cell_that_would_pass_for_a_blank_or_a_number_is_refused(read_rows, cell, row, words):
    problem = only(read_rows([], ["pile", "top_m"], ["A", cell], ["B"])[1].errors)
    assert (problem.source.split(".")[0], problem.row, problem.column) == ("yard", row, "top_m")
    assert problem.source.endswith(", sheet Piles")
    assert words in problem.message


def test_what_a_spreadsheet_has_turned_into_dates_is_named(read_rows):
    findings = read_rows(["pile", "day"], [date(2027, 2, 1), date(2027, 3, 4)], ["B", "31/03/2027"])[1]
    assert [(w.row, w.column) for w in findings.warnings] == [(2, "pile"), (2, "day")]
    assert "swapped day and month" in findings.warnings[1].message


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_workbook_of_the_tables_name_needs_no_sheet_of_it(tmp_path, suffix):
    path = save_book(tmp_path / f"piles.{suffix}", {"Лист1": [["pile"], ["A"]], "Лист2": []})
    assert read(tmp_path)[0] == {"pile": ["A"]}
    save_book(path, {"2026": [["pile"], ["A"]], "2027": [["pile"], ["B"]]})
    assert "also in" in only(read(tmp_path)[1].errors).message


def test_an_empty_sheet_gives_way_to_a_file(tmp_path):
    save_book(tmp_path / "case.xlsx", {"piles": [["pile"]], "log_stacks": [["pile"]]})
    piles, findings = read(tmp_path, "pile\nA\n")
    assert (piles, findings.errors) == ({"pile": ["A"]}, [])


def test_a_formula_counts_only_with_its_result(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "piles.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["pile", "top_m"])
        for row, result in enumerate([3, 0, ""], 1):
            sheet.write(row, 0, f"P{row}")
            sheet.write_formula(row, 1, "=1+2", None, result)
    piles, findings = read(tmp_path)
    assert piles["top_m"][0] == 3
    assert [(problem.row, "without its result" in problem.message) for problem in findings.errors] == [
        (3, True),
        (4, True),
    ]


def far_sheet(path, write):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["pile", "A"])
        write(sheet, book.add_format({"bold": True}))


def test_formats_to_the_last_cell_cost_nothing_and_a_value_there_is_refused(tmp_path):
    far_sheet(tmp_path / "piles.xlsx", lambda sheet, bold: sheet.write_blank(1_048_575, 16_383, None, bold))
    assert read(tmp_path)[0] == {"pile": ["A"]}
    far_sheet(tmp_path / "piles.xlsx", lambda sheet, bold: sheet.write(1_048_575, 50, "x"))
    assert "1,048,576 rows and 51 columns in use" in only(read(tmp_path)[1].errors).message


def test_repeated_cells_count_before_they_are_made(tmp_path):
    with zipfile.ZipFile(save_book(tmp_path / "piles.ods", {"piles": [["pile"], ["A"]]})) as archive:
        xml = archive.read("content.xml").decode()
    filled = 'repeated="16384" office:value-type="float" office:value="1"'
    with zipfile.ZipFile(tmp_path / "piles.ods", "w") as archive:
        archive.writestr("content.xml", xml.replace('repeated="16384"', filled))
    assert "16,384 columns in use" in only(read(tmp_path)[1].errors).message


@pytest.mark.parametrize("name", ["piles.xlsx", "piles.ods", "piles.zip"])
def test_what_unpacks_too_large_is_refused_unread(tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, "MOST_BYTES", 1_000_000)
    with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("piles.csv", " " * 3_000_000)
    assert only(read(tmp_path)[1].errors).message == "it unpacks to 3 MB, and the limit is 1 MB"


@pytest.mark.parametrize(
    ("limit", "content"),
    [("MOST_ROWS", "pile\n" + "A\n" * 9), ("MOST_COLUMNS", "pile" + ",x" * 9), ("MOST_CELLS", "pile,note\n" * 5)],
)
def test_a_text_file_past_a_limit_is_refused(tmp_path, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 8)
    assert "more than the 8 " in only(read(tmp_path, content)[1].errors).message


def test_a_zip_writes_nothing_outside_its_own_place(tmp_path):
    (folder := tmp_path / "case").mkdir()
    with zipfile.ZipFile(folder / "all.zip", "w") as archive:
        archive.writestr(f"../../../../../..{tmp_path}/piles.csv", "pile\nA\n")
    assert read(folder)[0] == {"pile": ["A"]}
    assert list(tmp_path.iterdir()) == [folder]


@pytest.mark.parametrize("name", ["yard.xlsx", "yard.xls", "yard.ods", "yard.zip", "yard.gpkg"])
@pytest.mark.parametrize("content", [b"", b"<html>", b"PK\3\4 cut short", b"\xd0\xcf\x11\xe0" + bytes(600)])
def test_a_damaged_file_gets_one_error(tmp_path, name, content):
    assert only(read(tmp_path, content, name)[1].errors).source == name
