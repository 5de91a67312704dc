"""The table and the chart that a client asks for: every level under its attribute, and each attribute's importance."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby

from ...messages import Message
from ...model.likelihood.attribute_changes import ANY_BASE
from ...output.figure import COLOURS, Figure, Series
from ...output.table import PERCENT, TEXT, Cell, Heading, Table
from ..result import Importance
from .attributes.importance import EXTREMES
from .inference import ValueResult
from .intervals import CredibleLevel, Interval
from .tables import QUOTE_NONE, bounds, described, forest, is_void, marking, percent, quote_notes
from .wording import after_a_number

_INDENT = "\N{NO-BREAK SPACE}" * 3  # which every format keeps

OVER_THE_RANGE = (
    "An amount is shown at its value for a unit, over the range that was tested; or if it took many values, over the "
    "middle half of them."
)


def _by_attribute(values: Sequence[ValueResult]) -> Iterator[tuple[str, str | None, list[ValueResult]]]:
    """Yield each run of values with its attribute, and with its base if they are levels."""

    def key(found: ValueResult) -> tuple[str, str | None]:
        return found.attribute_label, found.wording.base if found.wording and found.wording.level else None

    return ((attribute, base, list(own)) for (attribute, base), own in groupby(values, key))


def in_words(found: ValueResult) -> str:
    """Say what people would pay; of a typed value, only its unit."""
    estimate = found.quote.estimate
    if found.wording is None or estimate is None or not math.isfinite(estimate):
        return described(found)
    return found.wording.sentence(found.sign * estimate)


def values_table(
    values: Sequence[ValueResult], confidence: float, warnings: Sequence[Message], *, errors: str = ""
) -> Table:
    """Return the table of the figures to quote. With `errors`, the name of a covariance, it has those too."""
    rows: list[tuple[Cell, ...]] = []
    firsts = {}
    for attribute, base, own in _by_attribute(values):
        rows += [(attribute, None, None, None, None, "")] * (base is not None)
        rows += [(f"{_INDENT}{base}", 0.0, None, None, None, "the base")] * (base not in (None, ANY_BASE))
        for found in own:
            is_median = found.quote.statistic == "median"
            label = f"{_INDENT}{found.wording.own_label}" if found.wording and base is not None else found.label
            label += ", to avoid it" * (base is not None and found.sign < 0)  # or a loss would read as a gain
            firsts[found.name] = label = label + ", median" * is_median
            error = None if is_median else found.robust_se
            rows.append((label, found.quote.estimate, error, *bounds(found.quote.interval), in_words(found)))
    is_credible = isinstance(confidence, CredibleLevel)
    headings = (
        *(Heading("Value", TEXT), Heading("Estimate"), Heading("Posterior sd" if is_credible else "Error")),
        *(Heading(f"{percent(confidence)} from"), Heading("to")),
        Heading("People would pay" if any(found.wording for found in values) else "Unit", TEXT),
    )
    kept = [k for k in range(len(headings)) if errors or k != 2]
    packages = (found.wording.note for found in values if found.wording and found.wording.note)
    return Table(
        title="Willingness to pay",
        headings=[headings[k] for k in kept],
        rows=[[row[k] for k in kept] for row in rows],
        lead=QUOTE_NONE * (bool(values) and all(is_void(warnings, found.name) for found in values)),
        notes=[
            *dict.fromkeys(packages),
            *quote_notes(values),
            *[f"Errors and intervals are from the {errors} covariance."] * bool(errors and not is_credible),
        ],
        warnings=marking(warnings, firsts),
    )


def part_worth_figure(values: Sequence[ValueResult], confidence: float, warnings: Sequence[Message]) -> Figure | None:
    """Plot everybody's worth of each level against its base, and of each amount over the survey's range.

    Amounts that all have one unit are plotted as the table gives them.
    """
    shown = [
        found for found in values if found.wording and not found.wording.parts and not is_void(warnings, found.name)
    ]
    names, series, units = list[str](), [], {found.wording.money for found in shown if found.wording}
    pers = {found.wording.per if found.wording.base is None else "" for found in shown if found.wording}
    by_unit = len(pers) == 1 and "" not in pers
    for colour, (attribute, base, own) in enumerate(_by_attribute(shown)):
        points = [(f"{attribute}: {base}", 0.0, 0.0, 0.0)] * (base not in (None, ANY_BASE))
        points += filter(None, (_worth(found, by_unit=by_unit) for found in own))
        if points:
            labels, x, low, high = zip(*points, strict=True)
            y = [-len(names) - k for k in range(len(points))]
            series.append(Series(kind="points", x=x, y=y, low=low, high=high, colour=colour % len(COLOURS)))
            names += labels
    if len(names) < 2:
        return None
    has_amounts = not by_unit and any(found.wording and found.wording.span for found in shown)
    return Figure(
        title=f"What each {'attribute' if by_unit else 'level'} is worth, with {percent(confidence)} intervals",
        x_label=units.pop() if len(units) == 1 else "",
        y_label="",
        series=series,
        y_names=names,
        x_marks=(0,),
        notes=(OVER_THE_RANGE,) * has_amounts,
        warnings=warnings,
    )


def _worth(found: ValueResult, *, by_unit: bool) -> tuple[str, float, float, float] | None:
    wording, (statistic, estimate, _, interval) = found.wording, found.quote
    if (
        wording is None
        or estimate is None
        or not isinstance(interval, Interval)
        or (wording.base is None and not wording.span)
    ):
        return None
    label, factor = found.label, float(found.sign)
    if by_unit:
        label, factor = f"{label}: {wording.per} {found.direction}", 1.0
    elif wording.span:
        start, end, units = wording.span
        label += f": from {start:,g} to {end:,g}{after_a_number(wording.column_unit)}" * (not wording.is_yes_or_no)
        factor *= units
    low, high = sorted((factor * interval.low, factor * interval.high))
    return label + ", median" * (statistic == "median"), factor * estimate, low, high


_IMPORTANCE = (
    "An attribute's range of utility over its values in the survey, as a share of the sum of all ranges. So it depends "
    "on the levels that were offered. Where tastes differ it is the mean over people."
)
WHICH_ARE_EXTREME = (
    f"The extreme cases are the lowest and the highest {EXTREMES:.1%} of each amount that took many values."
)


def _ranked(found: Mapping[str, Importance]) -> list[Importance]:
    return sorted(found.values(), key=lambda one: -one.estimate)


def leads_clearly(first: Importance, second: Importance) -> bool:
    return not (first.interval and second.interval and second.interval[1] > first.interval[0])


def what_matters(ranked: Sequence[Importance], called: Callable[[str], str] = str) -> str:
    """Say which attribute matters most, and what would be left of that without the extreme values."""
    first, second = ranked[:2]
    one, other = (f"{called(found.label)} ({found.estimate:.0%})" for found in (first, second))
    words = f"{one} and {other} matter most, and neither is clearly ahead"
    if leads_clearly(first, second):
        words = f"{one} matters most, ahead of {other}"
    if first.without_extremes is not None:
        leaders = sorted(ranked, key=lambda found: -(found.without_extremes or 0))[:2]
        one, other = (f"{found.without_extremes:.0%} for {called(found.label)}" for found in leaders)
        words += f"; but without a few extreme cases it is {one} and {other}"
    return f"Over the ranges tested, {words}."


def importance_table(found: Mapping[str, Importance], confidence: float, warnings: Sequence[Message]) -> Table:
    ranked = _ranked(found)
    has_extremes = any(one.without_extremes is not None for one in ranked)
    return Table(
        title="Importance",
        headings=(
            *(Heading("Attribute", TEXT), Heading("Importance", PERCENT)),
            *(Heading(f"{percent(confidence)} from", PERCENT), Heading("to", PERCENT)),
            *[Heading("Without extremes", PERCENT)] * has_extremes,
        ),
        rows=[
            (one.label, one.estimate, *(one.interval or (None, None)), *[one.without_extremes] * has_extremes)
            for one in ranked
        ],
        lead=what_matters(ranked) if ranked else "",
        notes=(_IMPORTANCE, *[WHICH_ARE_EXTREME] * has_extremes),
        warnings=warnings,
    )


def importance_figure(found: Mapping[str, Importance], confidence: float, warnings: Sequence[Message]) -> Figure:
    rows: dict[str, tuple[float | None, object]] = {
        one.label: (100 * one.estimate, Interval(100 * (ends := one.interval or (one.estimate,) * 2)[0], 100 * ends[1]))
        for one in _ranked(found)
    }
    axis = f"Importance (%), with its {percent(confidence)} interval"
    return replace(forest("What matters most", axis, rows, warnings), x_marks=(0,))
