"""The section on how people differ: by latent class, by segment, and from person to person."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ....analysis.analyse import Analysis
from ....analysis.compare.pairs import LEVEL
from ....analysis.items.tables import class_scores_table
from ....analysis.people.classes import ClassSummary
from ....analysis.wtp.inference import ValueResult
from ....analysis.wtp.part_worths import leads_clearly
from ....analysis.wtp.tables import is_void, percent
from ....model.spec.study_options import Classes, Segments
from ....output.table import TEXT, Cell, Heading, Table, interval_row, shown
from ...outcomes import StudyRun
from ..description import joined_words
from .subject import Section, Subject
from .survey import trait_rows
from .values import leading_lines
from .wording import Line, quoted, readable, row_label, shared_words

_OPPOSITE = (
    "The share who prefer the opposite follows from the shape that the model assumes for the spread, and is no count "
    "of people. Many of them may simply not care."
)


class _Worth(NamedTuple):
    """A value in one group, turned the way that its line shows it."""

    estimate: float
    ends: tuple[float, float] | None

    @staticmethod
    def of(line: Line, estimate: float, ends: Sequence[float] | None) -> "_Worth":
        turned = sorted(line.factor * end for end in ends or ())
        return _Worth(line.factor * estimate, (turned[0], turned[1]) if turned else None)


# Each value with its worth in each group, or None where a group has none that may be quoted.
ByGroup = Sequence[tuple[Line, Sequence[_Worth | None]]]


def _worths(whole: ValueResult, parts: Iterable[ValueResult], analysis: Analysis) -> tuple[Line, list[_Worth | None]]:
    line, worths = Line.of(whole), list[_Worth | None]()
    for found in parts:
        estimate, interval = found.quote.estimate, found.quote.interval
        if estimate is None or is_void(analysis.result.messages, found.name) or (interval and not interval.is_bounded):
            worths.append(None)
        else:
            worths.append(_Worth.of(line, estimate, (interval.low, interval.high) if interval else None))
    return line, worths


def _parts(analysis: Analysis) -> dict[str, dict[str, ValueResult]]:
    """Return each value's parts, by the class or the segment that they are for."""
    parts: dict[str, dict[str, ValueResult]] = {}
    for found, quantity in zip(analysis.values, analysis.quantities, strict=True):
        if not quantity.is_part:
            own = parts[found.name] = {}  # a value's parts follow it
        else:
            own[quantity.part] = found
    return parts


def matters_to_a_group(found: ValueResult, analysis: Analysis) -> bool:
    """Whether a value is clear of zero in one of the model's own classes or segments."""
    _, worths = _worths(found, _parts(analysis)[found.name].values(), analysis)
    return any(worth.ends[0] * worth.ends[1] > 0 for worth in worths if worth and worth.ends)


def _in_brackets(subject: Subject) -> str:
    return f"Under each figure is its {percent(subject.confidence)} interval."


def _subject_words(line: Line) -> str:
    change = quoted(line.change) if line.base else line.change
    return f"{line.attribute}: {change}" if change else line.attribute


def _widest_gap(subject: Subject, groups: Sequence[str], values: ByGroup, *, is_tested: bool = False) -> str:
    """Say from what to what the leading value runs. `groups` has words for each, such as "in Class 1".

    Unless the gaps have been tested, one whose two intervals lie apart comes first.
    """
    order, gaps = {line.found.name: k for k, line in enumerate(leading_lines(subject))}, []
    for line, worths in sorted(values, key=lambda pair: order.get(pair[0].found.name, len(order))):
        known = [(worth, group) for worth, group in zip(worths, groups, strict=True) if worth]
        if line.is_clear and len({shown(line.cell(worth.estimate)) for worth, _ in known}) > 1:
            (low, lowest), *_, (high, highest) = sorted(known, key=lambda pair: pair[0].estimate)
            most, least = shown(line.cell(high.estimate)), shown(line.cell(low.estimate))
            words = f"{_subject_words(line)} is worth {most}{line.money.period} {highest}, and {least} {lowest}"
            if is_tested or (low.ends and high.ends and low.ends[1] < high.ends[0]):
                return f"{words}."
            gaps.append(f"{words}, but their intervals overlap.")
    return next(iter(gaps), "")


def _by_group(subject: Subject, title: str, groups: Sequence[str], values: ByGroup, lead: str) -> Iterator[Table]:
    shared, rows = shared_words([line for line, _ in values]), list[Sequence[Cell]]()
    for line, worths in values:
        figures = (line.cell(worth.estimate) if worth else "unclear" for worth in worths)
        style = replace(line.money, before="", after="").style(line.worth)
        rows.append((row_label(line, line.label, shared), line.cell(line.worth), *figures))
        rows.append(interval_row([line.ends, *(worth.ends if worth else None for worth in worths)], style))
    notes = ["Each level is set against its attribute's first."] * any(line.base for line, _ in values)
    if rows:
        headings = (Heading(f"Worth{shared} of", TEXT), Heading("Everybody"), *map(Heading, groups))
        yield Table(title=title, headings=headings, rows=rows, lead=lead, notes=[*notes, _in_brackets(subject)])


def _class_words(summary: ClassSummary, names: Sequence[str]) -> str:
    ranked = [sorted(own.values(), key=lambda one: -one.estimate) for own in summary.importance if own]
    tops = [own[0].label for own in ranked]
    if len(tops) < len(names) or len(set(tops)) == 1 or len(tops) > 4:
        sizes = joined_words([f"{share:.0%}" for share in summary.shares])
        return f"People fall into {len(names)} classes with different tastes, which hold {sizes} of them."
    cares = [
        f"{share:.0%} {'care most about' if k == 0 else 'about'} {quoted(readable(top))}"
        for k, (share, top) in enumerate(zip(summary.shares, tops, strict=True))
    ]
    close = joined_words([name for name, own in zip(names, ranked, strict=True) if not leads_clearly(*own[:2])])
    doubt = f", though in {close} that is not clearly ahead" * bool(close)
    return f"People fall into {len(tops)} classes: {joined_words(cares)}{doubt}."


def _classes(subject: Subject, analysis: Analysis) -> Iterator[Table]:
    if not (summary := analysis.classes):
        return
    names = [readable(name) if not name.isdigit() else f"Class {name}" for name in summary.names]
    groups = [f"{name} ({share:.0%})" for name, share in zip(names, summary.shares, strict=True)]
    labels = {name: one.label for own in summary.importance for name, one in own.items()}
    shares = [Heading(group, ".0%") for group in groups]
    importance: list[Sequence[Cell]] = []
    for name, label in labels.items():
        found = [own.get(name) for own in summary.importance]
        importance.append((readable(label), *(one.estimate if one else None for one in found)))
        importance.append(interval_row([one.interval if one else None for one in found], ".0%"))
    yield Table(
        title="What matters most in each class" if importance else "The sizes of the classes",
        headings=(Heading("Attribute" if importance else "Class", TEXT), *shares),
        rows=importance or [("Share of people", *summary.shares)],
        lead=_class_words(summary, names),
        notes=(
            "A class is a group of people who choose alike, found from their answers. Its size follows its name.",
            *[_in_brackets(subject)] * bool(importance),
        ),
    )
    yield from [replace(class_scores_table(analysis), warnings=())] if analysis.result.scores else []
    wanted = {found.name for found in subject.values}
    values = [
        _worths(value.everybody, value.by_class, analysis)
        for value in summary.values
        if value.everybody.name in wanted
        and (value.everybody.wording or any(one is not value.everybody for one in value.by_class))
    ]
    gap = _widest_gap(subject, [f"in {name}" for name in names], values)
    yield from _by_group(subject, "What each class would pay", groups, values, gap)
    if rows := trait_rows(summary.traits, analysis):
        note = "Nobody's class is known for sure, so the classes look a little more alike here than they are."
        headings = (Heading("Trait", TEXT), *shares, Heading("Everybody", ".0%"))
        yield Table(title="Who is in each class", headings=headings, rows=rows, notes=(note,))


def _own_segments(subject: Subject, analysis: Analysis) -> Iterator[Table]:
    """The groups to which the model itself gives values of their own: a table for each way of splitting people."""
    splits: dict[tuple[str, ...], list[tuple[Line, Sequence[_Worth | None]]]] = {}
    parts = _parts(analysis)
    for whole in subject.values:
        if own := {part: found for part, found in parts[whole.name].items() if part not in analysis.model.classes}:
            splits.setdefault(tuple(own), []).append(_worths(whole, own.values(), analysis))
    for groups, values in splits.items():
        gap = _widest_gap(subject, [f"where {group}" for group in groups], values)
        yield from _by_group(subject, "What each group would pay", groups, values, gap)


def _segment_scores(table: Table) -> Table:
    """Put words in the place of the column of p."""
    tested = {str(row[0]): row[-1] for row in table.rows if isinstance(row[-1], float)}
    clear = joined_words([quoted(item) for item, p in tested.items() if p * len(tested) < LEVEL])
    verdict = f"The gaps are more than chance for {clear}." if clear else "No score differs clearly between the groups."
    return replace(
        table,
        headings=table.headings[:-1],
        rows=[row[:-1] for row in table.rows],
        notes=("Each group's scores sum to 100.", *[verdict] * bool(tested)),
        warnings=(),
    )


def _studied_segments(subject: Subject, column: str, run: StudyRun) -> Iterator[Table]:
    """The study's first table has a row for each value, which ends in the p of a test that the segments agree."""
    table = next(iter(run.findings.exhibits), None)
    if not isinstance(table, Table) or table.headings[-1].title != "p":
        return
    if subject.usable and subject.usable.result.scores and not subject.usable.values:
        yield _segment_scores(table)
        return
    rows, results = {row[0]: row for row in table.rows}, run.findings.figures["segments"].values()
    groups = [heading.title for heading in table.headings[2:-1]]
    values: list[tuple[Line, Sequence[_Worth | None]]] = []
    tested: dict[str, float] = {}
    for found in (found for found in subject.values if found.label in rows):
        *cells, p = rows[found.label][2:]
        line, quotes = Line.of(found), (result["values"].get(found.name, {}).get("quote") for result in results)
        worths = [
            None if cell in ("none", "unbounded") else _Worth.of(line, quote["estimate"], quote["interval"])
            for cell, quote in zip(cells, quotes, strict=True)
        ]
        values.append((line, worths))
        tested |= {found.name: p} if isinstance(p, float) else {}
    # Among many values, one in twenty would differ by chance alone.
    differing = [pair for pair in values if tested.get(pair[0].found.name, 1) * len(tested) < LEVEL]
    lead = _widest_gap(subject, [f"where {column} is {group}" for group in groups], differing, is_tested=True)
    lead = lead or f"No value differs clearly by {quoted(readable(column))}." * bool(tested)
    clear = joined_words([quoted(line.label) for line, _ in differing])
    for one in _by_group(subject, f"What people would pay, by {quoted(readable(column))}", groups, values, lead):
        yield replace(one, notes=[*[f"The gaps are more than chance for {clear}."] * bool(clear), *one.notes])


def _spread(subject: Subject) -> Iterator[Table]:
    order = {line.found.name: k for k, line in enumerate(leading_lines(subject))}
    spreads = [
        (line, sorted(line.factor * shape.quantiles[share] for share in (0.25, 0.5, 0.75)), shape.other_sign)
        for line in map(Line.of, subject.values)
        if (shape := line.found.distribution) and shape.quantiles[0.25] < shape.quantiles[0.75]
    ]
    if not spreads:
        return
    periods = {line.money.period for line, *_ in spreads}
    period = periods.pop() if len(periods) == 1 else ""
    first, (low, _, high), _ = min(spreads, key=lambda one: order.get(one[0].found.name, len(order)))
    ends = f"{shown(first.cell(low))} and {shown(first.cell(high))}{first.money.period}"
    yield Table(
        title="How values vary from person to person",
        headings=(
            *(Heading(f"Worth{period} of", TEXT), Heading("A quarter are below"), Heading("Typical person")),
            *(Heading("A quarter are above"), Heading("Prefer the opposite", ".0%")),
        ),
        rows=[
            (line.label + f",{line.money.period}" * (line.money.period != period), *map(line.cell, figures), other)
            for line, figures, other in spreads
        ],
        lead=f"{_subject_words(first)} is worth between {ends} to the middle half of people.",
        notes=(
            "This is how people differ, as the model sees them, and not how sure the figures are.",
            *[_OPPOSITE] * any(other > 0 for *_, other in spreads),
        ),
    )


def groups_section(subject: Subject) -> Section:
    if not (analysis := subject.usable):
        return Section()
    tables = [*_classes(subject, analysis), *_own_segments(subject, analysis)]
    for run in (run for run in subject.reported.studies.values() if run.findings.is_usable):
        if isinstance(study := run.model.outputs.study, Segments):
            tables += _studied_segments(subject, study.column, run)
        elif isinstance(study, Classes) and not analysis.classes:
            best = run.findings.models.get(run.findings.figures.get("best", ""))
            tables += _classes(subject, best) if best else ()
    tables += _spread(subject) if analysis.model.random else ()
    return Section(tables, [table.lead for table in tables if table.lead][:2])
