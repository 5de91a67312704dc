"""A large file goes through pandas, and must come out as it does through the standard library's reader."""

import csv
import io
import random

import numpy as np
import pytest
from surveys import refusal

from worthwhile.engine import InputError
from worthwhile.engine.data.read import delimited, large_text, reading, table_file
from worthwhile.engine.data.read.table_file import read_table

CELLS = (
    lambda draw: str(draw.randint(-5, 500)),
    lambda draw: repr(draw.gauss(0, 1)),
    lambda draw: f"{draw.uniform(0, 30):.2f}",
    lambda draw: f"{draw.uniform(0, 30):.2f}".replace(".", ","),
    lambda draw: draw.choice(["1.200", "750", "2.400"]),
    lambda draw: draw.choice(["1.200", "2.400"]),
    lambda draw: draw.choice(["car", "Car", "bus", " bus ", "Zürich", "Genève 12"]),
    lambda draw: draw.choice(["TRUE", "false", "NA", ""]),
    lambda draw: draw.choice(["£5", "£7.50", "Free"]),
    lambda draw: draw.choice(['say "no"', "a,b;c", "1234567", "12345678", "#1"]),
    lambda draw: str(draw.randint(2**53, 2**53 + 20)),
    lambda draw: "oops, a long word" if draw.random() < 0.002 else str(draw.randint(1, 4)),
)
FAULTS = {
    "none": lambda line, sep: line,
    "blank line": lambda line, sep: f"\n{line}",
    "blank row": lambda line, sep: f"{sep * 4}\n{line}",
    "short": lambda line, sep: sep.join("123"),
    "long": lambda line, sep: f"{line}{sep}9",
    "short and long": lambda line, sep: f"{sep.join('1234')}\n{sep.join('123456')}",
    "two lines": lambda line, sep: sep.join(["1", '"one\nand two"', "3", "4", "5"]),
    "stray quote": lambda line, sep: sep.join(["1", "2", "3", "4", '"too dear']),
    "odd quotes": lambda line, sep: sep.join(["1", '"a"b', 'c"d', ' "e"', '"f" ']),
    "nul": lambda line, sep: sep.join(["1", "2\0", "3", "4", "5"]),
    "return": lambda line, sep: f"{line}\r{line}",
}


def survey(seed, fault):
    draw, text = random.Random(seed), io.StringIO()
    separator, kinds = draw.choice(",;\t|"), [CELLS[0], *draw.sample(CELLS, 4)]
    quoting = draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    rows = ([kind(draw) for kind in kinds] for _ in range(900))
    csv.writer(text, delimiter=separator, quoting=quoting).writerows([list("abcde"), *rows])
    lines = text.getvalue().splitlines()
    where = draw.randint(450, 650)
    lines[where] = FAULTS[fault](lines[where], separator)
    lines = [*draw.choice([[], ["Wave 1", ""]]), *lines, *draw.choice([[], ["", "Source: our survey"]])]
    ending = draw.choice(["\n", "\r\n"])
    return (ending.join(lines) + draw.choice(["", ending])).encode(draw.choice(["utf-8", "utf-8-sig", "cp1252"]))


def outcome(content):
    try:
        table = read_table(content)
    except InputError as error:
        return error.message
    columns = {
        name: (np.nan_to_num(c.numbers, nan=-9.9).tolist(), c.levels[0].tolist(), c.levels[1], c.is_text, c.currency)
        for name, c in table.columns.items()
    }
    return columns, table.row_numbers.tolist(), table.messages


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("seed", range(8))
def test_both_parsers_give_the_same_table_or_the_same_refusal(seed, fault, monkeypatch):
    content, cut, blocks = survey(f"{seed} {fault}", fault), large_text._cut, []
    expected = outcome(content)
    monkeypatch.setattr(delimited, "LARGE_FILE", 0)
    monkeypatch.setattr(large_text, "BLOCK_BYTES", 3000)
    monkeypatch.setattr(large_text, "_cut", lambda *given: blocks.append(cut(*given)) or blocks[-1])
    assert outcome(content) == expected
    assert blocks[0]
    assert all(blocks) == (fault in ("none", "odd quotes"))


def test_a_file_past_the_cell_limit_is_refused_before_its_rows_are_read(monkeypatch):
    for module in (delimited, reading):
        monkeypatch.setattr(module, "MAX_CELLS", 3000)
    assert len(read_table(b"a,b,c\n" + b"1,2,3\n\n" * 1000)) == 1000
    monkeypatch.setattr(table_file, "_batches", None)
    assert refusal(read_table, b"a,b,c\n" + b"1,2,3\n" * 1001).code == "too-large"
