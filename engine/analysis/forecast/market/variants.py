"""One product at other levels and prices, while its competitors stay as they are."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ....arrays import Floats
from ....formula.graph import ZERO, leaf, parameter
from ....messages import InputError, listing, suggestion
from ....model.spec.design import Level
from ....model.spec.model import Market
from ....progress import Monitor
from .attributes import PER_UNIT, ProductAttribute, attribute_called
from .people import DRAWS, ROUGH_DRAWS
from .simulator import MarketSimulator, as_inputs

Cases = Mapping[ProductAttribute, Floats]  # an entry for each case: an amount, or the position of a level


class Outcomes(NamedTuple):
    """Revenue and profit are for each person in the market. They are NaN where there is no price, or no cost."""

    share: Floats
    revenue: Floats
    profit: Floats


class Variants:
    """The product's levels are inputs of one graph, so that many variants are worked out in one run."""

    def __init__(self, simulator: MarketSimulator, name: str, markets: Mapping[str, Market], monitor: Monitor) -> None:
        self.simulator, self.given, self.monitor = simulator, markets[name], monitor
        self.place = f"In the market '{name}'."
        market, (values, *varied) = simulator.bind(name, markets, monitor)
        self.market, self.points = market, [values, *simulator.forecaster.few_of(varied)]
        names = [product.name for product in market.products]
        if (focus := self.given.focus or names[0]) not in names:
            remedy = suggestion(focus, names, f"Its products are {listing(names)}.")
            raise InputError("unknown-name", f"'{focus}' is not a product.", place=self.place, remedy=remedy)
        self.product = product = market.products[names.index(focus)]
        self.price = simulator.catalogue.price if simulator.catalogue.price in product.levels else None
        self._wtp = simulator.catalogue.model.outputs.wtp
        self.has_revenue = self.price is not None and not self._wtp.received
        self.has_profit = self.has_revenue and (self.given.base_cost is not None or bool(self.given.costs))
        self._inputs = {one: parameter(f"`level {k}") for k, one in enumerate(product.levels)}
        share = simulator.formulas(market, {focus: self._inputs})[names.index(focus)]
        self._nodes = [share, share * leaf("supplied", f"pays {product.like[0]}") if self.price else ZERO]
        self._costs = self._level_costs()

    def attribute(self, key: str) -> ProductAttribute | None:
        """Return the attribute that `costs` or `hold` names; None if only other products or models have it."""
        catalogue = self.simulator.catalogue
        found = attribute_called(catalogue.attributes, key)
        if found is None and not catalogue.is_unused(key):
            remedy = suggestion(key, [one.key for one in self.product.levels], "Use the name of an attribute.")
            raise InputError("unknown-name", f"The model has no attribute '{key}'.", place=self.place, remedy=remedy)
        return found if found in self.product.levels else None

    def _level_costs(self) -> dict[ProductAttribute, Floats]:
        """Return a category's cost at each position, and an amount's one cost per unit."""
        found = {}
        for key, costs in self.given.costs.items():
            if (one := self.attribute(key)) is None:
                continue
            if one.levels:
                by_level = {one.level(level, self.place): cost for level, cost in costs.items()}
                found[one] = np.array([by_level.get(level, 0.0) for level in one.levels])
            elif list(costs) == [PER_UNIT]:
                found[one] = np.array([costs[PER_UNIT]])
            else:
                cause = f"'{one.label}' is an amount, so it has one cost for each unit."
                raise InputError("bad-value", cause, place=self.place, remedy=f"Write {{ {PER_UNIT} = 0.1 }}.")
        return found

    def own(self, attribute: ProductAttribute) -> float:
        return attribute.as_number(self.product.levels[attribute])

    def in_money(self, amounts: Floats) -> Floats:
        return amounts / self._wtp.cost_per

    def unit_cost(self, cases: Cases) -> Floats:
        cost = np.array(self.given.base_cost or 0.0)
        for one, costs in self._costs.items():
            values = np.asarray(cases.get(one, self.own(one)))
            cost = cost + (costs[values.astype(int)] if one.levels else costs[0] * values)
        return cost

    @property
    def rows(self) -> int:
        """How many rows of people and draws each case takes."""
        return len(self.simulator.sheet(self._nodes))

    def _run(self, cases: Cases, values: Mapping[str, float | Floats], draws: int) -> Outcomes:
        levels = {node.value: cases.get(one, self.own(one)) for one, node in self._inputs.items()}
        sheet = self.simulator.sheet(self._nodes, draws)
        share, paying = sheet.means(self._nodes, {**values, **levels}, self.monitor)[:, 0].T
        revenue = profit = np.full(len(share), np.nan)
        if self.price and self.has_revenue:
            revenue = paying * self.in_money(np.asarray(cases.get(self.price, self.own(self.price))))
        if self.has_profit:
            profit = revenue - share * self.unit_cost(cases)
        return Outcomes(share, revenue, profit)

    def at(self, cases: Cases) -> Outcomes:
        """Return each case's outcomes. An attribute that `cases` leaves out is at the product's own level."""
        return self._run(cases, self.points[0], DRAWS)

    def with_errors(self, cases: Cases) -> Outcomes:
        """Return (cases, points): each outcome at the estimates, and then at the varied parameters."""
        exact, count = self.at(cases), len(self.points)
        size = len(exact.share)
        points = {k: np.tile(v, size) if isinstance(v, np.ndarray) else v for k, v in as_inputs(self.points).items()}
        rough = self._run({one: np.repeat(values, count) for one, values in cases.items()}, points, ROUGH_DRAWS)
        moves = (values.reshape(size, count) for values in rough)
        return Outcomes(*(own[:, None] + (moved - moved[:, :1]) for own, moved in zip(exact, moves, strict=True)))

    def one_at_a_time(self, changes: Sequence[tuple[ProductAttribute, Level]]) -> dict[ProductAttribute, Floats]:
        """Return a case for each change of one attribute."""
        return {
            one: np.array(
                [one.as_number(level) if changed is one else self.own(one) for changed, level in changes], float
            )
            for one in self.product.levels
        }

    def prices(self, count: int) -> Floats:
        """Return about `count` round prices from the survey's lowest to its highest, with the product's own."""
        assert self.price is not None
        low, high = self.price.span(self.product.like)
        wanted = (high - low) / count or 1.0
        power = 10 ** np.floor(np.log10(wanted))
        step = next(power * k for k in (1, 2, 2.5, 5, 10) if power * k >= wanted)
        inside = np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step
        prices = np.array([float(f"{price:.12g}") for price in (*inside, low, high, self.own(self.price))])
        return np.unique(prices[(low <= prices) & (prices <= high)])
