"""Files as clients send them. The workbooks and the SPSS and Stata files are written here, from simulated rows."""

import io
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from surveys import refusal
from workbooks import ods, xlsx

from worthwhile.engine import estimate, files
from worthwhile.engine.data.missing import likely_codes, without_codes
from worthwhile.engine.data.read import workbooks
from worthwhile.engine.data.read.reading import Reading
from worthwhile.engine.data.read.table_file import read_table
from worthwhile.engine.model.file.reader import model_from_tables, parse_model
from worthwhile.engine.model.file.writer import model_text

ROWS = [["id", "mode", "cost"], [1, "car", 1.234], [2, "bus", 1200.0], [3, "car", -2.125]]
BODY = "1,car,1.234\n2,bus,1200\n3,car,-2.125\n"
HEADER = "id,mode,cost\n"


def read(text, **settings):
    return read_table(text.encode(), Reading(**settings))


def codes(table):
    return [message.code for message in table.messages]


@pytest.mark.parametrize(
    ("content", "notes"),
    [
        (xlsx({"Data": ROWS}), []),
        (ods({"Data": ROWS}), []),
        (xlsx({"About": [["Wave 1"]], "Data": [[], ["", "Title"], *(["", *row] for row in ROWS)]}), []),
        (f"Who,What,\n{HEADER}{BODY}".encode(), []),
        (f"```csv\n{HEADER}{BODY}```\n".encode(), []),
        ((HEADER + BODY).replace(",", "  ").encode(), []),
        ((HEADER + BODY).replace("3,car", "3, CAR\0").encode(), []),
        (f"{HEADER}{BODY}Total,,1199.109\n\nSource: our survey\n".encode(), ["not-data"]),
        (f"{HEADER}no.,,EUR\n{BODY}".encode(), ["not-data"]),
        (
            f'{HEADER}ID,Which?,1\n{{"ImportId":"a"}},{{"ImportId":"b"}},{{"ImportId":"c"}}\n{BODY}'.encode(),
            ["not-data"],
        ),
        (b'id,mode,cost\n1,car,$1.234\n2,bus,"$1,200.00"\n3,car,($2.125)\n', []),
        ("id;mode;cost\n1;car;1,234 €\n2;bus;1\u00a0200,00 €\n3;car;-2,125 €\n".encode(), []),
        (b"id\tmode\tcost\n1\tcar\t1,234\n2\tbus\t1.200,0\n3\tcar\t-2,125\n", []),
    ],
    ids=range(13),
)
def test_an_untidy_file_reads_as_a_clean_one(content, notes):
    table = read_table(content)
    assert list(table.columns) == ROWS[0]
    assert table.columns["cost"].numbers.tolist() == [1.234, 1200, -2.125]
    assert (table.columns["mode"].distinct, codes(table)) == (("bus", "car"), notes)


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("Genève", "mac_roman"),
        ("Zürich", "cp850"),
        ("Białystok", "cp1250"),
        ("поезд и автобус", "cp1251"),
        ("電車とバスで行きます", "cp932"),
    ],
)
def test_an_old_encoding_is_recognised(word, encoding):
    assert read_table(f"a,b\n1,{word}\n".encode(encoding)).columns["b"].distinct == (word,)


def test_a_number_that_could_be_either_waits_for_the_decimal_mark():
    text = "a;b\n1,200;1\n950;2\n"
    assert codes(read(text)) == ["ambiguous-number"]
    assert [read(text, decimal=mark).columns["a"].numbers[0] for mark in ("point", "comma")] == [1200, 1.2]
    settled = read("a\tb\n1.200\t2,5\n950\t2\n")
    assert (settled.columns["a"].numbers[0], codes(settled)) == (1200, ["thousands-assumed"])
    assert np.isnan(read("a;b\n2.5;1\n1,5;1\n", decimal="comma").columns["a"].numbers[0])


@pytest.mark.parametrize("cells", [("$5", "€5"), ("5 min", "5 h"), ("31.01.2024", "1.2.3")])
def test_mixed_currencies_units_and_dates_are_no_numbers(cells):
    assert np.isnan(read("a,b\n{},1\n{},1\n".format(*cells)).columns["a"].numbers).all()


def test_the_last_answer_is_not_taken_for_a_note():
    assert len(read("rating,a,b\ngood,1,2\nbad,1,2\naverage,1,2\n")) == 3
    assert "Row 5" in refusal(read, f"{HEADER}{BODY}4,car").text


def test_a_sheet_is_chosen_and_its_rows_keep_their_numbers():
    book = xlsx({"Main": ROWS, "Pilot": [[], [], *ROWS[:2]]})
    assert [(m.level, m.code) for m in read_table(book).messages] == [("warning", "sheet-assumed")]
    pilot = read_table(book, Reading(sheet="pilot", decimal="comma"))
    assert (pilot.row_numbers.tolist(), pilot.columns["cost"].numbers.tolist()) == ([4], [1.234])
    assert "'Pilot'" in refusal(read_table, book, Reading(sheet="Pilto")).remedy


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta])
def test_a_labelled_number_matches_its_code_and_its_label(write, tmp_path):
    frame = pd.DataFrame({"owns": [1, 2, np.nan], "town": ["Zürich", "", "Bern"]})
    labels = {"owns": {1: "Yes", 2: "No"}}
    write(frame, str(tmp_path / "t"), column_labels=["Owns a car", "Town"], variable_value_labels=labels)
    content = (tmp_path / "t").read_bytes()
    owns, town = read_table(content).columns.values()
    for wanted in ("2", "no"):
        np.testing.assert_array_equal(owns.matches(wanted), [0, 1, np.nan])
    assert (owns.description, town.distinct) == ("Owns a car", ("Bern", "Zürich"))
    assert refusal(read_table, content[:200]).code == "bad-table"


def test_what_is_too_large_is_refused(tmp_path, monkeypatch):
    assert refusal(read, "a," * 20_001).code == "too-large"
    assert refusal(read, "\n" * 20_000_002).code == "too-large"
    far = io.BytesIO()
    with zipfile.ZipFile(far, "w") as package:
        package.writestr("xl/worksheets/sheet1.xml", '<c r="A1"><v>1</v></c><c r="XFD1048576"><v>1</v></c>')
    assert refusal(read_table, far.getvalue()).code == "too-large"
    monkeypatch.setattr(workbooks, "MAX_UNPACKED", 100)
    assert "unpack" in refusal(read_table, xlsx({"Data": ROWS})).cause
    monkeypatch.setattr(files, "MAX_FILE_SIZE", 3)
    (tmp_path / "t.csv").write_text(BODY)
    assert refusal(files.read_bytes, tmp_path / "t.csv").code == "too-large"


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([1, 2, 3, -999, 99999], [-999, 99999]),
        ([18, 25, 40, 67, -1], [-1]),
        ([1, 2, 3, 4, 5, 98, 99], [98, 99]),
        ([-1, 0, 1], []),
        ([-2, -1, 0, 1, 2, 3], []),
        ([20, 60, 99, 120], []),
    ],
)
def test_likely_missing_codes(values, expected):
    assert likely_codes(np.array(values, dtype=float)) == expected


def each(levels, count=100):
    return dict.fromkeys(levels, count)


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        *((each(range(1, 8)) | {code: 90}, [code]) for code in (66, 77, 88, 96, 777, 888, 8888)),
        (each(range(1, 8)) | each([77, 88, 97, 98, 99], 9), [77, 88, 97, 98, 99]),
        (each([1, 2, 3, 5, 7]) | {88: 100}, [88]),
        (each(range(21)) | {77: 30}, [77]),
        (each(range(18, 91)) | {888: 150}, [888]),
        (each([15, 30, 50, 80]) | {777: 30}, [777]),
        (each([0, 1]) | {9: 30}, [9]),
        ({0: 900, 1: 40, 8: 50}, [8]),
        (each([1, 2]) | each([7, 8, 9], 10), [7, 8, 9]),
        (each([0, 1]) | each([9, 99], 10), [9, 99]),
        (each([0, 1]) | {-9: 10}, [-9]),
        (each(range(1, 6)) | {8: 20, 9: 100}, [8, 9]),
        ({0: 400, 1: 400, 2: 150, 3: 20, 9: 60}, [9]),
        *(
            (each(levels), [])
            for levels in ([0, 5, 9], [77, 88], [0, 77, 88], [10, 20, 88], [9, 19, 99], [0, 1, 9], [1, 2, 4, 8])
        ),
        (each([1, 2, 3, 8]), []),
        ({0: 900, 88: 100}, []),  # a toll
        (each(range(1, 10)), []),
        (each(range(11)), []),
        (each(range(18, 100)), []),
        ({0: 400, 1: 400, 2: 150, 3: 20, 4: 3, 8: 1}, []),  # cars in the household
    ],
)
def test_refusal_codes_are_told_from_amounts(counts, expected):
    assert likely_codes(np.repeat(np.array(list(counts), dtype=float), list(counts.values()))) == expected


def test_declared_codes_become_empty_cells():
    table = without_codes(read("a,b\n-1,yes\n-9,Unsure\n3,no\n"), {"*": (-9.0,), "b": ("unsure",)})
    np.testing.assert_array_equal(
        [column.numbers for column in table.columns.values()], [[-1, np.nan, 3], [1, np.nan, 0]]
    )


@pytest.mark.parametrize("missing", [[-999, "refused"], {"age": [-1], "*": [-9.5]}])
def test_settings_survive_the_model_file(missing):
    data = {
        "sheet": "S",
        "header_row": 3,
        "encoding": "cp850",
        "separator": ";",
        "decimal": "comma",
        "missing": missing,
    }
    model = model_from_tables({"data": data})
    assert parse_model(model_text(model).encode()) == model
    assert model.data.reading.separator == "semicolon"


def test_settings_codes_and_other_spellings_reach_the_estimate(tmp_path):
    rows = [("a", 1000), ("a", 2000), ("b", 1000), ("b", 3000), ("a", 1500), ("b", 2500)]
    (tmp_path / "clean.csv").write_text("pick,my_cost\n" + "".join(f"{pick},{cost}\n" for pick, cost in rows))
    (tmp_path / "sent.csv").write_text("PICK;My Cost\n" + "".join(f"{pick};{cost:,}\n" for pick, cost in rows))
    model = {
        "data": {"choice": "pick"},
        "parameters": {"slope": 0},
        "alternatives": {"a": {"utility": "slope * my_cost"}, "b": {"utility": 0}},
    }
    assert "decimal mark" in refusal(estimate, model, tmp_path / "sent.csv").remedy
    model["data"]["decimal"] = "point"
    clean, sent = (estimate(model, tmp_path / name) for name in ("clean.csv", "sent.csv"))
    assert sent.parameters == clean.parameters
    model["data"]["missing"] = {"my_cost": 3000}
    assert "Row 5" in refusal(estimate, model, tmp_path / "sent.csv").place
