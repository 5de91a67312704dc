"""From a value's formula to something that can be evaluated: slopes, classes, random tastes, and whom it covers."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from ...data.dataset import Dataset
from ...formula.derivatives import gradient
from ...formula.graph import DRAW, ONE, ROW, ZERO, Node, leaves, ordered, substitute, total
from ...formula.syntax import Syntax, quote_name
from ...messages import InputError
from ...model.binding.checks import require_known
from ...model.binding.frame import Frame
from ...model.binding.scope import Context, Scope
from ...model.edit.joint import hybrid
from ...model.families import family_of
from ...model.families.base import BoundAlternative, ChoiceSet
from ...model.likelihood.likelihood import Likelihood
from ...model.spec.model import Model, Value
from ...model.spec.names import reachable
from ...model.spec.tree import under
from .algebra import expectation, factorise, simplified
from .enumeration import Mean, Population


@dataclass(frozen=True, eq=False)
class Quantity:
    name: str
    unit: str
    meaning: str
    by_class: Sequence[tuple[Node, Node]]  # (share, value); a single pair where the classes agree
    population: Population
    parameters: Sequence[str]
    flat_in: Sequence[str] = ()  # the alternatives in which a slope that it takes is always 0
    nests_aside: Sequence[str] = ()  # the nests whose own utility holds a column by which it takes a slope

    @cached_property
    def mean(self) -> Mean:
        return self.mean_on(stream=0)

    def mean_on(self, stream: int) -> Mean:
        """`stream` picks the points over which tastes are averaged, where there is no closed form."""
        node = total(share * expectation(value) for share, value in self.by_class)
        return Mean(node, self.parameters, self.population, stream)

    def denominators(self) -> list[Node]:
        """Return every estimated factor by which it divides, at any depth, except those that cannot be 0."""
        nodes = ordered(value for _, value in self.by_class)
        below = (factorise(node.args[1]) for node in nodes if node.op == "divide")
        factors = (factor for found in below for factor, n in found.items() if n > 0)
        bare = (factor.args[0] if factor.op == "abs" else factor for factor in factors)
        return [factor for factor in dict.fromkeys(bare) if not factor.is_data and factor.op != "exp"]

    @property
    def varies_with_tastes(self) -> bool:
        return len(self.by_class) > 1 or bool(self.by_class[0][1].level & DRAW)

    @property
    def holds_data(self) -> bool:
        return any(part.level & ROW for part in ordered(node for pair in self.by_class for node in pair))

    def named(self, name: str) -> "Quantity":
        return replace(self, name=name)

    def within(self, population: Population) -> "Quantity":
        return replace(self, population=population)


class Valuer:
    """Reads the values of one model. A model of revealed and stated choices is valued on its hybrid utility."""

    def __init__(self, model: Model, likelihood: Likelihood | None = None) -> None:
        self.model, self.likelihood = model, likelihood
        self._slopes_of: set[str] = set()
        self._flat_in: list[str] = []
        self._nests_aside: list[str] = []
        if likelihood is None:
            frame = Frame(Dataset({}, np.array([1])), np.array([0]))
            self.everybody = Population(frame, np.array([0]), np.ones(1))
            self._shares: dict[str | None, Node] = {None: ONE}
        else:
            sample = likelihood.sample
            self.everybody = Population(sample.frame, sample.panel.owner, sample.weights)
            self._shares = likelihood.class_shares()
        self.parameters = list(likelihood.parameters if likelihood else model.parameters)
        self._scope = Scope(hybrid(model), self.everybody.frame.dataset.columns, self._slope)
        self._utilities: dict[Context, list[Node]] = {}  # each one's nodes, itself last

    def quantity(self, name: str, value: Value, meaning: str = "", *, payers_only: bool = False) -> Quantity:
        """With `payers_only`, choices in which the data make the denominator 0 (a pass holder's fare) are left out."""
        what = f"the value '{name}'"
        self._slopes_of, self._flat_in, self._nests_aside = set(), [], []
        self._scope.forget()  # a slope inside a definition must make itself known again
        nodes = [simplified(self._scope.formula(value.formula, what, Context(None, latent))) for latent in self._shares]
        population = self._covered(what)
        if payers_only:
            below = [factor for node in nodes for factor, n in factorise(node).items() if n < 0 and factor.is_data]
            paying = population.frame.values(reduce(Node.__mul__, below, ONE)) != 0
            if paying.any() and not paying.all():
                population, meaning = population.where(paying), f"{meaning}, where the cost counts"
                spent = {factor: ONE for factor in below if (population.frame.values(factor) == 1).all()}
                nodes = [simplified(node) for node in substitute(nodes, spent)]
        by_class = [(ONE, nodes[0])] if len(set(nodes)) == 1 else list(zip(self._shares.values(), nodes, strict=True))
        for node in nodes:
            require_known(population.frame, node, what)
        return Quantity(
            name,
            value.unit,
            meaning,
            by_class,
            population,
            self.parameters,
            self._flat_in if len(by_class) == 1 else (),
            list(dict.fromkeys(self._nests_aside)),
        )

    def of_node(self, name: str, node: Node, meaning: str = "") -> Quantity:
        return Quantity(name, "", meaning, [(ONE, node)], self.everybody, self.parameters)

    def _covered(self, what: str) -> Population:
        """A slope counts only where its alternative is on offer; a hybrid utility only in the revealed choices."""
        if self.likelihood is None:
            return self.everybody
        sample = self.likelihood.sample
        mask = sample.weights[sample.panel.owner] > 0
        for alternative in self._slopes_of:
            mask &= sample.is_available(alternative)
        if not mask.any():
            cause = "The alternatives whose slopes it takes are never on offer together."
            raise InputError("no-rows", cause, place=f"In {what}.", remedy="Use the slopes of one that is on offer.")
        if stated := self.model.joint.stated:
            revealed = sample.frame.values(self.likelihood.scope.data_formula(quote_name(stated), "[joint]")) == 0
            mask = mask & revealed if (mask & revealed).any() else mask
        return self.everybody if mask.all() else self.everybody.where(mask)

    def _utility(self, name: str, latent: str | None) -> Node:
        """Return an alternative's utility as its family forms it, without the scale."""
        scope, family = self._scope, family_of(self.model)

        def read(source: str, owner: str | None = None) -> Node:
            return scope.formula(source, f"the utility of '{owner}'" if owner else "[model]", Context(owner, latent))

        if not (family.terms_key and self.likelihood):
            return read(self.model.alternatives[name].utility, name)
        available = self.likelihood.sample.available
        bound = [
            BoundAlternative(
                key, read(entry.total, key), available[key], ZERO, tuple(read(t, key) for t in entry.terms or ())
            )
            for key, entry in self.model.alternatives.items()
        ]
        settings = {
            key: read(self.model.structure.settings.get(key, one.default)) for key, one in family.settings.items()
        }
        return family.utilities(ChoiceSet(bound, settings=settings))[list(self.model.alternatives).index(name)]

    def _slope(self, by: Syntax, context: Context) -> Node:
        """The derivative of a utility by a column, or by any formula of the data that the utility holds."""
        name = context.alternative or ""
        self._slopes_of.add(name)
        if context not in self._utilities:
            self._utilities[context] = ordered([self._utility(name, context.latent_class)])
        parts, variable = self._utilities[context], self._scope.part(by, context)
        utility = parts[-1]
        if not (variable.is_data and variable.level):
            cause = "A slope is taken by a column, or by a formula of columns."
            raise InputError("bad-formula", cause, remedy="Name a column there.", span=by.span)
        if variable not in parts:
            if variable.op == "column" and any(
                node.value[0] == variable.value for node in leaves([utility], "matches")
            ):
                cause, remedy = "A column of words has no slope.", "Name one level, as in (comfort == 'high')."
                raise InputError("bad-formula", cause, remedy=remedy, span=by.span)
            if variable.op != "column" and by.kind not in ("call", "=="):
                cause = f"The utility of '{name}' does not hold this formula as a part."
                raise InputError("bad-formula", cause, remedy="Take the slope by a column.", span=by.span)
        columns = {part.value for part in by.walk() if part.kind == "name"}
        self._nests_aside += [
            label
            for label, nest in self.model.nests.items()
            if nest.utility
            and name in under(self.model, label)
            and columns & reachable(self.model, [nest.utility]).keys()
        ]
        # Under a power, a gain or a loss has no single slope: take what its first unit adds.
        is_change = by.kind == "call" and by.value in ("increase", "decrease")
        powers = [n for n in parts if is_change and n.op in ("power", "select") and n.args[0] is variable]
        slope = total(gradient(utility, [variable, *powers]))
        if slope is ZERO:
            self._flat_in.append(name)
        return substitute([slope], {variable: ONE})[0] if is_change else slope


def check_value(model: Model, columns: Collection[str], formula: str, where: str) -> None:
    """Raise for a slip in a value's formula. It needs neither the rows nor a fit."""
    scope: Scope = Scope(model, columns, lambda by, context: scope.part(by, context))
    scope.formula(formula, where, Context(None, next(iter(model.classes), None)))
