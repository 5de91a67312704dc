"""What one product could do: its share at each level, what a level is worth to it, and its demand against price."""

import math
from collections.abc import Sequence

import numpy as np

from ....arrays import Bools, Floats, Ints
from ....frozen import frozen
from ..forecaster import IntervalEstimate
from .search import Search, search
from .variants import Cases, Variants

_PRICES = 30
_SCAN = (0.02, 0.05, 0.1, 0.2, 0.4, 0.7, 1, 1.5, 2.5, 4)  # price changes, in widths of the survey's range
_ROUNDS, _TOLERANCE = 40, 1e-9
_NONE = IntervalEstimate(math.nan, math.nan, math.nan)


@frozen
class LevelShare:
    """The product with one attribute at another level. `worth` is the rise in price that returns it to its share."""

    attribute: str
    level: str
    is_own: bool
    share: IntervalEstimate
    change: IntervalEstimate
    worth: IntervalEstimate
    is_outside: bool  # that price is beyond the survey's range


@frozen
class PricePoint:
    price: float
    share: IntervalEstimate
    revenue: IntervalEstimate
    profit: IntervalEstimate


@frozen
class Focus:
    """Prices, revenue and profit are in `money`. Each part is empty where it was not asked for, or does not exist."""

    product: str
    money: str
    price: float
    unit_cost: float
    levels: Sequence[LevelShare] = ()
    curve: Sequence[PricePoint] = ()
    search: Search | None = None
    is_credible: bool = False  # of its intervals


def _returning_prices(variants: Variants, cases: Cases, target: float) -> Floats:
    """Return the price at which each case has the share `target`: the nearest to the product's own, or NaN."""
    price = variants.price
    assert price is not None
    own, (least, most) = variants.own(price), price.span(variants.product.like)
    count = len(cases[price])

    def gap(which: Ints, prices: Floats) -> Floats:
        share = variants.at({**{one: values[which] for one, values in cases.items()}, price: prices}).share
        with np.errstate(all="ignore"):
            return np.asarray(np.log(share / (1 - share)) - math.log(target / (1 - target)))

    near, far = np.full(count, own), np.full(count, np.nan)
    at_near, at_far = gap(np.arange(count), near), np.full(count, np.nan)
    # A gain is taken back by a higher price, or by a lower payment to the respondent.
    way = np.sign(at_near) * (1 if variants.has_revenue else -1)
    for step in _SCAN:
        if not (which := np.flatnonzero(np.isnan(far) & (np.abs(at_near) > _TOLERANCE))).size:
            break
        prices = own + way[which] * step * ((most - least) or abs(own))
        gaps = gap(which, prices)
        undefined = np.isnan(gaps)  # as the logarithm of a price below 0 is
        if undefined.any():
            prices[undefined] = near[which][undefined] / 16
            gaps = gap(which, prices)
        crossed = gaps * at_near[which] <= 0
        far[which[crossed]], at_far[which[crossed]] = prices[crossed], gaps[crossed]
        before = ~crossed & np.isfinite(gaps)
        near[which[before]], at_near[which[before]] = prices[before], gaps[before]
    for _ in range(_ROUNDS):  # false position, with the Illinois rule
        if not (which := np.flatnonzero(np.isfinite(at_far) & (np.abs(at_near) > _TOLERANCE))).size:
            break
        prices = near[which] - at_near[which] * (near - far)[which] / (at_near - at_far)[which]
        gaps = gap(which, prices)
        crossed = gaps * at_near[which] < 0
        far[which] = np.where(crossed, near[which], far[which])
        at_far[which] = np.where(crossed, at_near[which], at_far[which] / 2)
        near[which], at_near[which] = prices, gaps
    return np.where(np.abs(at_near) <= 1e3 * _TOLERANCE, near, np.nan)


def _worths(variants: Variants, cases: Cases, now: Floats) -> tuple[list[IntervalEstimate], Bools]:
    """Return the price rises, with intervals from the gaps in share that varied parameters leave at those prices."""
    price, count, forecaster = variants.price, len(next(iter(cases.values()))), variants.simulator.forecaster
    if price is None or not 1e-9 < now[0] < 1 - 1e-9:
        return [_NONE] * count, np.zeros(count, dtype=bool)
    found, own = _returning_prices(variants, cases, float(now[0])), variants.own(price)
    prices, (least, most) = np.nan_to_num(found, nan=own), price.span(variants.product.like)
    step = 1e-6 * ((most - least) or 1)
    shares = variants.with_errors({**cases, price: prices}).share
    slopes = (variants.at({**cases, price: prices + step}).share - shares[:, 0]) / step
    gaps = shares - now
    with np.errstate(all="ignore"):
        rises = variants.in_money((found - own)[:, None] - (gaps - gaps[:, :1]) / slopes[:, None])
    return [forecaster.band_of(row) for row in rises], (found < least) | (found > most)


def level_shares(variants: Variants) -> list[LevelShare]:
    """Take each attribute but the price through its levels, one at a time."""
    product, simulator, changes = variants.product, variants.simulator, []
    for one, own in product.levels.items():
        if one is not variants.price:
            levels = dict.fromkeys([*one.options(product.like), own])
            changes += [(one, level) for level in sorted(levels, key=one.as_number)]
    if not changes:
        return []
    forecaster = simulator.forecaster
    cases, now = variants.one_at_a_time(changes), variants.with_errors({}).share[0]
    shares, (worths, outside) = variants.with_errors(cases).share, _worths(variants, cases, now)
    return [
        LevelShare(
            attribute=simulator.catalogue.heading(one),
            level=one.words(level),
            is_own=(is_own := level == product.levels[one]),
            share=forecaster.share_band(shares[k]),
            change=_NONE if is_own else forecaster.band_of(shares[k] - now),
            worth=_NONE if is_own else worths[k],
            is_outside=bool(outside[k]) and not is_own,
        )
        for k, (one, level) in enumerate(changes)
    ]


def price_curve(variants: Variants) -> list[PricePoint]:
    """Return the share, the revenue and the profit over the prices that the survey covered."""
    if variants.price is None:
        return []
    prices, forecaster = variants.prices(_PRICES), variants.simulator.forecaster
    found = variants.with_errors({variants.price: prices})
    return [
        PricePoint(
            price,
            forecaster.share_band(found.share[k]),
            forecaster.band_of(found.revenue[k]),
            forecaster.band_of(found.profit[k]),
        )
        for k, price in enumerate(variants.in_money(prices).tolist())
    ]


PARTS = ("levels", "curve", "search")


def focus_on(variants: Variants, parts: Sequence[str] = PARTS) -> Focus:
    price, money = variants.price, variants.simulator.forecaster.money
    return Focus(
        product=variants.product.name,
        money=money.unit if money and price else "",
        price=float(variants.in_money(np.array(variants.own(price)))) if price else math.nan,
        unit_cost=float(variants.unit_cost({})) if variants.has_profit else math.nan,
        levels=level_shares(variants) if "levels" in parts else (),
        curve=price_curve(variants) if "curve" in parts else (),
        search=search(variants) if "search" in parts else None,
        is_credible=variants.simulator.forecaster.is_credible,
    )
