"""Numeric answers: each form against its formula in scipy, and recovered from a simulation."""

import numpy as np
import pytest
from scipy import stats
from surveys import TRUTH, analysed, assert_recovered, codes, columns, fitted, message, refusal, tables

from worthwhile.engine.analysis.wtp.inference import IntervalOptions
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.model.file.reader import model_from_tables, parse_model
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.survey.simulate.simulator import simulate_answers

ALONE = {"a": 2.0, "b": 1.5, "sigma": 3.0}


def alone(**keys):
    return {"parameters": dict.fromkeys(ALONE, 0), "response": {"mean": "a + b * x", "sd": "sigma", **keys}}


def amounts(rows=3000):
    rng = np.random.default_rng(0)
    x = rng.uniform(-2, 2, rows)
    return {"x": x, "y": 2 + 1.5 * x + 3 * rng.standard_normal(rows), "bid": rng.choice([-2, 0, 2, 4, 6], rows)}


def simulated(content, table, truth, seed=1):
    dataset = simulate_answers(model_from_tables(content), from_frame(table), truth, seed)
    return {name: column.numbers for name, column in dataset.columns.items()}


def test_a_plain_answer_is_least_squares_in_any_unit():
    table = amounts()
    slope, intercept = np.polyfit(table["x"], table["y"], 1)
    for unit in (1, 1e6, 1e-6):
        result = fitted(alone(observed="y"), {**table, "y": unit * table["y"]})
        assert result.converged
        assert [result.parameters[name].estimate / unit for name in "ab"] == pytest.approx([intercept, slope], rel=1e-5)
    assert result.to_dict()["null_log_likelihood"] is result.rho_squared is None


@pytest.mark.parametrize(
    "keys",
    [
        {"observed": "min(max(y, 0), 6)", "censored_below": 0, "censored_above": 6},
        {"between": ["2 * floor(y / 2)", "2 * floor(y / 2) + 2"]},
        {"between": ["if(y > bid, bid, -inf)", "if(y > bid, inf, bid)"]},
        {"between": ["if(x > 0, y, floor(y))", "if(x > 0, y, floor(y) + 1)"]},
        {"observed": "y", "truncated_below": 0, "when": "y > 0"},
        {"between": ["floor(y)", "floor(y) + 1"], "truncated_below": 0, "when": "y > 0"},
    ],
)
def test_censored_banded_and_truncated_answers_are_recovered(keys):
    assert_recovered(fitted(alone(**keys), amounts()), ALONE)


def test_a_power_is_recovered_with_its_jacobian():
    table = amounts()
    content = alone(observed="y", power="p")
    content["parameters"]["p"] = 1
    assert_recovered(fitted(content, {**table, "y": (table["y"] / 2 + 6) ** 2}), {"p": 0.5})


def test_a_banded_answer_with_a_probit_is_a_bivariate_normal_probability():
    truth = {"asc_bus": 0.2, "b_time": -0.03, "b_cost": -0.2, "a": 1.0, "sigma": 2.0, "rho": -0.6}
    answer = {"mean": "a * income", "sd": "sigma", "correlation": "rho"}
    content = tables(parameters=truth, modes=("car", "bus"), model={"kind": "probit"})
    table = simulated({**content, "response": {**answer, "observed": "y"}}, columns(300, 4), truth)
    result = fitted({**content, "response": {**answer, "between": ["floor(y)", "floor(y) + 1"]}}, table)
    assert_recovered(result, {name: truth[name] for name in ("b_cost", "a", "sigma", "rho")})
    b = {name: found.estimate for name, found in result.parameters.items()}
    margin = sum(b[f"b_{x}"] * (table[f"{x}_car"] - table[f"{x}_bus"]) for x in ("time", "cost")) - b["asc_bus"]
    low, expected = (np.floor(table["y"]) - b["a"] * table["income"]) / b["sigma"], 0
    for code, sign in ((1, 1), (2, -1)):
        rows, r = table["choice"] == code, -sign * b["rho"]
        cdf = stats.multivariate_normal(cov=[[1, r], [r, 1]], abseps=1e-9).cdf
        top, bottom = (cdf(np.c_[low[rows] + step, sign * margin[rows]]) for step in (1 / b["sigma"], 0))
        expected += np.log(top - bottom).sum()
    assert result.log_likelihood == pytest.approx(expected, abs=1e-3)


def test_an_answer_shares_a_random_coefficient_with_a_logit():
    truth = {**TRUTH, "b_time_mean": -0.05, "b_time_sd": 0.03, "sigma": 0.5}
    del truth["b_time"]
    response = {"observed": "y", "mean": "10 * b_time / b_cost", "sd": "sigma", "when": "time_car > 50"}
    content = tables(parameters={"b_cost": -1, "sigma": 1}, random={"b_time": "normal"}, response=response)
    content["estimation"] = {"draws": 128}
    table = simulated(content, columns(), truth)
    assert np.isnan(table["y"]).any()
    assert_recovered(fitted(content, table), {name: truth[name] for name in truth if name[:3] != "asc"})


def test_two_steps_say_so_and_refuse_intervals_that_would_forget_the_first():
    truth = {**TRUTH, "theta": 4.0, "sigma": 6.0, "rho": 0.8}
    joint = {"observed": "y", "mean": 0, "sd": "sigma", "lead": "theta", "lead_correlation": "rho"}
    table = simulated(tables(parameters=truth, response=joint), columns(), truth)
    response = {"observed": "y", "mean": 0, "sd": "sigma", "lead": 1, "selection": "s", "answers_only": True}
    content = tables(parameters={**TRUTH, "s": 0, "sigma": 1}, response={**response, "unit": "b_cost"})
    content["values"] = {"time": {"formula": "b_time / b_cost"}}
    result = analysed(content, table, options=IntervalOptions(methods=("delta", "bootstrap"))).result
    assert_recovered(result, {"b_cost": -1.0, "b_cost (first step)": -0.25})
    assert result.values["time"].intervals["bootstrap"] is None
    assert "first" in result.values["time"].interval_notes["bootstrap"]


def test_a_higher_maximum_along_the_correlation_is_reported(shared):
    from worthwhile.engine import estimate

    assert "-1479.65" in message(estimate(shared / "cases" / "mroz_heckman.toml"), "local-optima").text


@pytest.mark.parametrize(
    ("keys", "code", "words"),
    [
        ({}, "missing-key", "either"),
        ({"observed": "gappy"}, "missing-value", "Row 4"),
        ({"between": ["gappy", "inf"]}, "missing-value", "Row 4"),
        ({"between": ["y"]}, "bad-value", "two formulas"),
        ({"between": ["y", "y - 1"]}, "bad-answer", "lower end"),
        ({"observed": "y", "truncated_below": 0}, "bad-answer", "truncated"),
        ({"observed": "y * a"}, "bad-formula", "data alone"),
        ({"observed": "y", "correlation": 0.5}, "bad-value", "probit"),
        ({"observed": "y", "lead": 1}, "bad-value", "needs a choice"),
        ({"observed": "y", "when": 0}, "no-rows", "No row"),
        ({"observed": "y", "sd": "-1 - sigma^2"}, "bad-start", "not above 0"),
    ],
)
def test_a_faulty_response_is_refused(keys, code, words):
    table = amounts(50)
    found = refusal(fitted, alone(**keys), {**table, "gappy": np.where(np.arange(50) == 2, np.nan, table["y"])})
    assert (found.code, words in found.text) == (code, True), found.text


def test_answers_past_their_limit_and_missing_codes_are_warned_of():
    table = amounts(300)
    table["y"][5] = -999
    assert {"past-the-limit", "suspect-missing-code"} <= set(
        codes(fitted(alone(observed="y", censored_below=0), table))
    )


def test_a_response_survives_being_saved():
    keys = {"between": [0, "y"], "lead": "t", "coefficients": {"b_time": "own"}, "answers_only": True}
    model = model_from_tables(tables(response={"mean": 0, "sd": 1, **keys}))
    assert parse_model(model_text(model).encode()) == model
