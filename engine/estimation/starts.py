"""Starting values: a mixed model starts from its plain one, and further starts are scattered around the first."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..formula.graph import Node, leaves, ordered
from ..formula.kernel.evaluator import Runner
from ..formula.syntax import quote_name
from ..messages import InputError, Message
from ..model.answers.loadings import attitude_starts
from ..model.binding.scope import Scope
from ..model.likelihood.likelihood import Likelihood, likelihood_on
from ..model.spec.coefficients import in_money
from ..model.spec.model import Model, Parameter
from ..model.spec.names import reachable
from ..model.spec.records import updated
from .diagnostics.identification import idle_parameters, leverage
from .objective import Objective
from .optimiser import Bounds, Function, Point, StoppingRule, maximise

_SMALL_FIT = 1_000_000  # rows × operations: numpy is done with these before a kernel would be compiled
_LOG_SPREAD = 0.5
_UTILITY_SPREAD = 1.0  # what a starting spread adds to a difference in utility


def given_values(likelihood: Likelihood) -> dict[str, float]:
    return {name: entry.start for name, entry in likelihood.parameters.items()}


def bounds_of(likelihood: Likelihood, start: Floats, held: list[str]) -> Bounds:
    entries = likelihood.parameters
    is_held = np.array([name in held for name in entries], dtype=bool)
    lower, upper = (np.array([getattr(entry, side) for entry in entries.values()]) for side in ("lower", "upper"))
    return Bounds(np.where(is_held, start, lower), np.where(is_held, start, upper))


def first_point(objective: Objective, function: Function, theta: Floats) -> Point:
    """Evaluate the start, and say what is wrong with it if it cannot be used."""
    point = function(theta)
    if point.is_finite:
        return point
    likelihood, values = objective.likelihood, dict(zip(objective.names, theta.tolist(), strict=True))
    frame = likelihood.sample.frame

    def lookup(node: Node) -> Floats | float:
        return frame.lookup(node) if node.is_data else values[node.value] if node.op == "parameter" else 0.0

    for answer in likelihood.answers:
        answer.check_start(values, lookup)
    raise InputError(
        "bad-start",
        "At the starting values the likelihood, or its slope, is not a number.",
        place="In [parameters].",
        remedy="Start away from 0 any parameter under a root, a logarithm or a division, and keep random terms from "
        "turning negative there.",
    )


def _with_answers_starts(likelihood: Likelihood, values: dict[str, float]) -> dict[str, float]:
    for answer in likelihood.answers:
        values = answer.starts(values, likelihood.parameters)
    return values


def _without_draws(model: Model, signed: bool) -> Model:
    """Return the model with each random term at its centre. A lognormal's own mean becomes the coefficient itself,
    free to take either sign, and starts at 0 or, if `signed`, at 1 or -1."""
    define, parameters = dict(model.define), dict(model.parameters)
    for name, term in model.random.items():
        mean = term.mean_name(name)
        if term.mean is None and mean not in parameters:
            parameters[mean] = Parameter(start=term.log_sign if signed else 0)
            define[name] = quote_name(mean)
        else:
            centre = term.mean or quote_name(mean)
            define[name] = f"{term.log_sign} * exp({centre})" if term.log_sign else centre
        if term.spread is None:
            parameters.setdefault(term.spread_name(name), Parameter())
    return updated(model, define=define, parameters=parameters, random={}, correlate=())


def _quick_fit(
    model: Model, like: Likelihood, runner: Runner, start: Mapping[str, float], held: Mapping[str, float]
) -> dict[str, float]:
    """Return rough estimates of a model without draws, on the sample of `like`; none if it cannot be started."""
    try:
        plain = likelihood_on(Scope(model, like.sample.frame.dataset.columns), like.sample)
    except InputError:  # the model proper has passed its checks, so this is only a start that cannot be had
        return {}
    values = _with_answers_starts(
        plain, {n: held.get(n, start.get(n, given)) for n, given in given_values(plain).items()}
    )
    if plain.sample.panel.rows * len(ordered([plain.log_value])) < _SMALL_FIT:
        runner = replace(runner, compiled=False)
    function, theta = Objective(plain, runner).function(None), np.array(list(values.values()))
    memberships = [node.value for node in leaves(plain.memberships.values(), "parameter")]
    bounds = bounds_of(plain, theta, idle_parameters(plain, values) + memberships + list(held))
    if not (point := function(bounds.clip(theta))).is_finite:
        return {}
    optimum = maximise(function, point, bounds, StoppingRule(near=1e-3, iterations=100))
    return dict(zip(values, optimum.point.theta.tolist(), strict=True))


def _from_preference_space(model: Model, like: Likelihood, runner: Runner) -> dict[str, float]:
    """In willingness-to-pay space a search cannot take the cost coefficient through 0, where the values are
    infinite. So fit the linear model first, with each value standing for minus its coefficient, and divide."""
    products = {name: money for name in model.define if (money := in_money(model, name))}
    linear = {name: f"-{quote_name(value)}" for name, (_, value) in products.items()}
    found = _quick_fit(replace(model, define={**model.define, **linear}), like, runner, {}, {}) if products else {}
    converted = dict(found)
    for cost, value in products.values():
        price = next((found[name] for name in reachable(model, [quote_name(cost)]) if name in found), 0)
        for name in reachable(model, [quote_name(value)]):
            if name in found and price:
                converted[name] = -found[name] / price
    return converted


def _attitudes(likelihood: Likelihood) -> dict[str, float]:
    """Return starts for whatever multiplies a latent attitude. Without draws the data say next to nothing of these."""
    given = given_values(likelihood)
    found = attitude_starts(likelihood.scope, likelihood.answers, given)
    entries = likelihood.parameters
    return {name: min(max(value, entries[name].lower), entries[name].upper) for name, value in found.items()}


def _plain_fit(likelihood: Likelihood, runner: Runner) -> dict[str, float]:
    """Return the estimates with tastes that do not vary; none if that model cannot be started.

    A lognormal that multiplies other coefficients, as a cost does in WTP space, may set off to the wrong side of 0,
    and cannot come back. It is then held on its own side until the others have settled.
    """
    held, random = _attitudes(likelihood), likelihood.model.random
    signs = {
        term.mean_name(name): term.log_sign
        for name, term in random.items()
        if term.log_sign and term.mean is None and term.mean_name(name) not in likelihood.model.parameters
    }
    for signed in (False, True):
        model = _without_draws(likelihood.model, signed)
        if found := _quick_fit(model, likelihood, runner, _from_preference_space(model, likelihood, runner), held):
            break
    if turned := {name: -value for name, value in found.items() if value * signs.get(name, 0) < 0}:
        settled = _quick_fit(model, likelihood, runner, {}, held | turned)
        again = _quick_fit(model, likelihood, runner, settled, held) if settled else {}
        found = again if again and all(again[name] * sign > 0 for name, sign in signs.items()) else found
    return found and found | held


def starting_values(likelihood: Likelihood, runner: Runner) -> tuple[dict[str, float], list[Message]]:
    model, messages = likelihood.model, []
    if not model.random:
        found = _from_preference_space(model, likelihood, runner)
        given = {name: found.get(name, start) for name, start in given_values(likelihood).items()}
        return _with_answers_starts(likelihood, given), []
    plain = _plain_fit(likelihood, runner)
    values = {name: plain.get(name, start) for name, start in given_values(likelihood).items()}
    for name, term in model.random.items():
        mean = term.mean_name(name)
        if term.log_sign and term.mean is None and mean not in model.parameters and values[mean]:
            if values[mean] * term.log_sign < 0:
                messages.append(_against_the_sign(name, term.distribution))
            values[mean] = math.log(abs(values[mean]))
    for (name, value), reach in zip(list(values.items()), leverage(likelihood, values), strict=True):
        if value == 0 and (owner := likelihood.scope.mixing.spreads.get(name)):
            sensible = _UTILITY_SPREAD / reach if reach > 0 and not model.random[owner].log_sign else _LOG_SPREAD
            entry = likelihood.parameters[name]
            values[name] = min(sensible, entry.upper) if entry.upper > 0 else max(-sensible, entry.lower)
    return values, messages


def _against_the_sign(name: str, distribution: str) -> Message:
    return Message(
        level="warning",
        code="lognormal-sign",
        cause=f"'{name}' is {distribution}, but as a fixed coefficient it takes the opposite sign.",
        remedy="Use the lognormal of the other sign, or a normal.",
        subjects=(f"{name}_mean",),
        repair=("distribution", name, "negative lognormal" if distribution == "lognormal" else "lognormal"),
    )


def scattered(likelihood: Likelihood, centre: Floats, given: Floats, bounds: Bounds) -> Iterator[Floats]:
    """Yield seeded starts, each moved by about its own size, and by enough to change the utilities by about 1."""
    points = (dict(zip(likelihood.parameters, theta.tolist(), strict=True)) for theta in (centre, given))
    reach = np.fmax(*(leverage(likelihood, values) for values in points))
    with np.errstate(all="ignore"):
        unit = np.where(reach > 0, 1 / reach, 0)
    width = np.minimum(0.5 * unit + 0.5 * np.minimum(np.abs(centre), 4 * unit), (bounds.upper - bounds.lower) / 3)
    generator = np.random.default_rng(likelihood.model.estimation.seed % 2**64)
    while True:
        moved = centre + width * generator.standard_normal(len(centre))
        moved = np.where(moved == bounds.clip(moved), moved, (centre + bounds.clip(moved)) / 2)
        values = dict(zip(likelihood.parameters, moved.tolist(), strict=True))
        for answer in likelihood.answers:
            values = answer.admissible(values)
        yield bounds.clip(np.array(list(values.values())))
