"""Fitting a model again without some of its people, and the jackknife that follows from it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...estimation.fit import Fit
from ...estimation.objective import Objective
from ...estimation.optimiser import StoppingRule, maximise
from ...formula.kernel.evaluator import Runner
from ...messages import InputError
from ...model.answers.amount.distribution import needs_first_step
from ...model.likelihood.likelihood import likelihood_on
from ..analyse import fitted
from .samples import part_of

_MAX_SINGLY, _GROUPS, _SIMULATED_GROUPS = 500, 100, 50
_STOPPING = StoppingRule(
    near=1e-6, iterations=200
)  # leaving one of 500 out moves the estimates by 2e-3, in these units


def random_order(fit: Fit) -> Ints:
    """Return each person's place in a random order, which depends only on the seed and on how many they are."""
    likelihood = fit.likelihood
    generator = np.random.default_rng([likelihood.model.estimation.seed % 2**64, 2])
    return generator.permutation(likelihood.sample.panel.people)


def fit_on(fit: Fit, choices: Bools, runner: Runner) -> Fit:
    """Fit the same model in full to some of its choices."""
    part = likelihood_on(fit.likelihood.scope, part_of(fit.likelihood.sample, choices))
    return fitted(part, runner, fit.estimates.by_name)


def without_each(fit: Fit, groups: Sequence[Bools], runner: Runner, stage: str) -> Iterator[Floats | None]:
    """Yield the search's point, `theta`, with each group of people left out in turn; None where there is none."""
    objective = Objective(fit.likelihood, runner)
    for done, group in enumerate(groups):
        quiet = replace(runner, monitor=runner.monitor.within(stage, done / len(groups)))
        if not objective.weights[~group].any():
            yield None
        elif needs_first_step(fit.likelihood.model):
            try:
                again = fit_on(fit, ~group[fit.likelihood.sample.panel.owner], quiet)
            except InputError:
                yield None
            else:
                yield again.theta if again.converged else None
        else:
            function = objective.function(fit.simulation, objective.weights * ~group)
            optimum = maximise(
                function, function(fit.theta), fit.bounds, _STOPPING, fit.curvature, lambda _: runner.monitor.check()
            )
            yield optimum.point.theta if optimum.converged else None


def jackknife_groups(fit: Fit) -> list[Bools]:
    """Return the groups of people to leave out in turn.

    Each person is a group, unless they are many or a fit is slow. Those without weight belong to none.
    """
    counts = fit.likelihood.sample.weights > 0
    people = int(counts.sum())
    if people < 3:
        raise InputError("no-rows", "The jackknife needs at least three people.", remedy="Check the person column.")
    is_slow = fit.simulation or needs_first_step(fit.likelihood.model)
    count = min(people, _SIMULATED_GROUPS) if is_slow else people if people <= _MAX_SINGLY else _GROUPS
    labels = np.full(len(counts), -1)
    labels[counts] = np.argsort(np.argsort(random_order(fit)[counts])) % count
    return [labels == k for k in range(count)]


def jackknife_error(replicates: Floats) -> float:
    """Return √((g - 1)/g · Σ(x - mean)²), over the g estimates that each leave a group out."""
    return float(np.sqrt((len(replicates) - 1) * np.var(replicates)))
