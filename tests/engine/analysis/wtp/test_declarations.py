"""What a model file declares of its attributes, and the warnings where the estimates contradict it."""

import tomllib

import numpy as np
import pytest
from surveys import MODES, TRUTH, analysed, answered, codes, fitted, message, tables

from tests.support.surveys import PRICED
from worthwhile.engine import estimate
from worthwhile.engine.analysis.forecast.run import forecast
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.file.reader import model_from_tables, parse_model
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.model.likelihood.probabilities import probabilities

TERMS = "b_time * time_{0} + b_cost * cost_{0}"
TIMES = [f"time_{mode}" for mode in MODES]


@pytest.fixture(scope="module")
def table():
    return answered()


def negated(table, what):
    return table | {f"{what}_{mode}": -table[f"{what}_{mode}"] for mode in MODES}


def test_declared_attributes_survive_being_saved():
    level = {"columns": ["seat"], "label": "Seat", "levels": [1, "soft"], "level_labels": ["hard", "=soft"]}
    declared = {"journey": {"columns": TIMES, "unit": "minute", "better": "less"}, "seat": level}
    model = model_from_tables(
        tables(attributes=declared, wtp={**PRICED, "received": True}, forecast={"habit": ["asc_bus"]})
    )
    assert parse_model(model_text(model).encode()) == model
    assert (model.outputs.attributes["seat"].levels, model.outputs.wtp.received) == ((1, "soft"), True)


def test_without_a_declared_cost_no_name_makes_one(table):
    analysis = analysed(tables(scenarios={"toll": {"cost_car": "cost_car + 2"}}), table)
    found = forecast(analysis.model, analysis, None, Runner())
    assert (analysis.result.values, [one.code for one in analysis.result.messages]) == ({}, ["no-value"])
    assert (found.scenarios["toll"].surplus, found.demand, codes(found)) == (None, None, ["no-surplus"])


def test_money_that_is_received_gives_the_figures_of_money_that_is_paid(table):
    def figures(table, change, **wtp):
        analysis = analysed(tables(wtp=PRICED | wtp, scenarios={"worse": {"cost_car": f"cost_car {change}"}}), table)
        surplus = forecast(analysis.model, analysis, None, Runner()).scenarios["worse"].surplus
        assert codes(analysis.result) == []
        return [analysis.result.values["time"].estimate, *analysis.result.values["time"].quote.interval, *surplus]

    assert figures(negated(table, "cost"), "- 2", received=True) == pytest.approx(figures(table, "+ 2"))
    assert codes(fitted(tables(wtp=PRICED | {"received": True}), table)) == ["wrong-sign"]


def test_a_segment_has_its_own_value_beside_everybodys(table):
    content = tables(TERMS + " + b_more * worker * time_{0}", {**TRUTH, "b_more": 0.0}, wtp=PRICED)
    result = fitted(content, table)
    b = {name: found.estimate for name, found in result.parameters.items()}
    shares = {"time": table["worker"].mean(), "time_worker": 1, "time_other": 0}
    expected = {name: (b["b_time"] + share * b["b_more"]) / b["b_cost"] for name, share in shares.items()}
    assert {name: found.estimate for name, found in result.values.items()} == pytest.approx(expected)
    assert [found.quote.method for found in result.values.values()] == ["fieller"] * 3


def test_a_cost_that_attracts_one_segment_spares_the_others_value():
    content = tables(TERMS + " + b_more * worker * cost_{0}", {**TRUTH, "b_more": 0.0}, wtp=PRICED)
    warning = message(fitted(content, answered(content, {**TRUTH, "b_more": 0.4})), "wrong-sign")
    assert set(warning.subjects) == {"time", "time_worker"}


@pytest.mark.parametrize(("better", "direction", "expected"), [("less", "less", []), ("more", "more", ["wrong-sign"])])
def test_an_attribute_against_its_better_is_warned_of(table, better, direction, expected):
    result = fitted(tables(wtp=PRICED, attributes={"time": {"columns": TIMES, "better": better}}), table)
    assert (result.values["time"].direction, codes(result)) == (direction, expected)


@pytest.mark.parametrize(
    "slip",
    [
        {"wtp": PRICED | {"units": {"tmie": {"per": 60}}}},
        {"wtp": PRICED, "attributes": {"time": {"columns": ["time_cra"]}}},
        {"wtp": PRICED, "attributes": {"time": {"columns": TIMES, "levels": [10, 5]}}},
    ],
)
def test_an_entry_that_matches_nothing_is_warned_of(table, slip):
    assert "matches-nothing" in codes(fitted(tables(**slip), table))


@pytest.mark.parametrize(
    ("formula", "expected"), [("60 * b_time / b_cost", ["values-disagree"]), ("0.6 * b_time / b_cost", [])]
)
def test_a_typed_value_that_contradicts_the_automatic_one_is_warned_of(table, formula, expected):
    wtp = PRICED | {"currency": "euros", "units": {"time": {"per": 60, "name": "hour"}}}
    typed = {"vot": {"formula": formula, "unit": "euros per hour"}}
    assert (
        codes(fitted(tables("b_time * time_{0} / 100 + b_cost * cost_{0}", wtp=wtp, values=typed), table)) == expected
    )


@pytest.mark.parametrize(("spread", "statistic"), [(0.3, "mean"), (2.0, "median")])
def test_a_mean_that_rests_on_a_heavy_tail_gives_way_to_the_median(table, spread, statistic):
    cost = {"distribution": "negative lognormal", "mean": "m", "sd": spread}
    content = tables(
        parameters={"b_time": 0.0, "m": {"start": -1}}, random={"b_cost": cost}, wtp=PRICED, estimation={"draws": 64}
    )
    result = fitted(content, answered(content, {**TRUTH, "m": -2.5 if spread > 1 else -1.4}))
    value, b = result.values["time"], {name: found.estimate for name, found in result.parameters.items()}
    median = -b["b_time"] / np.exp(b["m"])
    assert (value.quote.statistic, "heavy-tail" in codes(result)) == (statistic, statistic == "median")
    tails = (message.cause for message in result.messages if message.code == "heavy-tail")
    assert value.unit
    assert all(f" {value.unit}, rests on the tail" in cause for cause in tails)
    assert value.quote.estimate == pytest.approx(median if spread > 1 else median * np.exp(spread**2 / 2), rel=0.01)


def test_a_habit_is_declared_and_only_an_older_file_may_name_it(table):
    def long_run(constant, **sections):
        content = tables(scenarios={"toll": {"cost_car": "cost_car + 2"}}, **sections)
        content["parameters"][constant] = content["parameters"].pop("asc_bus")
        content["alternatives"]["bus"]["utility"] = f"{constant} + " + TERMS.format("bus")
        analysis = analysed(content, table)
        found = forecast(analysis.model, analysis, None, Runner())
        return list(found.scenarios["toll"].runs), "habit-guessed" in codes(found)

    assert long_run("asc_habitat") == long_run("habit", attributes={"time": {"columns": TIMES}}) == ([], False)
    assert long_run("k", forecast={"habit": ["k"]}) == (["Short run", "Long run"], False)
    assert long_run("asc_habit") == (["Short run", "Long run"], True)


def test_a_pass_holder_brings_no_revenue_and_intervals_hold_the_estimate(table):
    analysis = analysed(tables("b_time * time_{0} + b_cost * cost_{0} * (worker == 0)", wtp=PRICED), table)
    demand = forecast(analysis.model, analysis, None, Runner()).demand
    chances, today = probabilities(analysis.fit.likelihood, analysis.fit.estimates.by_name)[0], demand.factors.index(1)
    assert demand.revenues[today] == pytest.approx(np.mean(chances * table["cost_car"] * (table["worker"] == 0)))
    assert demand.revenue_intervals[today][0] < demand.revenues[today] < demand.revenue_intervals[today][1]


def test_a_lognormal_time_on_swissmetro_leads_with_its_median(shared):
    content = tomllib.loads((shared / "cases" / "swissmetro_panel_mixed.toml").read_text())
    content |= {"random": {"b_time": "negative lognormal"}, "wtp": {"cost": ["TRAIN_CO", "SM_CO", "CAR_CO"]}}
    content |= {"values": {"typed": {"formula": "b_time / b_cost"}}, "estimation": {"draws": 128}}
    values = estimate(content, shared / "data" / "swissmetro.csv").values
    assert [value.quote.statistic for value in values.values()] == ["median", "median"]
    assert 60 * values["time"].quote.estimate == pytest.approx(114, abs=3)
