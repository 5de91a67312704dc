"""The sampler of hierarchical Bayes."""

from dataclasses import replace

import numpy as np
import pytest
from conjoint import choices_at, conjoint, simulated_conjoint
from scipy import signal, stats
from surveys import refusal

from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.estimation.bayes.chains import Chains
from worthwhile.engine.estimation.bayes.convergence import mixing
from worthwhile.engine.estimation.bayes.fit import fit_by_bayes
from worthwhile.engine.estimation.bayes.prior import DEGREES, default_prior
from worthwhile.engine.estimation.bayes.sampling import sample
from worthwhile.engine.estimation.fit import fit_likelihood
from worthwhile.engine.estimation.hierarchy.levels import levels_of
from worthwhile.engine.estimation.starts import starting_values
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.file.reader import model_from_tables
from worthwhile.engine.model.likelihood.likelihood import build_likelihood
from worthwhile.engine.progress import Monitor

# A correlated pair, one of them with a trait in its mean; a lognormal; and a fixed coefficient.
VARIED = conjoint(4, correlate=["b1", "b0"])
VARIED["random"] = {"b0": {"mean": "m0 + g * old"}, "b1": "normal", "b2": "lognormal"}
VARIED["parameters"] = {"b3": 0, "m0": 0, "g": 0}
TRUTH = {"b3": -0.8, "m0": 0.5, "g": -1.0, "b1_mean": 1.0, "b2_mean": 0.0, "b2_sd": 0.6}
TRUTH |= {"chol_b1_b1": 1.2, "chol_b0_b1": 0.6, "chol_b0_b0": 0.9}


def answered(truth, people, each, generator):
    z, old = generator.standard_normal((3, people)), np.arange(people) % 2
    tastes = (
        truth["m0"] + truth["g"] * old + truth["chol_b0_b1"] * z[1] + truth["chol_b0_b0"] * z[0],
        truth["b1_mean"] + truth["chol_b1_b1"] * z[1],
        np.exp(truth["b2_mean"] + truth["b2_sd"] * z[2]),
        np.full(people, truth["b3"]),
    )
    return choices_at(np.column_stack(tastes), each, generator), np.column_stack(tastes)


def bound(content, table, **estimation):
    return build_likelihood(model_from_tables({**content, "estimation": estimation}), from_frame(table))


@pytest.fixture(scope="module")
def survey():
    return answered(TRUTH, 150, 12, np.random.default_rng(2))


@pytest.fixture(scope="module")
def fit(survey):
    return fit_by_bayes(bound(VARIED, survey[0]), Runner())


def test_it_runs_until_the_chains_agree_and_recovers_the_truth(fit):
    posterior, errors = fit.posterior, np.sqrt(np.diag(fit.estimates.robust))
    assert (fit.converged, posterior.r_hats.max() < 1.01, posterior.effective_sizes.min() > 400) == (True, True, True)
    truth = np.array([TRUTH[name] for name in fit.estimates.names])
    assert (np.abs(fit.estimates.values - truth) < 3.5 * errors).all()
    assert errors.max() < 0.3


def test_with_this_much_data_it_agrees_with_the_likelihood(fit):
    other = fit_likelihood(fit.likelihood, Runner())
    errors = np.sqrt(np.diag(other.estimates.classical))
    assert (np.abs(fit.estimates.values - other.estimates.values) < 0.5 * errors).all()
    assert np.sqrt(np.diag(fit.estimates.classical)) == pytest.approx(errors, rel=0.15)
    assert fit.log_likelihood == pytest.approx(other.log_likelihood, abs=0.5)


def test_each_persons_posterior_holds_their_true_tastes(fit, survey):
    order = np.array(fit.likelihood.sample.identifiers, dtype=int)
    misses = (survey[1][order, :3] - fit.posterior.taste_means) / fit.posterior.taste_sds
    assert misses.std(axis=0) == pytest.approx(1, abs=0.2)


def test_prices_in_cents_give_the_same_posterior_as_in_dollars(survey):
    cents = {name: 100 * values if name[:2] in ("x1", "x2", "x3") else values for name, values in survey[0].items()}
    one, other = (fit_by_bayes(bound(VARIED, table, iterations=60), Runner()) for table in (survey[0], cents))
    for name, value in other.estimates.by_name.items():
        in_dollars = value + np.log(100) if name == "b2_mean" else value
        in_dollars *= 100 if name in ("b3", "b1_mean", "chol_b1_b1") else 1
        assert in_dollars == pytest.approx(one.estimates.by_name[name], abs=0.01), name


def test_threads_change_no_digit_and_a_short_run_says_that_it_is_short():
    likelihood = bound(conjoint(4), simulated_conjoint(4, people=760, each=2)[0], iterations=20, draws=64)
    one, three = (fit_by_bayes(likelihood, Runner(threads=threads)) for threads in (1, 3))
    assert np.array_equal(one.posterior.draws, three.posterior.draws)
    assert {message.code for message in one.messages} & {"chains-not-mixed", "not-converged"}


def test_a_run_that_is_asked_to_finish_keeps_what_it_has(survey):
    def listen(progress):
        if progress.partial and len(progress.partial.log_likelihoods) >= progress.partial.warm_up + 50:
            monitor.finish_early()

    monitor = Monitor(listen)
    posterior = fit_by_bayes(bound(VARIED, survey[0]), Runner(monitor=monitor)).posterior
    assert posterior.draws.shape == (50, 8, len(TRUTH))


def test_what_the_data_cannot_tell_apart_is_not_left_to_the_prior_in_silence(survey):
    table = survey[0] | {f"x3_{side}": survey[0][f"x1_{side}"] for side in "abc"}
    found = fit_by_bayes(bound(VARIED, table, iterations=60), Runner())
    (message,) = (one for one in found.messages if one.code == "not-identified")
    assert (found.converged, set(message.subjects)) == (False, {"b3", "b1_mean"})


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"random": {**VARIED["random"], "b2": "uniform"}}, "'b2' is uniform"),
        ({"random": {**VARIED["random"], "b2": {"sd": "g"}}}, "another use"),
        ({"random": {**VARIED["random"], "b2": {"sd": "1 + old"}}}, "differs between people"),
        ({"random": {**VARIED["random"], "b2": {"mean": "g * m0"}}}, "not a plain sum"),
        ({"parameters": {**VARIED["parameters"], "g": {"lower": -2}}}, "has a bound"),
        ({"parameters": {**VARIED["parameters"], "b2_sd": {"fixed": 0}}}, "at 0"),
        ({"data": {**VARIED["data"], "weight": "1 + old"}}, "unequal weights"),
        ({"random": {}, "model": {}, "parameters": dict.fromkeys(("b0", "b1", "b2", "b3"), 0)}, "No taste varies"),
    ],
)
def test_what_it_cannot_fit_is_refused_with_the_reason(survey, change, reason):
    message = refusal(fit_by_bayes, bound(VARIED | change, survey[0]), Runner())
    assert (message.code, reason in message.cause, message.repair) == ("not-supported", True, ("method", "likelihood"))


def test_the_effective_size_of_an_autoregression_and_the_r_hat_of_chains_that_disagree():
    noise = np.random.default_rng(0).standard_normal((4000, 4, 3))
    draws = signal.lfilter([1], [1, -0.8], noise, axis=0)
    draws[:, 0, 1] += 1.5
    draws[:, 0, 2] *= 3
    r_hats, sizes = mixing(draws)
    assert sizes[0] == pytest.approx(16_000 * 0.2 / 1.8, rel=0.15)
    assert (r_hats[0] < 1.01, r_hats[1] > 1.05, r_hats[2] > 1.05) == (True, True, True)


@pytest.mark.slow
def test_the_sampler_passes_simulation_based_calibration():
    """Where the truth is drawn from the prior, its rank among the posterior's draws is uniform."""
    generator, surveys, ranks = np.random.default_rng(11), 200, []
    for seed in range(surveys):
        # Huang and Wand's prior from its own definition, with scales of 1 for the pair and 0.2 for the lognormal.
        auxiliary = stats.invgamma.rvs(0.5, size=2, random_state=generator)
        pair = stats.invwishart.rvs(DEGREES + 1, 2 * DEGREES * np.diag(1 / auxiliary), random_state=generator)
        truth = dict(
            zip(("chol_b1_b1", "chol_b0_b1", "chol_b0_b0"), np.linalg.cholesky(pair)[np.tril_indices(2)], strict=True)
        )
        truth |= {name: generator.normal(0, 0.7) for name in ("b3", "m0", "g", "b1_mean", "b2_mean")}
        truth["b2_sd"] = 0.2 * abs(generator.standard_t(DEGREES))
        likelihood = bound(VARIED, answered(truth, 20, 6, generator)[0])
        names, levels, runner = list(likelihood.parameters), levels_of(likelihood), Runner(threads=1)
        prior = default_prior(levels, starting_values(likelihood, runner)[0])
        scales = np.where(prior.blocks.order == 2, 0.2, 1.0)
        prior = replace(prior, centres=0 * prior.centres, sds=np.where(np.isinf(prior.sds), np.inf, 0.7), scales=scales)
        start = np.array([0.5 * (name in ("b2_sd", "chol_b1_b1", "chol_b0_b0")) for name in names])
        draws = sample(Chains(levels, prior, start, seed, runner), np.zeros(3), 120, Monitor()).draws[14::15]
        ranks.append((draws < np.array([truth[name] for name in names])).sum(axis=(0, 1)))
    counts = [np.bincount(own // 13, minlength=5) for own in np.array(ranks).T]  # 65 ranks, in five bins
    assert min(stats.chisquare(own).pvalue for own in counts) > 0.001, dict(zip(names, counts, strict=True))


def test_correlated_tastes_that_hardly_vary_still_mix():
    table = choices_at(np.tile([1, -1, 0.5], (120, 1)), 8, np.random.default_rng(0))
    assert fit_by_bayes(bound(conjoint(3), table, iterations=150), Runner()).posterior.r_hats.max() < 1.1
