"""What `simulate` and `design` write, the same model reads back."""

import csv
import tomllib
from dataclasses import replace

import exports
import numpy as np
import pytest
from surveys import TRUTH, answered, refusal, tables

from worthwhile.engine import cli, estimate
from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.data.read.reading import Reading
from worthwhile.engine.data.read.table_file import read_table
from worthwhile.engine.model.file.reader import model_from_tables
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.output.formats.spreadsheet import csv_bytes
from worthwhile.engine.output.table import TEXT, Heading, Table
from worthwhile.engine.survey.simulate.saving import save_survey, save_table

READINGS = [
    {},
    {"decimal": "comma"},
    {"decimal": "comma", "separator": "comma"},
    {"separator": "semicolon"},
    {"separator": "space", "header_row": 3},
    {"separator": "tab", "encoding": "utf-16"},
    {"encoding": "cp1252", "sheet": "Welle 2", "header_row": 2},
]
AWKWARD = {
    "=name": ["=1+1", "Crème brûlée", "@home", "-", 'a "b", c; d', ""],
    "price": [1.125, 2.375, -3.125, 1.125, np.nan, 999.125],
    "fine": [1e-7, 0.1, 1e20, -2, 1234.5, 0],
    "key": [str(2**60 + k) for k in range(6)],
}


def saved(folder, content):
    (path := folder / "model.toml").write_text(model_text(model_from_tables(content)), "utf-8")
    return path


@pytest.mark.parametrize("ending", [".csv", ".xlsx"])
@pytest.mark.parametrize("settings", READINGS)
def test_every_cell_comes_back_with_the_same_settings(tmp_path, settings, ending):
    table, path = from_frame(AWKWARD), tmp_path / f"out{ending}"
    save_table(table, Reading(**settings), path, "Answers")
    assert path.read_bytes().startswith(b"PK") == (ending == ".xlsx")
    again = read_table(path.read_bytes(), Reading(**settings))
    assert list(again.columns) == list(AWKWARD)
    for name, column in again.columns.items():
        assert column.levels[1] == table.columns[name].levels[1]
        assert np.array_equal(column.levels[0], table.columns[name].levels[0])
    assert np.array_equal(again.columns["price"].numbers, AWKWARD["price"], equal_nan=True)


def test_a_spreadsheet_is_given_no_formula_and_is_told_of_unicode(tmp_path):
    save_table(from_frame(AWKWARD), Reading(), tmp_path / "out.csv", "")
    text = (tmp_path / "out.csv").read_text("utf-8")
    assert text.startswith("\ufeff")
    assert [row[0] for row in csv.reader(text[1:].splitlines())][:5] == [
        " =name",
        " =1+1",
        "Crème brûlée",
        " @home",
        " -",
    ]


def test_an_exported_table_of_results_reads_back_the_same():
    table = Table(title="", headings=(Heading("Person", TEXT), Heading("b")), rows=[("=1+1", -1.5), ("Zoë", 2.0)])
    assert csv_bytes(table).decode("utf-8-sig").splitlines()[1] == " =1+1,-1.5"
    assert read_table(csv_bytes(table)).columns["Person"].distinct == ("=1+1", "Zoë")


def test_what_cannot_be_written_is_refused(tmp_path):
    table = from_frame(AWKWARD)
    assert refusal(save_table, table, Reading(), tmp_path / "out.sav", "").code == "bad-option"
    assert refusal(save_table, table, Reading(encoding="cp1251"), tmp_path / "out.csv", "").code == "cannot-write"
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_the_models_settings_change_no_figure_of_what_is_simulated(tmp_path, name):
    table = {key: cells + 0.125 * key.startswith("cost") for key, cells in answered().items()}
    table["id"] += 1000
    results = []
    for settings in ({}, {"decimal": "comma", "header_row": 2, "missing": [99]}):
        save_table(
            from_frame(table), Reading(**{k: v for k, v in settings.items() if k != "missing"}), tmp_path / "in.csv", ""
        )
        model = saved(tmp_path, {**tables(data={"file": "in.csv", **settings}), "parameters": TRUTH})
        assert cli.run(["simulate", str(model), "-o", str(tmp_path / name), "--people", "200"]) == 0
        results.append(estimate(model, tmp_path / name))
    assert [result.people for result in results] == [200, 200]
    assert results[1].parameters["b_cost"].estimate == pytest.approx(results[0].parameters["b_cost"].estimate)


def test_a_design_is_read_by_the_model_that_it_was_made_for_and_with_no_settings(tmp_path):
    content = {
        "data": {"decimal": "comma", "choice": "choice", "person": "person"},
        "parameters": {"b": -0.5},
        "alternatives": {side: {"utility": f"b * price_{side}"} for side in "AB"},
        "design": {"rows": 4, "levels": {f"price_{side}": [1.125, 3.375] for side in "AB"}},
    }
    model, design, out = (str(path) for path in (saved(tmp_path, content), tmp_path / "d.csv", tmp_path / "out.csv"))
    assert cli.run(["design", model, "-o", design]) == 0
    assert read_table((tmp_path / "d.csv").read_bytes()).columns["price_A"].distinct == ("1.125", "3.375")
    assert cli.run(["simulate", model, "--data", design, "--people", "800", "-o", out]) == 0
    assert estimate(model, out).parameters["b"].estimate == pytest.approx(-0.5, abs=0.06)


def test_a_model_with_joins_reads_its_simulated_table(tmp_path, capsys):
    people = {"Respondent": exports.IDS, "income": exports.IDS % 7}
    paths = exports.written(tmp_path, survey=exports.by_person(), design=exports.design_by_concept(), people=people)
    assert cli.run(["propose", str(paths[0]), "--design", str(paths[1]), "--people", str(paths[2])]) == 0
    content = tomllib.loads(capsys.readouterr().out)
    content["data"]["missing"], content["parameters"] = {"CBC_Random3": [-99]}, exports.TRUTH
    model = saved(tmp_path, content)
    assert cli.run(["simulate", str(model), "-o", str(tmp_path / "out.csv"), "--people", "500"]) == 0
    result = estimate(model, tmp_path / "out.csv")
    assert (result.people, result.parameters["b_price"].estimate) == (500, pytest.approx(-0.4, abs=0.04))


def test_values_that_the_model_names_by_their_labels_are_written_as_those(tmp_path):
    table = from_frame(answered())
    worker = replace(table.columns["worker"], value_labels={0.0: "At home", 1.0: "Employed"})
    table, content = replace(table, columns={**table.columns, "worker": worker}), tables()
    content["data"]["keep"] = "worker != 'Employed'"
    save_survey(model := model_from_tables(content), table, tmp_path / "out.csv")
    assert estimate(content, tmp_path / "out.csv").choices == analyse(model, table).result.choices < len(table)
    content["data"]["keep"] += " and worker < 5"
    assert refusal(save_survey, model_from_tables(content), table, tmp_path / "out.csv").code == "bad-value"
