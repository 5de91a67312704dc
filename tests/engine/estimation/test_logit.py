import math

import numpy as np
import pytest
from surveys import MODES, TRUTH, answered, assert_recovered, codes, columns, fitted, message, tables

from worthwhile.engine.estimation import search
from worthwhile.engine.estimation.optimiser import StoppingRule
from worthwhile.engine.formula.kernel.evaluator import Runner

LINEAR = "b_time * time_{0} + b_cost * cost_{0}"


@pytest.fixture
def table():
    return answered()


def test_a_logit_recovers_the_values_it_was_simulated_from():
    assert_recovered(fitted(tables(), answered(table=columns(3000))), TRUTH, precision=0.1)


def test_a_boxcox_a_power_and_a_scale_are_recovered():
    truth = {**TRUTH, "b_time": -0.3, "power": 0.5, "elasticity": -0.6, "mu": 1.8}
    term = "b_time * boxcox(time_{0}, power) + b_cost * cost_{0} * (income / 2)^elasticity"
    content = tables(term, {**truth, "power": 1, "mu": 1}, model={"scale": "if(worker, mu, 1)"})
    assert_recovered(fitted(content, answered(content, truth, columns(4000))), truth)


def test_a_probit_recovers_its_values():
    content, truth = (
        tables(modes=MODES[:2], model={"kind": "probit"}),
        {"asc_bus": -0.4, "b_time": -0.03, "b_cost": -0.2},
    )
    assert_recovered(fitted(content, answered(content, truth, columns(1500))), truth, precision=0.1)


def test_errors_and_fit_equal_the_textbook_formulas(table):
    result = fitted(tables(), table)
    constants = np.broadcast_to(np.eye(3)[:, 1:], (1800, 3, 2))
    x = np.dstack([constants, *(np.column_stack([table[f"{a}_{m}"] for m in MODES]) for a in ("time", "cost"))])
    p = np.exp(x @ [found.estimate for found in result.parameters.values()])
    p /= p.sum(axis=1, keepdims=True)
    centred, picked = x - np.einsum("nj,njk->nk", p, x)[:, None], (np.arange(1800), table["choice"].astype(int) - 1)
    covariance = np.linalg.inv(np.einsum("nj,njk,njl->kl", p, centred, centred))
    scores = centred[picked].reshape(300, 6, 4).sum(axis=1)
    value = np.log(p[picked]).sum()
    assert scores.sum(axis=0) @ covariance @ scores.sum(axis=0) < 1e-9
    assert [found.se for found in result.parameters.values()] == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-5)
    robust = np.sqrt(np.diag(covariance @ scores.T @ scores @ covariance))
    assert [found.robust_se for found in result.parameters.values()] == pytest.approx(robust, rel=1e-5)
    assert (result.log_likelihood, result.rho_squared, result.aic, result.bic) == pytest.approx(
        (value, 1 + value / (1800 * math.log(3)), 8 - 2 * value, 4 * math.log(1800) - 2 * value)
    )


@pytest.mark.parametrize("factor", [1e-6, 1e6])
@pytest.mark.parametrize("random", [{}, {"b_cost": "negative lognormal"}, {"b_cost": "normal"}])
def test_the_units_of_a_column_do_not_matter(table, factor, random):
    parameters = {name: 0 for name in TRUTH if name not in random}
    content = tables(parameters=parameters, random=random, estimation={"draws": 64})
    scaled = {name: values * factor if name.startswith("cost") else values for name, values in table.items()}
    plain, rescaled = fitted(content, table), fitted(content, scaled)
    assert rescaled.converged
    assert rescaled.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-4)


def test_utilities_in_the_thousands_and_a_wild_start_do_no_harm(table):
    wild = tables(LINEAR + " + 5000", {"b_time": 30, "b_cost": -80})
    assert fitted(wild, table).log_likelihood == pytest.approx(fitted(tables(), table).log_likelihood, abs=1e-6)


@pytest.mark.parametrize("start", [0, 1])
def test_willingness_to_pay_space_is_found_from_a_poor_start(table, start):
    result = fitted(tables("b_cost * (cost_{0} + v * time_{0})", {"b_cost": start, "v": -start}), table)
    assert codes(result) == []
    assert result.log_likelihood == pytest.approx(fitted(tables(), table).log_likelihood, abs=1e-6)


def test_a_start_on_a_saddle_is_left(table):
    result = fitted(tables("-r * r * time_{0} + b_cost * cost_{0}", {"r": 0, "b_cost": 0}), table)
    assert result.converged
    assert result.parameters["r"].estimate ** 2 == pytest.approx(0.05, abs=0.01)


def _with_car_constant():
    content = tables()
    content["parameters"]["asc_car"] = 0
    content["alternatives"]["car"]["utility"] += " + asc_car"
    return content


@pytest.mark.parametrize(
    ("content", "names", "words"),
    [
        (_with_car_constant(), {"asc_car", "asc_bus", "asc_rail"}, "apart"),
        (tables(LINEAR + " + b_income * income", {**TRUTH, "b_income": 0}), {"b_income"}, "same for every alternative"),
        (tables(LINEAR + " + b_hours * time_{0} / 60", {**TRUTH, "b_hours": 0}), {"b_time", "b_hours"}, "apart"),
        (tables(LINEAR, {**TRUTH, "spare": 0}), {"spare"}, "No formula of the model uses"),
        (tables(LINEAR, {**TRUTH, "mu": 1}, model={"scale": "mu"}), {*TRUTH, "mu"}, "apart"),
    ],
)
def test_what_the_data_cannot_tell_apart_is_named_and_gets_no_error(table, content, names, words):
    result = fitted(content, table)
    found = message(result, "not-identified")
    assert (result.converged, codes(result), set(found.subjects)) == (False, ["not-identified"], names)
    assert words in found.text
    assert all(f"'{name}'" in found.text for name in names)
    assert {name for name, estimate in result.parameters.items() if estimate.se is None} == names
    assert result.log_likelihood == pytest.approx(fitted(tables(), table).log_likelihood, abs=1e-6)


@pytest.mark.parametrize(("never", "names"), [(2, {"asc_bus"}), (1, {"asc_bus", "asc_rail"})])
def test_an_alternative_that_is_never_chosen_is_separation(table, never, names):
    result = fitted(tables(data={"keep": f"choice != {never}"}), table)
    assert (result.converged, codes(result)) == (False, ["separation", "never-chosen"])
    assert set(message(result, "separation").subjects) == names


def test_choices_that_a_column_predicts_perfectly_are_separation(table):
    table["choice"] = 1 + np.argmin([table[f"cost_{mode}"] + k / 10 for k, mode in enumerate(MODES)], axis=0)
    result = fitted(tables(), table)
    assert not result.converged
    assert "b_cost" in message(result, "separation").subjects


def test_an_estimate_on_its_bound_is_reported_without_an_error(table):
    bounded = fitted(tables(parameters={"b_time": {"lower": -0.02}, "b_cost": 0}), table)
    fixed = fitted(tables(parameters={"b_time": {"fixed": -0.02}, "b_cost": 0}), table)
    assert (bounded.converged, codes(bounded)) == (True, ["at-bound"])
    assert vars(bounded.parameters["b_time"]) == {"estimate": -0.02, "se": None, "robust_se": None}
    assert "b_time" not in fixed.parameters
    assert vars(bounded.parameters["b_cost"]) == pytest.approx(vars(fixed.parameters["b_cost"]), rel=1e-4)


def test_a_search_that_is_cut_short_says_so(table, monkeypatch):
    monkeypatch.setattr(search, "_EXACT", StoppingRule(near=1e-7, tolerance=1e-10, iterations=1))
    result = fitted(tables(), table)
    assert (result.converged, codes(result)) == (False, ["not-converged"])


def test_a_model_with_nothing_to_estimate_gives_its_likelihood(table):
    content = tables()
    content["parameters"] = {name: {"fixed": 0} for name in TRUTH}
    result = fitted(content, table)
    assert (result.converged, result.parameters) == (True, {})
    assert result.log_likelihood == pytest.approx(result.null_log_likelihood)


def test_a_few_people_still_give_the_estimates_and_a_warning(table):
    result, usual = fitted(tables(data={"person": "worker"}), table), fitted(tables(), table)
    assert codes(result) == ["few-people"]
    assert result.parameters["b_time"].se == pytest.approx(usual.parameters["b_time"].se, rel=1e-4)


def test_without_generated_code_the_figures_are_the_same(table):
    content = tables(parameters={"b_cost": 0}, random={"b_time": "normal"}, estimation={"draws": 32})
    slow, fast = fitted(content, table, runner=Runner(compiled=False)), fitted(content, table)
    assert set(codes(slow)) - set(codes(fast)) == {"interpreted"}
    assert slow.log_likelihood == pytest.approx(fast.log_likelihood, abs=1e-6)


def test_a_boxcox_may_start_at_a_power_of_zero(table):
    term = "b_time * boxcox(time_{0}, power) + b_cost * cost_{0}"
    from_zero, from_one = (fitted(tables(term, {**TRUTH, "power": start}), table) for start in (0, 1))
    assert from_zero.log_likelihood == pytest.approx(from_one.log_likelihood, abs=1e-6)
