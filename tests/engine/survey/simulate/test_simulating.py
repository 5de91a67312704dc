"""Simulated answers are written in the form in which the model reads them."""

import numpy as np
import pytest
from surveys import MODES, TRUTH, answered, assert_recovered, columns, tables, write_csv

from worthwhile.engine import cli, estimate
from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.model.file.reader import model_from_tables
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.survey.simulate.resizing import simulated_survey


def test_the_command_is_seeded_and_draws_any_number_of_people_from_the_starting_values(tmp_path):
    table = {name: cells for name, cells in columns(40).items() if name != "choice"}
    content = {**tables(data={"file": "design.csv"}), "parameters": TRUTH}
    write_csv(tmp_path / "design.csv", table)
    (model := tmp_path / "model.toml").write_text(model_text(model_from_tables(content)))
    for name, seed in (("a", "1"), ("b", "1"), ("c", "2")):
        assert cli.run(["simulate", str(model), "-o", str(tmp_path / name), "--seed", seed, "--people", "1010"]) == 0
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes() != (tmp_path / "c").read_bytes()
    result = estimate(model, tmp_path / "a")
    assert (result.people, result.choices) == (1010, 6060)
    assert_recovered(result, TRUTH)


def recovered(content, table, truth, people=None):
    model = model_from_tables(content)
    survey = simulated_survey(model, from_frame(table), truth, people, 1)
    assert_recovered(analyse(model, survey).result, truth)
    return survey


def test_rows_that_are_left_out_keep_their_cells_and_a_formula_is_turned_round():
    table = answered()
    table["choice"] = np.where(table["worker"] == 1, 10 * table["choice"], 0)
    survey = recovered(tables(data={"choice": "choice / 10", "keep": "choice != 0"}), table, {"b_cost": -0.5})
    assert survey.columns["choice"].distinct == ("0", "10", "20", "30")
    assert np.array_equal(survey.columns["choice"].numbers == 0, table["worker"] == 0)


def test_a_long_table_without_people_gets_more_choices_and_its_own_marks():
    wide = columns(50, 1)
    long = {"task": np.tile(np.arange(50), 3), "mode": np.repeat([1, 2, 3], 50), "pick": np.repeat(["x", "-", "-"], 50)}
    long |= {x: np.concatenate([wide[f"{x}_{mode}"] for mode in MODES]) for x in ("time", "cost")}
    content = tables("b_time * time + b_cost * cost")
    content["data"] = {"situation": "task", "alternative": "mode", "chosen": "pick == 'x'"}
    assert len(recovered(content, long, TRUTH, people=4000)) == 12_000


@pytest.mark.parametrize(
    "between",
    [
        ["if(said == 'yes', bid, -inf)", "if(said == 'yes', inf, bid)"],
        ["if(card == 0, -inf, card)", "if(card == 8, inf, card + 2)"],
        ["floor(amount)", "floor(amount) + 1"],
    ],
)
def test_a_banded_answer_gets_the_cells_of_its_band(between):
    rng = np.random.default_rng(0)
    table = {"bid": rng.choice([1, 3, 5, 7], 3000), "said": rng.choice(["yes", "no"], 3000), "amount": rng.random(3000)}
    table["card"] = rng.choice([0, 2, 4, 6, 8], 3000)
    content = {"parameters": {"a": 0, "sigma": 1}, "response": {"between": between, "mean": "a", "sd": "sigma"}}
    survey = recovered(content, table, {"a": 4, "sigma": 2.5})
    assert np.array_equal(survey.columns["bid"].numbers, table["bid"])
