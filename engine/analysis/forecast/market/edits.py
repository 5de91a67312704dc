"""The edits of the Market tab: functions from a model's markets to others."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from ....messages import InputError
from ....model.families import family_of
from ....model.spec.design import Level
from ....model.spec.model import LIKE, Market, Profile
from ....model.spec.names import numbered, require_free
from ..calibration import target_shares
from .attributes import ProductAttribute, attribute_called
from .products import Catalogue

Markets = Mapping[str, Market]
_FIRST_PRODUCTS = 3
_KNOWN = "Today"
Entry = TypeVar("Entry")


def new_product(catalogue: Catalogue, kind: tuple[str, ...], position: int = 0) -> dict[str, Level]:
    """Return a product of some kind, with the usual amounts. Each `position` has other levels of the categories."""
    profile: dict[str, Level] = {}
    for one in catalogue.attributes_of(kind[0]):
        if options := one.options(kind):
            profile[one.key] = options[position % len(options)] if one.levels else catalogue.usual_amount(one, kind)
    is_evident = len(catalogue.kinds) == 1 or (len(kind) > 1 and catalogue.like(profile) == kind)
    return profile if is_evident else {LIKE: kind[0], **profile}


def new_market(catalogue: Catalogue) -> Market:
    """Return a market to start from: some products where the alternatives are unnamed, or else one for each."""
    if not catalogue.kinds:
        raise InputError("bad-value", "The model has no attributes to make products of.", remedy="Add a term to it.")
    unnamed = next((kind for kind in catalogue.kinds if len(kind) > 1), None)
    if unnamed is None:
        products = {kind[0]: new_product(catalogue, kind) for kind in catalogue.kinds}
        also = tuple(name for name in catalogue.offered if name not in products)
        return Market(products=products, also=also, focus=next(iter(products)))
    also = tuple(name for name in catalogue.offered if name not in unnamed)
    names: list[str] = []
    for _ in range(family_of(catalogue.model).alternatives or _FIRST_PRODUCTS):
        names.append(_unused([*names, *also]))
    products = {name: new_product(catalogue, unnamed, k) for k, name in enumerate(names)}
    return Market(products=products, also=also, focus=names[0])


def _unused(taken: list[str]) -> str:
    return next(name for k in range(1, len(taken) + 2) if (name := f"Product {k}") not in taken)


def with_product(market: Market, profile: Profile) -> Market:
    return replace(market, products={**market.products, _unused([*market.products, *market.also]): profile})


def key_in(entries: Mapping[str, object], attribute: ProductAttribute, catalogue: Catalogue) -> str:
    """Return the name under which a product, or the costs, have an attribute; or would have it."""
    return next((key for key in entries if attribute_called(catalogue.attributes, key) is attribute), attribute.key)


def with_profile(market: Market, product: str, profile: Profile) -> Market:
    return replace(market, products={**market.products, product: profile})


def with_also(market: Market, also: Sequence[str]) -> Market:
    shares = {name: share for name, share in market.shares.items() if name in market.products or name in also}
    return replace(market, also=tuple(also), shares=shares)


def of_kind(catalogue: Catalogue, profile: Profile, kind: tuple[str, ...]) -> dict[str, Level]:
    """Return a product as another kind of alternative, with the levels that it can keep."""
    fresh = new_product(catalogue, kind)
    kept = {
        one.key: profile[key]
        for one in catalogue.attributes_of(kind[0])
        if (key := key_in(profile, one, catalogue)) in profile
    }
    return fresh | kept


def _renamed(entries: Mapping[str, Entry], old: str, new: str | None) -> dict[str, Entry]:
    """Without a new name, the entry goes."""
    return {name: entry for key, entry in entries.items() if (name := new if key == old else key) is not None}


def without_product(market: Market, product: str) -> Market:
    if len(market.products) == 1:
        raise InputError("bad-value", "A market needs a product.", remedy="Delete the market instead.")
    return _with_product_renamed(market, product, None)


def _with_product_renamed(market: Market, old: str, new: str | None) -> Market:
    products, shares = _renamed(market.products, old, new), _renamed(market.shares, old, new)
    return replace(market, products=products, shares=shares, focus=new if market.focus == old else market.focus)


def with_product_renamed(markets: Markets, name: str, old: str, new: str) -> dict[str, Market]:
    """Calibration goes by products' names, so the new one holds in all the markets that share it."""
    known = markets[name].calibrated_to or name
    linked = {key: one for key, one in markets.items() if known in (key, one.calibrated_to) and old in one.products}
    new = require_free(new, {taken for one in linked.values() for taken in (*one.products, *one.also)} - {old})
    return {**markets, **{key: _with_product_renamed(one, old, new) for key, one in linked.items()}}


def with_market_renamed(markets: Markets, old: str, new: str | None) -> dict[str, Market]:
    """Without a new name the market goes, and those that were calibrated to it no longer are."""
    renamed = _renamed(markets, old, new)
    return {key: replace(one, calibrated_to=new) if one.calibrated_to == old else one for key, one in renamed.items()}


def duplicate(name: str, market: Market) -> Market:
    """A copy of a market with known shares is calibrated to it, so that its own shares can move."""
    return replace(market, shares={}, calibrated_to=name) if market.shares else market


def with_known_shares(markets: Markets, name: str, shares: Mapping[str, float]) -> dict[str, Market]:
    """Calibrate a market. Its products, as they now stand, are kept with their shares as a market of their own."""
    market = markets[name]
    known = name if market.shares else market.calibrated_to
    if known is not None and known in markets:
        target_shares(shares, [*markets[known].products, *markets[known].also], "")
        return {**markets, known: replace(markets[known], shares=shares)}
    target_shares(shares, [*market.products, *market.also], "")
    known = numbered(_KNOWN, markets)
    return {
        **markets,
        name: replace(market, calibrated_to=known),
        known: Market(products=market.products, also=market.also, shares=shares),
    }


def without_calibration(markets: Markets, name: str) -> dict[str, Market]:
    freed = (key for key, one in markets.items() if name in (key, one.calibrated_to))
    return {**markets, **{key: replace(markets[key], shares={}, calibrated_to=None) for key in freed}}


def with_cost(market: Market, key: str, level: str, cost: float) -> Market:
    """A cost of 0 is not stored."""
    own = {name: value for name, value in {**market.costs.get(key, {}), level: cost}.items() if value}
    return replace(market, costs={name: costs for name, costs in {**market.costs, key: own}.items() if costs})
