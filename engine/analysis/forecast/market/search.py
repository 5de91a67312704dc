"""The search for a product's best levels and price, within what the survey covered."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ....arrays import Floats, Ints
from ....frozen import frozen
from ....progress import Progress
from ..forecaster import IntervalEstimate
from .attributes import ProductAttribute
from .variants import Outcomes, Variants

MAX_WORK = 20_000_000  # variants × rows of people; up to it, all are tried
_PRICES, _STARTS, _BATCH = 40, 6, 4096


@frozen
class BestProduct:
    levels: Mapping[str, str]  # in words, by the labels of the attributes
    share: IntervalEstimate
    revenue: float
    profit: float
    is_at_price_limit: bool  # its price is the highest that the survey showed


@frozen
class Search:
    """`best` is by goal: "share", "revenue" and "profit", as far as there are a price and costs."""

    now: BestProduct
    best: Mapping[str, BestProduct]
    variants: int
    is_complete: bool  # every variant was tried
    held: Sequence[str]


def _options(variants: Variants) -> tuple[dict[ProductAttribute, Floats], list[ProductAttribute]]:
    """Return what each attribute may be set to, and those that are held."""
    held, options = [one for key in variants.given.hold if (one := variants.attribute(key))], {}
    for one in variants.product.levels:
        if one in held:
            options[one] = np.array([variants.own(one)], float)
        elif one is variants.price:
            options[one] = variants.prices(_PRICES)
        else:
            options[one] = np.array([one.as_number(level) for level in one.options(variants.product.like)], float)
    return options, held


class _Searcher:
    """A variant is a row of positions among each attribute's options."""

    def __init__(self, variants: Variants, options: Mapping[ProductAttribute, Floats]) -> None:
        self._variants, self._options = variants, options
        self.sizes = [len(values) for values in options.values()]

    def cases(self, picks: Ints) -> dict[ProductAttribute, Floats]:
        return {one: values[picks[:, k]] for k, (one, values) in enumerate(self._options.items())}

    def _outcomes(self, picks: Ints) -> Outcomes:
        return Outcomes(*(np.nan_to_num(values, nan=-np.inf) for values in self._variants.at(self.cases(picks))))

    def try_all(self, goals: Sequence[str]) -> dict[str, Ints]:
        count, best = math.prod(self.sizes), dict[str, tuple[float, Ints]]()
        for first in range(0, count, _BATCH):
            self._variants.monitor.report(Progress("Searching", fraction=first / count))
            picks = np.column_stack(np.unravel_index(np.arange(first, min(first + _BATCH, count)), self.sizes))
            found = self._outcomes(picks)._asdict()
            for goal in goals:
                if goal not in best or found[goal].max() > best[goal][0]:
                    best[goal] = found[goal].max(), picks[found[goal].argmax()]
        return {goal: picks for goal, (_, picks) in best.items()}

    def _neighbours(self, picks: Ints) -> Ints:
        """Return the variants that differ in one attribute, and those that also have a price near by."""
        found = np.array(
            [[*picks[:k], option, *picks[k + 1 :]] for k, size in enumerate(self.sizes) for option in range(size)]
        )
        if price := self._variants.price:
            k = list(self._options).index(price)
            same_price = found[found[:, k] == picks[k]]
            moved = [same_price + step * np.eye(len(picks), dtype=int)[k] for step in (-4, -1, 1, 4)]
            found = np.clip(np.vstack([found, *moved]), 0, np.array(self.sizes) - 1)
        return np.unique(found, axis=0)

    def climb(self, goal: str) -> Ints:
        """From several starts, take the best neighbour until none is better."""
        seen: dict[tuple[int, ...], float] = {}
        for start, picks in enumerate(np.random.default_rng(0).integers(0, self.sizes, (_STARTS, len(self.sizes)))):
            self._variants.monitor.report(Progress(f"Searching for the highest {goal}", fraction=start / _STARTS))
            here, best = None, tuple(picks.tolist())
            while best != here:
                here, near = best, [tuple(row) for row in self._neighbours(np.array(best)).tolist()]
                if new := [row for row in near if row not in seen]:
                    seen |= zip(new, getattr(self._outcomes(np.array(new)), goal).tolist(), strict=True)
                best = max([here, *near], key=seen.__getitem__)
        return np.array(max(seen, key=seen.__getitem__))


def search(variants: Variants, max_work: int = MAX_WORK) -> Search:
    """Return the best variant for each goal."""
    options, held = _options(variants)
    searcher, simulator = _Searcher(variants, options), variants.simulator
    goals = ["share", *["revenue"] * variants.has_revenue, *["profit"] * variants.has_profit]
    count = math.prod(searcher.sizes)
    is_complete = count * max(variants.rows, 10) <= max_work
    picks = searcher.try_all(goals) if is_complete else {goal: searcher.climb(goal) for goal in goals}
    cases = searcher.cases(np.array(list(picks.values())))
    cases = {one: np.append(variants.own(one), values) for one, values in cases.items()}
    found, price = variants.with_errors(cases), variants.price

    def described(k: int) -> BestProduct:
        levels = {one: list(one.levels)[int(v[k])] if one.levels else float(v[k]) for one, v in cases.items()}
        return BestProduct(
            {simulator.catalogue.heading(one): simulator.words(one, level) for one, level in levels.items()},
            simulator.forecaster.share_band(found.share[k]),
            float(found.revenue[k, 0]),
            float(found.profit[k, 0]),
            bool(price and price not in held and cases[price][k] == options[price][-1]),
        )

    best = {goal: described(k) for k, goal in enumerate(goals, start=1)}
    return Search(described(0), best, count, is_complete, [one.label for one in held])
