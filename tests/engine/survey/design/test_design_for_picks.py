"""Designs for later picks, and balanced sets from a list of items."""

import json
from itertools import combinations

import numpy as np
import pytest
from surveys import assert_recovered, refusal

from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.cli import run
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.data.detect.picks.reading import survey_layout
from worthwhile.engine.model.edit.design import asking_for
from worthwhile.engine.model.edit.proposal.first_model import propose
from worthwhile.engine.model.file.reader import model_from_tables, parse_model
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.survey.design.datasets import answered, for_answers
from worthwhile.engine.survey.design.evaluation import evaluate_any, evaluate_design
from worthwhile.engine.survey.design.priors import plan_from
from worthwhile.engine.survey.design.search import search_design

PRIORS = {"b_price": -0.4, "b_size": 0.05}
PROFILES = {
    "parameters": PRIORS,
    "alternatives": {k: {"utility": f"b_price * price_{k} + b_size * size_{k}"} for k in "ABC"},
    "design": {
        "rows": 6,
        "starts": 1,
        "allow_dominated": True,
        "levels": {f"{name}_{k}": own for name, own in (("price", [2, 4, 7]), ("size", [10, 40])) for k in "ABC"},
    },
}


def plan_of(items, shown, rows, blocks=1):
    names = [f"thing {k}" for k in range(items)]
    return model_from_tables({"design": {"items": names, "shown": shown, "rows": rows, "blocks": blocks}})


@pytest.mark.parametrize("question", ["worst", "ranking", "dual"])
def test_the_errors_that_a_design_promises_are_those_of_a_survey_with_its_picks(question):
    first = model_from_tables(PROFILES)
    plan, table = asking_for(first, question), search_design(first)
    assert parse_model(model_text(plan).encode()) == plan
    promised = evaluate_design(plan, table).parameters
    result = analyse(for_answers(plan), answered(plan, table, 3000, seed=2)).result
    assert_recovered(result, PRIORS)
    for name, need in promised.items():
        assert result.parameters[name].se * 3000**0.5 == pytest.approx(need.se, rel=0.04)
    assert promised["b_price"].se < 0.95 * evaluate_design(first, table).parameters["b_price"].se


@pytest.mark.parametrize(
    ("items", "shown", "rows", "meetings"), [(7, 3, 7, 1), (9, 3, 12, 1), (13, 4, 13, 1), (11, 5, 11, 2)]
)
def test_a_perfectly_balanced_design_is_found_where_there_is_one(items, shown, rows, meetings):
    plan = plan_of(items, shown, rows)
    table = search_design(plan, seed=1)
    sets = [{table.columns[f"item_{k + 1}"].cell(row) for k in range(shown)} for row in range(rows)]
    assert {sum(set(pair) <= own for own in sets) for pair in combinations(plan.alternatives, 2)} == {meetings}
    found = evaluate_any(plan, table)
    assert (found.meetings, found.efficiency) == ((meetings, meetings), pytest.approx(1))
    assert np.ptp(found.in_a_position) <= 1


def test_each_block_is_balanced_and_its_answers_are_recognised_and_give_the_next_design():
    plan = plan_of(10, 4, 24, blocks=3)
    table = search_design(plan)
    found = evaluate_any(plan, table)
    assert (found.showings_in_a_block, set(found.showings.values()), found.messages) == ((3, 4), {9, 10}, ())
    assert found.efficiency > 0.995
    survey = answered(plan, table, 60, seed=1)
    analysis = analyse(propose(survey, survey_layout(survey)), survey)
    assert set(analysis.result.scores) == set(plan.alternatives)
    again = plan_from(analysis, survey, plan.outputs.design, uncertain=False)
    assert list(again.alternatives) == list(analysis.result.scores)


def test_sets_that_cannot_serve_are_refused():
    assert "more than 4 items" in refusal(search_design, plan_of(4, 4, 6)).cause
    assert "cannot link" in refusal(search_design, plan_of(20, 3, 5)).cause
    assert "twice" in refusal(model_from_tables, {"design": {"items": ["a", "b", "A", "c"], "rows": 4}}).cause
    apart = {f"item_{k + 1}": [f"thing {k}", f"thing {k + 3}"] for k in range(3)}
    assert not evaluate_any(plan_of(6, 3, 2), from_frame(apart)).is_usable
    assert refusal(evaluate_any, plan_of(5, 3, 2), from_frame(apart)).place == "Row 3, column 'item_3'."


def test_the_command_writes_the_sets_and_their_cards(tmp_path, capsys):
    path = tmp_path / "list.toml"
    path.write_text('[design]\nitems = ["a", "b", "c", "d", "e", "f", "g"]\nshown = 3\nrows = 14\nblocks = 2\n')
    assert run(["design", str(path), "-o", str(tmp_path / "sets.csv"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["meetings"] == [2, 2]
    assert (tmp_path / "sets.csv").read_text("utf-8-sig").splitlines()[0] == "item_1,item_2,item_3,block"
    assert run(["design", str(path), "--judge", str(tmp_path / "sets.csv"), "-o", str(tmp_path / "cards.html")]) == 0
    assert (tmp_path / "cards.html").read_text("utf-8").count("which the worst?") == 14
