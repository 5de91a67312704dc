"""The findings in plain words, for a reader who will see no other page."""

import math
from collections.abc import Iterator

from ..analysis import Analysis
from ..forecast.forecaster import BASE, Outlook
from ..messages import Message, counted
from ..report.document import Block, Bullets, Prose
from ..report.estimates import described, percent
from ..report.table import serious, shown
from ..values.appraisal import Appraisal, to_quote
from .cases import Case
from .description import family, sample_size

_MOST_WARNINGS = 4
_NOTICEABLE_SHARE = 0.0005


def _value_words(found: Appraisal, confidence: float) -> str:
    estimate, method, interval = to_quote(found)
    if estimate is None or not math.isfinite(estimate):
        return f"{found.name}: no value can be given."
    kind = " for the median person" if method == "median" else " on average" * bool(found.distribution)
    words = f"{found.name}: {shown(estimate)} {described(found)}".rstrip() + kind
    if interval is None:
        return f"{words}, with no interval."
    if not interval.is_bounded:
        return f"{words}, but the data put no bounds on it, so it should not be relied on."
    doubt = " It may be zero." * (interval.low < 0 < interval.high)
    return f"{words} ({percent(confidence)} interval {shown(interval.low)} to {shown(interval.high)}).{doubt}"


def _model_blocks(analysis: Analysis) -> Iterator[Block]:
    result, appraisals = analysis.result, analysis.appraisals
    opening = f"The model is {family(analysis.model)}, fitted to {sample_size(analysis)}."
    if not result.converged:
        yield Prose(opening)
        yield Prose("The fit failed, so none of this model's figures may be used.", is_alert=True)
    elif any(message.code == "wrong-sign" for message in result.messages):
        yield Prose(f"{opening} It gives no willingness to pay that can be quoted.")
    elif not appraisals:
        yield Prose(f"{opening} No willingness to pay was asked of it.")
    else:
        yield Prose(f"{opening} It gives {'these values' if len(appraisals) > 1 else 'this value'}:")
        yield Bullets([_value_words(found, analysis.options.confidence) for found in appraisals])
        if any(found.meaning and (found.estimate or 0) < 0 for found in appraisals):
            yield Prose("A negative value means that people would pay for the opposite.")


def _scenario_words(outlook: Outlook) -> str:
    shares, changes = outlook.everybody.shares, outlook.everybody.changes
    moved = sorted(changes, key=lambda name: -abs(changes[name].estimate))[:2]
    moves = [
        f"{name} goes from {shares[name].estimate - changes[name].estimate:z.1%} to {shares[name].estimate:.1%}"
        for name in moved
        if abs(changes[name].estimate) >= _NOTICEABLE_SHARE
    ]
    return f"{outlook.name}: " + (
        f"the share of {', and that of '.join(moves)}." if moves else "the shares hardly move."
    )


def _alerts(messages: tuple[Message, ...]) -> Iterator[Block]:
    for message in messages[:_MOST_WARNINGS]:
        yield Prose(f"{message.level.capitalize()}: {message.cause}", is_alert=True)
    if rest := len(messages[_MOST_WARNINGS:]):
        yield Prose(f"The tables carry {counted(rest, 'more warning')}.", is_alert=True)


def summary_blocks(case: Case) -> Iterator[Block]:
    if case.analysis:
        yield from _model_blocks(case.analysis)
    if case.prospects and not any(message.level == "error" for message in case.prospects.all_messages):
        yield Prose("It forecasts these changes:")
        yield Bullets([_scenario_words(one) for name, one in case.prospects.outlooks.items() if name != BASE])
    yield from _alerts(serious(case.messages))
    for kind, run in case.studies.items():
        findings = run.findings
        if findings.is_usable:
            warnings = len(serious(findings.messages))
            caveat = f" Read this with the study's {counted(warnings, 'warning')}." * bool(warnings)
            yield Prose(f"From the {kind} study: {' '.join(findings.summary)}{caveat}")
        else:
            yield Prose(f"The {kind} study failed, so its figures may not be used.", is_alert=True)
