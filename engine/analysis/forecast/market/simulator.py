"""The shares of a market's products, with their intervals."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from ....arrays import Floats
from ....formula.functions import both, either
from ....formula.graph import ONE, ZERO, Node, leaves, ordered, parameter, substitute, total
from ....frozen import frozen
from ....messages import InputError, Message, counted, listing, suggestion
from ....model.answers.choice import probability_nodes
from ....model.families.base import BoundAlternative, BoundNest, ChoiceSet
from ....model.spec.design import Level
from ....model.spec.model import Market
from ....progress import Monitor
from ...wtp.attributes.values import moves
from ...wtp.wording import Wording
from ..calibration import Calibration, Values, target_shares
from ..enumeration import over_classes
from ..forecaster import Forecaster, IntervalEstimate
from ..scenario import shift_name
from .attributes import ProductAttribute
from .people import DRAWS, ROUGH_DRAWS, Inputs, PeopleSheet, is_personal
from .products import BoundMarket, Catalogue, Product

Settings = Mapping[str, Mapping[ProductAttribute, Node]]  # formulas in the place of some products' levels
_KEPT = 8  # sheets, and calibrations


@frozen
class MarketResult:
    """Shares are by product, with the alternatives that stay on offer after them."""

    name: str
    products: Mapping[str, Mapping[str, str]]  # each one's levels in words, by the labels of the attributes
    shares: Mapping[str, IntervalEstimate]
    segments: Mapping[str, Mapping[str, IntervalEstimate]]
    classes: Mapping[str, Mapping[str, IntervalEstimate]]
    adjustments: Mapping[str, float]  # what calibration adds to each utility
    method: Sequence[str]  # in sentences
    messages: Sequence[Message]
    is_credible: bool = False  # of its intervals


def _adjustment(name: str) -> str:
    return shift_name(f"`{name}")  # apart from that of an alternative of the same name


def in_money(amount: float, money: str) -> str:
    """Return a price with its sign, but without the period that it is paid for."""
    return "\N{MINUS SIGN}" * (amount < 0) + Wording(money=money.split(" per ")[0]).amount(abs(amount))


def as_inputs(points: Sequence[Values]) -> dict[str, float | Floats]:
    """Return several sets of parameters as the cases of one run."""
    columns = {name: np.array([point[name] for point in points]) for name in points[0]}
    return {name: values if np.ptp(values) else float(values[0]) for name, values in columns.items()}


class MarketSimulator:
    """It may be kept, and asked for one market after another from any thread."""

    def __init__(self, forecaster: Forecaster) -> None:
        self.forecaster, self.catalogue = forecaster, Catalogue(forecaster.valuer, forecaster.offered)
        self._likelihood, frame, price = forecaster.base.likelihood, forecaster.base.frame, self.catalogue.price
        effects = price.bound.effects if price else {}
        # A product is on offer to all, also where its alternative has no row to read a person's traits from.
        frame = replace(frame, rows_of={name: np.where(r < 0, frame.rows, r) for name, r in frame.rows_of.items()})
        paying = {f"pays {name}": moves(effect.slope, frame).astype(float) for name, effect in effects.items()}
        self._frame = replace(frame, supplied={**frame.supplied, **paying})
        self._sheets: dict[tuple[frozenset[Node], int], PeopleSheet] = {}
        self._calibrations: list[tuple[Market, list[dict[str, float]]]] = []

    def sheet(self, nodes: Sequence[Node], draws: int = DRAWS) -> PeopleSheet:
        """Return the people, with all that some formulas read of them."""
        inputs = sorted(filter(is_personal, ordered(nodes)), key=lambda node: repr(node.value))
        if (found := self._sheets.get(key := (frozenset(inputs), draws))) is None:
            groups, seed = self.forecaster.population.by_person, self._likelihood.model.estimation.seed % 2**32
            found = PeopleSheet(inputs, self._frame, groups, seed, draws)
            self._sheets = dict([*self._sheets.items(), (key, found)][-_KEPT:])
        return found

    def _choice_set(
        self, market: BoundMarket, latent: str | None, settings: Settings, offered: Mapping[str, Node]
    ) -> ChoiceSet:
        choice = self._likelihood.choice_sets[latent]
        known = {one.name: one for one in choice.alternatives}

        def parts_like(product: Product, like: str) -> list[Node]:
            parts = [known[like].utility, *known[like].terms]
            put = {node: ZERO for node in leaves(parts, "supplied") if node.value.startswith("today ")}  # no habit yet
            for attribute, level in {**product.levels, **settings.get(product.name, {})}.items():
                put |= attribute.replacements(like, level)
            return substitute(parts, put)

        alternatives = []
        for product in market.products:
            versions = zip(*(parts_like(product, like) for like in product.like), strict=True)
            utility, *terms = (nodes[0] if len(set(nodes)) == 1 else total(nodes) / len(nodes) for nodes in versions)
            alternatives.append(
                BoundAlternative(product.name, utility, offered.get(product.name, ONE), ZERO, tuple(terms))
            )
        alternatives += [
            known[name]._replace(available=both(known[name].available, offered.get(name, ONE))) for name in market.also
        ]
        alternatives = [one._replace(utility=one.utility + parameter(_adjustment(one.name))) for one in alternatives]
        return replace(choice, alternatives=alternatives, nests=self._nests(market, choice.nests, alternatives))

    def _nests(
        self, market: BoundMarket, nests: Sequence[BoundNest], alternatives: Sequence[BoundAlternative]
    ) -> list[BoundNest]:
        """Put each product where its alternative is in the tree. A nest that is left empty goes."""
        places = {product.name: product.like[0] for product in market.products} | {name: name for name in market.also}
        available, kept = {one.name: one.available for one in alternatives}, []
        set_by_products = {one.bound.variables[p.like[0]] for p in market.products for one in p.levels}
        for nest in nests:
            if members := [name for name, place in places.items() if place in nest.members]:
                formulas = [nest.utility, nest.logsum, *nest.shares.values()]
                if set_by_products.intersection(self.forecaster.valuer.utilities.variables_in(formulas)):
                    cause = (
                        f"The nest '{nest.name}' reads an attribute itself, and cannot tell which product's to take."
                    )
                    raise InputError("not-supported", cause, remedy="Move that term into the utilities of its members.")
                key = f"`{nest.name}"  # a product may have the name of a nest
                shares = {name: nest.shares[places[name]] for name in members if places[name] in nest.shares}
                places[key], available[key] = nest.name, reduce(either, (available[name] for name in members))
                kept.append(BoundNest(key, members, nest.logsum, nest.utility, shares, available[key]))
        return kept

    def by_class(
        self, market: BoundMarket, settings: Settings | None = None, offered: Mapping[str, Node] | None = None
    ) -> dict[str | None, list[Node]]:
        """Return the formula of each share within each class, given the draws."""
        model = self._likelihood.model
        return {
            latent: probability_nodes(model, self._choice_set(market, latent, settings or {}, offered or {}))
            for latent in self._likelihood.choice_sets
        }

    def formulas(
        self, market: BoundMarket, settings: Settings | None = None, offered: Mapping[str, Node] | None = None
    ) -> list[Node]:
        """Return the formula of each share, for one person at one draw."""
        return over_classes(self._likelihood, self.by_class(market, settings, offered))

    def means(self, nodes: Sequence[Node], inputs: Inputs, monitor: Monitor) -> Floats:
        """Return (cases, groups, nodes)."""
        return self.sheet(nodes).means(nodes, inputs, monitor)

    def _rough_means(self, nodes: Sequence[Node], points: Sequence[Values], monitor: Monitor) -> Floats:
        found = self.sheet(nodes, ROUGH_DRAWS).means(nodes, as_inputs(points), monitor)
        return np.broadcast_to(found, (len(points), *found.shape[1:]))

    def bind(
        self, name: str, markets: Mapping[str, Market], monitor: Monitor
    ) -> tuple[BoundMarket, list[dict[str, float]]]:
        """Return a market, and its parameters: the estimates, and then those varied for the intervals."""
        market, points = self.catalogue.bind(name, markets[name]), [self.forecaster.values, *self.forecaster.varied]
        none = dict.fromkeys(map(_adjustment, market.names), 0.0)
        if (known := known_market(name, markets)) is None:
            return market, [point | none for point in points]
        points = [points[0], *self.forecaster.few_of(points[1:])]
        found = next((found for other, found in self._calibrations if other == markets[known]), None)
        if found is None:
            found = self._calibrated(known, markets[known], points, monitor)
            self._calibrations = [*self._calibrations, (markets[known], found)][-_KEPT:]
        return market, [point | none | shifts for point, shifts in zip(points, found, strict=True)]

    def _calibrated(
        self, name: str, given: Market, points: Sequence[Values], monitor: Monitor
    ) -> list[dict[str, float]]:
        """The products' adjustments average 0, so that a new product, which has none, is an average one."""
        market, place = self.catalogue.bind(name, given), f"In the known shares of the market '{name}'."
        nodes, keys = self.formulas(market), [_adjustment(one) for one in market.names]

        def centred(values: Values) -> dict[str, float]:
            shifts = [values.get(shift_name(f"known {one}"), 0.0) for one in market.names]
            middle = float(np.mean(shifts[: len(market.products)]))
            return {key: shift - middle for key, shift in zip(keys, shifts, strict=True)}

        def shares(values: Values) -> Floats:
            return np.asarray(self.means(nodes, {**values, **centred(values)}, monitor)[0, 0])

        target = target_shares(given.shares, market.names, place)
        calibration = Calibration(shares, [f"known {one}" for one in market.names], target, points[0], place)
        if len(points) == 1 or not self.forecaster.is_credible:
            return [centred(calibration.shifts(point)) for point in points]

        def rough_shares(some: Sequence[Values]) -> Floats:
            return self._rough_means(nodes, [{**values, **centred(values)} for values in some], monitor)[:, 0]

        return list(
            map(centred, [calibration.shifts(points[0]), *calibration.shifts_at_draws(points[1:], rough_shares)])
        )

    def result(self, name: str, markets: Mapping[str, Market], monitor: Monitor) -> MarketResult:
        """Return the shares of one of a model's markets."""
        market, points = self.bind(name, markets, monitor)
        by_class, sizes, count = self.by_class(market), self._likelihood.class_shares(), len(market.names)
        nodes = [node for latent, size in sizes.items() for node in (*(size * p for p in by_class[latent]), size)]
        exact = 1 if self.forecaster.is_credible else len(points)
        found = self.means(nodes, as_inputs(points[:exact]), monitor)
        if points[exact:]:
            found = np.concatenate([found, self._rough_means(nodes, points[exact:], monitor)])
        found = found.reshape(len(found), -1, len(sizes), count + 1)  # points, groups, classes, shares and the size
        if not np.isfinite(found[0]).all():
            cause = f"The model's utilities are undefined for some product or person in the market '{name}'."
            remedy = "Keep each amount within the survey's range, and fill the gaps in the people's traits."
            raise InputError("missing-value", cause, remedy=remedy)

        def bands(sums: Floats) -> dict[str, IntervalEstimate]:
            with np.errstate(all="ignore"):
                return {one: self.forecaster.share_band(sums[:, k] / sums[:, -1]) for k, one in enumerate(market.names)}

        groups, known = found.sum(axis=2), known_market(name, markets)
        return MarketResult(
            name=name,
            products={one.name: self._in_words(one) for one in market.products},
            shares=bands(groups[:, 0]),
            segments={label: bands(groups[:, k]) for k, label in enumerate(self.forecaster.population.segments, 1)},
            classes={latent: bands(found[:, 0, k]) for k, latent in enumerate(sizes) if latent and len(sizes) > 1},
            adjustments={one: points[0][_adjustment(one)] for one in market.names} if known else {},
            method=self.method(market, known),
            messages=market.messages,
            is_credible=self.forecaster.is_credible,
        )

    def words(self, attribute: ProductAttribute, level: Level) -> str:
        """Return a level in words, and a price as money."""
        if attribute is self.catalogue.price and not isinstance(level, str):
            wtp = self.catalogue.model.outputs.wtp
            return in_money(level / wtp.cost_per, wtp.currency or attribute.unit)
        return attribute.words(level)

    def _in_words(self, product: Product) -> dict[str, str]:
        kind = {"Like": " and ".join(product.like)} if len(self.catalogue.kinds) > 1 else {}
        return kind | {self.catalogue.heading(one): self.words(one, level) for one, level in product.levels.items()}

    def method(self, market: BoundMarket, known: str | None) -> list[str]:
        population, options = self.forecaster.population, self.forecaster.options
        people = counted(population.people, "person", "people")
        sentences = [f"Means over {people}{', each at their own tastes' * population.is_conditional}."]
        sentences += [
            f"Products have the mean constant of {listing(kind)}." for kind in self.catalogue.averaged(market)
        ]
        if known == market.name:
            sentences.append("These shares are the known ones, to which the market is calibrated.")
        elif known:
            sentences.append(
                f"Calibrated to the known shares of '{known}'; a product that is not there is not adjusted."
            )
        elif options.shares:
            sentences.append("The alternatives' constants are calibrated to their known shares.")
        else:
            sentences.append("They are shares of preference: everybody knows of every product, and can get it.")
        return sentences


def known_market(name: str, markets: Mapping[str, Market]) -> str | None:
    """Return the market to whose known shares a market is calibrated: itself, another, or none."""
    market, place = markets[name], f"In the market '{name}'."
    if market.calibrated_to is None:
        return name if market.shares else None
    if market.shares:
        cause = "A market has known shares of its own, or is calibrated to another's, but not both."
        raise InputError("bad-value", cause, place=place, remedy="Take out 'shares' or 'calibrated_to'.")
    if market.calibrated_to not in (known := [key for key, other in markets.items() if other.shares]):
        remedy = suggestion(market.calibrated_to, known, "Give that market its shares.")
        cause = f"'{market.calibrated_to}' is not a market with known shares."
        raise InputError("unknown-name", cause, place=place, remedy=remedy)
    return market.calibrated_to
