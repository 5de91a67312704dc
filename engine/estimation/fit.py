"""Fitting a model: everything from a table to estimates with their covariance."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import islice

import numpy as np

from ..arrays import Bools, Floats
from ..formula.graph import leaves
from ..formula.kernel.evaluator import Runner
from ..frozen import frozen
from ..messages import InputError, Message
from ..model.answers.amount.distribution import correlation_parameter
from ..model.likelihood.likelihood import Likelihood
from ..model.spec.model import Model
from ..progress import Progress
from .diagnostics import diagnoses
from .diagnostics.classes import are_all_alike, changed_places, with_classes_blamed
from .diagnostics.identification import idle_parameters
from .objective import Objective, Simulation
from .optimiser import Bounds
from .posterior import Posterior
from .search import Attempt, Search
from .spreads import mirror_signs, mixed_signs
from .starts import bounds_of, scattered, starting_values

_STRONG_CORRELATIONS = (0.9, -0.9)
_STARTS_FOR_CLASSES = 10
_STARTS_FOR_MIXED_CLASSES = 4
SAME_OPTIMUM, _SAME_SIMULATED_OPTIMUM = 0.01, 2.0


@frozen(eq=False)
class Estimates:
    """Parameters with their covariance, fitted here or published elsewhere.

    A parameter that is not `known` has no error and a row of zeros; if it is `meaningless`, so is any function of it.
    """

    names: tuple[str, ...]
    values: Floats
    classical: Floats
    robust: Floats
    known: Bools
    meaningless: Bools
    draws: Floats | None = None  # (draws, parameters), of a posterior whose mean and covariance these are

    def thinned(self, count: int) -> Floats:
        """Return at most so many of the posterior's draws, from all along every chain."""
        assert self.draws is not None
        kept = np.linspace(0, len(self.draws) - 1, min(count, len(self.draws))).round().astype(int)
        return np.asarray(self.draws[kept])

    @property
    def by_name(self) -> dict[str, float]:
        return dict(zip(self.names, self.values.tolist(), strict=True))


@frozen(eq=False)
class Fit:
    """`estimates` has its spreads positive: it is the search's own point, `theta`, times `signs`."""

    likelihood: Likelihood
    estimates: Estimates
    log_likelihood: float
    converged: bool
    messages: tuple[Message, ...]
    signs: Floats
    bounds: Bounds
    curvature: Floats
    simulation: Simulation | None
    simulation_error: float | None
    starts: int
    rank: int
    posterior: Posterior | None = None  # under hierarchical Bayes

    @property
    def theta(self) -> Floats:
        return self.estimates.values * self.signs


def fit_likelihood(likelihood: Likelihood, runner: Runner, hints: Mapping[str, float] | None = None) -> Fit:
    """Maximise a likelihood, and diagnose how the search ended.

    `hints` are the estimates of a like model; they replace the starting values that they name.
    """
    runner.monitor.report(Progress("Preparing"))
    objective = Objective(likelihood, runner)
    objective.prepare()
    values, messages = starting_values(likelihood, runner)
    values |= {name: value for name, value in (hints or {}).items() if name in values}
    idle = idle_parameters(likelihood, values)
    theta = np.array(list(values.values()), dtype=float)
    bounds = bounds_of(likelihood, theta, idle)
    best, remarks, starts = _best_attempt(objective, bounds.clip(theta), bounds)
    assert best.covariance is not None
    covariance, optimum = best.covariance, best.optimum

    found = list(diagnoses.diagnose(likelihood, optimum, covariance, idle))
    if len(likelihood.memberships) > 1 and not (idle or is_sound(best)):
        quiet = replace(runner, monitor=runner.monitor.within("Trying one class"))
        found = with_classes_blamed(
            likelihood, optimum.point.theta, found, lambda one: fit_likelihood(one, quiet).converged
        )
    messages += found
    messages += remarks
    error = None
    if best.simulation and best.simulation_errors is not None and covariance.known.any():
        worst = int(np.argmax(best.simulation_errors))
        error, adaptive = float(best.simulation_errors[worst]), best.simulation.density is not None
        messages += diagnoses.simulation_error(
            error, objective.names[worst], best.simulation.draws.count, adaptive=adaptive
        )
    if not runner.compiled:
        messages.append(diagnoses.not_compiled())
    messages += mixed_signs(likelihood, optimum.point.theta)
    signs = mirror_signs(likelihood, optimum.point.theta, bounds)
    return Fit(
        likelihood=likelihood,
        estimates=estimates_at(objective, best, signs),
        log_likelihood=optimum.point.value * objective.mean_weight,
        converged=not any(message.level == "error" for message in messages),
        messages=(*likelihood.messages, *messages),
        signs=signs,
        bounds=bounds,
        curvature=optimum.curvature,
        simulation=best.simulation,
        simulation_error=error,
        starts=starts,
        rank=covariance.rank,
    )


def estimates_at(objective: Objective, attempt: Attempt, signs: Floats) -> Estimates:
    covariance, mirror = attempt.covariance, np.outer(signs, signs)
    assert covariance is not None
    return Estimates(
        names=tuple(objective.names),
        values=attempt.optimum.point.theta * signs,
        classical=covariance.classical * mirror / objective.mean_weight,
        robust=covariance.robust * mirror,
        known=covariance.known,
        meaningless=~covariance.known & ~covariance.at_bound,
    )


def with_signs_checked(fit: Fit) -> Fit:
    """Return a saved fit with the signs that `mirror_signs` gives. Format 2 may hold a mean turned with its spread."""
    if (fit.signs > 0).all():
        return fit
    signs = mirror_signs(fit.likelihood, fit.theta, fit.bounds)
    found, mirror = fit.estimates, np.outer(signs * fit.signs, signs * fit.signs)
    estimates = replace(
        found, values=fit.theta * signs, classical=found.classical * mirror, robust=found.robust * mirror
    )
    return replace(fit, estimates=estimates, signs=signs)


def default_starts(model: Model) -> int:
    if len(model.classes) < 2:
        return 1
    return _STARTS_FOR_MIXED_CLASSES if model.random else _STARTS_FOR_CLASSES


def search_for(objective: Objective, bounds: Bounds) -> Search:
    if not objective.draws_follow:
        return Search(objective, bounds)
    from .hierarchy.search import FollowedSearch

    return FollowedSearch(objective, bounds)


def _best_attempt(objective: Objective, given: Floats, bounds: Bounds) -> tuple[Attempt, list[Message], int]:
    """Return the highest maximum, what there is to say of the others, and the number of starts."""
    likelihood, search = objective.likelihood, search_for(objective, bounds)
    asked = likelihood.model.estimation.starts
    starts = asked or default_starts(likelihood.model)
    are_set_apart = len(likelihood.memberships) > 1 and not are_all_alike(likelihood, given)
    if are_set_apart:
        best = _from_classes_given(objective, search, given, bounds)
        further = scattered(likelihood, best.optimum.point.theta if best.optimum.converged else given, given, bounds)
    elif len(likelihood.memberships) > 1:
        # Equal classes are a saddle, on which the memberships mean nothing: hold them, then break the tie.
        held = [node.value for node in leaves(likelihood.memberships.values(), "parameter")]
        still = np.isin(objective.names, held) | (bounds.lower == bounds.upper)
        centre = Search(objective, Bounds(*(np.where(still, given, side) for side in bounds))).rough(given)
        further = scattered(likelihood, centre, given, bounds)
        best = search.explore(0.8 * centre + 0.2 * next(further))
    elif correlation_parameter(likelihood.model) in objective.names:
        best, remarks = _across_correlations(objective, given, bounds)
        if starts == 1:
            return search.finish(best), remarks, 1
        further = scattered(likelihood, best.optimum.point.theta, given, bounds)
    else:
        best = search.explore(given)
        further = scattered(likelihood, best.optimum.point.theta if best.optimum.converged else given, given, bounds)
    if starts > 1:
        best, log_likelihoods = _highest(search, best, list(islice(further, starts - 1)))
        same = _SAME_SIMULATED_OPTIMUM if best.simulation else SAME_OPTIMUM
        remarks = list(diagnoses.local_optima(log_likelihoods, starts, same, objective.mean_weight))
        remarks += changed_places(likelihood, given, best.optimum.point.theta) if are_set_apart else ()
        return search.finish(best), remarks, starts
    best = search.finish(best)
    if not (is_sound(best) or best.simulation or asked):  # the search may only have set off the wrong way
        rescues = [bounds.clip(0 * given), bounds.clip(-given), *islice(scattered(likelihood, given, given, bounds), 2)]
        other, _ = _highest(search, best, [start for start in rescues if (start != given).any()])
        best = best if other is best else search.finish(other)
    return best, [], 1


def _from_classes_given(objective: Objective, search: Search, given: Floats, bounds: Bounds) -> Attempt:
    """Climb from classes that differ already, so that each keeps its name.

    Such a start may be an earlier fit in which a parameter ran away. That shows only against the information that the
    parameter has nearer to 0.
    """
    attempt = search.explore(given)
    if not (nearer := objective.function(attempt.simulation)(bounds.clip(given / 16))).is_finite:
        return attempt
    most = np.maximum(attempt.optimum.most_information, np.diag(nearer.outer_product))
    return replace(attempt, optimum=replace(attempt.optimum, most_information=most))


def _across_correlations(objective: Objective, given: Floats, bounds: Bounds) -> tuple[Attempt, list[Message]]:
    """The likelihood often has several maxima along a correlation. Hold it while the rest settle, then let it go:
    first at its start, then near each end.

    A selection model keeps the maximum that its start leads to, as is usual, unless more starts are asked for: one
    near ±1 often only mimics skewed answers.
    """
    model, search = objective.likelihood.model, Search(objective, bounds)
    name = correlation_parameter(model)
    is_it = np.array(objective.names) == name

    def from_held(theta: Floats) -> Attempt:
        held = Bounds(*(np.where(is_it, theta, side) for side in bounds))
        return search.explore(Search(objective, held).rough(theta))

    first = from_held(given)
    ends = (bounds.clip(np.where(is_it, end, first.optimum.point.theta)) for end in _STRONG_CORRELATIONS)
    attempts = [first] if first.simulation else [first, *map(from_held, ends)]
    best = max((found for found in attempts if found.optimum.converged), key=search.log_likelihood, default=first)
    if best is first or (
        first.optimum.converged and search.log_likelihood(best) < search.log_likelihood(first) + SAME_OPTIMUM
    ):
        return first, []
    if (
        model.estimation.starts
        or not first.optimum.converged
        or (model.response and model.response.link.lead_correlation)
    ):
        return best, []
    higher = search.log_likelihood(best) * objective.mean_weight
    return first, [diagnoses.higher_maximum(name, float(best.optimum.point.theta[is_it][0]), higher)]


def _highest(search: Search, best: Attempt, starts: list[Floats]) -> tuple[Attempt, list[float]]:
    """Return the highest attempt, and the log-likelihoods of those that came to rest."""
    top = search.log_likelihood(best)
    log_likelihoods = [top] if best.optimum.converged else []
    for number, start in enumerate(starts, start=2):
        search.label = f"Start {number} of {len(starts) + 1}: "
        try:
            attempt = search.explore(start)
        except InputError:  # a start at which the model is undefined
            continue
        log_likelihood = search.log_likelihood(attempt)
        log_likelihoods += [log_likelihood] if attempt.optimum.converged else []
        needed = 0 if attempt.simulation else SAME_OPTIMUM if best.optimum.converged else -1e-6
        if log_likelihood > top + needed:
            best, top = attempt, log_likelihood
    search.label = ""
    return best, log_likelihoods


def is_sound(attempt: Attempt) -> bool:
    found = attempt.covariance
    return bool(attempt.optimum.converged and found and found.is_maximum and not (found.flat | found.runaway).any())
