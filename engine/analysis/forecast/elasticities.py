"""How shares answer to each attribute: elasticities, and demand and revenue against a price."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Floats
from ...formula.graph import Node, parameter, substitute
from ...formula.syntax import quote_name
from ...messages import InputError, suggestion
from ...model.binding.scope import Context
from ...model.spec.names import is_estimated, reachable
from ...model.spec.subjects import term_groups
from ...model.spec.terms import rows_of
from ...progress import Monitor, Progress
from .enumeration import Enumerator, share_nodes
from .forecaster import Forecaster
from .money import cost_of, money_unit
from .scenario import FAR_OUTSIDE

_STRETCH = 1e-4
_PRICE_FACTORS = np.round(np.arange(0.5, 2.01, 0.05), 2)


@dataclass(frozen=True)
class Demand:
    """One alternative's share, and its revenue for each choice of the whole market, as all its prices are scaled."""

    alternative: str
    unit: str
    factors: list[float]
    prices: list[float]  # the mean where it is on offer
    shares: list[float]
    revenues: list[float]
    outside: list[float]  # the share of the prices that are beyond the survey's range
    seen: tuple[float, float]  # the factors between which few are


class ShareResponses:
    """Each quantity in the utilities is multiplied by 1 plus a parameter of its own, so one graph serves them all."""

    def __init__(self, forecaster: Forecaster) -> None:
        self._forecaster, self._applied = forecaster, forecaster.base
        self._weights = forecaster.population.groups[0]
        self._kept = [self._applied.alternatives.index(name) for name in forecaster.offered]

    def _node(self, name: str, alternative: str) -> Node:
        return self._applied.likelihood.scope.formula(quote_name(name), "an attribute", Context(alternative))

    @cached_property
    def _quantities(self) -> dict[Node, str]:
        """The attributes' columns, with their labels. Where a term is a free formula, every column in it."""
        model, frame = self._forecaster.population.model, self._applied.frame
        pairs = [
            (subject.name, alternative)
            for attribute in term_groups(model)
            for alternative, subject in attribute.subjects.items()
            if not subject.level
        ]
        pairs += [
            (name, alternative)
            for row in rows_of(model)
            for alternative, term in row.cells.items()
            for name in (reachable(model, [term.expression]) if row.kind == "formula" else ())
            if name in frame.dataset.columns
        ]
        found: dict[Node, str] = {}
        for name, alternative in pairs:
            if alternative not in self._forecaster.offered or is_estimated(model, quote_name(name)):
                continue
            node = self._node(name, alternative)
            values = frame.values(node)[frame.supplied[f"available {alternative}"] > 0]
            if node.level and not np.isin(values[~np.isnan(values)], (0, 1)).all():  # a dummy has no percentage
                found.setdefault(node, f"{name} of {alternative}" if model.data.is_long else name)
        return found

    def _shares(self, stretched: Mapping[Node, str]) -> Enumerator:
        likelihood = self._applied.likelihood
        moved = {node: node * (1 + parameter(f"`{label}")) for node, label in stretched.items()}
        nodes = substitute(share_nodes(likelihood), moved)
        return Enumerator(nodes, self._applied.frame, likelihood, self._forecaster.runner)

    def elasticities(self, monitor: Monitor) -> dict[str, dict[str, float]]:
        """Return the percentage by which each share moves, for 1% more of each quantity in every choice."""
        found, labels = {}, list(self._quantities.values())
        # A definition and a column inside it cannot both be stretched in one graph.
        together = all(node.op == "column" for node in self._quantities)
        shared = self._shares(self._quantities) if together else None
        still = self._forecaster.values | {f"`{label}": 0.0 for label in labels}
        for done, (node, label) in enumerate(self._quantities.items()):
            monitor.report(Progress("Elasticities", fraction=done / len(labels)))
            rows = shared or self._shares({node: label})
            up, down = (self._weights @ rows(still | {f"`{label}": way * _STRETCH})[:, self._kept] for way in (1, -1))
            with np.errstate(all="ignore"):
                slopes = (up - down) / (_STRETCH * (up + down))
            found[label] = dict(zip(self._forecaster.offered, slopes.tolist(), strict=True))
        return found

    def demand(self, monitor: Monitor) -> Demand | None:
        model, wanted = self._forecaster.analysis.model, self._forecaster.options.priced
        cost = cost_of(model)
        prices = {name: self._node(s.name, name) for name, s in (cost.subjects if cost else {}).items()}
        priced = [name for name in self._forecaster.offered if prices.get(name) in self._quantities]
        if wanted and wanted not in priced:
            remedy = suggestion(wanted, priced, "Pick the cost attribute, on the Values page.")
            raise InputError("unknown-name", f"'{wanted}' has no price.", place="In [forecast] priced.", remedy=remedy)
        if cost is None or not priced:
            return None
        name = wanted or priced[0]
        offered = self._applied.frame.supplied[f"available {name}"] > 0
        price = np.where(offered, self._applied.frame.values(prices[name]), 0) / model.outputs.wtp.cost_per
        rows, position = self._shares({prices[name]: "price"}), self._applied.alternatives.index(name)
        sold: list[Floats] = []
        for factor in _PRICE_FACTORS:
            monitor.report(Progress("Demand", fraction=len(sold) / len(_PRICE_FACTORS)))
            chances = self._weights * rows(self._forecaster.values | {"`price": factor - 1})[:, position]
            sold.append(np.array([chances.sum(), factor * chances @ price]))
        mean = float(np.average(price, weights=self._weights * offered))
        shares, revenues = np.array(sold).T.tolist()
        factors = _PRICE_FACTORS.tolist()
        alike = {other: node for other, node in prices.items() if cost.subjects[other].name == cost.subjects[name].name}
        outside = self._outside(alike, price[offered] * model.outputs.wtp.cost_per)
        inside = [factor for factor, share in zip(factors, outside, strict=True) if share <= FAR_OUTSIDE] or [math.nan]
        means = [mean * factor for factor in factors]
        return Demand(name, money_unit(model, cost), factors, means, shares, revenues, outside, (inside[0], inside[-1]))

    def _outside(self, columns: Mapping[str, Node], prices: Floats) -> list[float]:
        """The range is taken as for a scenario: over the price's column, in each alternative that reads it."""
        survey = self._forecaster.analysis.fit.likelihood.sample
        known = np.concatenate([survey.frame.values(node)[survey.is_available(key)] for key, node in columns.items()])
        low, high = np.nanmin(known, initial=np.inf), np.nanmax(known, initial=-np.inf)
        slack = 1e-9 * (high - low)
        return [float(((k * prices < low - slack) | (k * prices > high + slack)).mean()) for k in _PRICE_FACTORS]
