"""The items' scores as a chart and as tables: for everybody, by class, and by segment."""

from collections.abc import Mapping, Sequence
from heapq import nlargest

from ...messages import Message
from ...output.figure import Figure, Series
from ...output.table import COUNT, P_VALUE, TEXT, Cell, Heading, Styled, Table, interval_row, serious
from ..analyse import Analysis
from ..result import Result, Score
from ..wtp.intervals import agreement_p
from ..wtp.tables import percent

SCORE = ".1f"
_MEANING = (
    "A score is the item's share of preference: of 100 people who saw all the items at once, how many would put it "
    "first. The scores sum to 100, and an item with twice the score is twice as likely to come first."
)


def leading_items(scores: Mapping[str, Score]) -> str:
    """Say which item leads, and whether clearly."""
    (one, first), (other, second), *_ = scores.items()
    ours, theirs = (f"'{name}' ({found.estimate:.1f})" for name, found in ((one, first), (other, second)))
    if first.interval and second.interval and second.interval[1] < first.interval[0]:
        return f"Out of 100, {ours} has the highest score, ahead of {theirs}."
    return f"Out of 100, {ours} and {theirs} have the highest scores, and their intervals overlap."


def scores_figure(scores: Mapping[str, Score], confidence: float, warnings: Sequence[Message] = ()) -> Figure:
    low, high = zip(*(one.interval or (one.estimate, one.estimate) for one in scores.values()), strict=True)
    x = [one.estimate for one in scores.values()]
    return Figure(
        title="The items, by score",
        x_label=f"Share of preference, out of 100, with its {percent(confidence)} interval",
        y_label="",
        series=[Series(kind="row_bars", x=x, y=[-k for k in range(len(x))], low=low, high=high, style=SCORE)],
        y_names=list(scores),
        warnings=warnings,
    )


def scores_table(scores: Mapping[str, Score], confidence: float, warnings: Sequence[Message] = ()) -> Table:
    has_worst = any(one.worst for one in scores.values())
    counted = ("Shown", "Best", "Worst", "Best − worst")[: 4 if has_worst else 2]
    return Table(
        title="Scores",
        headings=(
            *(Heading("Item", TEXT), Heading("Score", SCORE)),
            *(Heading(f"{percent(confidence)} from", SCORE), Heading("to", SCORE)),
            *(Heading(title, COUNT) for title in counted),
        ),
        rows=[
            (name, one.estimate, *(one.interval or (None, None)), *counts[: len(counted)])
            for name, one in scores.items()
            for counts in [(one.shown, one.best, one.worst, one.best - one.worst)]
        ],
        lead=leading_items(scores) if scores else "",
        notes=(_MEANING, "The counts are plain ones, without weights."),
        warnings=warnings,
    )


def _leaders(by_group: Mapping[str, Mapping[str, float]]) -> str:
    tops = {group: max(own, key=own.__getitem__) for group, own in by_group.items() if own}
    if len(set(tops.values())) < 2:
        return "".join(f"'{item}' has the highest score in each." for item in set(tops.values()))
    return "The highest score goes to " + "; ".join(f"'{item}' in {group}" for group, item in tops.items()) + "."


def _class_leaders(scores: Mapping[str, Score], classes: Sequence[str]) -> str:
    """Name each class's first item, and the classes in which its interval overlaps that of the second."""
    by_class = {name: {item: one.by_class[name] for item, one in scores.items()} for name in classes}
    close = []
    for name, own in by_class.items():
        first, second = (scores[item].class_intervals.get(name) for item in nlargest(2, own, key=own.__getitem__))
        close += [name] if first and second and second[1] >= first[0] else []
    words = _leaders(by_class)
    return f"{words[:-1]}, though in {' and '.join(close)} it is not clearly ahead." if close else words


def class_scores_table(analysis: Analysis) -> Table:
    """It has no rows for a model without classes."""
    summary, scores = analysis.classes, analysis.result.scores
    sizes = dict(zip(summary.names, summary.shares, strict=True)) if summary else {}
    rows: list[Sequence[Cell]] = []
    for name, one in scores.items() if sizes else ():
        rows.append((name, one.estimate, *one.by_class.values()))
        rows.append(interval_row([one.interval, *map(one.class_intervals.get, sizes)], SCORE))
    return Table(
        title="Scores in each class",
        headings=(
            *(Heading("Item", TEXT), Heading("Everybody", SCORE)),
            *(Heading(f"{name} ({share:.0%})", SCORE) for name, share in sizes.items()),
        ),
        rows=rows,
        lead=_class_leaders(scores, list(sizes)) if rows else "",
        notes=(
            f"Each class's scores sum to 100. In brackets, the {percent(analysis.options.confidence)} interval; "
            "after a class's name, its size.",
        ),
        warnings=serious(analysis.result.messages),
    )


def score_tables(analysis: Analysis) -> list[Table]:
    result = analysis.result
    tables = (
        scores_table(result.scores, analysis.options.confidence, serious(result.messages)),
        class_scores_table(analysis),
    )
    return [table for table in tables if table.rows]


def score_exhibits(analysis: Analysis) -> list[Table | Figure]:
    """Return the chart and the tables; nothing for a model without items."""
    if not (scores := analysis.result.scores):
        return []
    return [
        scores_figure(scores, analysis.options.confidence, serious(analysis.result.messages)),
        *score_tables(analysis),
    ]


def segment_scores_table(column: str, pooled: Result, parts: Mapping[str, Result]) -> Table:
    """Return a row for each item and a column for each segment, with a Wald test that the segments agree."""
    names = {label.removeprefix(f"{column} "): part for label, part in parts.items()}
    rows: list[Sequence[Cell]] = [("People", *(Styled(one.people, COUNT) for one in (pooled, *parts.values())), None)]
    for item, whole in pooled.scores.items():
        own = [part.scores.get(item) for part in parts.values()]
        known = [(one.estimate, one.robust_se) for one in own if one and one.robust_se]
        p = agreement_p(known) if len(known) == len(own) else None
        rows.append((item, whole.estimate, *(one.estimate if one else "none" for one in own), p))
    return Table(
        title=f"Scores by {column}",
        headings=(
            Heading("Item", TEXT),
            *(Heading(name, SCORE) for name in ("Everybody", *names)),
            Heading("p", P_VALUE),
        ),
        rows=rows if pooled.scores else [],
        lead=_leaders(
            {label: {item: one.estimate for item, one in part.scores.items()} for label, part in parts.items()}
        ),
        notes=(
            "The model is fitted to each segment, whose scores sum to 100. A small p says that the segments' scores "
            "differ; it takes their people to be different ones.",
        ),
    )
