"""From a value's formula to something that can be evaluated: slopes, classes, random tastes, and whom it covers."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...arrays import Bools
from ...data.dataset import Dataset
from ...formula.derivatives import gradient
from ...formula.graph import DRAW, ONE, PARAMETER, PERSON, ROW, ZERO, Node, leaves, ordered, substitute, total
from ...formula.syntax import Syntax, quote_name
from ...frozen import frozen
from ...messages import InputError
from ...model.binding.checks import require_known
from ...model.binding.frame import Frame
from ...model.binding.scope import Context, Scope
from ...model.edit.joint import hybrid
from ...model.families import family_of
from ...model.families.base import BoundAlternative, ChoiceSet
from ...model.likelihood.attributes import BoundAttribute, bind_attributes
from ...model.likelihood.likelihood import Likelihood
from ...model.likelihood.utilities import BoundUtilities
from ...model.spec.model import Alternative, Model, Value
from ...model.spec.names import reachable
from ...model.spec.tree import under
from .algebra import expectation, factorise, product, simplified
from .enumeration import Mean, MeanWithin, Population
from .wording import Wording


@frozen(eq=False)
class Quantity:
    name: str
    unit: str
    meaning: str
    by_class: Sequence[tuple[Node, Node]]  # (share, value); one pair where the classes agree, or for one class alone
    population: Population
    parameters: Sequence[str]
    flat_in: Sequence[str] = ()  # the alternatives in which a slope that it takes is always 0
    nests_aside: Sequence[str] = ()  # the nests whose own utility holds a column by which it takes a slope
    direction: str | None = None  # whether the payment buys "more" or "less"
    money: Sequence[Node] = ()  # the marginal utility of money that it is a ratio over, in each of its classes
    largest_offer: Callable[[], float | None] = lambda: None  # the highest price for it that the survey asked
    attribute: str = ""  # the attribute, or the level, that it is the value of
    is_part: bool = False  # it is that of one class or segment
    part: str = ""  # the name of that class, or the words for that segment
    wording: Wording | None = None
    title: str = ""  # the label of a typed value

    @property
    def label(self) -> str:
        return self.wording.label if self.wording else self.title or self.name

    @cached_property
    def mean(self) -> Mean:
        return self.mean_on(stream=0)

    def mean_on(self, stream: int) -> Mean:
        """Return the mean. `stream` picks the points over which tastes are averaged, where there is no closed form."""
        (share, value), *others = self.by_class
        if not others and share is not ONE:
            return MeanWithin(expectation(value), share, self.parameters, self.population, stream)
        node, divisor = total(share * expectation(value) for share, value in self.by_class), None
        if len(set(self.money)) == 1 and not self.money[0].level & DRAW:
            divisor = product(factorise(self.money[0]), lambda factor, _: factor.level == PARAMETER)
        is_plain = divisor is not None and not others and not value.level & (ROW | DRAW | PERSON)
        return Mean(node, self.parameters, self.population, stream, divisor, is_plain_ratio=is_plain)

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


def _with_answers_as_utilities(model: Model, likelihood: Likelihood) -> tuple[Model, Likelihood]:
    """Without alternatives, whatever moves an answer about the cost is valued as the terms of a utility are."""
    centres = {name: answer.centre or "0" for name, answer in model.named_answers.items()}
    priced = {n: c for n, c in centres.items() if not reachable(model, [c]).keys().isdisjoint(model.outputs.wtp.cost)}
    sample = replace(likelihood.sample, available=dict.fromkeys(priced, ONE), chosen=dict.fromkeys(priced, ZERO))
    alternatives = {name: Alternative(utility=centre) for name, centre in priced.items()}
    return replace(model, alternatives=alternatives), replace(likelihood, sample=sample)


class Valuer:
    """Reads the values of one model. A model of revealed and stated choices is valued on its hybrid utility."""

    def __init__(self, model: Model, likelihood: Likelihood | None = None) -> None:
        if likelihood and not model.alternatives and model.outputs.wtp.cost:
            model, likelihood = _with_answers_as_utilities(model, likelihood)
        self.model, self.likelihood = model, likelihood
        self._slopes_of: set[str] = set()
        self._flat_in: list[str] = []
        self._nests_aside: list[str] = []
        if likelihood is None:
            frame = Frame(Dataset({}, np.array([1])), np.array([0]))
            self.everybody = Population(frame, np.array([0]), np.ones(1))
            self.shares: dict[str | None, Node] = {None: ONE}
        else:
            sample = likelihood.sample
            self.everybody = Population(sample.frame, sample.panel.owner, sample.weights)
            self.shares = likelihood.class_shares()
        self.parameters = list(likelihood.parameters if likelihood else model.parameters)
        self._scope = Scope(hybrid(model), self.everybody.frame.dataset.columns, self._slope)
        self._utilities: dict[Context, list[Node]] = {}  # each one's nodes, itself last

    @cached_property
    def utilities(self) -> BoundUtilities:
        return BoundUtilities(
            self._scope.model, self.everybody.frame.dataset, self.likelihood.sample if self.likelihood else None
        )

    @cached_property
    def attributes(self) -> list[BoundAttribute]:
        return bind_attributes(self.utilities)

    @property
    def cost(self) -> BoundAttribute | None:
        """The attribute that `[wtp] cost` names, if the utilities have a slope by it."""
        costs = (one for one in self.attributes if one.is_cost and one.is_amount) if self.model.outputs.wtp.cost else ()
        return next(iter(costs), None)

    def attribute(self, name: str) -> BoundAttribute | None:
        """Return the amount that has this name, or else has a term of this name."""
        amounts = [one for one in self.attributes if one.is_amount]
        return min(
            (one for one in amounts if name in (one.name, *one.aliases)), key=lambda one: one.name != name, default=None
        )

    def of_slope(self, alternative: str, slope: Sequence[Node]) -> Quantity:
        """Return a slope of an alternative's utility, over the choices in which that is on offer."""
        nodes = [simplified(node) for node in slope]
        return self.of_classes("slope", nodes, self.covered(self.offered(alternative), "a slope"))

    def quantity(self, name: str, value: Value, meaning: str = "") -> Quantity:
        """Read a typed value."""
        what = f"the value '{name}'"
        self._slopes_of, self._flat_in, self._nests_aside = set(), [], []
        self._scope.forget()  # a slope inside a definition must make itself known again
        nodes = [simplified(self._scope.formula(value.formula, what, Context(None, latent))) for latent in self.shares]
        offered = np.ones(len(self.everybody.frame), dtype=bool)
        for alternative in self._slopes_of:
            offered = offered & self.offered(alternative)
        found = self.of_classes(name, nodes, self.covered(offered, what))
        return replace(
            found,
            unit=value.unit,
            title=value.label,
            meaning=meaning,
            flat_in=self._flat_in if len(found.by_class) == 1 else (),
            nests_aside=list(dict.fromkeys(self._nests_aside)),
        )

    def of_classes(self, name: str, nodes: Sequence[Node], population: Population) -> Quantity:
        """Return the quantity that has a formula for each class."""
        for node in nodes:
            require_known(population.frame, node, f"the value '{name}'")
        by_class = [(ONE, nodes[0])] if len(set(nodes)) == 1 else list(zip(self.shares.values(), nodes, strict=True))
        return Quantity(name, "", "", by_class, population, self.parameters)

    def of_node(self, name: str, node: Node, meaning: str = "") -> Quantity:
        return Quantity(name, "", meaning, [(ONE, node)], self.everybody, self.parameters)

    def offered(self, alternative: str) -> Bools:
        return self.likelihood.sample.is_available(alternative) if self.likelihood else np.ones(1, dtype=bool)

    def covered(self, choices: Bools, what: str, frame: Frame | None = None) -> Population:
        """Return those of some choices that count: those with a weight, and for a hybrid utility the revealed."""
        if self.likelihood is None:
            return self.everybody
        sample = self.likelihood.sample
        if not (mask := choices & (sample.weights[sample.panel.owner] > 0)).any():
            cause = "The alternatives whose slopes it takes are never on offer together."
            raise InputError("no-rows", cause, place=f"In {what}.", remedy="Use the slopes of one that is on offer.")
        if stated := self.model.joint.stated:
            revealed = sample.frame.values(self.likelihood.scope.data_formula(quote_name(stated), "[joint]")) == 0
            mask = mask & revealed if (mask & revealed).any() else mask
        everybody = self.everybody if frame is None else replace(self.everybody, frame=frame)
        return everybody if mask.all() else everybody.where(mask)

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
