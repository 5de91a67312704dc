"""The change in consumer surplus: the area under the model's own demand curves, from the base to a scenario."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np

from ...arrays import Floats
from ...data.detect.name_hints import shares_a_word
from ...estimation.fit import Estimates
from ...formula.changes import at_arbitrary_values, is_test
from ...formula.derivatives import gradient
from ...formula.functions import both, either
from ...formula.graph import DRAW, ONE, ZERO, Node, apply, leaf, ordered, parameter, select, substitute, total
from ...formula.kernel.evaluator import Runner
from ...formula.syntax import quote_name
from ...frozen import frozen
from ...messages import InputError
from ...model.answers.choice import probability_nodes
from ...model.binding.frame import Frame, columns_in, pinned
from ...model.binding.scope import Context
from ...model.families import family_of
from ...model.families.base import ChoiceSet, plain_utilities
from ...model.likelihood.attribute_changes import unit_change
from ...model.likelihood.attributes import BoundAttribute
from ...model.spec.model import Scenario, Wtp
from ...model.spec.tree import alternatives_under
from ..wtp.algebra import simplified
from ..wtp.attributes.trades import marginal_utility_of_money, money_words
from ..wtp.attributes.values import moves
from ..wtp.distribution import has_mean
from ..wtp.intervals import weak_denominator
from ..wtp.quantities import Valuer
from .calibration import Values
from .enumeration import Enumerator, over_classes
from .scenario import AppliedScenario

_ALONG = parameter("`along")  # 0 in the base and 1 in the scenario; no parameter of a model can have this name
_POINTS = 8


@frozen(eq=False)
class Money:
    """What the fit says of the marginal utility of money."""

    attributes: Sequence[BoundAttribute]
    cost: BoundAttribute
    wtp: Wtp
    can_be_zero: bool  # for some tastes, so that a ratio over it has no mean
    is_weak: bool  # the data cannot rule out that it is 0

    @property
    def unit(self) -> str:
        return money_words(self.wtp, self.cost)


def money_of(valuer: Valuer, estimates: Estimates) -> Money | None:
    if (cost := valuer.cost) is None:
        return None
    wtp, can_be_zero, is_weak = valuer.model.outputs.wtp, False, False
    slopes = marginal_utility_of_money(unit_change(valuer.utilities, cost), wtp)
    for nodes, name in {nodes: name for name, nodes in slopes.items()}.items():
        scaled = [scale * node for scale, node in zip(valuer.utilities.scales, nodes, strict=True)]
        with suppress(InputError):  # it is never on offer, or nobody pays for it
            paying = valuer.covered(valuer.offered(name) & moves(nodes, valuer.everybody.frame), "the surplus")
            inverse = replace(valuer.of_classes(name, [simplified(1 / node) for node in scaled], paying), money=scaled)
            can_be_zero |= ZERO in nodes or not has_mean(inverse, estimates)
            is_weak |= weak_denominator(inverse, estimates, 0.95)[0] > 0
    return Money(valuer.attributes, cost, wtp, can_be_zero, is_weak)


def _read(name: str) -> Node:
    return leaf("supplied", name)


class Surplus:
    """One scenario's surplus. Prices move in a straight line, and so does the rest of each utility.

    Alternatives are added before that, and removed after it. One without a price counts at the others' mean marginal
    utility of money; a choice in which no price counts has no surplus.
    """

    def __init__(self, money: Money, base: AppliedScenario, applied: AppliedScenario, scenario: Scenario) -> None:
        self._money, self._base, self._applied = money, base, applied
        self._family = family_of(applied.likelihood.model)
        self._like = {name: scenario.add[name].like if name in scenario.add else name for name in applied.alternatives}
        after = dict(zip(applied.alternatives, applied.offered() > 0, strict=True))
        before = {name: np.zeros_like(row) for name, row in after.items()}
        before |= dict(zip(base.alternatives, base.offered() > 0, strict=True))
        self._offered = {"before": before, "after": after, "either": {n: before[n] | after[n] for n in after}}
        self._arrays = {
            f"{when} {n}": row.astype(float) for when, rows in self._offered.items() for n, row in rows.items()
        }
        self._changes_offer = any((before[name] != after[name]).any() for name in after)
        self._changed = list(self._changed_columns())
        self.is_of_prices = not self._changes_offer and all(one is money.cost for _, _, one in self._changed)

    @property
    def obstacle(self) -> str | None:
        """Say why there is no surplus, if there is none."""
        for name, column, attribute in self._changed:
            if attribute is None:
                return (
                    f"it changes '{column}', which is not an attribute of every alternative whose utility holds it, "
                    "so the result would depend on which alternative is the base"
                )
            if attribute.is_assumed and not shares_a_word(column, self._known_words(self._like.get(name, name))):
                return f"nothing shows whether '{column}' describes '{name}' or the person; declare it as an attribute"
        if self._changes_offer and self._family.logsum is None:
            return "it changes what is on offer, and the model has no logsum"
        if self._money.can_be_zero and not self.is_of_prices:
            return "the cost coefficient can be zero, so the surplus has no mean"
        return None

    def _known_words(self, alternative: str) -> list[str]:
        known = (
            one.variables[alternative]
            for one in self._money.attributes
            if alternative in one.variables and not one.is_assumed
        )
        return [alternative, *(key[0] for key in columns_in(known))]

    def _changed_columns(self) -> Iterator[tuple[str, str, BoundAttribute | None]]:
        """Yield each changed column with its reader, and the reader's attribute that it belongs to, if any."""
        applied, model = self._applied, self._applied.likelihood.model
        readers: list[tuple[str, list[Node], Sequence[str]]] = [("", list(applied.likelihood.memberships.values()), ())]
        for choice in applied.written.values():
            readers += [(one.name, [one.utility], [one.name]) for one in choice.alternatives]
            readers += [("", [nest.logsum, *nest.shares.values()], ()) for nest in choice.nests]
            for nest in choice.nests:
                members = () if self._family.weighs_nests else alternatives_under(model, nest.name)
                readers.append((nest.name, [nest.utility], members))
        for reader, nodes, owners in readers:
            frame = applied.own_frames.get(reader, applied.frame)
            for column, row_of in columns_in(nodes):
                old, new = (table.columns[column] for table in (self._base.frame.dataset, frame.dataset))
                rows = frame.source_rows((column, row_of))[self._offered["after"].get(reader, slice(None))]
                if new is not old and (old.folded()[rows] != new.folded()[rows])[rows >= 0].any():
                    yield reader, column, self._attribute_with(column, owners if row_of in (None, reader) else ())

    def _attribute_with(self, column: str, owners: Sequence[str]) -> BoundAttribute | None:
        likes = [self._like[name] for name in owners]
        for one in self._money.attributes:
            if any(key[0] == column for key in columns_in(one.variables[n] for n in likes if n in one.variables)):
                return one
        return None

    @cached_property
    def _prices(self) -> dict[str, tuple[Node, Node]]:
        """Each alternative's cost, and the formula that takes it from the base to the scenario."""
        applied, cost, found = self._applied, self._money.cost, {}
        scope, columns = applied.likelihood.scope, {n: cost.terms.columns({n: v})[0] for n, v in cost.variables.items()}
        variables = {
            name: scope.formula(quote_name(columns[like]), "the cost", Context(name))
            for name, like in self._like.items()
            if like in columns
        }
        for name, variable in variables.items():
            shared = [n for n, v in variables.items() if v is variable and n not in applied.own_frames]
            payers = [name] if name in applied.own_frames else shared
            was, now = (np.any([self._offered[when][n] for n in payers], axis=0) for when in ("before", "after"))
            new = applied.own_frames.get(name, applied.frame).values(variable)
            old = np.where(was, self._base.frame.values(variable), new) if was.any() else new
            self._arrays |= {f"price {payers[0]}": old, f"rise {payers[0]}": np.where(now, new - old, 0)}
            found[name] = variable, _read(f"price {payers[0]}") + _ALONG * _read(f"rise {payers[0]}")
        return found

    def _moving(self, nodes: Sequence[Node], state: AppliedScenario, name: str) -> list[Node]:
        """Return formulas of one state with the prices on their way. A test of a price keeps its outcome."""
        payers = [*(key for key in self._prices if key not in self._applied.own_frames), name]
        prices = dict(self._prices[key] for key in payers if key in self._prices)
        stand_ins = {variable: parameter(f"`price {k}") for k, variable in enumerate(prices)}  # which are not pinned
        moved = substitute(nodes, {node: node for node in ordered(nodes) if is_test(node)} | stand_ins)
        moved, arrays = pinned(moved, state.own_frames.get(name, state.frame), f"path {len(self._arrays)}")
        self._arrays |= arrays
        return substitute(moved, {stand_ins[variable]: price for variable, price in prices.items()})

    def _between(self, latent: str | None) -> ChoiceSet:
        """Return the choice on its way, but for what is on offer."""
        old, new = self._base.written[latent], self._applied.written[latent]

        def mixed(name: str, before: Sequence[Node] | None, after: Sequence[Node]) -> list[Node]:
            ends = self._moving(after, self._applied, name)
            if before is None:
                return ends
            members = alternatives_under(self._applied.likelihood.model, name)
            was, now = (reduce(either, (_read(f"{when} {n}") for n in members)) for when in ("before", "after"))
            pairs = zip(self._moving(before, self._base, name), ends, strict=True)
            return [select(was, select(now, start + _ALONG * (end - start), start), end) for start, end in pairs]

        starts = {one.name: [one.utility, *one.terms] for one in old.alternatives}
        parts = [mixed(one.name, starts.get(one.name), [one.utility, *one.terms]) for one in new.alternatives]
        alternatives = [
            one._replace(utility=own[0], terms=tuple(own[1:])) for one, own in zip(new.alternatives, parts, strict=True)
        ]
        nests = [
            nest
            if nest.utility.op == "constant"
            else nest._replace(utility=mixed(nest.name, [start.utility], [nest.utility])[0])
            for start, nest in zip(old.nests, new.nests, strict=True)
        ]
        return replace(new, alternatives=alternatives, nests=nests)

    def _offering(self, choice: ChoiceSet, when: str) -> ChoiceSet:
        offered = {one.name: _read(f"{when} {one.name}") for one in choice.alternatives}
        for nest in choice.nests:
            offered[nest.name] = reduce(either, (offered[member] for member in nest.members))
        return replace(
            choice,
            alternatives=[one._replace(available=offered[one.name]) for one in choice.alternatives],
            nests=[nest._replace(available=offered[nest.name]) for nest in choice.nests],
        )

    def _in_class(self, latent: str | None) -> tuple[Node, Node]:
        """Return the surplus, as a formula to integrate along the way, and the mean marginal utility of money."""
        choice, wtp = self._between(latent), self._money.wtp
        whole, per_unit = self._offering(choice, "either"), wtp.cost_per * (1 if wtp.received else -1)
        utilities = self._family.at_the_root(whole, plain_utilities(whole))
        own = {
            name: select(_read(f"either {name}"), per_unit * gradient(utilities[name], [price])[0], 0)
            for name, (_, price) in self._prices.items()
        }
        counted = total(apply("if_less", 0, apply("abs", slope), 1, 0) for slope in own.values())
        mean = select(counted, total(own.values()) / counted, 0)
        money = {name: select(own[name], own[name], mean) if name in own else mean for name in utilities}
        chances = dict(zip(utilities, probability_nodes(self._applied.likelihood.model, whole), strict=True))

        def at(node: Node, along: Node) -> Node:
            return substitute([node], {_ALONG: along})[0]

        def logsum(when: str, along: Node) -> Node:
            assert self._family.logsum is not None
            return at(self._family.logsum(self._offering(choice, when)), along)

        def in_money(gains: Mapping[str, Node]) -> Node:
            return total(select(_read(f"either {n}"), chances[n] * gain / money[n], 0) for n, gain in gains.items())

        def lacking(when: str, along: Node) -> Node:
            """What the alternatives that are not on offer at one end would be worth there."""
            absent = {n: _read(f"either {n}") - _read(f"{when} {n}") for n in utilities}
            share = at(total(select(mark, chances[n], 0) for n, mark in absent.items()), along)
            gain = logsum("either", along) - logsum(when, along)
            return select(share, gain * at(in_money(absent), along) / share, 0)

        if self._family.logsum and self._is_constant(list(own.values())):
            surplus, mean = (logsum("after", ONE) - logsum("before", ZERO)) / at(mean, ZERO), at(mean, ZERO)
        else:
            surplus = in_money({name: gradient(utility, [_ALONG])[0] for name, utility in utilities.items()})
            surplus += lacking("before", ZERO) - lacking("after", ONE) if self._changes_offer else ZERO
        was_any = reduce(either, (_read(f"before {name}") for name in utilities))
        return select(both(was_any, apply("!=", mean, 0)), surplus, 0), mean

    def _frame(self) -> Frame:
        return replace(self._applied.frame, supplied={**self._applied.frame.supplied, **self._arrays})

    def _is_constant(self, slopes: Sequence[Node]) -> bool:
        """Whether money is worth the same in all of a choice's alternatives, all along the way."""
        frame = self._frame()
        ends = [node for along in (ZERO, ONE) for node in substitute(slopes, {_ALONG: along})]
        found = np.array([np.broadcast_to(at_arbitrary_values(node, frame.lookup), len(frame)) for node in ends])
        found[found == 0] = np.nan
        return np.allclose(np.fmin.reduce(found), np.fmax.reduce(found), rtol=1e-9, atol=0, equal_nan=True)

    def rows(self, runner: Runner) -> Callable[[Values], Floats]:
        """Return a function of the parameters that gives (choices, 2): the surplus, and what it is a ratio over.

        That is 1 where it differs by class or by taste, and the surplus is no single ratio.
        """
        likelihood = self._applied.likelihood
        found = {latent: self._in_class(latent) for latent in likelihood.choice_sets}
        (surplus,) = over_classes(likelihood, {latent: [pair[0]] for latent, pair in found.items()})
        first, *others = (pair[1] for pair in found.values())
        is_ratio = not (others or first.level & DRAW or (self.is_of_prices and self._money.is_weak))
        enumerator = Enumerator([surplus, first if is_ratio else ONE], self._frame(), likelihood, runner)
        roots, weights = np.polynomial.legendre.leggauss(_POINTS if _ALONG in ordered([surplus]) else 1)
        steps = list(zip(((roots + 1) / 2).tolist(), weights / 2, strict=True))
        return lambda values: np.sum([w * enumerator({**values, _ALONG.value: along}) for along, w in steps], axis=0)
