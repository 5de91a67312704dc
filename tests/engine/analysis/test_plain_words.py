from surveys import analysed, answered, tables

from worthwhile.engine.analysis.plain_words import with_labels, words_of
from worthwhile.engine.analysis.tables import coefficient_tables

TIMES = ["time_car", "time_bus", "time_rail"]


def at_a_bound(**more):
    content = tables(**more)
    content["parameters"]["b_time"] = {"start": -0.005, "lower": -0.01, "upper": 0}
    analysis = analysed(content, answered())
    return analysis, next(message for message in analysis.result.messages if message.code == "at-bound")


def test_tables_show_the_label_and_scripts_still_get_the_name():
    analysis, message = at_a_bound(attributes={"time": {"columns": TIMES, "label": "Journey's length"}})
    assert "'b_time'" in message.text
    table = coefficient_tables(analysis)[0]
    (line,) = table.warning_lines
    assert "'Journey's length'" in line
    assert "b_time" not in line
    assert [row[0] for row in table.rows if table.is_marked(row)] == ["b_time"]


def test_a_file_without_attributes_keeps_its_names_but_for_the_client():
    analysis, message = at_a_bound()
    assert "'b_time'" in message.plain.text
    assert "b_time" not in with_labels([message], words_of(analysis.model))[0].plain.text
