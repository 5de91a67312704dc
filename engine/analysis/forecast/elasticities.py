"""How shares answer to each attribute: elasticities, and demand and revenue against a price."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from itertools import count
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...formula.changes import is_test
from ...formula.derivatives import gradient, jacobian
from ...formula.graph import ZERO, Node, ordered, parameter, substitute
from ...formula.syntax import quote_name
from ...frozen import frozen
from ...messages import InputError, suggestion
from ...model.likelihood.attribute_names import column_name
from ...model.spec.names import reachable
from ...progress import Monitor, Progress
from ..wtp.attributes.values import moves
from .calibration import Values
from .changes import column_title
from .enumeration import Enumerator, share_nodes
from .forecaster import Forecaster, IntervalEstimate
from .scenario import FAR_OUTSIDE

_STRETCH = 1e-4
_ROUGH_CHOICES, _ROUGH_WORK = 4_000, 30_000  # for errors, which need fewer choices and draws than estimates do
_CHOICES_AT_A_DRAW = 1_000  # of a posterior
_MAX_ROUGH_RUNS = 5_000  # columns × parameters; beyond it, elasticities have no intervals
_PRICE_FACTORS = np.round(np.arange(0.5, 2.01, 0.05), 2)


@frozen
class Demand:
    """One alternative's share, and its revenue for each choice of the whole market, as all its prices are scaled."""

    alternative: str
    unit: str
    factors: list[float]
    prices: list[float]  # the mean where it is on offer, and is paid
    shares: list[float]
    revenues: list[float]
    outside: list[float]  # the share of the prices that are beyond the survey's range
    seen: tuple[float, float]  # the factors between which few are
    share_intervals: list[tuple[float, float]]
    revenue_intervals: list[tuple[float, float]]
    revenue_changes: list[IntervalEstimate]  # as a share of today's revenue
    is_received: bool  # the price is paid to the respondent, so the revenue is an outlay


class _Shares(NamedTuple):
    """Each alternative's probability in some choices, with their weights and their positions among all."""

    rows: Enumerator
    weights: Floats
    entries: Ints


class ShareResponses:
    """Each quantity in the utilities is multiplied by 1 plus a parameter of its own, so one graph serves them all."""

    def __init__(self, forecaster: Forecaster) -> None:
        self._forecaster, self._applied = forecaster, forecaster.base
        self._weights = forecaster.population.groups[0]
        self._kept = [self._applied.alternatives.index(name) for name in forecaster.offered]
        self.titles: dict[str, str] = {}  # the survey's words for each quantity's label
        self._nodes = share_nodes(self._applied.likelihood)
        self._varied = forecaster.few_of(forecaster.varied)

    def _offered(self, alternative: str) -> Bools:
        return self._applied.frame.supplied[f"available {alternative}"] > 0

    @cached_property
    def _quantities(self) -> dict[Node, str]:
        """The amounts that the utilities read, with their labels: the attributes', and then the traits."""
        valuer, found = self._forecaster.valuer, {}
        utilities = valuer.utilities
        pairs = [pair for one in valuer.attributes if one.is_amount for pair in one.variables.items()]
        for name, nodes in utilities.nested.items():
            others = utilities.variables_in(nodes)
            slopes = zip(others, zip(*jacobian(nodes, others), strict=True), strict=True)
            pairs += [(name, variable) for variable, own in slopes if any(slope is not ZERO for slope in own)]
        for name, variable in (pair for pair in pairs if pair[0] in self._forecaster.offered):
            values = self._applied.frame.values(variable)[self._offered(name)]
            if (
                variable not in found and not np.isin(values[~np.isnan(values)], (0, 1)).all()
            ):  # a dummy has no per cent
                owner = variable.value[1] if variable.op == "column" else name * utilities.model.data.is_long
                column = utilities.name_of(variable, name)
                found[variable] = column + f" of {owner}" * bool(owner)
                self.titles[found[variable]] = column_title(valuer.model, column, owner or None)
        return found

    def proportional(self) -> dict[str, str]:
        """Return the definitions that are in proportion to one quantity, each with that quantity's label."""
        utilities, found = self._forecaster.valuer.utilities, dict[str, str]()
        for name in self._forecaster.offered:
            for used in (
                reachable(utilities.model, [utilities.model.alternatives[name].total]).keys()
                & utilities.model.define.keys()
            ):
                node = utilities.node(quote_name(used), name)
                held = [variable for variable in utilities.variables_in([node]) if variable in self._quantities]
                if node.is_data and len(held) == 1 and substitute([node], {held[0]: ZERO})[0] is ZERO:
                    is_linear = held[0] not in ordered(gradient(node, held))
                    found |= (
                        {used + f" of {name}" * utilities.model.data.is_long: self._quantities[held[0]]}
                        if is_linear
                        else {}
                    )
        return found

    def _stretched(self, labels: Mapping[Node, str], *, keep_tests: bool) -> tuple[_Shares, _Shares]:
        """Return the shares' rows, and a rough copy of them that is quicker."""
        likelihood, frame, runner = self._applied.likelihood, self._applied.frame, self._forecaster.runner
        moved = {node: node for node in ordered(self._nodes) if keep_tests and is_test(node)}
        nodes = substitute(
            self._nodes, moved | {node: node * (1 + parameter(f"`{label}")) for node, label in labels.items()}
        )
        entries = np.flatnonzero(self._weights)
        most = _CHOICES_AT_A_DRAW if self._forecaster.is_credible else _ROUGH_CHOICES
        entries = entries[np.linspace(0, len(entries) - 1, min(len(entries), most)).round().astype(int)]
        return (
            _Shares(Enumerator(nodes, frame, likelihood, runner), self._weights, np.arange(len(frame))),
            _Shares(
                Enumerator(nodes, frame.take(entries), likelihood, runner, _ROUGH_WORK),
                self._weights[entries] / self._weights[entries].sum(),
                entries,
            ),
        )

    def _with_intervals(
        self, figures: Callable[[_Shares, Values], Floats], shares: tuple[_Shares, _Shares], points: Sequence[Values]
    ) -> list[IntervalEstimate]:
        values = self._forecaster.values
        rough = np.array([figures(shares[1], point) for point in ([values, *points] if points else ())])
        band_of = self._forecaster.band_of
        return [
            band_of(np.append(estimate, estimate + rough[1:, k] - rough[0, k]) if points else np.array([estimate]))
            for k, estimate in enumerate(figures(shares[0], values))
        ]

    def elasticities(self, monitor: Monitor) -> dict[str, dict[str, IntervalEstimate]]:
        """Return the percentage by which each share moves, for 1% more of each quantity in every choice."""
        found, labels, points = {}, list(self._quantities.values()), self._varied
        points = points if len(points) * len(labels) <= _MAX_ROUGH_RUNS else []
        # A definition and a column inside it cannot both be stretched in one graph.
        together = all(node.op == "column" for node in self._quantities)
        shared = self._stretched(self._quantities, keep_tests=True) if together else None
        still = {f"`{label}": 0.0 for label in labels}

        def slopes(label: str, shares: _Shares, values: Values) -> Floats:
            ends = ({**values, **still, f"`{label}": way * _STRETCH} for way in (1, -1))
            up, down = (shares.weights @ shares.rows(end)[:, self._kept] for end in ends)
            with np.errstate(all="ignore"):
                return np.asarray((up - down) / (_STRETCH * (up + down)))

        for done, (node, label) in enumerate(self._quantities.items()):
            monitor.report(Progress("Elasticities", fraction=done / len(labels)))
            shares = shared or self._stretched({node: label}, keep_tests=True)
            bands = self._with_intervals(partial(slopes, label), shares, points)
            found[label] = dict(zip(self._forecaster.offered, bands, strict=True))
        return found

    def demand(self, monitor: Monitor) -> Demand | None:
        """Return the curve of `[forecast] priced`, or of the first alternative with a price; None without a cost."""
        money, wanted, frame = self._forecaster.money, self._forecaster.options.priced, self._applied.frame
        if money is None:
            return None
        prices = money.cost.variables
        priced = [name for name in self._forecaster.offered if prices.get(name) in self._quantities]
        if wanted and wanted not in priced:
            remedy = suggestion(wanted, priced, "Pick the cost attribute, on the Values page.")
            raise InputError("unknown-name", f"'{wanted}' has no price.", place="In [forecast] priced.", remedy=remedy)
        paying = {name: self._offered(name) & moves(money.cost.effects[name].slope, frame) for name in priced}
        if not (name := wanted or next((n for n in priced if paying[n].any()), "")) or not self._weights @ paying[name]:
            return None
        price = np.where(paying[name], frame.values(prices[name]), 0) / money.wtp.cost_per
        shares, position = (
            self._stretched({prices[name]: "price"}, keep_tests=False),
            self._applied.alternatives.index(name),
        )

        factors, done = _PRICE_FACTORS.tolist(), count()

        def sold(shares: _Shares, values: Values) -> Floats:
            """Return the share at each factor, then the revenues, then their changes from today's."""
            rounds, curve = next(done), np.empty((2, len(factors)))
            for k, factor in enumerate(factors):
                monitor.report(Progress("Demand", fraction=(rounds + k / len(factors)) / (len(self._varied) + 2)))
                chances = shares.weights * shares.rows({**values, "`price": factor - 1})[:, position]
                curve[:, k] = chances.sum(), factor * chances @ price[shares.entries]
            with np.errstate(all="ignore"):
                return np.append(curve, curve[1] / curve[1, factors.index(1)] - 1)

        bands, size = self._with_intervals(sold, shares, self._varied), len(factors)
        demanded, revenues, changes = bands[:size], bands[size:-size], bands[-size:]
        alike = {other: node for other, node in prices.items() if column_name(node) == column_name(prices[name])}
        outside = self._outside(alike, price[paying[name]] * money.wtp.cost_per)
        inside = [factor for factor, share in zip(factors, outside, strict=True) if share <= FAR_OUTSIDE] or [math.nan]
        mean = float(np.average(price, weights=self._weights * paying[name]))
        return Demand(
            alternative=name,
            unit=money.unit,
            factors=factors,
            prices=[mean * factor for factor in factors],
            shares=[share.estimate for share in demanded],
            revenues=[revenue.estimate for revenue in revenues],
            outside=outside,
            seen=(inside[0], inside[-1]),
            share_intervals=[(float(np.maximum(s.low, 0)), float(np.minimum(s.high, 1))) for s in demanded],
            revenue_intervals=[(revenue.low, revenue.high) for revenue in revenues],
            revenue_changes=changes,
            is_received=money.wtp.received,
        )

    def _outside(self, columns: Mapping[str, Node], prices: Floats) -> list[float]:
        """The range is taken as for a scenario: over the price's column, in each alternative that reads it."""
        survey = self._forecaster.analysis.fit.likelihood.sample
        known = np.concatenate([survey.frame.values(node)[survey.is_available(key)] for key, node in columns.items()])
        low, high = np.nanmin(known, initial=np.inf), np.nanmax(known, initial=-np.inf)
        slack = 1e-9 * (high - low)
        return [float(((k * prices < low - slack) | (k * prices > high + slack)).mean()) for k in _PRICE_FACTORS]
