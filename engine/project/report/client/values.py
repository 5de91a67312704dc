"""The sections on what matters most, and on what each level is worth."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from ....analysis.result import Importance
from ....analysis.wtp.part_worths import part_worth_figure
from ....analysis.wtp.tables import marking, percent
from ....output.figure import Figure, Series
from ....output.report import Block, Prose
from ....output.table import TEXT, Cell, Heading, Table
from .subject import Section, Subject
from .wording import INDENT, Line, quoted, readable, row_label, shared_period

_ASIDES = {
    "where the cost counts": "Choices in which a person would pay nothing are not counted.",
    "from-zero term aside": "The step from none of an attribute to some is not included.",
}


def _what_matters(first: Importance, second: Importance) -> str:
    one, other = (f"{quoted(readable(found.label))} ({found.estimate:.0%})" for found in (first, second))
    if first.interval and second.interval and second.interval[1] > first.interval[0]:
        return f"{one} and {other} weigh most in people's choices, and the survey cannot say which comes first."
    return f"{one} weighs most in people's choices, ahead of {other}."


def importance_section(subject: Subject) -> Section:
    if len(ranked := subject.importance) < 2:
        return Section()
    low, high = zip(*(one.interval or (one.estimate, one.estimate) for one in ranked), strict=True)
    x = [one.estimate for one in ranked]
    figure = Figure(
        title="The importance of each attribute",
        x_label=f"Share of importance, with its {percent(subject.confidence)} interval",
        y_label="",
        series=[Series(kind="row_bars", x=x, y=[-k for k in range(len(x))], low=low, high=high, style=".0%")],
        y_names=[readable(one.label) for one in ranked],
        lead=_what_matters(*ranked[:2]),
        notes=(
            "Importance is how far an attribute moves people's choices between its worst and its best level in the "
            "survey. The shares add up to 100%. An attribute that was tested over a wider range gets a larger share.",
        ),
    )
    return Section([figure], [figure.lead])


def leading_lines(subject: Subject) -> list[Line]:
    """Return each attribute's largest value: those that are clear of zero first, and then by importance."""
    places = {readable(one.label): k for k, one in enumerate(subject.importance)}
    largest: dict[str, Line] = {}
    for line in sorted(map(Line.of, subject.values), key=lambda line: (not line.is_clear, -abs(line.worth))):
        is_for_all = not (line.found.wording and line.found.wording.parts)
        known = largest.setdefault(line.attribute, line)
        if is_for_all and known.found.wording and known.found.wording.parts:
            largest[line.attribute] = line
    return sorted(largest.values(), key=lambda line: (not line.is_clear, places.get(line.attribute, len(places))))


def _chart(subject: Subject, lead: str) -> Iterator[Figure]:
    """A value without limits has no bar."""
    drawn = [found for found in subject.values if Line.of(found).ends]
    figure, monies = (
        part_worth_figure(drawn, subject.confidence, ()),
        {Line.of(found).money for found in drawn if found.wording},
    )
    if figure is None or len(monies) != 1:
        return
    money = monies.pop()
    x, y, low, high = (
        [one for series in figure.series for one in getattr(series, key)] for key in ("x", "y", "low", "high")
    )
    style = money.style(max(map(abs, x)))
    notes = ["Each level is set against its attribute's first, which counts as zero."] * (0 in x)
    notes += ["An amount is shown over the whole range that the survey tested."] * bool(figure.notes)
    yield replace(
        figure,
        title=f"What each {'level' if notes else 'change'} is worth{money.period}",
        x_label=f"Worth{money.period}, with its {percent(subject.confidence)} interval",
        series=[Series(kind="row_bars", x=x, y=y, low=low, high=high, style=style)],
        y_names=[
            ": ".join((readable(name.partition(": ")[0]), name.partition(": ")[2])).rstrip(": ")
            for name in figure.y_names
        ],
        lead=lead,
        notes=notes,
    )


def _notes(lines: Sequence[Line]) -> Iterator[str]:
    wordings = [line.found.wording for line in lines if line.found.wording]
    yield from dict.fromkeys(wording.note for wording in wordings if wording.note)
    if any(line.worth < 0 for line in lines):
        yield "A minus means that the price would have to fall by that much to make up for it."
    if any(line.is_median for line in lines):
        yield "Half of the people have a higher value than the typical person, and half a lower one."
    if any(line.found.distribution and not line.is_median for line in lines):
        yield "Where people differ, the figure is their average."
    yield from (words for key, words in _ASIDES.items() if any(key in wording.aside for wording in wordings))


def _table(subject: Subject, lead: str) -> Table:
    lines = list(map(Line.of, subject.values))
    rows: list[Sequence[Cell]] = []
    labels, period = {}, shared_period(lines)
    for (attribute, base), own in groupby(lines, lambda line: (line.attribute, line.base)):
        rows += [(f"{attribute}, against {quoted(base)}", None, None, None)] * bool(base)
        for line in own:
            label = labels[line.found.name] = row_label(line, INDENT + line.change if base else line.label, period)
            rows.append(
                (label, line.cell(line.worth), *(map(line.cell, line.ends) if line.ends else ("no limit",) * 2))
            )
    return Table(
        title="What people would pay",
        headings=(
            *(Heading("For", TEXT), Heading(f"Worth{period}")),
            *(Heading(f"{percent(subject.confidence)} interval from"), Heading("to")),
        ),
        rows=rows,
        lead=lead,
        notes=["The interval is the range that the survey cannot rule out.", *_notes(lines)],
        warnings=marking(subject.warnings, labels),
    )


def values_section(subject: Subject) -> Section:
    if not (lines := leading_lines(subject)):
        if subject.usable and subject.usable.values:
            return Section(findings=["The survey gives no value in money that can be quoted: the warnings say why."])
        return Section()
    leads = [f"{line.headline()}." if line.is_clear else line.sentence(subject.confidence) for line in lines]
    charts = list(_chart(subject, leads[0]))
    blocks: list[Block] = [*charts, _table(subject, leads[min(len(charts), len(leads) - 1)])]
    if any(line.found.wording for line in lines):
        blocks.insert(0, Prose("A change is worth the rise in price that would leave people just as happy as before."))
    clear = [line for line in lines if line.is_clear]
    return Section(blocks, [line.sentence(subject.confidence) for line in clear or lines[:1]])
