import csv
import math

from worthwhile.engine import Message
from worthwhile.engine.output.formats.spreadsheet import delimited, html
from worthwhile.engine.output.formats.text import table_text
from worthwhile.engine.output.table import P_VALUE, TEXT, Heading, Table

TABLE = Table(
    title="Values",
    headings=(Heading("Name", TEXT), Heading("Estimate"), Heading("to"), Heading("p", P_VALUE)),
    rows=[
        ("=1+1", -1234.56789, math.inf, 0.00001),
        ("<b>x</b>\x1b[2J", 0.0123456, None, 0.5),
        ("Zürich 東京", 1.5, -1e-9, math.nan),
    ],
    warnings=[Message(level="warning", code="doubt", cause="It is doubtful.", subjects=("Zürich 東京",))],
)


def test_numbers_are_shown_as_in_a_journal():
    assert [row[1:] for row in TABLE.shown()] == [
        ["\N{MINUS SIGN}1,234.5679", "unbounded", "< 0.001"],
        ["0.0123", "", "0.500"],
        ["1.5000", "\N{MINUS SIGN}1.00e\N{MINUS SIGN}09", ""],
    ]
    assert TABLE.shown()[2][0] == "Zürich 東京 †"


def test_a_spreadsheet_gets_every_digit_and_no_formula():
    rows = list(csv.reader(delimited([TABLE], decimal_mark=",").splitlines(), delimiter="\t"))
    assert rows[2][:3] == ["'=1+1", "-1234,56789", "unbounded"]
    assert 'x:num="0.0123456"' in html([TABLE])


def test_text_stays_text_and_the_warning_goes_with_every_form():
    assert "&lt;b&gt;x&lt;/b&gt;" in html([TABLE])
    assert "\x1b" not in table_text(TABLE)
    for written in (table_text(TABLE), html([TABLE]), delimited([TABLE]), delimited([TABLE], ",", bare=True)):
        assert "† Warning: It is doubtful." in written
        assert "Zürich 東京" in written
