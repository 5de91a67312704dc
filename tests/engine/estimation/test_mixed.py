from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special, stats
from surveys import MODES, analysed, answered, assert_recovered, codes, columns, fitted, message, refusal, tables

from worthwhile.engine import estimate
from worthwhile.engine.estimation.objective import Objective
from worthwhile.engine.estimation.spreads import mirror_signs
from worthwhile.engine.formula.kernel.evaluator import Runner

FIXED = {"asc_bus": -0.4, "asc_rail": 0.3, "b_cost": -0.25}


def recover(content, truth, people=1200, **options):
    analysis = analysed(content, answered(content, truth, columns(people, 8)))
    assert_recovered(analysis.result, {k: v for k, v in truth.items() if not k.startswith("chol")}, **options)
    return analysis


@pytest.mark.parametrize(
    ("distribution", "truth"),
    [
        ("normal", {"b_time_mean": -0.05, "b_time_sd": 0.04}),
        ("negative lognormal", {"b_time_mean": -3.0, "b_time_sd": 0.7}),
        ("uniform", {"b_time_mean": -0.06, "b_time_spread": 0.05}),
        ("triangular", {"b_time_mean": -0.06, "b_time_spread": 0.09}),
    ],
)
def test_each_distribution_is_recovered(distribution, truth):
    content = tables(parameters=FIXED, random={"b_time": distribution}, estimation={"draws": 256})
    recover(content, FIXED | truth, precision=0.2)


@pytest.mark.parametrize("sampling", ["plain", "adaptive"])
@pytest.mark.parametrize(
    ("distribution", "law"),
    [
        ("normal", stats.norm(-0.05, 0.04)),
        ("uniform", stats.uniform(-0.09, 0.08)),
        ("triangular", stats.triang(0.5, -0.09, 0.08)),
        ("lognormal", stats.lognorm(0.04, scale=np.exp(-0.05))),
    ],
)
def test_the_likelihood_is_the_integral(distribution, law, sampling):
    table = answered(table=columns(4, 5))
    spread = "spread" if distribution in ("uniform", "triangular") else "sd"
    content = tables("r * time_{0}", {}, random={"r": {"distribution": distribution, "mean": -0.05, spread: 0.04}})
    content["parameters"] = {"asc_bus": {"fixed": 0}, "asc_rail": {"fixed": 0}}
    content["estimation"] = {"sampling": sampling, "draws": 8192}
    times = np.column_stack([table[f"time_{mode}"] for mode in MODES])

    def likelihood(share, rows):
        logs = special.log_softmax(law.ppf(share) * times[rows], axis=1)
        return np.exp(logs[np.arange(5), table["choice"][rows].astype(int) - 1].sum())

    exact = sum(
        np.log(integrate.quad(likelihood, 0, 1, (table["id"] == p,), epsabs=0, epsrel=1e-6)[0]) for p in range(4)
    )
    assert fitted(content, table).log_likelihood == pytest.approx(exact, abs=0.05 if sampling == "plain" else 2e-3)


def test_correlated_terms_give_their_implied_spreads_and_correlation():
    random = {"b_time": "normal", "b_cost": "negative lognormal"}
    content = tables(parameters={}, random=random, model={"correlate": list(random)}, estimation={"draws": 256})
    truth = {"b_time_mean": -0.05, "b_cost_mean": -1.4, "chol_b_time_b_time": 0.04}
    truth |= {"chol_b_cost_b_time": -0.36, "chol_b_cost_b_cost": 0.48}
    analysis = recover(content, truth)
    assert_recovered(analysis.result, {"b_time_sd": 0.04, "b_cost_sd": 0.6, "corr_b_time_b_cost": -0.6})
    mirrored = analysis.fit.estimates.values * [1, 1, 1, -1, 1, -1, 1]
    assert (
        mirrored * mirror_signs(analysis.fit.likelihood, mirrored, analysis.fit.bounds) == analysis.fit.estimates.values
    ).all()

    content["parameters"] |= {"b_time_sd": 0.02, "b_cost_sd": 0.3}
    by_spread = fitted(
        content, answered({**content, "parameters": {"asc_bus": 0, "asc_rail": 0}}, truth, columns(1200, 8))
    )
    assert by_spread.log_likelihood == pytest.approx(analysis.result.log_likelihood, abs=0.2)
    assert_recovered(by_spread, {"b_cost_sd": 0.6, "corr_b_time_b_cost": -0.6})


def test_a_mean_that_depends_on_a_trait_and_error_components_are_recovered():
    random = {"b_time": {"mean": "m + m_worker * worker"}, **{f"e_{m}": {"mean": 0, "sd": "sigma"} for m in MODES}}
    truth = {**FIXED, "m": -0.04, "m_worker": -0.03, "sigma": 0.9}
    content = tables("b_time * time_{0} + b_cost * cost_{0} + e_{0}", truth, random=random, estimation={"draws": 256})
    recover(content, truth | {"b_time_sd": 0.03})


def test_a_spread_is_reported_positive_from_a_negative_start():
    content = tables(parameters={**FIXED, "b_time_sd": {"start": -0.05}}, random={"b_time": "normal"})
    analysis = recover(content, {"b_time_mean": -0.05, "b_time_sd": 0.04}, people=300)
    assert analysis.fit.theta[analysis.fit.estimates.names.index("b_time_sd")] < 0


def test_a_lognormal_of_the_wrong_sign_is_pointed_out():
    content = tables(parameters=FIXED, random={"b_time": "lognormal"}, estimation={"draws": 32})
    assert "lognormal-sign" in codes(fitted(content, answered()))


def two_classes(**sections):
    classes = {"hurried": {"membership": "k + k_worker * worker", "define": {"b_time": "b_hurried"}}}
    classes["calm"] = {"define": {"b_time": "b_calm"}}
    return tables(parameters={**FIXED, "k": 0, "k_worker": 0, "b_hurried": 0, "b_calm": 0}, classes=classes, **sections)


def test_latent_classes_are_recovered_from_equal_starts():
    truth = {**FIXED, "k": -0.5, "k_worker": 1.2, "b_hurried": -0.12, "b_calm": -0.02}
    result = fitted(two_classes(), answered(two_classes(), truth, columns(2000, 8)))
    if result.parameters["b_hurried"].estimate > result.parameters["b_calm"].estimate:  # the labels are arbitrary
        truth |= {"k": 0.5, "k_worker": -1.2, "b_hurried": -0.02, "b_calm": -0.12}
    assert_recovered(result, truth)
    assert result.derived["share_hurried"].estimate + result.derived["share_calm"].estimate == pytest.approx(1)


def test_a_membership_must_be_the_same_in_all_of_a_persons_choices():
    content = two_classes()
    content["classes"]["hurried"]["membership"] = "k + k_worker * time_car"
    assert refusal(fitted, content, answered()).code == "varies-within-person"


def test_several_starts_find_the_higher_of_two_maxima_and_say_that_they_disagree():
    # The coefficient has a false summit at r = 1, short of the truth, and reaches the truth beyond r = -2.
    content = tables("-0.01 * (3 * r - r^3) * time_{0} + b_cost * cost_{0}", {"r": {"start": 0.5}, "b_cost": 0})
    one = fitted(content, answered())
    many = fitted({**content, "estimation": {"starts": 40}}, answered())
    assert one.parameters["r"].estimate == pytest.approx(1, abs=1e-3)
    assert many.log_likelihood == pytest.approx(fitted(tables(), answered()).log_likelihood, abs=1e-6)
    assert "of 40 reached" in message(many, "local-optima").text


def test_the_stated_simulation_error_is_what_other_seeds_show():
    random = {"b_time": "normal", "b_cost": "normal"}
    content = tables(parameters={}, random=random, estimation={"draws": 32, "sampling": "plain"})
    truth = {"b_time_mean": -0.05, "b_time_sd": 0.04, "b_cost_mean": -0.3, "b_cost_sd": 0.25}
    table = answered(content, truth)
    results = [estimate(content, table, seed=seed) for seed in range(30)]
    spread = max(
        np.std([result.parameters[name].estimate for result in results]) / results[0].parameters[name].se
        for name in truth
    )
    assert np.mean([result.simulation.error for result in results]) == pytest.approx(spread, rel=0.35)
    assert "simulation-error" in codes(results[0])
    better = estimate({**content, "estimation": {}}, table)
    assert (codes(better), better.simulation.sampling, better.simulation.draws) == ([], "adaptive", 1024)
    assert better.simulation.error < 0.03


def test_a_persons_draws_hang_on_their_identifier_not_on_who_else_is_there():
    content = tables(parameters=FIXED, random={"b_time": "normal"}, estimation={"draws": 16, "sampling": "plain"})
    whole, part = (
        analysed({**content, "data": {**content["data"], "keep": k}}, answered()).fit for k in ("1", "id >= 200")
    )
    values = [Objective(fit.likelihood, Runner()).by_person(whole.theta, fit.simulation)[0] for fit in (whole, part)]
    assert np.array_equal(values[0][200:], values[1])
    reseeded = replace(part.simulation, draws=replace(part.simulation.draws, seed=1))
    assert not np.array_equal(Objective(part.likelihood, Runner()).by_person(whole.theta, reseeded)[0], values[1])


def test_a_lognormal_that_fades_to_nothing_is_no_estimate():
    content = tables(parameters=FIXED, random={"b_time": "lognormal"}, estimation={"draws": 64})
    assert not fitted(content, answered()).converged


def test_a_typed_spread_is_made_positive_or_else_warned_of():
    truth = {**FIXED, "b_time_mean": -0.05, "s": 0.025, "k": 0}
    content = tables(
        parameters={**FIXED, "s": {"start": -0.02}}, random={"b_time": {"sd": "2 * s"}}, estimation={"draws": 128}
    )
    table = answered(content, truth, columns(500, 8))
    assert_recovered(fitted(content, table), {"s": 0.025})
    content["parameters"] |= {"s": 0.05, "k": -0.1}
    content["random"]["b_time"]["sd"] = "s + k * worker"
    assert "spread-sign" in codes(fitted(content, table))
