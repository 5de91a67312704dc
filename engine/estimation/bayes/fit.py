"""Fitting a model by hierarchical Bayes."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ...arrays import Bools
from ...formula.kernel.evaluator import Runner
from ...messages import InputError, Message, listing
from ...model.likelihood.likelihood import Likelihood
from ...progress import Progress
from ..diagnostics import diagnoses
from ..fit import Estimates, Fit
from ..hierarchy.levels import Levels, levels_of, unsuited
from ..objective import Objective
from ..optimiser import scaled_inverse
from ..posterior import Posterior
from ..search import DEFAULT_DRAWS, Search
from ..starts import bounds_of, first_point, starting_values
from .chains import Chains
from .prior import Prior, default_prior
from .sampling import MAX_R_HAT, MIN_EFFECTIVE_SIZE, have_mixed, sample

_HOPELESS_R_HAT = 1.1
_PRIOR_SHARE = 0.3  # a posterior sd above this share of the prior's means that the prior decides


def _prepared(likelihood: Likelihood, values: Mapping[str, float]) -> tuple[Levels, Prior]:
    try:
        if not likelihood.sample.has_equal_weights:
            raise unsuited("People have unequal weights.", "Take the weight out.")
        levels = levels_of(likelihood)
        return levels, default_prior(levels, values)
    except InputError as error:
        cause = f"Hierarchical Bayes cannot fit this model. {error.message.cause}"
        remedy = f"{error.message.remedy} Or estimate it by likelihood."
        raise error.changed(cause=cause, remedy=remedy, repair=("method", "likelihood")) from None


def fit_by_bayes(likelihood: Likelihood, runner: Runner, hints: Mapping[str, float] | None = None) -> Fit:
    """Return the posterior's mean and covariance as the estimates, with the log-likelihood at that mean.

    `hints` are the estimates of a like model; the chains start near them.
    """
    runner.monitor.report(Progress("Preparing"))
    model, names = likelihood.model, tuple(likelihood.parameters)
    values, messages = starting_values(likelihood, runner)
    levels, prior = _prepared(likelihood, values)
    start = np.array([(hints or {}).get(name, values[name]) for name in names])
    objective, bounds = Objective(likelihood, runner), bounds_of(likelihood, start, [])
    chains = Chains(levels, prior, start, model.estimation.seed, runner)
    if not np.isfinite(chains.state.log_values).all():
        first_point(objective, objective.function(objective.simulation(DEFAULT_DRAWS)), start)
    objective.prepare()
    log_signs = np.array([term.log_sign for term in model.random.values()], dtype=float)
    posterior = sample(chains, log_signs, model.estimation.iterations, runner.monitor)

    is_open = np.sqrt(np.diag(posterior.covariance)) > _PRIOR_SHARE * prior.sds
    messages += [
        *_left_to_the_prior(names, is_open),
        *_not_mixed(names, posterior),
        *diagnoses.of_the_sample(likelihood),
    ]
    simulation = Search(objective, bounds).adapted(posterior.mean, model.estimation.draws or DEFAULT_DRAWS)
    covariance = posterior.covariance
    return Fit(
        likelihood=likelihood,
        estimates=Estimates(names, posterior.mean, covariance, covariance, ~is_open, is_open, posterior.pooled),
        log_likelihood=objective.function(simulation)(posterior.mean).value * objective.mean_weight,
        converged=not any(message.level == "error" for message in messages),
        messages=(*likelihood.messages, *messages),
        signs=np.ones(len(names)),
        bounds=bounds,
        curvature=scaled_inverse(covariance),
        simulation=simulation,
        simulation_error=None,
        starts=1,
        rank=len(names),
        posterior=posterior,
    )


def _left_to_the_prior(names: tuple[str, ...], is_open: Bools) -> Iterator[Message]:
    if subjects := tuple(name for name, is_so in zip(names, is_open, strict=True) if is_so):
        yield Message(
            level="error",
            code="not-identified",
            cause=f"The data say too little of {listing(subjects)}: the prior decides.",
            remedy="Estimate the model as a plain logit, whose messages say why; or take the term out.",
            subjects=subjects,
        )


def _not_mixed(names: tuple[str, ...], posterior: Posterior) -> Iterator[Message]:
    r_hats, sizes = posterior.r_hats, posterior.effective_sizes
    if have_mixed(r_hats, sizes):
        return
    worst, fewest = names[r_hats.argmax()], names[sizes.argmin()]
    found = Message(
        level="warning",
        code="chains-not-mixed",
        cause=f"After {posterior.iterations:,} iterations the chains have not settled. The highest R-hat is "
        f"{r_hats.max():.3f}, of '{worst}', and the smallest effective size {sizes.min():,.0f}, of '{fewest}'. They "
        f"should be under {MAX_R_HAT} and over {MIN_EFFECTIVE_SIZE}.",
        remedy="Run more iterations, or let fewer tastes vary.",
        subjects=tuple(dict.fromkeys((worst, fewest))),
    )
    yield found if r_hats.max() < _HOPELESS_R_HAT else replace(found, level="error", code="not-converged")
