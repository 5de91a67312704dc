"""Cutting a likelihood in two: a normal population of tastes, and a person's likelihood at their own.

A person's *coefficients* v are the K normals behind the random terms, and then every parameter that the answers
depend on directly. In the population v = m + Lz, where z are K standard normals, and m and L are linear in the
parameters.
"""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...formula.derivatives import gradient
from ...formula.graph import DRAW, PARAMETER, ZERO, Node, leaf, leaves, parameter, substitute
from ...formula.interpreter import evaluate
from ...formula.kernel.evaluator import Evaluator, Runner
from ...frozen import frozen
from ...messages import InputError
from ...model.answers.amount.distribution import needs_first_step
from ...model.binding.mixing import normal
from ...model.binding.scope import Scope
from ...model.likelihood.likelihood import Likelihood, likelihood_on
from ...model.spec.model import BOUNDED_DISTRIBUTIONS, Parameter
from ...model.spec.records import updated


@frozen(eq=False)
class Terms:
    """An array that is linear in the parameters. Each term adds a parameter times a factor to one of its places."""

    constant: Floats
    places: Ints
    parameters: Ints
    factors: Floats

    def spread_over(self, count: int) -> Floats:
        """Return (terms, `count` parameters): 1 where the term has the parameter."""
        return np.equal.outer(self.parameters, np.arange(count)).astype(float)


@frozen(eq=False)
class Population:
    """`means` has (people, coefficients) constants and (people, terms) factors. `spreads` has the places of L, flat."""

    tastes: int
    common: tuple[str, ...]  # the parameters that follow the tastes among the coefficients
    means: Terms
    spreads: Terms

    @property
    def size(self) -> int:
        return self.tastes + len(self.common)

    def mean(self, theta: Floats) -> Floats:
        """Return m, as (people, coefficients). Here and below, any axes before that of the parameters are kept."""
        terms = self.means
        return np.asarray(
            terms.constant + terms.factors @ (theta[..., terms.parameters, None] * np.eye(self.size)[terms.places])
        )

    def factor(self, theta: Floats) -> Floats:
        """Return L, as (tastes, tastes)."""
        terms, chains = self.spreads, theta.shape[:-1]
        found = np.tile(terms.constant, (*chains, 1))
        np.add.at(found.T, terms.places, (terms.factors * theta[..., terms.parameters]).T)
        return found.reshape(*chains, self.tastes, self.tastes)


def unsuited(cause: str, remedy: str) -> InputError:
    return InputError("not-supported", cause, remedy=remedy)


def _slopes(likelihood: Likelihood, node: Node, term: str) -> dict[int, Node]:
    """Return a linear formula's derivative by each parameter that it holds."""
    names, used = list(likelihood.parameters), leaves([node], "parameter")
    slopes = dict(zip((names.index(leaf.value) for leaf in used), gradient(node, used), strict=True))
    if node.level & DRAW or any(slope.level & PARAMETER for slope in slopes.values()):
        cause = f"The mean or the spread of '{term}' is not a plain sum of parameters, each times a number or a trait."
        raise unsuited(cause, "Write it so, with no other random term in it, and give a correlated term no sd.")
    return slopes


def _population(likelihood: Likelihood, common: tuple[str, ...]) -> Population:
    model, scope, sample = likelihood.model, likelihood.scope, likelihood.sample
    tastes, names = likelihood.dimensions, list(likelihood.parameters)
    normals, firsts = [normal(k) for k in range(tastes)], sample.frame.take(sample.panel.offsets[:-1])

    def at_zero(node: Node) -> Any:
        return evaluate([node], lambda leaf: 0.0 if leaf.op == "parameter" else firsts.lookup(leaf))[0]

    centres, factor = np.zeros((len(firsts), tastes + len(common))), np.zeros(tastes**2)
    of_means: list[tuple[int, int, Any]] = []
    of_spreads: list[tuple[int, int, Any]] = []
    for i, name in enumerate(model.random):
        node = scope.mixing.underlying(name, lambda source: scope.formula(source, "a random term"))
        for a, entry in enumerate(gradient(node, normals)):
            slopes = _slopes(likelihood, entry, name)
            if entry.level & ~PARAMETER:
                raise unsuited(f"The spread of '{name}' differs between people.", "Give everybody the same.")
            factor[i * tastes + a] = at_zero(entry)
            of_spreads += [(i * tastes + a, k, at_zero(slope)) for k, slope in slopes.items()]
        (mean,) = substitute([node], dict.fromkeys(normals, ZERO))
        centres[:, i] = at_zero(mean)
        of_means += [(i, k, at_zero(slope)) for k, slope in _slopes(likelihood, mean, name).items()]
    of_means += [(tastes + i, names.index(name), 1.0) for i, name in enumerate(common)]

    def gathered(constant: Floats, found: list[tuple[int, int, Any]], shape: tuple[int, ...]) -> Terms:
        places, parameters = (np.array([term[k] for term in found], dtype=int) for k in (0, 1))
        factors = np.array([np.broadcast_to(term[2], shape) for term in found]).reshape(len(found), *shape)
        return Terms(constant, places, parameters, factors.T)

    return Population(tastes, common, gathered(centres, of_means, (len(firsts),)), gathered(factor, of_spreads, ()))


@frozen(eq=False)
class Levels:
    """`log_value` is a person's log-likelihood, with their coefficients as its `given` leaves."""

    likelihood: Likelihood
    population: Population
    log_value: Node

    def evaluator(self, runner: Runner, block: int) -> Evaluator:
        """Return a pointwise evaluator of the log-likelihood, and of its slope by each coefficient."""
        sample = self.likelihood.sample
        is_finite = cache(sample.frame.is_finite)
        slopes = gradient(self.log_value, [leaf("given", k) for k in range(self.population.size)], is_finite)
        return Evaluator(self.log_value, slopes, sample.frame.lookup, sample.panel, runner, block)


def levels_of(likelihood: Likelihood) -> Levels:
    """Cut a likelihood in two, or say why its population is not a normal one."""
    model = likelihood.model
    if not model.random:
        raise unsuited("No taste varies over people.", "Make the model a mixed one.")
    if len(model.classes) > 1:
        raise unsuited("The model has latent classes.", "Use random tastes alone.")
    if needs_first_step(model):
        raise unsuited("The model is fitted in two steps.", "Use the joint model.")
    for name, term in model.random.items():
        if term.distribution in BOUNDED_DISTRIBUTIONS:
            raise unsuited(f"'{name}' is {term.distribution}.", "Make it normal or lognormal.")
    standard = updated(
        model,
        random={name: replace(term, mean="0", spread="1") for name, term in model.random.items()},
        correlate=(),
        parameters=dict.fromkeys(likelihood.scope.mixing.parameters, Parameter()) | dict(model.parameters),
    )
    log_value = likelihood_on(Scope(standard, likelihood.sample.frame.dataset.columns), likelihood.sample).log_value
    used = {node.value for node in leaves([log_value], "parameter")}
    common = tuple(name for name in likelihood.parameters if name in used)
    coefficients = [*map(normal, range(likelihood.dimensions)), *map(parameter, common)]
    (log_value,) = substitute([log_value], {node: leaf("given", k) for k, node in enumerate(coefficients)})
    return Levels(likelihood, _population(likelihood, common), log_value)
