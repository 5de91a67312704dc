"""A regression that uses a first fit to the choices, with errors that allow for the doubt in that fit."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..formula.kernel.evaluator import Runner
from ..model.answers.amount.distribution import first_step_name
from ..model.binding.scope import Scope
from ..model.likelihood.likelihood import Likelihood, likelihood_on
from .fit import Estimates, Fit, fit_likelihood
from .objective import Objective
from .optimiser import Bounds, information


def fit_in_two_steps(likelihood: Likelihood, runner: Runner, hints: Mapping[str, float] | None = None) -> Fit:
    """Fit the choices, and then the answers given that fit.

    The estimates solve both steps' score equations, so their covariance is the sandwich of the two stacked.
    """
    model, sample = likelihood.model, likelihood.sample
    parameters = {
        name: entry for name, entry in model.parameters.items() if first_step_name(name) in likelihood.parameters
    }
    fixed = {name: entry for name, entry in model.parameters.items() if entry.fixed}
    choices = Scope(replace(model, parameters=parameters | fixed).choices_only(), sample.frame.dataset.columns)
    first = fit_likelihood(likelihood_on(choices, sample), runner)
    given = first.estimates.by_name
    starts = {**{name: given[name] for name in given if not parameters[name].start}, **(hints or {})}
    second = fit_likelihood(likelihood_on(likelihood.scope, sample, given), runner, starts)

    steps, size = (second.estimates, first.estimates), len(second.estimates.names)
    theta = np.concatenate([step.values for step in steps])
    bounds = Bounds(*(np.concatenate(pair) for pair in zip(second.bounds, first.bounds, strict=True)))
    objective = Objective(likelihood, runner)
    function = objective.function(None)
    point = function(theta)
    curvature = information(function, point, bounds, np.diag(point.outer_product), central=True)
    own, earlier = (step.classical * objective.mean_weight for step in steps)
    carried = np.vstack([-own @ curvature[:size, size:], np.eye(len(earlier))])  # how all move with the first step
    first_scores = Objective(first.likelihood, runner).function(None)(first.theta).scores
    moves = first_scores @ earlier @ carried.T
    moves[:, :size] += point.scores[:, :size] @ own
    moves *= point.weights[:, None]
    classical = carried @ first.estimates.classical @ carried.T
    classical[:size, :size] += second.estimates.classical
    known = np.concatenate([step.known for step in steps])

    def where_known(matrix: Floats) -> Floats:
        return np.where(np.outer(known, known), matrix, 0)

    said_of_first = [
        replace(m, cause=f"In the first step: {m.cause}", subjects=tuple(map(first_step_name, m.subjects)))
        for m in first.messages
        if m not in second.messages
    ]
    return replace(
        second,
        likelihood=likelihood,
        estimates=Estimates(
            names=tuple(likelihood.parameters),
            values=theta,
            classical=where_known(classical),
            robust=where_known(moves.T @ moves),
            known=known,
            meaningless=np.concatenate([step.meaningless for step in steps]),
        ),
        converged=first.converged and second.converged,
        messages=(*second.messages, *said_of_first),
        signs=np.ones(len(theta)),
        bounds=bounds,
        curvature=curvature,
    )
