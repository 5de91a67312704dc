"""The plots of a value, and its tables by segment and by trimming rule."""

import math
from collections.abc import Sequence

from ..messages import Message, counted
from ..values.appraisal import Appraisal
from ..values.intervals import METHODS, Interval
from ..values.segments import Segments
from ..values.simulated import RULES, Trace
from .estimates import bounds, percent
from .figure import Figure, Series
from .table import COUNT, PERCENT, TEXT, Heading, Table, serious


def _axis(appraisal: Appraisal) -> str:
    return f"{appraisal.name} ({appraisal.unit})" if appraisal.unit else appraisal.name


def forest(title: str, axis: str, rows: dict[str, tuple[float | None, object]], warnings: Sequence[Message]) -> Figure:
    shown = {label: (x, found) for label, (x, found) in rows.items() if x is not None and isinstance(found, Interval)}
    points = Series(
        kind="points",
        x=[x for x, _ in shown.values()],
        y=[-k for k in range(len(shown))],
        low=[found.low for _, found in shown.values()],
        high=[found.high for _, found in shown.values()],
    )
    notes = ("An arrow marks an unbounded end.",) if any(not found.is_bounded for _, found in shown.values()) else ()
    return Figure(
        title=title, x_label=axis, y_label="", series=[points], y_names=list(shown), notes=notes, warnings=warnings
    )


def forest_figure(appraisal: Appraisal, confidence: float, warnings: Sequence[Message]) -> Figure:
    rows: dict[str, tuple[float | None, object]] = {
        label: (appraisal.estimate, appraisal.intervals.get(method)) for method, label in METHODS.items()
    }
    return forest(f"{percent(confidence)} intervals", _axis(appraisal), rows, warnings)


def stability_figures(appraisal: Appraisal, trace: Trace, warnings: Sequence[Message]) -> list[Figure]:
    """The bounds, the width and the mean against the number of draws, and the histogram: a line for each rule."""
    draws = [stage.draws for stage in trace.stages[1]]

    def line(rule: int, y: list[float], *, labelled: bool = True) -> Series:
        return Series(
            kind="line" if rule == 1 else "dashed", x=draws, y=y, label=f"Rule {rule}" * labelled, colour=rule - 1
        )

    def figure(title: str, series: list[Series]) -> Figure:
        unit = appraisal.unit or appraisal.name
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
            x_label=_axis(appraisal),
            y_label="Share of draws",
            series=[
                Series(kind="bars" if rule == 1 else "steps", x=trace.edges, y=shares, colour=rule - 1)
                for rule, shares in trace.shares.items()
            ],
            warnings=warnings,
        ),
    ]


def rules_table(appraisal: Appraisal, trace: Trace, confidence: float, warnings: Sequence[Message]) -> Table:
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
        title=f"Simulated interval for {appraisal.name}, by rule",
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


def distribution_figure(appraisal: Appraisal, warnings: Sequence[Message]) -> Figure | None:
    if (shape := appraisal.distribution) is None:
        return None
    return Figure(
        title=f"How {appraisal.name} differs between people",
        x_label=_axis(appraisal),
        y_label="Share of people",
        series=[Series(kind="bars", x=shape.edges, y=shape.shares)],
        x_marks=(shape.median,) if math.isfinite(shape.median) else (),
        notes=("The middle 98% of people, at the estimates. The line marks the median.",),
        warnings=warnings,
    )


def segment_exhibits(
    appraisal: Appraisal, segments: Segments, confidence: float, warnings: Sequence[Message]
) -> list[Table | Figure]:
    parts = segments.appraisals
    warnings = serious([*warnings, *(message for found in parts.values() for message in found.messages)])
    if test := segments.test:
        p = "p < 0.001" if test.p < 0.001 else f"p = {test.p:.3f}"
        degrees = counted(test.degrees_of_freedom, "degree")
        verdict = "differ" if test.p < 1 - confidence else "do not differ clearly"
        note = f"The segments {verdict}: Wald χ² = {test.statistic:.2f} on {degrees} of freedom, {p}."
    elif all(found.robust_se for found in parts.values()):
        note = f"The model gives all segments one value. To let it differ, add an interaction with '{segments.column}'."
    else:
        note = "Without errors there is no test of the difference."
    title = f"{appraisal.name} by {segments.column}"
    table = Table(
        title=title,
        headings=(
            *(Heading(segments.column, TEXT), Heading("People", COUNT), Heading("Estimate"), Heading("Error")),
            *(Heading(f"{percent(confidence)} from"), Heading("to")),
        ),
        rows=[
            (label, segments.people[label], found.estimate, found.robust_se, *bounds(found.intervals["delta"]))
            for label, found in parts.items()
        ],
        lead=note,
        notes=("Delta method, with the robust covariance. The people in each segment count as given.",),
        warnings=warnings,
    )
    rows: dict[str, tuple[float | None, object]] = {k: (v.estimate, v.intervals["delta"]) for k, v in parts.items()}
    return [table, forest(title, _axis(appraisal), rows, warnings)]
