"""Each person's fit, against people who are known to answer at random."""

import json

import numpy as np
import pytest
from surveys import MODES, PRICED, analysed, answered, codes, columns, refusal, tables, write_csv

from worthwhile.engine import cli
from worthwhile.engine.analysis.people.fit import people_fit
from worthwhile.engine.analysis.people.tables import with_and_without_table
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.file.reader import model_from_tables
from worthwhile.engine.model.file.writer import model_text

SHARP = {"asc_bus": -0.4, "asc_rail": 0.3, "b_time": -0.12, "b_cost": -0.6}
CARELESS = 60
CONTENTS = {
    "logit": tables(wtp=PRICED),
    "mixed": tables(parameters={"b_cost": 0}, random={"b_time": "normal"}, wtp=PRICED, estimation={"draws": 128}),
    "classes": tables(
        parameters={"b_cost": 0, "time_a": {"start": -0.1}, "time_b": {"start": -0.05}, "in_b": 0},
        classes={"a": {"define": {"b_time": "time_a"}}, "b": {"define": {"b_time": "time_b"}, "membership": "in_b"}},
        estimation={"starts": 1},
    ),
}


def with_careless(each=14):
    table = answered(truth=SHARP, table=columns(400, each))
    table["choice"][: CARELESS * each] = np.random.default_rng(5).integers(1, 4, CARELESS * each)
    return table


@pytest.mark.parametrize("kind", CONTENTS)
def test_those_who_answer_at_random_are_marked_and_few_others(kind):
    analysis = analysed(CONTENTS[kind], with_careless())
    found = people_fit(analysis, Runner())
    assert found.is_marked[:CARELESS].mean() > 0.85
    assert found.is_marked[CARELESS:].mean() < 0.03
    assert (found.random_fits < found.cuts).mean() == pytest.approx(0.95, abs=0.002)
    assert analysis.result.people == 400


def test_the_fit_is_the_root_likelihood_and_the_model_is_fitted_again_without_those_marked():
    table = with_careless()
    analysis = analysed(CONTENTS["logit"], table)
    found, b = people_fit(analysis, Runner()), analysis.fit.estimates.by_name
    odds = np.exp(
        [b.get(f"asc_{m}", 0) + b["b_time"] * table[f"time_{m}"] + b["b_cost"] * table[f"cost_{m}"] for m in MODES]
    )
    chances = (odds / odds.sum(axis=0))[table["choice"].astype(int) - 1, np.arange(400 * 14)]
    assert found.fits == pytest.approx(np.exp(np.log(chances).reshape(400, 14).mean(axis=1)))
    kept = ~found.is_marked[table["id"]]
    direct = analysed(CONTENTS["logit"], {name: values[kept] for name, values in table.items()}).result
    _, everybody, without, _ = with_and_without_table(found).rows[0]
    assert everybody.value == analysis.result.values["time"].estimate
    assert without.value == pytest.approx(direct.values["time"].estimate)
    assert "weak-screen" not in codes(found)


def test_those_with_few_choices_have_their_own_cut_and_a_weak_mark_is_warned_of():
    table = answered(table=columns(200, 8))
    kept = (table["id"] < 50) | (np.arange(1600) % 8 < 2)
    found = people_fit(analysed(CONTENTS["logit"], {name: values[kept] for name, values in table.items()}), Runner())
    assert found.cuts[-1] > found.cuts[0] + 0.1
    assert found.honest_marked == pytest.approx(found.is_marked.mean(), abs=0.1)
    assert "weak-screen" in [message.code for message in with_and_without_table(found).warnings]


def test_it_needs_several_choices_from_each_person():
    content = tables()
    del content["data"]["person"]
    assert refusal(people_fit, analysed(content, answered()), Runner()).code == "missing-key"


def test_the_study_prints_each_persons_fit(tmp_path, capsys):
    write_csv(tmp_path / "survey.csv", with_careless())
    content = tables(wtp=PRICED, data={"file": "survey.csv"}, study={"kind": "people"})
    (tmp_path / "m.toml").write_text(model_text(model_from_tables(content)))
    assert cli.run(["study", str(tmp_path / "m.toml"), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["without"]["people"] == printed["with"]["people"] - printed["marked"] < 400
    assert sum(one["marked"] for one in printed["people"].values()) == printed["marked"]
