import numpy as np
import pandas as pd
import pytest
from surveys import refusal

from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.data.join.second_table import stacked
from worthwhile.engine.data.read.table_file import read_table
from worthwhile.engine.data.summary import summarise

PLAIN = "id,city,price\n1,Zürich,2.5\n2,Bern,-10\n"


def read(text):
    return read_table(text.encode())


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        *(PLAIN.replace("\n", ending).encode() for ending in ("\r\n", "\r", ",,\n", "\n\n")),
        *(PLAIN.replace(",", separator).encode() for separator in ("\t", "|", " , ")),
        PLAIN.replace(",", ";").replace(".", ",").encode(),
        ("sep=;\n" + PLAIN.replace(",", ";")).encode(),
        ("Survey of 2024,,\n\n" + PLAIN).encode(),
        PLAIN.replace("Bern", '"Bern"').replace("-", "\N{MINUS SIGN}").encode(),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(content):
    table = read_table(content)
    assert list(table.columns) == ["id", "city", "price"]
    assert table.columns["price"].numbers.tolist() == [2.5, -10]
    assert table.columns["city"].distinct == ("Bern", "Zürich")


def test_rows_are_numbered_as_in_a_spreadsheet():
    assert read('a,b\n1,"two\nlines"\n\n3,x\n').row_numbers.tolist() == [2, 4]


@pytest.mark.parametrize("cell", ["1,200", "1_2", "inf", "n/a", "12 min", ""])
def test_what_is_not_plainly_a_number_is_not_read_as_one(cell):
    numbers = read(f"a;b\n{cell};1\n5;1\n").columns["a"].numbers
    assert np.isnan(numbers[0])
    assert numbers[1] == 5


def test_long_identifiers_stay_apart():
    assert len(read("id,x\n90071992547409921,1\n90071992547409922,1\n").columns["id"].distinct) == 2


def test_a_word_far_down_a_column_keeps_the_numbers_above_it():
    column = read("a,b\n" + "1.5,1\n" * 60_000 + "oops,1\n").columns["a"]
    assert (column.numbers[:-1] == 1.5).all()
    assert (column.cell(60_000), column.is_text, summarise(column).stray) == ("oops", False, 1)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"a,b\n", "no rows"),
        (b"a,b\n1,2\n1,2,3\n4,5\n", "Row 3"),
        (b"PK\x03\x04abc", "workbook"),
        (bytes(range(256)), "not text"),
    ],
)
def test_a_broken_table_is_refused(content, words):
    assert words in refusal(read_table, content).text


def test_a_data_frame_keeps_its_gaps_words_and_truths():
    frame = pd.DataFrame(
        {
            "n": pd.array([1, None], dtype="Int64"),
            "w": pd.Categorical(["x", None]),
            "t": [True, False],
            7: [0.5, np.inf],
        }
    )
    columns = from_frame(frame).columns
    assert [columns[name].missing.tolist() for name in ("n", "w", "7")] == [[False, True]] * 3
    assert (columns["n"].numbers[0], columns["w"].cell(0), columns["t"].numbers.tolist()) == (1, "x", [1, 0])


def test_a_summary_counts_few_values_and_bins_many():
    few, many = (
        summarise(read("a\nx\ny\nx\nNA\n").columns["a"]),
        summarise(from_frame({"a": np.arange(100)}).columns["a"]),
    )
    assert (few.bars, few.counts, few.missing) == (("x", "y"), (2, 1), 1)
    assert (sum(many.counts), many.statistics["Median"], many.edges[-1]) == (100, 49.5, 99)


def test_stacking_matches_columns_fills_the_rest_and_names_the_second_table():
    first, second = read("id,time,walk\n1,10,5\n"), read("id,minutes,seat\n1,20,soft\n")
    table = stacked(first, second, {"minutes": "time"}, apart="id")
    assert [table.columns[name].numbers.tolist() for name in ("time", "walk", "second_table")] == [
        [10, 20],
        [5, 0],
        [0, 1],
    ]
    assert len(table.columns["id"].distinct) == 2
    assert table.place(np.array([1])) == "Row 2 of the second table."
    assert "'minutes'" in refusal(stacked, first, second, {"minute": "time"}).remedy


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('a,b\n"2,400",1\n4000,1\n', [np.nan, 4000]),
        ("a;b\n2.400;1\n950;1\n", [np.nan, 950]),
        ("a;b\n2.400;1\n9.5;1\n", [2.4, 9.5]),
        ("a;b\n2,400;1\n9,5;1\n", [2.4, 9.5]),
        ("a,b\n2.400,1\n950,1\n", [np.nan, 950]),
        ("a,b\n2.400,1\n1950,1\n", [2.4, 1950]),
        ("a,b\n2.125,1\n3,1\n", [2.125, 3]),
    ],
)
def test_a_mark_that_could_be_of_thousands_is_read_only_if_its_column_settles_it(text, expected):
    column = read(text).columns["a"]
    np.testing.assert_array_equal(column.numbers, expected)
    assert not column.is_text


def commented(comments, rows=40, layout="{k},{k}.5,A,{comment}"):
    header = layout.format(k="id", comment="comment").replace("id.5", "price")
    return "\n".join([header, *(layout.format(k=k, comment=comments.get(k, "ok")) for k in range(rows))]) + "\n"


@pytest.mark.parametrize("layout", ["{k},{k}.5,A,{comment}", "{k},{comment},{k}.5,A", "{comment};{k};{k}.5;A"])
@pytest.mark.parametrize(
    ("comments", "rows"),
    [
        ({5: '"too dear', 30: 'said "no"'}, 40),
        ({5: '"too dear', 6: 'only 12"'}, 40),  # as a quoted cell of two lines would end
        ({0: '"too dear'}, 40),
        ({5: '"too dear', 9: '"far', 20: '"fine"'}, 40),
        ({5: '"too dear'}, 20_000),  # more than the longest cell
    ],
)
def test_a_stray_quotation_mark_swallows_no_rows(layout, comments, rows):
    table = read(commented(comments, rows, layout))
    assert table.columns["id"].numbers.tolist() == list(range(rows))
    assert table.row_numbers.tolist() == list(range(2, rows + 2))
    assert table.columns["comment"].cell(min(comments)) == '"too dear'
    assert [(note.code, f"Row {min(comments) + 2}" in note.place) for note in table.messages] == [("stray-quote", True)]


@pytest.mark.parametrize("layout", ["{k},{k}.5,A,{comment}", "{k},{comment},{k}.5,A", "{comment},{k},{k}.5,A"])
def test_a_quoted_comment_may_have_several_lines(layout):
    table = read(commented({5: '"Too dear, too slow.\nAnd 2 changes,\n\nor 3."'}, layout=layout))
    assert (len(table), table.messages) == (40, ())
    assert table.columns["comment"].cell(5).endswith("or 3.")


def test_a_stray_quotation_mark_that_hides_a_separator_is_refused_with_its_row():
    found = refusal(read, commented({5: '"too dear, really', 30: 'said "no"'}))
    assert (found.code, found.place) == ("bad-table", "Row 7.")
