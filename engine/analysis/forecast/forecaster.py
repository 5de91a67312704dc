"""Shares under a scenario, and how they change, with their intervals."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...data.dataset import Dataset
from ...formula.graph import substitute
from ...formula.kernel.evaluator import Runner
from ...frozen import frozen
from ...messages import InputError, Message, listing
from ...model.binding.scope import Context
from ...model.spec.model import Forecast, Scenario
from ...model.spec.records import updated
from ...progress import Monitor, Progress
from ..analyse import Analysis
from ..plain_words import column_words, with_labels
from ..wtp.intervals import CredibleLevel, critical_value, ratio_interval
from ..wtp.quantities import Valuer
from ..wtp.simulated import covariance_root
from ..wtp.tables import percent
from .calibration import Calibration, Values, target_shares
from .changes import column_title, in_words
from .conditional import own_normals
from .enumeration import ROUGH, Enumerator, share_nodes, sticky_share_nodes
from .habit import LONG, SHORT, declared_habit, other_run
from .population import OTHER_TABLE, population_of
from .scenario import (
    NOTHING,
    AppliedScenario,
    apply_scenario,
    columns_in_use,
    outside_the_data,
    require_levels,
    shift_name,
)
from .surplus import Surplus, money_of

BASE = "base"
_STEP = 1e-4  # standard errors
_POSTERIOR_DRAWS, _FEW_DRAWS = 400, 100  # the few are for costly figures, and tell only their standard deviation
_LEAST_SHARE = 1e-12


class IntervalEstimate(NamedTuple):
    """An estimate with its 95% interval, whose ends are NaN where there is none."""

    estimate: float
    low: float
    high: float


class Shares(NamedTuple):
    """By alternative. The changes are from the base."""

    shares: Mapping[str, IntervalEstimate]
    changes: Mapping[str, IntervalEstimate]


@frozen
class ScenarioResult:
    """One scenario's forecast. `switches` has, for each alternative, the shares of everybody who leave it for each."""

    name: str
    changes: Sequence[str]  # what the scenario does, in words
    everybody: Shares
    segments: Mapping[str, Shares]
    runs: Mapping[str, Shares]  # the short and the long, where they differ
    switches: Mapping[str, Mapping[str, float]]
    surplus: IntervalEstimate | None  # its change, for each choice
    messages: Sequence[Message]


class Forecaster:
    """It may be kept, and asked for one scenario after another from any thread. Only its making cannot be stopped."""

    def __init__(self, analysis: Analysis, options: Forecast, table: Dataset | None, runner: Runner) -> None:
        self.analysis, self.options = analysis, options
        self.is_credible = analysis.fit.posterior is not None  # of its intervals
        self.runner = replace(runner, monitor=Monitor())
        self.population = population = population_of(analysis, options, table, self.runner)
        try:
            self.base = base = apply_scenario(population.model, population.frame, Scenario())
        except InputError as error:
            raise (error if table is None else error.within(OTHER_TABLE)) from None
        self.offered = [name for name, row in zip(base.alternatives, base.offered(), strict=True) if row.any()]
        habit, self.notes = declared_habit(
            updated(population.model, forecast=options), population.frame.dataset.columns
        )
        self._run = other_run(
            analysis.fit.likelihood.model, population.model, habit, knows_today=population.knows_today
        )
        self.valuer = Valuer(analysis.model, analysis.fit.likelihood)
        self.money = money_of(self.valuer, analysis.fit.estimates)
        self._base_rows = self._enumerator(base)
        unshifted = analysis.fit.estimates.by_name | dict.fromkeys(map(shift_name, base.alternatives), 0.0)
        self._calibration = None
        if options.shares:
            target = target_shares(options.shares, self.offered)
            self._calibration = Calibration(self._base_shares, self.offered, target, unshifted)
        self.values = self._calibrated(unshifted)
        self._base_means: dict[tuple[bool, int], Floats] = {}

    def _calibrated(self, values: Values) -> dict[str, float]:
        return {**values, **(self._calibration.shifts(values) if self._calibration else {})}

    @property
    def messages(self) -> list[Message]:
        """What concerns every forecast: the doubts about the fit, and what is to be said of the population."""
        result = self.analysis.result
        of_the_fit = (m for m in result.messages if m.level != "note" and result.values.keys().isdisjoint(m.subjects))
        wrong_signs = (m for m in result.messages if m.code == "wrong-sign")
        return [*of_the_fit, *wrong_signs, *self.population.messages, *self.notes]

    @cached_property
    def _titles(self) -> dict[str, str]:
        model = self.analysis.model
        return {column: column_title(model, column) for column in column_words(model)}

    @cached_property
    def varied(self) -> list[dict[str, float]]:
        """The parameters from which intervals are told: the posterior's draws, or else the estimates moved a little
        along each independent direction of their covariance."""
        estimates, calibration = self.analysis.fit.estimates, self._calibration
        if not self.analysis.fit.converged:
            return []

        def point(theta: Floats) -> dict[str, float]:
            return self.values | dict(zip(estimates.names, theta.tolist(), strict=True))

        if not self.is_credible:
            moves = (row for row in covariance_root(estimates.robust) if row.any())
            return [self._calibrated(point(estimates.values + _STEP * move)) for move in moves]
        thetas = estimates.thinned(_FEW_DRAWS if calibration else _POSTERIOR_DRAWS)
        points = [point(theta) | {ROUGH: 1.0} for theta in thetas]
        if calibration is None:
            return points
        shifts = calibration.shifts_at_draws(points, lambda some: np.array(list(map(self._base_shares, some))))
        return [{**one, **own} for one, own in zip(points, shifts, strict=True)]

    def few_of(self, varied: Sequence[dict[str, float]]) -> Sequence[dict[str, float]]:
        """Return those of the varied parameters that a costly figure is worked out at."""
        return varied[:: max(len(varied) // _FEW_DRAWS, 1)] if self.is_credible else varied

    def band_of(self, figures: Floats) -> IntervalEstimate:
        """Return a figure with its interval. The first is the estimate, and the rest are at `varied` parameters."""
        centre = float(figures[0])
        if len(figures) == 1:
            return IntervalEstimate(centre, math.nan, math.nan)
        below, above = _credible_margins(figures[1:]) if self.is_credible else [_delta_margin(figures)] * 2
        return IntervalEstimate(centre, centre - below, centre + above)

    def share_band(self, shares: Floats) -> IntervalEstimate:
        """On the scale of the log-odds, so that the interval stays between 0 and 1."""
        if not _LEAST_SHARE < shares[0] < 1 - _LEAST_SHARE:
            return self.band_of(shares.round(12))
        inside = np.clip(shares, _LEAST_SHARE / 2, 1 - _LEAST_SHARE / 2)
        _, low, high = self.band_of(np.log(inside / (1 - inside)))
        return IntervalEstimate(float(shares[0]), *(0.5 + 0.5 * math.tanh(end / 2) for end in (low, high)))

    def _ratio_band(self, ratios: Floats, divisors: Floats) -> IntervalEstimate:
        """By Fieller's method: over a weak divisor, the delta method's interval is far too low above."""
        if len(ratios) == 1 or not divisors[0] or self.is_credible:
            return self.band_of(ratios)
        sides = np.array([ratios * divisors, divisors])
        slopes = (sides[:, 1:] - sides[:, :1]) / _STEP
        found = ratio_interval(sides[0, 0], sides[1, 0], slopes @ slopes.T, 0.95)
        return IntervalEstimate(float(ratios[0]), found.low, found.high)

    def _base_shares(self, values: Values) -> Floats:
        kept = [self.base.alternatives.index(name) for name in self.offered]
        return np.asarray(self.population.groups[0] @ self._base_rows(values)[:, kept])

    def _enumerator(self, applied: AppliedScenario) -> Enumerator:
        return Enumerator(share_nodes(applied.likelihood), applied.frame, applied.likelihood, self.runner)

    def _means(self, rows: Callable[[Values], Floats], points: Sequence[Values], monitor: Monitor) -> Floats:
        """Return (points, groups, outputs)."""
        found = []
        for done, values in enumerate(points):
            monitor.report(Progress("Forecasting", fraction=done / len(points)))
            found.append(self.population.groups @ rows(values))
        return np.array(found)

    def _base(self, other: bool, rows: Callable[[], Enumerator], points: Sequence[Values], monitor: Monitor) -> Floats:
        if (key := (other, len(points))) not in self._base_means:
            self._base_means[key] = self._means(rows(), points, monitor)
        return self._base_means[key]

    def scenario_result(
        self, name: str, scenario: Scenario, monitor: Monitor, *, intervals: bool = True
    ) -> ScenarioResult:
        population, points = self.population, [self.values, *(self.few_of(self.varied) if intervals else ())]
        applied = (
            self.base if scenario == Scenario() else apply_scenario(population.model, population.frame, scenario, name)
        )
        require_levels(self.valuer.attributes, scenario, population.frame.dataset, applied, name)
        rows = self._base_rows if applied is self.base else self._enumerator(applied)
        before = self._base(False, lambda: self._base_rows, points, monitor)
        after = before if applied is self.base else self._means(rows, points, monitor)
        stranded = float(population.groups[0] @ ~applied.offered().any(axis=0))
        names = [*self.offered, *scenario.add, *[NOTHING] * bool(stranded)]

        def shares(group: int, before: Floats = before, after: Floats = after) -> Shares:
            old, new = _by_name(before[:, group], self.base, names), _by_name(after[:, group], applied, names)
            changes = {n: self.band_of(new[n] - old[n]) for n in names}
            return Shares({n: self.share_band(new[n]) for n in names}, changes)

        everybody, runs = shares(0), {}
        if self._run:
            runs = dict.fromkeys((SHORT, LONG), everybody)
            runs[self._run.label] = shares(0, *self._other_run(name, scenario, applied, before, points, monitor))
        surplus, remarks = None, self._remarks(name, scenario, applied, stranded)
        if self.money and not stranded and applied is not self.base:
            surplus, said = self._surplus(name, Surplus(self.money, self.base, applied, scenario), points, monitor)
            remarks += said
        return ScenarioResult(
            name=name,
            changes=in_words(population.model, scenario),
            everybody=everybody,
            segments={label: shares(k) for k, label in enumerate(population.segments, start=1)},
            runs=runs,
            switches=self._switches(applied, rows, names) if intervals else {},
            surplus=surplus,
            messages=with_labels(remarks, self._titles),
        )

    def _surplus(
        self, name: str, surplus: Surplus, points: Sequence[Values], monitor: Monitor
    ) -> tuple[IntervalEstimate | None, list[Message]]:
        if why := surplus.obstacle:
            cause = f"'{name}' has no consumer surplus: {why}."
            return None, [Message(level="note", code="no-surplus", cause=cause, subjects=(name,))]
        found = self._ratio_band(*self._means(surplus.rows(self.runner), points, monitor)[:, 0].T)
        if surplus.is_of_prices or not (self.money and self.money.is_weak):  # a price's surplus is within its change
            return found, []
        cause = "The cost coefficient may be zero, so the true interval of the consumer surplus is unbounded."
        remedy = "Quote the shares, and not the surplus."
        warning = Message(level="warning", code="unbounded-interval", cause=cause, remedy=remedy, subjects=(name,))
        return found._replace(low=-math.inf, high=math.inf), [warning]

    def _other_run(
        self,
        name: str,
        scenario: Scenario,
        applied: AppliedScenario,
        before: Floats,
        points: Sequence[Values],
        monitor: Monitor,
    ) -> tuple[Floats, Floats]:
        assert self._run is not None
        run, frame, scope = self._run, self.population.frame, self.base.likelihood.scope
        if run.habit:
            source = f"({scope.model.structure.first_scale}) * {run.habit}"
            habits = {c: scope.formula(source, "the habit", Context(None, c)) for c in self.base.likelihood.choice_sets}
            habits = {c: substitute([node], own_normals(self.base.likelihood, c))[0] for c, node in habits.items()}
            nodes, fed = sticky_share_nodes(self.base, applied, habits)
            return before, self._means(Enumerator(nodes, fed, applied.likelihood, self.runner), points, monitor)

        def rows(changes: Scenario) -> Enumerator:
            return self._enumerator(apply_scenario(run.model, frame, changes, name))

        return self._base(True, lambda: rows(Scenario()), points, monitor), self._means(rows(scenario), points, monitor)

    def _switches(
        self, applied: AppliedScenario, rows: Enumerator, names: Sequence[str]
    ) -> dict[str, dict[str, float]]:
        """In each choice, what an alternative loses goes to the gainers in proportion. Where only one alternative
        changes that is exact; otherwise it is the least switching that gives the shares."""
        old, new = _by_name(self._base_rows(self.values), self.base, names), _by_name(rows(self.values), applied, names)
        changes = np.array([new[name] - old[name] for name in names])
        losses, gains = np.maximum(-changes, 0), np.maximum(changes, 0)
        flows = (losses * self.population.groups[0]) @ (gains / np.maximum(gains.sum(axis=0), 1e-300)).T
        return {
            name: dict(zip(names, row.tolist(), strict=True)) for name, row in zip(self.offered, flows, strict=False)
        }

    def _remarks(self, name: str, scenario: Scenario, applied: AppliedScenario, stranded: float) -> list[Message]:
        survey, model = self.analysis.fit.likelihood.sample.frame, self.population.model
        used = columns_in_use(model, applied.frame.dataset)
        changed = dict.fromkeys([*scenario.changes, *(c for copy in scenario.add.values() for c in copy.changes)])
        watched = (
            used if applied is self.base and not self.population.knows_today else [c for c in changed if c in used]
        )
        costs = [one for one in self.valuer.attributes if one.is_cost]
        messages = list(outside_the_data(applied, survey, watched, name, costs))

        def warn(code: str, cause: str, remedy: str) -> None:
            messages.append(Message(level="warning", code=code, cause=cause, remedy=remedy, subjects=(name,)))

        if idle := [column for column in changed if column not in used]:
            warn("idle-change", f"'{name}' changes {listing(idle)}, which the model does not use.", "Check the column.")
        if stranded:
            cause = f"'{name}' leaves no alternative in {stranded:.1%} of the choices."
            warn("nothing-left", cause, "They count as a share of their own, and there is no surplus.")
        if twins := [
            c.like for c in scenario.add.values() if not any(c.like in n.members for n in model.nests.values())
        ]:
            cause = f"In '{name}', the copy of {listing(twins)} draws from all alternatives alike, not most from that."
            messages.append(
                Message(level="note", code="copy-not-nested", cause=cause, remedy="Its share may be overstated.")
            )
        return messages


def _by_name(table: Floats, applied: AppliedScenario, names: Sequence[str]) -> dict[str, Floats]:
    """Take the last axis apart. An alternative that the scenario lacks has no share."""
    count = len(applied.alternatives)
    found = dict(zip(applied.alternatives, table[..., :count].T, strict=True))
    found[NOTHING] = np.clip(1 - table[..., :count].sum(axis=-1), 0, 1).round(12)
    return {name: found.get(name, np.zeros(len(table))) for name in names}


def _delta_margin(figures: Floats) -> float:
    return critical_value(0.95) * float(np.linalg.norm(figures[1:] - figures[0])) / _STEP


def _credible_margins(drawn: Floats) -> tuple[float, float]:
    """Return how far the middle 95% of some draws reach below and above their median.

    Each draw's figure is rough, and all miss by about as much. So they give the spread, and the estimate the level.
    """
    if len(drawn) < 2 * _FEW_DRAWS:
        return (margin := critical_value(0.95) * float(drawn.std(ddof=1))), margin
    low, middle, high = np.quantile(drawn, (0.025, 0.5, 0.975)).tolist()
    return middle - low, high - middle


def interval_level(is_credible: bool) -> str:
    """Return the words that stand before "interval" in a forecast."""
    return percent(CredibleLevel(0.95) if is_credible else 0.95)


def interval_method(is_credible: bool) -> str:
    return "Credible intervals, from the posterior draws." if is_credible else "Intervals are by the delta method."
