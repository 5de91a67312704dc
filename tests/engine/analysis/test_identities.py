"""What must hold of figures in money, in every family and under every kind of mixing."""

from functools import cache

import numpy as np
import pytest
from surveys import MODES, analysed, answered, columns, tables

from worthwhile.engine.analysis.forecast.forecaster import Forecaster
from worthwhile.engine.analysis.wtp.enumeration import row_values
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.families import FAMILIES
from worthwhile.engine.model.likelihood.likelihood import build_likelihood
from worthwhile.engine.model.likelihood.probabilities import probabilities
from worthwhile.engine.progress import Monitor

TIME, COST = -0.05, -0.25
PLAIN = "b_time * time_{0} + b_cost * cost_{0}"
CLASSES = {
    "calm": {"define": {"b_time": "t1", "b_cost": "c1"}},
    "hurried": {"define": {"b_time": "t2", "b_cost": "c2"}, "membership": "k * worker"},
}
# name -> the terms, the true parameters, and further sections. Where a value is random, so is the compensation.
MIXING = {
    "none": (PLAIN, {"b_time": TIME, "b_cost": COST}, {}),
    "segments": (
        "b_time * time_{0} + (b_cost + k * worker) * cost_{0}",
        {"b_time": TIME, "b_cost": COST, "k": 0.1},
        {},
    ),
    "a logarithm": ("b_time * time_{0} + b_cost * log(cost_{0})", {"b_time": TIME, "b_cost": -1.0}, {}),
    "a scale": (PLAIN, {"b_time": TIME, "b_cost": COST, "mu": 1.5}, {"model": {"scale": "if(worker, mu, 1)"}}),
    "classes": (PLAIN, {"t1": -0.02, "c1": -0.4, "t2": -0.1, "c2": -0.15, "k": 1.0}, {"classes": CLASSES}),
    "a random time": (
        PLAIN,
        {"b_time_mean": TIME, "b_time_sd": 0.03, "b_cost": COST},
        {"random": {"b_time": "normal"}},
    ),
    "a random cost, in WTP space": (
        "b_cost * (cost_{0} + w * time_{0})",
        {"b_cost_mean": -1.4, "b_cost_sd": 0.5, "w": 0.2},
        {"random": {"b_cost": "negative lognormal"}},
    ),
}
NESTS = {
    "normalised nests": ("logit", {"nests": {"public": {"members": ["bus", "rail"], "logsum": 0.6}}}),
    "non-normalised nests": (
        "logit",
        {
            "nests": {"public": {"members": ["bus", "rail"], "logsum": 0.6}},
            "model": {"nesting": "non-normalised"},
        },
    ),
    "cross nests": (
        "logit",
        {
            "nests": {
                "public": {"members": ["bus", "rail"], "logsum": 0.6, "shares": {"bus": 0.5}},
                "road": {"members": ["bus", "car"], "logsum": 0.7, "shares": {"bus": 0.5}},
            }
        },
    ),
}
LINK = {"nests": {"public": {"members": ["bus", "rail"], "utility": -3}}}
STRUCTURES = {name: (name, LINK if family.needs_nests else {}) for name, family in FAMILIES.items()} | NESTS


def modes_of(structure, *, two=False):
    return MODES[: 2 if two else FAMILIES[STRUCTURES[structure][0]].alternatives]


@cache
def analysis_of(structure, mixing, modes):
    (kind, shape), (terms, truth, sections) = STRUCTURES[structure], MIXING[mixing]
    prices = [f"cost_{mode}" for mode in modes]
    content = tables(terms, {name: {"start": value} for name, value in truth.items()}, modes, **{**shape, **sections})
    content["model"] = {"kind": kind, **shape.get("model", {}), **sections.get("model", {})}
    content |= {"wtp": {"cost": prices}, "estimation": {"draws": 32, "sampling": "plain", "starts": 1}}
    content["scenarios"] = {"dearer": {price: f"{price} + 1" for price in prices}}
    for mode, entry in content["alternatives"].items() if kind == "regret" else ():
        entry["regret"] = [term.format(mode) for term in _split(terms)]
        entry["utility"] = f"asc_{mode}" if mode != modes[0] else 0
    table = answered(content, {**{f"asc_{mode}": 0.2 for mode in modes[1:]}, **truth}, columns(40, modes=modes))
    return analysed(content, table), table


def _split(terms):
    time = "b_time * time_{0} + "
    return [time.removesuffix(" + "), terms.removeprefix(time)] if terms.startswith(time) else [terms]


every = pytest.mark.parametrize(  # a third of the pairs have each structure and each mixing twice
    ("structure", "mixing"),
    [
        pytest.param(one, other, marks=[pytest.mark.slow] * bool((row + column) % 3))
        for row, one in enumerate(STRUCTURES)
        for column, other in enumerate(MIXING)
    ],
)


@every
def test_one_unit_more_on_every_price_is_a_surplus_of_minus_one(structure, mixing):
    analysis, _ = analysis_of(structure, mixing, modes_of(structure))
    outputs = analysis.model.outputs
    forecaster = Forecaster(analysis, outputs.forecast, None, Runner())
    surplus = forecaster.scenario_result("dearer", outputs.scenarios["dearer"], Monitor()).surplus
    assert surplus == pytest.approx([-1, -1, -1], abs=1e-5)


@pytest.mark.parametrize("structure", STRUCTURES)
def test_class_values_weighted_by_their_shares_add_up_to_everybodys(structure):
    analysis, table = analysis_of(structure, "classes", modes_of(structure))
    values = {name: found.estimate for name, found in analysis.result.values.items()}
    hurried = np.mean(1 / (1 + np.exp(-analysis.result.parameters["k"].estimate * table["worker"])))
    assert values["time"] == pytest.approx((1 - hurried) * values["time_calm"] + hurried * values["time_hurried"])


@pytest.mark.parametrize("mixing", ["none", "a scale", "a random cost, in WTP space"])
@pytest.mark.parametrize("structure", STRUCTURES)
def test_a_step_in_time_that_is_paid_for_at_its_value_moves_no_probability(structure, mixing):
    # Regret weighs each attribute against every rival, so one price makes up for it only between two alternatives.
    analysis, table = analysis_of(structure, mixing, modes_of(structure, two=structure == "regret"))
    step, value = 1e-3, analysis.result.values["time"].estimate

    def chances(minutes, money):
        changed = {**table, "time_bus": table["time_bus"] - minutes, "cost_bus": table["cost_bus"] + money}
        return probabilities(build_likelihood(analysis.model, from_frame(changed)), analysis.fit.estimates.by_name)

    base = chances(0, 0)
    assert np.abs(chances(step, step * value) - base).max() < 1e-3 * np.abs(chances(step, 0) - base).max()


def test_among_three_under_regret_it_leaves_the_alternatives_own_probability():
    analysis, table = analysis_of("regret", "none", MODES)
    (quantity,) = (one for one in analysis.quantities if one.name == "time_bus")
    estimates, step = analysis.fit.estimates.by_name, 1e-3
    values = row_values(quantity.by_class[0][1], quantity.population.frame, estimates, {})
    paid = {**table, "time_bus": table["time_bus"] - step, "cost_bus": table["cost_bus"] + step * values}
    before, after = (probabilities(build_likelihood(analysis.model, from_frame(t)), estimates) for t in (table, paid))
    assert np.abs(after - before)[1].max() < 0.01 * np.abs(after - before)[0].max()
