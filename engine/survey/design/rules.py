"""What a row must not be: dominated, forbidden, or outside its band of the price of time."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...data.dataset import Dataset, spelled_code
from ...formula.changes import parameters_in
from ...formula.graph import ZERO, Node
from ...formula.interpreter import Program
from ...formula.syntax import quote_name
from ...model.edit.attributes import AttributeEntry, direction_of
from ...model.edit.design import entry_for, features_of
from ...model.spec.design import PriceOfTime
from ...model.spec.terms import level_test, split_utility
from .information import Information, at_medians

_TIE = 1e-12


class Breaches(NamedTuple):
    """An entry for each row."""

    dominated: Bools
    forbidden: Bools
    prices: Floats  # the extra cost for each unit of time saved; NaN where neither is traded for the other


class Rules:
    def __init__(self, information: Information) -> None:
        self._information, self.design = information, information.design
        scope, price = information.scope, self.design.price_of_time
        self.can_see_dominance = True
        self._gaps: list[Node] = []
        self._leads: list[Node] = []  # beside each gap, by how much `better` puts the first alternative ahead
        self._is_directed: list[bool] = []
        self._pairs: list[slice] = []
        self.undirected: list[str] = []  # the attributes of which neither `better` nor a prior gives the direction
        self._compare_alternatives()
        self._merits = Program(at_medians([*self._gaps, *self._leads]))
        # A prior of 0 says nothing of which level is better, so a second point shows where such levels differ.
        # There `better` decides, if it is declared.
        priors = information.priors
        self._points = np.vstack([priors, np.where(priors == 0, np.sqrt(np.arange(priors.size) + 2.1), priors)])
        self._forbidden = Program(scope.data_formula(rule, "[design] forbid") for rule in self.design.forbid)
        trade = (*price.time, *price.cost) if price else ()
        self._trade = Program(scope.data_formula(source, "[design.price_of_time]") for source in trade)

    def _compare_alternatives(self) -> None:
        """Alternatives are compared, part by part, where they have the same attributes, and at least two."""
        model, scope = self._information.model, self._information.scope
        features, parts = features_of(model), {}
        for name, entry in model.alternatives.items():
            own = {feature.name: feature.terms[name] for feature in features if name in feature.terms}
            placed = {text for texts in own.values() for text in texts}
            rest = [term.text for term in split_utility(model, entry.utility) if term.text not in placed]
            nodes = {key: scope.formula(" + ".join(texts) or "0", name) for key, texts in {**own, "": rest}.items()}
            if any(node.op in ("column", "matches") for node in Program([nodes[""]]).inputs):
                self.can_see_dominance = False
            elif len(own) > 1:
                parts[name] = nodes
        ranks: dict[str, dict[str, Node]] = {}
        for feature in features:
            listed = entry_for(model, feature)
            if better := direction_of(model, listed):
                ranks[feature.name] = {
                    name: (1 if better == "more" else -1) * scope.formula(_rank(listed, subject), name)
                    for name, subject in feature.subjects.items()
                }
        for first, second in combinations(parts, 2):
            if parts[first].keys() == parts[second].keys():
                self._pairs.append(slice(len(self._gaps), len(self._gaps) + len(keys := list(parts[first]))))
                self._gaps += [parts[first][key] - parts[second][key] for key in keys]
                self._leads += [ranks[key][first] - ranks[key][second] if key in ranks else ZERO for key in keys]
                self._is_directed += [key in ranks for key in keys]
        for feature in features:
            held = parameters_in(nodes[feature.name] for nodes in parts.values() if feature.name in nodes)
            if self._pairs and held and feature.name not in ranks and not any(map(self._information.starts.get, held)):
                self.undirected.append(entry_for(model, feature).title)

    def of_rows(self, table: Dataset) -> Breaches:
        run, priors = self._information.run, self._information.priors
        dominated, forbidden = np.zeros((2, len(table)), dtype=bool)
        prices = np.full(len(table), np.nan)
        gaps = run(self._merits, table, self._points) if self._pairs else prices
        for pair in self._pairs:
            gap, is_unlike = gaps[pair, 0], np.abs(gaps[pair, 1]) > _TIE
            is_silent = (np.abs(gap) <= _TIE) & is_unlike
            gap = np.where(is_silent, gaps[len(self._gaps) :][pair, 0], gap)
            is_open = (is_silent & ~np.array(self._is_directed[pair])[:, None, None]).any(axis=0)
            dominated |= (((gap >= -_TIE).all(axis=0) | (gap <= _TIE).all(axis=0)) & ~is_open).mean(axis=0) > 0.5
        if self.design.forbid:
            forbidden = (run(self._forbidden, table, priors) != 0).any(axis=(0, 1, 2))
        if self.design.price_of_time:
            time, other_time, cost, other_cost = run(self._trade, table, priors)[:, 0]
            with np.errstate(all="ignore"):
                prices = np.exp(np.log((other_cost - cost) / (time - other_time)).mean(axis=0))
            prices = np.where(np.isfinite(prices) & (prices > 0), prices, np.nan)
        return Breaches(dominated, forbidden, prices)

    def faults(self, found: Breaches, rows: Ints) -> Floats:
        """Return how badly each candidate would break the rules as that row of the design; 0 if not at all."""
        faults = found.forbidden + 1.0 * (found.dominated & (not self.design.allow_dominated))
        if price := self.design.price_of_time:
            edges, band = np.log(band_edges(price)), rows % price.bands
            beyond = np.maximum(edges[band] - np.log(found.prices), np.log(found.prices) - edges[band + 1])
            faults = faults + np.where(np.isnan(beyond), 3, np.where(beyond > 1e-9, 1 + np.tanh(beyond), 0))
        return np.asarray(faults)


def _rank(entry: AttributeEntry, subject: str) -> str:
    """Return the formula for how much of an attribute there is: its amount, or its level's place in the order."""
    places = (f"{k} * {level_test(subject, spelled_code(level))}" for k, level in enumerate(entry.attribute.levels))
    return " + ".join(places) or quote_name(subject)


def band_edges(price: PriceOfTime) -> Floats:
    return np.asarray(np.geomspace(price.low, price.high, price.bands + 1))
