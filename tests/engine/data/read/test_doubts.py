"""Text that could be read in more than one way."""

import numpy as np
import pytest
from surveys import answered, refusal, tables

from worthwhile.engine import estimate
from worthwhile.engine.data.read.reading import Reading
from worthwhile.engine.data.read.table_file import read_table
from worthwhile.engine.formula.syntax import literal, parse


def column_of(cells, separator="\t", **settings):
    table = read_table(
        "\n".join(f"{cell}{separator}1" for cell in ["a", *cells]).replace("1", "b", 1).encode(), Reading(**settings)
    )
    return table.columns["a"], table.messages


def saved(table, path):
    path.write_text("\n".join(",".join(map(str, row)) for row in [table, *zip(*table.values(), strict=True)]))
    return path


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["2,400", "3,000"], [np.nan, np.nan]),
        (["2.400 €", "3.000 €"], [np.nan, np.nan]),
        (["2.400", "750"], [np.nan, 750]),
        (["2.400", "3.000"], [2.4, 3]),
    ],
)
def test_a_number_that_reads_in_two_ways_is_asked_about_with_both(cells, expected):
    column, (message,) = column_of(cells)
    np.testing.assert_array_equal(column.numbers, expected)
    assert (message.code, {"2.4", "2400"} <= {word.rstrip(".") for word in message.cause.split()}) == (
        "ambiguous-number",
        True,
    )
    column, messages = column_of(cells, decimal="point" if "," in cells[0] else "comma")
    assert (column.numbers[0], messages) == (2400, ())


def test_a_model_that_needs_such_a_number_is_refused(tmp_path):
    table = answered()
    del table["income"]  # whose decimals would settle it
    table = {name: cells.astype(int) for name, cells in table.items()}
    table["cost_bus"] = [f'"{cost:.0f},000"' for cost in table["cost_bus"]]
    assert refusal(estimate, tables(), saved(table, tmp_path / "t.csv")).code == "ambiguous-number"


@pytest.mark.parametrize(
    ("heading", "cell", "encoding"),
    [
        *((heading, "pequeño", "cp1252") for heading in ("¿Cuántos años?", "¡Sí!", "price¹", "«prix»", "nº", "a×b")),
        *((heading, "£5", "cp1252") for heading in ("use (m³)", "½ day", "µg/m³", "price³", "± 5 °C", "Brand™")),
        ("ménage", "très 1ª", "cp1252"),
        *(("miasto", cell, "cp1250") for cell in ("Łódź", "żaden", "był", "są", "Šťastný")),
    ],
)
def test_western_and_central_european_text_are_told_apart(heading, cell, encoding):
    table = read_table((f"{heading},b\n" + f"{cell},x\nplain,y\nplain,z\n" * 20).encode(encoding))
    assert table.columns[heading].cell(0) == cell


@pytest.mark.parametrize("names", [("ab", "Ab", "cd"), tuple(f"R_{k}x{end}" for k in range(10) for end in "aA")])
def test_people_whose_identifiers_differ_in_case_stay_apart(names, tmp_path):
    table = answered()
    table["id"] = [names[k % len(names)] for k in table["id"]]
    assert estimate(tables(), saved(table, tmp_path / "t.csv")).people == len(names)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("id,x,id,x,x (2)\n1,5,1,6,0\n2,5,2,7,0\n", ["id", "x", "x (2)'", "x (2)"]),
        ("p,t,p,t\n1,4,2,5\n2,5,3,6\n3,6,1,4\n", ["p_1", "t_1", "p_2", "t_2"]),
    ],
)
def test_repeated_headings_are_told_apart(text, names):
    table = read_table(text.encode())
    assert (list(table.columns), [message.code for message in table.messages]) == (names, ["repeated-heading"])


@pytest.mark.parametrize("inside", ["\t\tFeature\tshown", "a;b;c;d;e", "one | two"])
@pytest.mark.parametrize("lines", [20, 400])
def test_a_quoted_cell_of_many_lines_does_not_decide_the_separator(inside, lines):
    question = "\n".join(["Look at these.", *[inside] * lines])
    table = read_table((f'id,pick,cost\nWho,"{question}",Price\n' + "1,2,3\n" * 10).encode())
    assert (list(table.columns), len(table)) == (["id", "pick", "cost"], 10)


@pytest.mark.parametrize("level", ['driver\'s "comfort" seat', "''", '"', "'\"", ""])
def test_any_level_can_be_written_in_a_formula(level):
    assert parse(literal(level)).value == level
