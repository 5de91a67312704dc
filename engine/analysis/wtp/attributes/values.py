"""The willingness to pay for every attribute: for everybody, and each class, segment or alternative with its own."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from ....arrays import Bools, Floats, Ints
from ....formula.changes import at_arbitrary_values, parameters_in, with_constants_put_in
from ....formula.graph import ONE, PERSON, ROW, Node, leaf, total
from ....messages import InputError, Message
from ....model.binding.frame import Frame, pinned
from ....model.families import family_of
from ....model.likelihood.attributes import BoundAttribute
from ....model.likelihood.utilities import ByClass
from ....model.spec.names import fresh, reachable, slug
from ..algebra import simplified
from ..quantities import Quantity, Valuer
from ..wording import AMONG_PAYERS, MAX_SET_LEVELS
from .segments import own_segments
from .trades import Trade, trades_of

_LARGEST_OFFER = 0.975  # the quantile of the trade-offs: the last few come from differences too small to be noticed
_MAX_OFFERS = 200_000


class _Ratio(NamedTuple):
    """A trade in one alternative."""

    values: ByClass
    money: ByClass
    offered: Bools
    paying: Bools  # where it is on offer, and the cost counts


class AttributeValues:
    def __init__(self, valuer: Valuer) -> None:
        self._valuer, self._frame = valuer, valuer.everybody.frame
        self._paying: dict[tuple[str, ByClass], Bools] = {}
        self._values: dict[tuple[ByClass, ByClass, float], ByClass] = {}

    def of(self, trade: Trade) -> Iterator[Quantity]:
        """Yield one value where the alternatives have the same coefficients, and else one for each alternative.

        Where they differ only in their data, each labelled alternative has its own beside their mean.
        """
        ratios = self._ratios(trade)
        own = trade.change.attribute.parameters | trade.cost.attribute.parameters
        is_alike = len({parameters_in(ratio.values) & own for ratio in ratios.values()}) == 1
        if is_alike:
            yield from self._with_parts(trade, trade.name, list(ratios))
        is_labelled = len({parameters_in(self._valuer.utilities.nested[name]) for name in ratios}) > 1
        if not is_alike or (is_labelled and not self._agree(list(ratios.values()))):
            for name in ratios:
                found = (_for(one, name, 0) for one in self._with_parts(trade, f"{trade.name}_{slug(name)}", [name]))
                yield from islice(found, 1) if is_alike else found

    def overall(self, trade: Trade) -> Quantity:
        return next(self.of(trade))

    def _ratios(
        self, trade: Trade, names: Collection[str] | None = None, within: Bools | bool = True
    ) -> dict[str, _Ratio]:
        """An alternative without a cost of its own is valued against that of the first which is offered with it."""
        money, scales, found = trade.money, self._valuer.utilities.scales, {}
        for name, gains in trade.gains.items():
            offered = self._valuer.offered(name) & within
            for priced in ([name] if name in money else money) if names is None or name in names else ():
                if (paying := offered & self._where_it_counts(priced, money[priced])).any():
                    scaled = [scale * node for scale, node in zip(scales, money[priced], strict=True)]
                    values = self._settled(self._ratio(gains, money[priced], trade.factor), paying)
                    found[name] = _Ratio(values, self._settled(scaled, paying), offered, paying)
                    break
        if not found and names is None:
            raise InputError("no-rows", "It is never on offer where the cost counts.", remedy="Type its value instead.")
        return found

    def _ratio(self, gains: ByClass, money: ByClass, factor: float) -> ByClass:
        if (key := (gains, money, factor)) not in self._values:
            self._values[key] = tuple(simplified(factor * gain / unit) for gain, unit in zip(gains, money, strict=True))
        return self._values[key]

    def _where_it_counts(self, alternative: str, money: ByClass) -> Bools:
        if (key := (alternative, money)) not in self._paying:
            self._paying[key] = self._valuer.offered(alternative) & moves(money, self._frame)
        return self._paying[key]

    def _settled(self, nodes: Sequence[Node], choices: Bools) -> ByClass:
        """Put in the data that are the same in all these choices, so that a plain ratio shows as one."""
        if not any(node.level & (ROW | PERSON) for node in nodes):
            return tuple(nodes)
        return tuple(map(simplified, with_constants_put_in(nodes, self._frame.take(np.flatnonzero(choices)).lookup)))

    def _agree(self, ratios: Sequence[_Ratio]) -> bool:
        """Whether the first alternative's formula also gives the values of all the others."""
        return all(
            np.allclose(
                _arbitrary(first, self._frame)[ratio.paying], _arbitrary(own, self._frame)[ratio.paying], 1e-9, 0
            )
            for ratio in ratios
            for first, own in zip(ratios[0].values, ratio.values, strict=True)
            if first is not own
        )

    def _with_parts(self, trade: Trade, name: str, alternatives: Sequence[str]) -> Iterator[Quantity]:
        yield (whole := self._pooled(trade, name, alternatives))
        for k, label in enumerate(self._valuer.model.classes if len(whole.by_class) > 1 else ()):
            own = self._pooled(trade, f"{name}_{slug(label)}", alternatives)
            share, value = own.by_class[k]
            is_weighted = share.level & (ROW | PERSON) and value.level & ROW
            own = replace(own, by_class=[(share if is_weighted else ONE, value)], money=own.money[k : k + 1])
            yield replace(_for(own, label), is_part=True, part=label)
        ratios = self._ratios(trade, alternatives).values()
        counted = np.any([ratio.paying for ratio in ratios], axis=0)
        for segment in own_segments(self._valuer, [node for ratio in ratios for node in ratio.values], counted):
            own = self._pooled(trade, f"{name}_{segment.name}", alternatives, segment.choices)
            own = replace(own, meaning=f"{own.meaning}, where {segment.words}", is_part=True, part=segment.words)
            yield _for(own, segment.words)

    def _pooled(self, trade: Trade, name: str, alternatives: Sequence[str], within: Bools | bool = True) -> Quantity:
        """Return the mean over the alternatives that are on offer in each choice, and whose cost counts there."""
        if name != trade.change.name and (own := trade.wtp.units.get(name)):
            trade = replace(trade, unit=replace(own, more=trade.unit.more if own.more is None else own.more))
        ratios, valuer = list(self._ratios(trade, alternatives, within).values()), self._valuer
        count, nodes, frame = np.sum([ratio.paying for ratio in ratios], axis=0), ratios[0].values, self._frame
        if not self._agree(ratios):
            nodes, frame = _mean_over(ratios, count, frame)
        population = valuer.covered(count > 0, f"the value '{name}'", frame)
        some_pay_nothing = (np.any([ratio.offered for ratio in ratios], axis=0) & (count == 0)).any()
        aside = trade.wording.aside + AMONG_PAYERS * bool(some_pay_nothing)
        return replace(
            valuer.of_classes(name, nodes, population),
            unit=trade.unit_words,
            meaning=trade.meaning + ", where the cost counts" * bool(some_pay_nothing),
            direction="more" if trade.unit.more else "less",
            money=min((ratio.money for ratio in ratios), key=lambda money: len(parameters_in(money))),
            largest_offer=partial(self._largest_offer, trade),
            attribute=trade.change.name,
            nests_aside=self._nests_aside(trade),
            wording=replace(trade.wording, aside=aside, span=self._span(trade, alternatives)),
        )

    def _span(self, trade: Trade, alternatives: Sequence[str]) -> tuple[float, float, float] | None:
        if trade.wording.base is not None or trade.change.is_kinked:
            return None
        held = np.concatenate([shown_values(self._valuer, name, trade.change.measures[name]) for name in alternatives])
        low, high = float(held.min(initial=np.inf)), float(held.max(initial=-np.inf))
        if takes_many_values(held):
            first, third = np.sort(held)[np.rint(np.array([0.25, 0.75]) * (len(held) - 1)).astype(int)].tolist()
            low, high = (first, third) if first < third else (low, high)
        return (low, high, (high - low) / trade.unit.per) if low < high else None

    def _nests_aside(self, trade: Trade) -> list[str]:
        """Return the nests whose own term holds the attribute, where that term is no part of a member's utility."""
        model, columns = self._valuer.model, {*trade.change.attribute.columns, *trade.cost.attribute.columns}
        nests = model.nests.items() if family_of(model).weighs_nests else ()
        return [name for name, nest in nests if not columns.isdisjoint(reachable(model, [nest.utility]))]

    def _largest_offer(self, trade: Trade) -> float | None:
        """Return the highest price for the change at which two alternatives of one choice were traded."""
        names, frame = list(self._valuer.model.alternatives), self._frame
        entries = np.arange(0, len(frame), 1 + len(frame) * len(names) ** 2 // _MAX_OFFERS)

        def table(measures: Mapping[str, Node], lacking: float) -> Floats:
            rows = [frame.values(measures[name]) if name in measures else lacking for name in names]
            return np.array(
                [np.where(self._valuer.offered(n), row, np.nan)[entries] for n, row in zip(names, rows, strict=True)]
            )

        money = trade.money
        is_paid = np.array([moves(money[n], frame)[entries] if n in money else entries >= 0 for n in names])
        for lacking in (math.nan, 0.0):  # an alternative without the columns counts only if no pair has them
            amounts, prices = (table(one.measures, lacking) for one in (trade.change, trade.cost))
            gaps, extras = (np.abs(one[:, None] - one) for one in (amounts, np.where(is_paid, prices, 0 * prices)))
            if (traded := (gaps > 0) & (extras > 0)).any():
                return trade.factor * float(np.quantile(extras[traded] / gaps[traded], _LARGEST_OFFER))
        return None


def _arbitrary(node: Node, frame: Frame) -> Floats:
    return np.broadcast_to(at_arbitrary_values(node, frame.lookup), len(frame))


def moves(slopes: Iterable[Node], frame: Frame) -> Bools:
    """Return the choices in which a slope is not 0 whatever the estimates: a pass holder's fare is not among them."""
    return np.asarray(np.any([_arbitrary(slope, frame) != 0 for slope in slopes], axis=0))


def shown_values(valuer: Valuer, alternative: str, variable: Node) -> Floats:
    """Return the numbers that a variable holds where its alternative is on offer."""
    values = valuer.everybody.frame.values(variable)[valuer.offered(alternative)]
    return np.asarray(values[np.isfinite(values)])


def takes_many_values(values: Floats) -> bool:
    """Whether an amount was measured or pivoted, and not set to a few levels. Its extremes are then rare."""
    return len(np.unique(values, return_counts=True)[0]) > MAX_SET_LEVELS


def _for(quantity: Quantity, part: str, place: int | None = None) -> Quantity:
    """Add to a value's words whom it is for: at the end, or at some place."""
    if (wording := quantity.wording) is None:
        return quantity
    parts = list(wording.parts)
    parts.insert(len(parts) if place is None else place, part)
    return replace(quantity, wording=replace(wording, parts=tuple(parts)))


def _mean_over(ratios: Sequence[_Ratio], count: Ints, frame: Frame) -> tuple[ByClass, Frame]:
    """Return the mean of the alternatives' formulas, and a frame that feeds it. What does not count is not read."""
    arrays, terms = dict(frame.supplied), []
    for k, ratio in enumerate(ratios):
        nodes, own = pinned(ratio.values, frame, f"value {k}")
        arrays |= {key: np.where(ratio.paying, values, 1) for key, values in own.items()}
        arrays[f"part {k}"] = ratio.paying / np.maximum(count, 1)
        terms.append([leaf("supplied", f"part {k}") * node for node in nodes])
    return tuple(simplified(total(nodes)) for nodes in zip(*terms, strict=True)), replace(frame, supplied=arrays)


def attribute_values(valuer: Valuer, cost: BoundAttribute) -> tuple[list[Quantity], list[Message]]:
    """Return every attribute's values against a cost, and a note on each attribute that has none."""
    model, values = valuer.model, AttributeValues(valuer)
    quantities: list[Quantity] = []
    messages = []
    for trade in trades_of(valuer.utilities, valuer.attributes, cost, model.outputs.wtp):
        try:
            quantities += list(values.of(trade))
        except InputError as error:  # nobody typed this value, so it must not stop the estimation
            cause = f"'{trade.change.label}' has no willingness to pay here. {error.message.cause}"
            messages.append(Message(level="note", code="no-value", cause=cause, place=error.message.place))
    typed, names = model.outputs.values, dict[Quantity, str]()
    for quantity in sorted(quantities, key=lambda quantity: quantity.is_part):
        wanted = f"wtp_{quantity.name}" if quantity.name in typed else quantity.name
        names[quantity] = fresh(wanted, [*typed, *names.values()])
    labels = Counter([*typed, *(quantity.label for quantity in quantities)])
    named = (quantity.named(names[quantity]) for quantity in quantities)
    return [_for(one, one.name) if labels[one.label] > 1 else one for one in named], messages
