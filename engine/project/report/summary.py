"""The findings in plain words, for a reader who will see no other page."""

import math
from collections.abc import Callable, Iterator, Sequence

from ...analysis.analyse import Analysis
from ...analysis.forecast.forecaster import BASE, ScenarioResult, Shares
from ...analysis.forecast.run import ForecastResult
from ...analysis.forecast.tables import surplus_words
from ...analysis.items.tables import leading_items
from ...analysis.wtp.inference import ValueResult
from ...analysis.wtp.part_worths import in_words
from ...analysis.wtp.tables import described, is_void, percent
from ...messages import Message, counted
from ...output.report import Block, Bullets, Prose
from ...output.table import serious, shown_alike
from .description import joined_words, model_in_words, sample_size
from .gather import ReportedModel

_MAX_WARNINGS = 4
_NOTICEABLE_SHARE = 0.0005


def _value_words(found: ValueResult, confidence: float) -> str:
    statistic, estimate, _, interval = found.quote
    if estimate is None or not math.isfinite(estimate):
        return f"{found.label}: no value can be given."
    whose = "for the median person, " if statistic == "median" else "on average " * bool(found.distribution)
    ends = (interval.low, interval.high) if interval else (math.nan, math.nan)
    if wording := found.wording:  # its sentence gives the size, and says the sign in words
        _, low, high = shown_alike(abs(estimate), *(ends if estimate >= 0 else (-ends[1], -ends[0])))
        words = f"{', '.join([wording.attribute, *wording.parts])}: {whose}{in_words(found)}"
    else:
        figure, low, high = shown_alike(estimate, *ends)
        words = f"{found.label}: {whose}{figure} {described(found)}".rstrip()
    if interval is None:
        return f"{words}, with no interval."
    if not interval.is_bounded:
        return f"{words}, but the data put no bounds on it, so it should not be relied on."
    doubt = " It may be zero." * (interval.low < 0 < interval.high)
    return f"{words} ({percent(confidence)} interval {low} to {high}).{doubt}"


def _model_blocks(analysis: Analysis) -> Iterator[Block]:
    result = analysis.result
    values = [found for found, own in zip(analysis.values, analysis.quantities, strict=True) if not own.is_part]
    values = [found for found in values if not is_void(result.messages, found.name)]
    opening = f"The model is {model_in_words(analysis.model)}, fitted to {sample_size(analysis)}."
    if not result.converged:
        yield Prose(opening)
        yield Prose("The fit failed, so none of this model's figures may be used.", is_alert=True)
    elif analysis.values and not values:
        yield Prose(f"{opening} It gives no willingness to pay that can be quoted.")
    elif result.scores and not values:
        yield Prose(f"{opening} {leading_items(result.scores)}")
    elif not values:
        yield Prose(f"{opening} No willingness to pay was asked of it.")
    else:
        yield Prose(f"{opening} It gives {'these values' if len(values) > 1 else 'this value'}:")
        yield Bullets([_value_words(found, analysis.options.confidence) for found in values])


def share_moves(found: Shares, called: Callable[[str], str] = str) -> str:
    shares, changes = found.shares, found.changes
    moves = [
        f"{called(name)} goes from {shares[name].estimate - changes[name].estimate:z.1%} to {shares[name].estimate:.1%}"
        for name in sorted(changes, key=lambda name: -abs(changes[name].estimate))[:2]
        if abs(changes[name].estimate) >= _NOTICEABLE_SHARE
    ]
    return f"the share of {', and that of '.join(moves)}." if moves else "the shares hardly move."


def _scenario_words(forecasts: ForecastResult, result: ScenarioResult) -> str:
    runs = [f"In the {label.lower()}, {share_moves(found)}" for label, found in result.runs.items()]
    shares = f"{result.name}. {' '.join(runs)}" if runs else f"{result.name}: {share_moves(result.everybody)}"
    return f"{shares} {surplus_words(forecasts, result)}".rstrip()


def _alerts(messages: tuple[Message, ...]) -> Iterator[Block]:
    for message in messages[:_MAX_WARNINGS]:
        yield Prose(f"{message.level.capitalize()}: {message.plain.cause}", is_alert=True)
    if rest := len(messages[_MAX_WARNINGS:]):
        yield Prose(f"The tables carry {counted(rest, 'more warning')}.", is_alert=True)


def opening_blocks(models: Sequence[ReportedModel], choice: str) -> Iterator[Block]:
    """Say how to read the values, and which model is preferred."""
    analyses = [reported.analysis for reported in models if reported.analysis and reported.analysis.result.converged]
    if any(analysis.values for analysis in analyses):
        money = "A value is what people would pay for a change, as their choices show it. "
        yield Prose(
            money * any(found.meaning for analysis in analyses for found in analysis.values)
            + "The interval after each value is the range that the survey cannot rule out, if the model is right."
        )
    if choice:
        aside = " A study ranks only the models that it writes itself." * any(one.studies for one in models)
        yield Prose(f"This report has {len(models)} models. {choice}{aside}")


def _forecast_blocks(forecasts: ForecastResult) -> Iterator[Block]:
    for market in forecasts.markets.values():
        shares = joined_words([f"{name} {share.estimate:.1%}" for name, share in market.shares.items()])
        yield Prose(f"In the market '{market.name}', it gives these shares: {shares}.")
    if changes := [_scenario_words(forecasts, one) for name, one in forecasts.scenarios.items() if name != BASE]:
        yield from (Prose("It forecasts these changes:"), Bullets(changes))


def summary_blocks(reported: ReportedModel) -> Iterator[Block]:
    if reported.analysis:
        yield from _model_blocks(reported.analysis)
    if reported.forecasts and not any(message.level == "error" for message in reported.forecasts.all_messages):
        yield from _forecast_blocks(reported.forecasts)
    yield from _alerts(serious(reported.messages))
    for kind, run in reported.studies.items():
        findings = run.findings
        if findings.is_usable:
            yield Prose(f"From the {kind} study: {' '.join(findings.summary)}")
            yield from _alerts(
                tuple(message for message in serious(findings.messages) if message not in reported.messages)
            )
        else:
            yield Prose(f"The {kind} study failed, so its figures may not be used.", is_alert=True)
