"""The tables and plots of values: their intervals, their spread over people, and their segments."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...messages import Message, counted, listing
from ...output.figure import Figure, Series
from ...output.table import PERCENT, TEXT, Cell, Heading, Table, shown
from .inference import ValueResult, advice
from .intervals import CREDIBLE, TITLES, CredibleLevel, Interval
from .simulated import RULES, Trace

QUOTE_NONE = "Quote none of these until the message below is dealt with."
QUOTED_NOTE = "Means over people, unless marked. Fieller's interval for a plain ratio, and else the simulated one."
_QUOTED = {
    CREDIBLE: "Credible intervals, from the posterior draws",
    "fieller": "Fieller's intervals",
    "simulated": "Simulated (Krinsky-Robb) intervals",
    "delta": "Delta intervals of the median",
}


def _axis(value: ValueResult) -> str:
    return f"{value.label} ({value.unit})" if value.unit else value.label


def forest(title: str, axis: str, rows: dict[str, tuple[float | None, object]], warnings: Sequence[Message]) -> Figure:
    drawn = {label: (x, found) for label, (x, found) in rows.items() if x is not None and isinstance(found, Interval)}
    points = Series(
        kind="points",
        x=[x for x, _ in drawn.values()],
        y=[-k for k in range(len(drawn))],
        low=[found.low for _, found in drawn.values()],
        high=[found.high for _, found in drawn.values()],
    )
    notes = ("An arrow marks an unbounded end.",) if any(not found.is_bounded for _, found in drawn.values()) else ()
    return Figure(
        title=title, x_label=axis, y_label="", series=[points], y_names=list(drawn), notes=notes, warnings=warnings
    )


def forest_figure(value: ValueResult, confidence: float, warnings: Sequence[Message]) -> Figure:
    rows: dict[str, tuple[float | None, object]] = {
        label: (value.estimate, value.intervals.get(method)) for method, label in TITLES.items()
    }
    return forest(f"{percent(confidence)} intervals", _axis(value), rows, warnings)


def stability_figures(value: ValueResult, trace: Trace, warnings: Sequence[Message]) -> list[Figure]:
    """Plot the bounds, the width and the mean against the number of draws, and the histogram, for each rule."""
    draws = [stage.draws for stage in trace.stages[1]]

    def line(rule: int, y: list[float], *, labelled: bool = True) -> Series:
        return Series(
            kind="line" if rule == 1 else "dashed", x=draws, y=y, label=f"Rule {rule}" * labelled, colour=rule - 1
        )

    def figure(title: str, series: list[Series]) -> Figure:
        unit = value.unit or value.label
        return Figure(title=title, x_label="Draws", y_label=unit, series=series, log_x=True, warnings=warnings)

    rules = trace.stages.items()
    return [
        figure(
            "Bounds",
            [line(rule, [stage.high for stage in stages]) for rule, stages in rules]
            + [line(rule, [stage.low for stage in stages], labelled=False) for rule, stages in rules],
        ),
        figure("Width", [line(rule, [s.high - s.low for s in stages], labelled=False) for rule, stages in rules]),
        figure("Mean", [line(rule, [stage.mean for stage in stages], labelled=False) for rule, stages in rules]),
        Figure(
            title="Simulated values",
            x_label=_axis(value),
            y_label="Share of draws",
            series=[
                Series(kind="bars" if rule == 1 else "steps", x=trace.edges, y=shares, colour=rule - 1)
                for rule, shares in trace.shares.items()
            ],
            warnings=warnings,
        ),
    ]


def rules_table(value: ValueResult, trace: Trace, confidence: float, warnings: Sequence[Message]) -> Table:
    last = {rule: stages[-1] for rule, stages in trace.stages.items()}
    names = {rule: f"{rule}. {name}" for rule, name in RULES.items()}
    trimmed = Message(
        level="warning",
        code="trimmed-interval",
        cause="Rules 2 to 4 narrow the interval by making it wrong. Quote rule 1.",
        subjects=tuple(names[rule] for rule in RULES if rule > 1),
    )
    state = "The bounds are stable" if last[1].is_stable else "The bounds may still move"
    return Table(
        title=f"Simulated interval for {value.label}, by rule",
        headings=(
            *(Heading("Rule", TEXT), Heading(f"{percent(confidence)} from"), Heading("±", ".2g"), Heading("to")),
            *(
                Heading("±", ".2g"),
                Heading("Mean"),
                Heading("Draws dropped", PERCENT),
                Heading("People dropped", PERCENT),
            ),
        ),
        rows=[
            (names[rule], s.low, s.low_error, s.high, s.high_error, s.mean, s.dropped_draws, s.dropped_people)
            for rule, s in last.items()
        ],
        notes=(
            f"{state} after {counted(last[1].draws, 'draw')}. ± is a bound's Monte Carlo error. "
            "The mean of a simulated ratio need not settle; the estimate is the value at the fitted coefficients.",
        ),
        warnings=(*(message for message in warnings if message.code != trimmed.code), trimmed),
    )


def distribution_figure(value: ValueResult, warnings: Sequence[Message]) -> Figure | None:
    if (shape := value.distribution) is None:
        return None
    return Figure(
        title=f"How {value.label} differs between people",
        x_label=_axis(value),
        y_label="Share of people",
        series=[Series(kind="bars", x=shape.edges, y=shape.shares)],
        x_marks=(shape.median,) if math.isfinite(shape.median) else (),
        notes=("The middle 98% of people, at the estimates. The line marks the median.",),
        warnings=warnings,
    )


def described(value: ValueResult) -> str:
    """Return the unit, and what the money is for."""
    return " ".join(filter(None, (value.unit, value.meaning)))


def quote_notes(values: Sequence[ValueResult]) -> list[str]:
    """Say by which method each interval was found, and what a figure is where people differ."""
    by_method: dict[str, list[str]] = {}
    for found in values:
        if found.quote.method:
            by_method.setdefault(found.quote.method, []).append(found.label)
    notes = [
        _QUOTED[method] + (f", for {listing(dict.fromkeys(names), 6)}." if len(by_method) > 1 else ".")
        for method, names in by_method.items()
    ]
    if any(found.distribution and found.quote.statistic == "mean" for found in values):
        notes.append("Where a value differs between people, this is its mean, unless it is marked as the median.")
    return notes


def marking(warnings: Sequence[Message], rows: Mapping[str, str]) -> list[Message]:
    """Return the warnings with the first cell of each value's row in the place of its name, which marks that row."""
    return [replace(one, subjects=tuple(rows.get(name, name) for name in one.subjects)) for one in warnings]


def distribution_table(values: Sequence[ValueResult], confidence: float, warnings: Sequence[Message]) -> Table:
    """Those on the other side of 0 from the median have the "wrong sign" only where a direction is declared."""
    spread = [(found, found.distribution) for found in values if found.distribution]
    is_wrong = all(found.wording and found.wording.has_direction for found, _ in spread)
    others = "Wrong sign" if is_wrong else "Prefer the opposite"
    return Table(
        title="Spread over people",
        headings=(
            *(Heading("Value", TEXT), Heading("5%"), Heading("25%"), Heading("Median"), Heading("75%")),
            *(Heading("95%"), Heading(others, PERCENT)),
        ),
        rows=[(found.label, *shape.quantiles.values(), shape.other_sign) for found, shape in spread],
        notes=[f"This is how people differ, not how sure the estimates are. '{others}' is against the median."],
        warnings=marking(warnings, {found.name: found.label for found in values}),
    )


def is_void(warnings: Sequence[Message], value: str) -> bool:
    """Whether a value may not be quoted."""
    return any(m.level == "error" or (m.code == "wrong-sign" and value in (m.subjects or [value])) for m in warnings)


def intervals_table(value: ValueResult, confidence: float, warnings: Sequence[Message]) -> Table:
    outcomes = {TITLES[method]: value.intervals[method] for method in TITLES if method in value.intervals}
    remarks = {name: found.note if isinstance(found, Interval) else found.reason for name, found in outcomes.items()}
    error = "posterior standard deviation" if CREDIBLE in value.intervals else "standard error"
    return Table(
        title=f"Intervals for {value.label}" + (f" ({value.unit})" if value.unit else ""),
        headings=(Heading("Method", TEXT), Heading("Estimate"), Heading(f"{percent(confidence)} from"), Heading("to")),
        rows=[
            (name, value.estimate, *bounds(found))
            if isinstance(found, Interval)
            else (name, "does not apply", None, None)
            for name, found in outcomes.items()
        ],
        lead=QUOTE_NONE if is_void(warnings, value.name) else advice(value),
        notes=[
            *[f"The {error} is {shown(value.robust_se)}."] * bool(value.robust_se),
            *(f"{name}: {remark}" for name, remark in remarks.items() if remark),
        ],
        warnings=warnings,
    )


def percent(confidence: float) -> str:
    """Return the words that stand before "interval"."""
    return f"{100 * confidence:g}%" + " credible" * isinstance(confidence, CredibleLevel)


def bounds(outcome: object) -> tuple[Cell, Cell]:
    return (outcome.low, outcome.high) if isinstance(outcome, Interval) else (None, None)
