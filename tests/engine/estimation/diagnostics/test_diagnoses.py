"""Each slip gets its own cause, and its repair gives a model that can be used."""

import numpy as np
import pytest
from surveys import MODES, TRUTH, answered, codes, fitted, message, refusal, tables

from tests.support.surveys import PRICED
from worthwhile.engine import InputError
from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.model.edit.repairs import repair_for
from worthwhile.engine.model.file.reader import model_from_tables

LINEAR = "b_time * time_{0} + b_cost * cost_{0}"


@pytest.fixture(scope="module")
def table():
    table, rng = answered(), np.random.default_rng(5)
    rows = len(table["id"])
    for code, mode in enumerate(MODES, 1):
        table[f"comfort_{mode}"] = rng.integers(1, 4, rows)
        table[f"total_{mode}"] = table[f"cost_{mode}"] + 0.2 * table[f"time_{mode}"]
        table[f"liked_{mode}"] = (table["choice"] == code) & (table["id"] < 40)
    table["rail_runs"] = table["choice"] == 3
    table["wait"] = np.arange(rows) % 50
    return table


def adding(term, *names, **sections):
    return tables(f"{LINEAR} + {term}", {**TRUTH, **dict.fromkeys(names, 0)}, **sections)


def changed(content, mode, **keys):
    content["alternatives"][mode] |= keys
    return content


def with_car_constant():
    content = changed(tables(), "car", utility="asc_car + " + LINEAR.format("car"))
    return {**content, "parameters": {"asc_car": 0, **content["parameters"]}}


SLIPS = {
    "constants": (with_car_constant(), "not-identified", "a constant on every alternative"),
    "one constant": (adding("k", "k"), "not-identified", "one constant"),
    "trait": (adding("b_income * income", "b_income"), "not-identified", "as a person's trait is"),
    "trait everywhere": (
        adding("b_income_{0} * income", *(f"b_income_{mode}" for mode in MODES)),
        "not-identified",
        "a coefficient for 'income' on every alternative",
    ),
    "dummies": (
        adding(" + ".join(f"d{k} * (comfort_{{0}} == {k})" for k in (1, 2, 3)), "d1", "d2", "d3"),
        "not-identified",
        "a full set",
    ),
    "collinear": (adding("b_total * total_{0}", "b_total"), "not-identified", "collinear"),
    "scale": (tables(LINEAR, {**TRUTH, "mu": 1}, model={"scale": "mu"}), "not-identified", "The scale 'mu' is free"),
    "typed scale": (tables(f"mu * ({LINEAR})", {**TRUTH, "mu": 1}), "not-identified", "The scale 'mu' is free"),
    "unused": (tables(LINEAR, {**TRUTH, "spare": 0}), "not-identified", "No formula"),
    "always 0": (adding("b_far * (time_{0} > 500)", "b_far"), "not-identified", "always 0"),
    "never chosen": (tables(data={"keep": "choice != 2"}), "separation", "'bus' is never chosen"),
    "always chosen": (changed(tables(), "rail", available="rail_runs"), "separation", "'rail' is always chosen"),
    "perfect": (adding("b_liked * liked_{0}", "b_liked"), "separation", "predicts the choice perfectly"),
    "lognormal": (
        tables(parameters={"b_time": 0}, random={"b_cost": "lognormal"}, estimation={"draws": 64}),
        "lognormal-sign",
        "opposite sign",
    ),
    "no mean": (
        tables(
            parameters={"b_time": 0},
            random={"b_cost": "normal"},
            estimation={"draws": 64},
            values={"time": {"formula": "b_time / b_cost"}},
        ),
        "no-mean",
        "can be zero",
    ),
    "logarithm": (adding("b_wait * log(wait) * time_{0}", "b_wait"), "undefined-value", "Row 2 and 35 more"),
    "no person": ({**tables(), "data": {"choice": "choice"}}, "no-person", "300 people making 1,800 choices"),
    "bound": (tables(parameters={"b_time": {"lower": -0.02}, "b_cost": 0}), "at-bound", "'b_time'"),
    "logsum": (
        tables(
            parameters={**TRUTH, "theta": {"start": 1.5, "lower": 1.2}},
            nests={"public": {"members": ["bus", "rail"], "logsum": "theta"}},
        ),
        "logsum-out-of-range",
        "'public'",
    ),
    "spelling": (tables("b_time * tiem_{0} + b_cost * cost_{0}"), "unknown-name", "Did you mean 'time_car'?"),
    "unavailable": (changed(tables(), "rail", available="wait > 0"), "chosen-unavailable", "'rail'"),
    "unknown choice": (tables(modes=MODES[:2]), "unknown-choice", "'3'"),
}


def said_of(model, dataset):
    try:
        return analyse(model, dataset).result.messages
    except InputError as error:
        return [error.message]


@pytest.mark.parametrize("slip", SLIPS)
def test_the_cause_is_named_and_its_repair_works(table, slip):
    (content, code, words), dataset = SLIPS[slip], from_frame(table)
    model = model_from_tables(content)
    found = next(message for message in said_of(model, dataset) if message.code == code)
    assert words in found.text
    assert found.remedy
    for _ in range(3):  # a second slip may lie behind the first
        model = repair_for(found).recipe(model, dataset.columns)
        left = [message for message in said_of(model, dataset) if message.level == "error" or message.code == code]
        if not left:
            break
        found = left[0]
    assert not left


def test_two_slips_at_once_are_told_apart(table):
    content = with_car_constant()
    content["parameters"]["b_total"] = 0
    for mode in MODES:
        content["alternatives"][mode]["utility"] += f" + b_total * total_{mode}"
    found = [set(message.subjects) for message in fitted(content, table).messages if message.level == "error"]
    assert sorted(found, key=min) == [{"asc_car", "asc_bus", "asc_rail"}, {"b_time", "b_cost", "b_total"}]


def test_a_positive_cost_and_a_missing_code_are_warned_of(table):
    assert "wrong-sign" in codes(
        fitted(tables(wtp=PRICED), {**table, **{f"cost_{m}": -table[f"cost_{m}"] for m in MODES}})
    )
    coded = np.where(np.arange(len(table["id"])) == 7, -999, table["time_bus"])
    assert "Row 9" in message(fitted(tables(), {**table, "time_bus": coded}), "suspect-missing-code").text


MIXED = {"estimation": {"draws": 64}}
FAMILIES = {
    "logit": tables(),
    "probit": tables(modes=MODES[:2], model={"kind": "probit"}, data={"keep": "choice < 3"}),
    "box-cox": tables("b_time * time_{0} + b_cost * boxcox(cost_{0}, power)", {**TRUTH, "power": 1}),
    "wtp space": tables("b_cost * (cost_{0} + value * time_{0})", {"b_cost": 0, "value": 0}),
    "nested": tables(parameters={**TRUTH, "theta": 1}, nests={"n": {"members": ["bus", "rail"], "logsum": "theta"}}),
    "normal": tables(parameters={"b_time": 0}, random={"b_cost": "normal"}, **MIXED),
    "lognormal": tables(parameters={"b_time": 0}, random={"b_cost": "negative lognormal"}, **MIXED),
    "classes": tables(
        parameters={"b_time": 0, "low": 0, "high": 0, "size": 0},
        classes={"one": {"define": {"b_cost": "low"}}, "two": {"membership": "size", "define": {"b_cost": "high"}}},
    ),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_a_million_times_a_column_changes_no_log_likelihood(family):
    truth = {**TRUTH, "b_cost_mean": -1.4, "b_cost_sd": 0.7}
    table = answered(FAMILIES["lognormal"], truth)
    results = [
        fitted(FAMILIES[family], {**table, **{f"cost_{mode}": times * table[f"cost_{mode}"] for mode in MODES}})
        for times in (1, 1e-6, 1e6)
    ]
    assert all(result.converged for result in results), [codes(result) for result in results]
    assert [result.log_likelihood for result in results] == pytest.approx([results[0].log_likelihood] * 3, abs=1e-3)


def test_a_model_past_a_limit_is_refused_before_any_work():
    many = {"alternatives": {f"a{k}": {"utility": 0} for k in range(501)}}
    long = {"data": {"alternative": "alt"}, "define": {"big": "+".join(["x"] * 5000)}}
    long["alternatives"] = {f"a{k}": {"utility": "big"} for k in range(200)}
    for content in (many, long, {"estimation": {"draws": 10**7}}):
        assert refusal(model_from_tables, content).code == "too-large"
