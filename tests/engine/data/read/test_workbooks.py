"""Workbooks with more in them than a plain grid of values."""

import io
import zipfile

import pytest
import python_calamine
import xlsxwriter
from surveys import refusal
from workbooks import ods, xlsx

from worthwhile.engine import estimate
from worthwhile.engine.data.read.reading import Reading
from worthwhile.engine.data.read.table_file import read_table

ROWS = [["id", "pick", "cost"], [1, "a", 2], [1, "b", 3], [2, "b", 1], [2, "a", 4]]
MODEL = {
    "data": {"choice": "pick"},
    "parameters": {"slope": 0},
    "alternatives": {"a": {"utility": "slope * cost"}, "b": {"utility": 0}},
}


def book_with(change, top=0, left=0):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet("Data")
        for row, cells in enumerate(ROWS):
            sheet.write_row(top + row, left, cells)
        change(book, sheet)
    return content.getvalue()


def ods_with(old, new):
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(ods({"Data": ROWS}))) as plain, zipfile.ZipFile(content, "w") as changed:
        for name in plain.namelist():
            changed.writestr(name, plain.read(name).decode().replace(old, new))
    return content.getvalue()


def codes(table):
    return [message.code for message in table.messages]


@pytest.mark.parametrize(("shown", "notes"), [("0%", ["percent-cells"]), ("0.0 %", ["percent-cells"]), ('0"%"', [])])
def test_percentages_are_fractions_and_a_note_says_so(shown, notes):
    table = read_table(book_with(lambda book, sheet: sheet.write("C2", 0.25, book.add_format({"num_format": shown}))))
    assert (table.columns["cost"].numbers[0], codes(table)) == (0.25, notes)


@pytest.mark.parametrize("stored", ["", 0])
def test_a_formula_without_its_result_is_never_a_number(stored, tmp_path):
    (tmp_path / "t.xlsx").write_bytes(book_with(lambda _, sheet: sheet.write_formula("C3", "=1+2", None, stored)))
    table = read_table((tmp_path / "t.xlsx").read_bytes())
    assert (table.columns["cost"].missing.tolist(), codes(table)) == ([0, 1, 0, 0], ["formulas-not-worked-out"])
    found = refusal(estimate, MODEL, tmp_path / "t.xlsx")
    assert (found.code, found.place) == ("formulas-not-worked-out", "Row 3, column 'cost'.")
    by_person = {**MODEL, "data": {"choice": "pick", "person": "cost"}}
    assert refusal(estimate, by_person, tmp_path / "t.xlsx").code == "formulas-not-worked-out"


def test_a_formula_with_its_result_is_read():
    def change(_, sheet):
        sheet.write_formula("C2", "=1-1", None, 0)
        sheet.write_formula("C3", "=1+2", None, 3)

    table = read_table(book_with(change))
    assert (table.columns["cost"].numbers.tolist(), codes(table)) == ([0, 3, 1, 4], [])


@pytest.mark.parametrize("days", [1.7e12, -1e15])
def test_an_impossible_date_spoils_only_its_cell(days):
    def change(book, sheet):
        sheet.write("D1", "day")
        sheet.write_column("D2", [45_000, days, 45_001, 45_002], book.add_format({"num_format": "yyyy-mm-dd"}))

    table = read_table(book_with(change))
    assert (table.columns["cost"].numbers.tolist(), table.columns["day"].cell(0)) == ([2, 3, 1, 4], "2023-03-15")


@pytest.mark.parametrize(("top", "left"), [(0, 0), (3, 2)])
def test_a_merged_cell_counts_in_each_of_its_rows(top, left):
    def change(book, sheet):
        sheet.merge_range(top + 1, left, top + 2, left, 7, book.add_format())

    assert read_table(book_with(change, top, left)).columns["id"].numbers.tolist() == [7, 7, 2, 2]


@pytest.mark.parametrize("corner", ["Z1000", "XFD1048576"])
def test_a_nearly_empty_sheet_is_not_the_largest(corner):
    def change(book, _):
        notes = book.add_worksheet("Notes")
        notes.write("A1", "note")
        notes.write(corner, "checked")

    table = read_table(book_with(change))
    assert (table.sheet, len(table), codes(table)) == ("Data", 4, [])


def test_a_stray_note_far_from_the_table_is_passed_over():
    table = read_table(book_with(lambda _, sheet: sheet.write("Z1000", "checked")))
    assert (list(table.columns), len(table), codes(table)) == (ROWS[0], 4, ["not-data"])


def test_open_document_percentages_and_merged_cells():
    shown = read_table(ods_with('"float" office:value="4"', '"percentage" office:value="0.04"'))
    assert (shown.columns["cost"].numbers[3], codes(shown)) == (0.04, ["percent-cells"])
    start = '<table:table-cell office:value-type="string"><text:p>a</text:p>'
    merged = read_table(ods_with(start, start.replace("-cell ", '-cell table:number-rows-spanned="2" ')))
    assert merged.columns["pick"].matches("a").tolist() == [1, 1, 0, 1]


def test_a_repeated_open_document_cell_is_counted_before_it_is_loaded(monkeypatch):
    def repeated(cell):
        row = f'<table:table-cell table:number-columns-repeated="1000"{cell}/>'
        row = f'<table:table-row table:number-rows-repeated="510000">{row}</table:table-row>'
        return ods_with("</table:table>", f"{row}</table:table>")

    assert len(read_table(repeated(""))) == 4
    monkeypatch.setattr(python_calamine, "CalamineWorkbook", None)
    assert refusal(read_table, repeated(' office:value-type="float" office:value="1"')).code == "too-large"


def test_a_panic_of_the_library_is_a_refusal(monkeypatch):
    class Panicking:
        def from_filelike(self):
            raise BaseException("index out of bounds")

    monkeypatch.setattr(python_calamine, "CalamineWorkbook", Panicking)
    assert refusal(read_table, xlsx({"Data": ROWS}), Reading()).code == "bad-table"
