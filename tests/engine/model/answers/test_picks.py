"""Rankings, best and worst, and dual responses: their likelihoods, and what is refused."""

from itertools import permutations

import numpy as np
import pytest
from later_picks import LONG, MODES, NONE, TASTES, WIDE, content_of, survey_of, unanswered
from scipy.special import logsumexp
from surveys import analysed, assert_recovered, codes, fitted, message, refusal

from worthwhile.engine.analysis.compare.samples import difference
from worthwhile.engine.analysis.people.fit import people_fit
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.estimation.objective import Objective
from worthwhile.engine.formula.graph import ordered
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.file.reader import model_from_tables, parse_model
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.model.likelihood.likelihood import build_likelihood
from worthwhile.engine.model.likelihood.probabilities import probabilities
from worthwhile.engine.survey.simulate.resizing import simulated_survey


def bound(content, table):
    return build_likelihood(model_from_tables(content), from_frame(table))


def log_likelihood(content, table, values):
    likelihood = bound(content, table)
    theta = np.array([values.get(name, 0.0) for name in likelihood.parameters])
    return Objective(likelihood, Runner()).by_person(theta, None)[0].sum()


def utilities(table, values):
    own = [
        values.get(f"asc_{m}", 0) + values["b_time"] * table[f"time_{m}"] + values["b_cost"] * table[f"cost_{m}"]
        for m in MODES
    ]
    return np.column_stack(own)


def by_hand(kind, table, values, scales):
    """The same likelihood, one choice at a time."""
    found = 0.0
    for row, v in enumerate(utilities(table, values)):
        offered = [k for k in range(5) if k != 4 or table["has_boat"][row]]
        named = {
            name: int(x) - 1
            for name in ("first", "second", "third", "last")
            if name in table and (x := table[name][row]) > 0
        }
        if kind == "ranks":
            ranks = {table[f"rank_{MODES[k]}"][row]: k for k in offered}
            order = [ranks[place] for place in range(1, 6) if place in ranks]
        else:
            order = [named[name] for name in ("first", "second", "third") if name in named]
        left, stage = list(offered), len(WIDE[kind].get("ranking", "1"))
        if kind == "paired":
            pairs = [scales[0] * v[i] - scales[-1] * v[j] for i, j in permutations(offered, 2)]
            found += scales[0] * v[order[0]] - scales[-1] * v[named["last"]] - logsumexp(pairs)
            continue
        for k, pick in enumerate(order):
            mu = scales[min(k, len(scales) - 1)]
            found += mu * v[pick] - logsumexp(mu * v[left])
            left.remove(pick)
        if "buy" in table:
            mu = scales[min(stage, len(scales) - 1)]
            sides = [logsumexp(mu * v[offered]), mu * values["asc_none"]]
            found += sides[1 - int(table["buy"][row])] - logsumexp(sides)
        if "last" in named:
            found += -scales[-1] * v[named["last"]] - logsumexp(-scales[-1] * v[left])
    return found


@pytest.mark.parametrize("kind", WIDE)
@pytest.mark.parametrize(("scales", "size"), [([1], 1), ([1.3, 0.7, 0.4], 1), ([1], 400)])
def test_the_likelihood_is_that_of_the_picks_in_turn(kind, scales, size):
    """Some alternatives are not on offer, some rankings end early, and the utilities may lie thousands apart."""
    content = content_of(kind, model={"stage_scales": scales})
    content["alternatives"]["boat"]["available"] = "has_boat"
    table, truth = survey_of(content, table=unanswered(people=12) | {"has_boat": np.arange(72) % 3})
    if kind == "ranking":
        table["third"][::2] = table["second"][::4] = np.nan
    for mode in MODES if kind == "ranks" and size == 1 else ():
        table[f"rank_{mode}"][(table[f"rank_{mode}"] > 2) & (np.arange(72) % 5 == 0)] = 0
    values = {name: size * value for name, value in truth.items()}
    assert log_likelihood(content, table, values) == pytest.approx(by_hand(kind, table, values, scales), rel=1e-10)
    assert bound(content, table).null_value() == pytest.approx(log_likelihood(content, table, {}))


@pytest.mark.parametrize("kind", LONG)
def test_a_long_table_is_written_read_and_recovered(kind):
    content = content_of(kind, long=True, model={"stage_scales": [1, "mu"]}, parameters={"mu": 1})
    model = model_from_tables(content)
    assert parse_model(model_text(model).encode()) == model
    table, truth = survey_of(content, {"mu": 0.6}, unanswered(long=True, people=300))
    result = fitted(content, table)
    assert_recovered(result, truth)
    assert (result.choices, codes(result)) == (1800, [])


def test_all_kinds_at_once_with_classes_and_weights():
    classes = {"few": {"define": {"b_cost": "b_few"}}, "many": {"membership": "m", "define": {"b_cost": "b_many"}}}
    content = content_of("all", classes=classes, parameters={"b_few": -0.5, "b_many": -0.1, "m": 0})
    del content["parameters"]["b_cost"]
    content["data"]["weight"] = "1 + worker"
    table, truth = survey_of(content, {"b_few": -0.7, "b_many": -0.15, "m": 0.8}, unanswered(people=400))
    del truth["b_cost"]
    assert_recovered(fitted(content, table), truth)


def test_a_full_ranking_with_a_random_taste_costs_one_exponential_a_place():
    content = content_of("ranks", random={"b_time": "normal"}, estimation={"draws": 128})
    del content["parameters"]["b_time"]
    table, truth = survey_of(content, {"b_time_mean": -0.05, "b_time_sd": 0.03})
    del truth["b_time"]
    analysis = analysed(content, table)
    assert_recovered(analysis.result, truth)
    operations = [node.op for node in ordered([analysis.fit.likelihood.log_value])]
    assert (operations.count("exp_moderate"), operations.count("log_moderate")) == (4, 1)


def test_first_choices_are_predicted_with_none_on_offer():
    content = content_of("dual", model={"stage_scales": [2, 1]})
    table, truth = survey_of(content)
    likelihood = bound(content, table)
    weights = np.exp(2 * np.column_stack([utilities(table, TASTES), np.full(900, NONE)]))
    chances = probabilities(likelihood, dict.fromkeys(likelihood.parameters, 0.0) | truth)
    assert pytest.approx(weights / weights.sum(axis=1, keepdims=True)) == chances.T
    assert np.array_equal(likelihood.sample.frame.values(likelihood.sample.chosen["none"]), table["buy"] == 0)


def test_a_follow_up_may_stand_in_the_chosen_row_alone():
    content = content_of("dual", long=True)
    table, truth = survey_of(content)
    expected = log_likelihood(content, table, truth)
    for filler in (np.nan, 2):
        sparse = table | {"buy": np.where(table["best"] == 1, table["buy"], filler)}
        assert log_likelihood(content, sparse, truth) == expected
    clash = table | {"buy": np.where(table["best"] == 1, table["buy"], 1)}
    assert refusal(bound, content, clash).code == "varies-within-choice"


def test_only_models_of_the_same_picks_are_compared():
    table, _ = survey_of(content_of("all"))
    worst, paired = (bound(content_of(kind), table) for kind in ("worst", "paired"))
    assert difference(worst, paired) == ""
    first = content_of("worst")
    del first["data"]["worst"]
    for other in (first, content_of("dual"), content_of("ranking", data={"ranking": ["first", "second"]})):
        assert "different picks" in difference(worst, bound(other, table))
    assert "differ" in difference(worst, bound(content_of("worst", data={"worst": "second"}), table))


@pytest.mark.parametrize(
    ("kind", "cells", "code", "words"),
    [
        ("ranking", {"first": 2, "second": 3, "third": 2}, "picked-twice", "'bus' has two places"),
        ("ranking", {"third": 9}, "unknown-choice", "3rd choice '9'"),
        ("ranking", {"first": np.nan}, "missing-value", "1st choice"),
        ("ranking", {"first": 1, "second": 5, "third": 2, "on": 0}, "chosen-unavailable", "ranked 2nd"),
        ("ranks", {f"rank_{m}": k for m, k in zip(MODES, (1, 2, 2, 4, 5), strict=True)}, "tied-ranks", "rank, 2"),
        (
            "ranks",
            {f"rank_{m}": k for m, k in zip(MODES, (2, 3, 4, 5, 1), strict=True)} | {"on": 0},
            "chosen-unavailable",
            "boat",
        ),
        ("ranks", {"rank_bus": -9}, "bad-answer", "'bus' is -9"),
        ("ranks", {f"rank_{m}": 0 for m in MODES}, "missing-value", "no rank"),
        ("worst", {"first": 3, "last": 3}, "picked-twice", "both the best and the worst"),
        ("worst", {"first": 1, "last": 5, "on": 0}, "chosen-unavailable", "the worst"),
        ("worst", {"last": np.nan}, "missing-value", "the worst"),
        ("dual", {"buy": np.nan}, "missing-value", "taken"),
    ],
)
def test_a_faulty_answer_is_refused_with_its_row(kind, cells, code, words):
    content = content_of(kind)
    content["alternatives"]["boat"]["available"] = "on"
    table, _ = survey_of(content, table=unanswered(people=5) | {"on": np.ones(30)})
    for name, value in cells.items():
        table[name][7] = value
    found = refusal(bound, content, table)
    assert (found.code, words in found.cause, found.place[:5]) == (code, True, "Row 9"), found.text
    if code == "missing-value":
        content["data"]["skip_gaps"] = True
        assert bound(content, table).sample.left_out == {"unanswered": 1}


@pytest.mark.parametrize(("marks", "words"), [([1, 0, 0, 0, 0], "no row"), ([1, -1, -1, 0, 0], "several rows")])
def test_a_long_table_needs_one_worst_row(marks, words):
    content = content_of("worst", long=True)
    table, _ = survey_of(content)
    table["mark"][5:10] = marks
    found = refusal(bound, content, table)
    assert (found.code, words in found.cause, found.place) == ("unknown-choice", True, "Row 7.")


def test_a_place_after_an_empty_one_is_warned_of():
    table, _ = survey_of(content := content_of("ranking"))
    table["second"][3] = np.nan
    assert message(fitted(content, table), "ranking-gap").place == "Row 5, column 'third'."


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"nests": {"transit": {"members": ["bus", "rail"], "logsum": 0.5}}}, "nested logit cannot explain a ranking"),
        ({"model": {"kind": "probit"}}, "probit cannot explain"),
        ({"model": {"kind": "regret"}}, "regret model cannot explain"),
        ({"model": {"best_worst": "paired"}}, "no worst"),
        ({"model": {"best_worst": "paired"}, "data": {"worst": "third"}}, "no room"),
        ({"data": {"choice": "first"}}, "in the place of 'choice'"),
    ],
)
def test_what_does_not_go_with_a_ranking_is_refused(sections, words):
    table, _ = survey_of(content_of("ranking"), table=unanswered(people=5))
    assert words in refusal(bound, content_of("ranking", **sections), table).cause


def test_one_that_never_comes_first_has_an_estimate_unless_it_is_never_put_above_another():
    content = content_of("ranking")
    table, _ = survey_of(content, {"asc_boat": -2})
    assert codes(fitted(content, {name: own[table["first"] != 5] for name, own in table.items()})) == []
    table, _ = survey_of(content, {"asc_boat": -60})
    result = fitted(content, table)
    assert "never-chosen" in codes(result)
    assert "'boat' is never put above another" in message(result, "separation").cause


def test_people_who_rank_at_random_are_marked():
    content = content_of("ranking")
    table, _ = survey_of(content, table=unanswered(people=100))
    careless, _ = survey_of(content, dict.fromkeys(TASTES, 0.0), unanswered(people=100))
    table = {name: np.where(table["id"] < 15, careless[name], own) for name, own in table.items()}
    found = people_fit(analysed(content, table), Runner())
    assert found.is_marked[:15].mean() > 0.7 > 0.15 > found.is_marked[15:].mean()
    assert 0.1 < found.random_fits.mean() < 0.27  # chance is one in four, over the three picks


def test_a_dual_response_in_a_long_table_is_simulated_for_more_people():
    content = content_of("dual", long=True)
    table, truth = survey_of(content, table=unanswered(long=True, people=10))
    model = model_from_tables(content)
    survey = simulated_survey(model, from_frame(table), truth, 25, 1)
    assert (len(survey), build_likelihood(model, survey).sample.panel.people) == (25 * 6 * 5, 25)
