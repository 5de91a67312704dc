"""All that a model's file asks to be forecast."""

from collections.abc import Mapping
from dataclasses import field, replace
from typing import Any

from ...data.dataset import Dataset
from ...formula.kernel.evaluator import Runner
from ...frozen import frozen
from ...messages import Message, worst_first
from ...model.spec.model import Model, Scenario
from ...progress import Monitor
from ..analyse import Analysis
from ..wtp.attributes.trades import why_no_cost
from .elasticities import Demand, ShareResponses
from .forecaster import BASE, Forecaster, IntervalEstimate, ScenarioResult, Shares, interval_level
from .market.focus import Focus, focus_on
from .market.simulator import MarketResult, MarketSimulator
from .market.variants import Variants
from .scenario import shift_name


@frozen
class ForecastResult:
    """`messages` concern every scenario; each scenario has its own too."""

    scenarios: Mapping[str, ScenarioResult]  # the base first
    elasticities: Mapping[str, Mapping[str, IntervalEstimate]]
    proportional: Mapping[str, str]  # definitions that have the elasticities of the column behind them
    demand: Demand | None
    shifts: Mapping[str, float]  # what calibration added to each constant
    money_unit: str
    segment: str
    choices: int
    messages: tuple[Message, ...]
    titles: Mapping[str, str] = field(default_factory=dict)  # the survey's words for the keys of `elasticities`
    markets: Mapping[str, MarketResult] = field(default_factory=dict)
    focus: Mapping[str, Focus] = field(default_factory=dict)  # by market, where it has a product in focus
    is_credible: bool = False  # of its intervals
    is_conditional: bool = False

    @property
    def level(self) -> str:
        return interval_level(self.is_credible)

    @property
    def all_messages(self) -> tuple[Message, ...]:
        results: list[ScenarioResult | MarketResult] = [*self.scenarios.values(), *self.markets.values()]
        return worst_first([*self.messages, *(m for result in results for m in result.messages)])

    def to_dict(self) -> dict[str, Any]:
        listed = {name: self.elasticities[label] for name, label in self.proportional.items()} | dict(self.elasticities)
        return {
            "scenarios": {name: _scenario_json(result) for name, result in self.scenarios.items()},
            "markets": {name: _market_json(result, self.focus.get(name)) for name, result in self.markets.items()},
            "elasticities": {label: {n: band.estimate for n, band in row.items()} for label, row in listed.items()},
            "elasticity_intervals": {label: {n: band[1:] for n, band in row.items()} for label, row in listed.items()},
            "demand": self.demand,
            "interval_method": "credible" if self.is_credible else "delta",
            "constant_shifts": self.shifts,
            "messages": self.all_messages,
        }


def _bands_json(bands: Mapping[str, IntervalEstimate], noun: str = "share") -> dict[str, Any]:
    return {
        f"{noun}s": {name: band.estimate for name, band in bands.items()},
        f"{noun}_intervals": {name: band[1:] for name, band in bands.items()},
    }


def _shares_json(found: Shares) -> dict[str, Any]:
    return _bands_json(found.shares) | _bands_json(found.changes, "change")


def _market_json(result: MarketResult, focus: Focus | None) -> dict[str, Any]:
    return {
        **_bands_json(result.shares),
        "segments": {label: _bands_json(bands) for label, bands in result.segments.items()},
        "classes": {label: _bands_json(bands) for label, bands in result.classes.items()},
        "adjustments": result.adjustments,
        "focus": focus,
    }


def _scenario_json(result: ScenarioResult) -> dict[str, Any]:
    return {
        **_shares_json(result.everybody),
        **{label.lower().replace(" ", "_"): _shares_json(run) for label, run in result.runs.items()},
        "segments": {label: _shares_json(found) for label, found in result.segments.items()},
        "switches": result.switches,
        "surplus": result.surplus and {"change": result.surplus.estimate, "interval": result.surplus[1:]},
    }


def base_forecast(forecaster: Forecaster, monitor: Monitor) -> ForecastResult:
    """Return what holds for every scenario, with the base as the only one."""
    sensitivity, money, messages = ShareResponses(forecaster), forecaster.money, forecaster.messages
    if money is None:
        cause = f"There is no consumer surplus, and no revenue: {why_no_cost(forecaster.analysis.model)}."
        remedy = "Pick the cost attribute, on the Values page or under [wtp] cost."
        messages.append(Message(level="note", code="no-surplus", cause=cause, remedy=remedy))
    shifts = {name: forecaster.values[shift_name(name)] for name in forecaster.offered}
    return ForecastResult(
        scenarios={BASE: forecaster.scenario_result(BASE, Scenario(), monitor)},
        elasticities=sensitivity.elasticities(monitor),
        proportional=sensitivity.proportional(),
        demand=sensitivity.demand(monitor),
        shifts=shifts if forecaster.options.shares else {},
        money_unit=money.unit if money else "",
        segment=forecaster.options.segment or "",
        choices=len(forecaster.population.frame),
        messages=worst_first(messages),
        titles=sensitivity.titles,
        is_credible=forecaster.is_credible,
        is_conditional=forecaster.population.is_conditional,
    )


def forecast(model: Model, analysis: Analysis, table: Dataset | None, runner: Runner) -> ForecastResult:
    """Forecast all of a model's markets and scenarios.

    `analysis` is a fit of the model. `table`, if there is one, takes the survey's place.
    """
    forecaster = Forecaster(analysis, model.outputs.forecast, table, runner)
    simulator, given = MarketSimulator(forecaster), model.outputs.markets
    markets = {name: simulator.result(name, given, runner.monitor) for name in given}
    focus = {name: focus_on(Variants(simulator, name, given, runner.monitor)) for name in given if given[name].focus}
    found = base_forecast(forecaster, runner.monitor)
    scenarios = {
        name: forecaster.scenario_result(name, scenario, runner.monitor)
        for name, scenario in model.outputs.scenarios.items()
    }
    return replace(found, scenarios={**found.scenarios, **scenarios}, markets=markets, focus=focus)
