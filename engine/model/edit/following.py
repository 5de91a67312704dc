"""Keeping markets, scenarios and the forecast in step with an alternative that is renamed or removed."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from ...data.dataset import spelled_code
from ..spec.model import LIKE, Market, Model, Profile, Scenario
from ..spec.records import updated


def _names(names: Iterable[str], old: str, new: str | None) -> tuple[str, ...]:
    return tuple(filter(None, (new if name == old else name for name in names)))


def _shares(shares: Mapping[str, float], old: str, new: str | None) -> dict[str, float]:
    return {name: share for key, share in shares.items() for name in _names([key], old, new)}


def _market(market: Market, old: str, new: str | None) -> Market:
    """A product that is like a removed alternative stays, so that the forecast can say what is wrong with it."""

    def following(profile: Profile) -> Profile:
        is_like = LIKE in profile and spelled_code(profile[LIKE]) == old
        return {**profile, LIKE: new} if new and is_like else profile

    return replace(
        market,
        products={name: following(profile) for name, profile in market.products.items()},
        also=_names(market.also, old, new),
        shares=_shares(market.shares, old, new) if old in market.also else market.shares,
    )


def _scenario(scenario: Scenario, old: str, new: str | None) -> Scenario:
    copies = {name: replace(one, like=new) if new and one.like == old else one for name, one in scenario.add.items()}
    return replace(scenario, remove=_names(scenario.remove, old, new), add=copies)


def forecasts_following(model: Model, old: str, new: str | None) -> Model:
    """Without a new name, the alternative has been removed."""
    outputs, forecast = model.outputs, model.outputs.forecast
    priced = new if forecast.priced == old else forecast.priced
    return updated(
        model,
        markets={name: _market(one, old, new) for name, one in outputs.markets.items()},
        scenarios={name: _scenario(one, old, new) for name, one in outputs.scenarios.items()},
        forecast=replace(forecast, shares=_shares(forecast.shares, old, new), priced=priced),
    )
