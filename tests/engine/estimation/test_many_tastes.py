"""The likelihood whose draws follow the parameters, which serves many tastes."""

import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from conjoint import conjoint, simulated_conjoint
from surveys import analysed

from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.estimation.objective import Objective, Simulation
from worthwhile.engine.estimation.optimiser import Bounds, information
from worthwhile.engine.estimation.search import Search
from worthwhile.engine.estimation.starts import starting_values
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.file.reader import model_from_tables
from worthwhile.engine.model.likelihood.likelihood import build_likelihood

# Every kind of term at once: correlated out of order, lognormal, a trait in a mean, a fixed coefficient, weights.
VARIED = conjoint(5, correlate=["b2", "b0", "b3"])
VARIED["random"] = {"b0": "normal", "b1": {"mean": "m1 + g * old"}, "b2": "normal", "b3": "lognormal"}
VARIED["parameters"] = {"b4": 0, "m1": 0, "g": 0}
VARIED["data"]["weight"] = "1 + old"


@pytest.fixture(scope="module")
def bound():
    table, _ = simulated_conjoint(5, people=40)
    likelihood = build_likelihood(model_from_tables(VARIED), from_frame(table))
    theta = np.random.default_rng(0).uniform(0.3, 0.8, len(likelihood.parameters))
    objective, free = Objective(likelihood, Runner()), Bounds(theta - np.inf, theta + np.inf)
    assert objective.draws_follow
    return objective, Search(objective, free).adapted(theta, 2048), theta, free


def test_the_scores_are_the_slopes_of_the_simulated_likelihood(bound):
    objective, simulation, theta, _ = bound
    function, theta = objective.function(simulation.using(64, 0)), theta + 0.05
    slopes = [
        (function(theta + step).value - function(theta - step).value) / 2e-6 for step in 1e-6 * np.eye(len(theta))
    ]
    assert function(theta).gradient == pytest.approx(slopes, rel=1e-5, abs=1e-5)


def test_it_is_the_integral_that_draws_standing_still_give(bound):
    objective, simulation, theta, _ = bound
    still = objective.function(replace(simulation, anchor=None).using(16_384, 0))(theta)
    moving = objective.function(simulation)(theta)
    assert moving.value == pytest.approx(still.value, abs=0.05)
    assert (np.abs(moving.gradient - still.gradient) / np.sqrt(np.diag(still.outer_product))).max() < 0.02


@pytest.mark.parametrize("zero", [None, "b1_sd", "chol_b3_b3"])
def test_the_hessian_from_cumulants_is_that_by_differences_also_where_a_spread_is_zero(bound, zero):
    objective, _, theta, free = bound
    theta = np.where(np.array(objective.names) == zero, 0, theta)
    simulation = Search(objective, free).adapted(theta, 2048)
    point = (function := objective.function(simulation))(theta)
    expected = information(function, point, free, np.diag(point.outer_product) + 1, central=False)
    sizes = np.sqrt(np.abs(np.diag(expected)) + 1)
    assert np.abs((objective.information(theta, simulation) - expected) / np.outer(sizes, sizes)).max() < 0.05


def test_threads_and_the_interpreter_give_the_same(bound):
    objective, simulation, theta, _ = bound
    few = simulation.using(50, 0)
    one, three, slow = (
        Objective(objective.likelihood, Runner(**how)) for how in ({"threads": 1}, {"threads": 3}, {"compiled": False})
    )
    assert np.array_equal(one.by_person(theta, few)[1], three.by_person(theta, few)[1])
    assert np.array_equal(one.information(theta, few), three.information(theta, few))
    assert slow.by_person(theta, few)[1] == pytest.approx(one.by_person(theta, few)[1], abs=1e-6)


def test_a_pivoted_factor_is_the_same_model(bound):
    objective, simulation, theta, _ = bound
    pivoted, pivoting = objective.pivoted(theta, simulation, np.ones(len(theta), dtype=bool))
    other, density = pivoting.into(theta, simulation.density)
    assert list(pivoting.order) != [0, 1, 2]
    back, again, slopes = pivoting.back(other, density)
    assert (back, again.factors) == (pytest.approx(theta), pytest.approx(simulation.density.factors))
    here, there = (
        objective.function(simulation)(theta),
        pivoted.function(Simulation(simulation.draws, density, other))(other),
    )
    assert there.value == pytest.approx(here.value, abs=0.1)
    assert there.gradient == pytest.approx(here.gradient @ slopes, abs=0.3)


def test_correlated_tastes_are_recovered_though_their_covariance_is_singular():
    table, truth = simulated_conjoint(5, people=250, rank=3)
    result = analysed(conjoint(5), table).result
    assert (result.converged, result.simulation.error < 0.1) == (True, True)
    for name, value in truth.items():
        found = {**result.parameters, **result.derived}[name]
        assert abs(found.estimate - value) < 4 * found.se < 1.0, name


def test_collinear_attributes_are_still_found_out():
    table, _ = simulated_conjoint(5, people=60)
    table |= {f"x4_{side}": 2 * table[f"x3_{side}"] for side in "abc"}
    content = conjoint(5, correlate=["b0", "b1", "b2"]) | {"estimation": {"draws": 128}}
    (message,) = (one for one in analysed(content, table).result.messages if "b4_mean" in one.subjects)
    assert (message.code, "b3_mean" in message.subjects) == ("not-identified", True)


def test_a_lognormal_cost_that_multiplies_a_bracket_starts_on_its_own_side_of_zero(shared):
    """On its own, the price seems to attract: two tariffs have none, and are disliked."""
    content = tomllib.loads((shared / "cases" / "electricity_mixed.toml").read_text())
    content["random"]["b_pf"] = "negative lognormal"
    for number, entry in enumerate(content["alternatives"].values(), start=1):
        entry["utility"] = entry["utility"].replace(f"b_pf * pf{number}", f"b_pf * (pf{number}") + ")"
    table = from_frame(pd.read_csv(shared / "data" / "electricity.csv"))
    starts, messages = starting_values(build_likelihood(model_from_tables(content), table), Runner())
    assert messages == []
    assert 0.5 < np.exp(starts["b_pf_mean"]) / 0.625 < 2  # near the plain logit's, which is all that a start needs
