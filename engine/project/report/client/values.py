"""The sections on what matters most, and on what each level is worth."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from ....analysis.items.tables import leading_items, scores_figure, scores_table
from ....analysis.wtp.attributes.values import takes_many_values
from ....analysis.wtp.part_worths import OVER_THE_RANGE, WHICH_ARE_EXTREME, what_matters
from ....analysis.wtp.tables import marking, percent
from ....analysis.wtp.wording import AMONG_PAYERS, Wording, after_a_number
from ....model.likelihood.level_counts import level_counts
from ....model.spec.study_options import Bids
from ....output.figure import Figure, Series
from ....output.report import Block
from ....output.table import TEXT, Cell, Heading, Table, shown
from ..description import joined_words
from .subject import Section, Subject
from .wording import INDENT, Line, quoted, readable, row_label, shared_words

_MAX_LEVELS = 7
_AGAINST_THE_FIRST = "Each level is set against its attribute's first, which counts as zero."
_ASIDES = {
    AMONG_PAYERS: "The values are those of people who pay a price, which a pass holder does not.",
    "from-zero term aside": "The value of more of an amount is for people who have some of it now.",
}


def _levels_chosen(subject: Subject) -> Iterator[Figure]:
    """Show which levels people liked, or without attributes which options, for a model that puts no price on them."""
    if not (subject.usable and subject.valuer and subject.usable.model.reads_choices):
        return
    sample, shares = subject.usable.fit.likelihood.sample, dict[str, float]()
    for attribute in subject.valuer.attributes:
        counts, declared = level_counts(sample, attribute), attribute.declared
        words = dict(zip(counts, declared.level_words if declared else (), strict=False))
        for level, (shown_in, chosen) in counts.items() if 1 < len(counts) <= _MAX_LEVELS else ():
            shares |= {f"{subject.label(attribute)}: {words.get(level, level)}": chosen / shown_in} if shown_in else {}
    if not subject.valuer.attributes:
        offered = {name: sample.is_available(name) for name in sample.chosen}
        own = {
            name: sample.frame.values(sample.chosen[name])[rows].mean() for name, rows in offered.items() if rows.any()
        }
        shares = {readable(name): float(own[name]) for name in sorted(own, key=own.__getitem__, reverse=True)}
    if shares:
        most = max(shares, key=shares.__getitem__)
        yield Figure(
            title=f"How often each {'level' if subject.valuer.attributes else 'option'} was chosen",
            x_label="Share of the times that it was shown",
            y_label="",
            series=[Series(kind="row_bars", x=list(shares.values()), y=[-k for k in range(len(shares))], style=".0%")],
            y_names=list(shares),
            lead=f"{quoted(most)} was chosen most often: {shares[most]:.0%} of the times that it was shown.",
            notes=("These are plain counts, which do not allow for what else was on show.",),
        )


def _importance(subject: Subject) -> Iterator[Figure]:
    if len(ranked := subject.importance) < 2:
        return
    low, high = zip(*(one.interval or (one.estimate, one.estimate) for one in ranked), strict=True)
    x = [one.estimate for one in ranked]
    yield Figure(
        title="The importance of each attribute",
        x_label=f"Share of importance, with its {percent(subject.confidence)} interval",
        y_label="",
        series=[Series(kind="row_bars", x=x, y=[-k for k in range(len(x))], low=low, high=high, style=".0%")],
        y_names=[readable(one.label) for one in ranked],
        lead=what_matters(ranked, lambda label: quoted(readable(label))),
        notes=(
            "Importance is how far an attribute moves people's choices between its worst and its best level in the "
            "survey. The shares add up to 100%. An attribute that was tested over a wider range gets a larger share.",
            *[WHICH_ARE_EXTREME] * (ranked[0].without_extremes is not None),
        ),
    )


def importance_section(subject: Subject) -> Section:
    if subject.usable and (scores := subject.usable.result.scores):
        chart, lead = scores_figure(scores, subject.confidence), leading_items(scores)
        last, lowest = list(scores.items())[-1]
        findings = [lead, *[f"'{last}' has the lowest score ({lowest.estimate:.1f})."] * (len(scores) > 2)]
        return Section(
            [replace(chart, lead=lead), replace(scores_table(scores, subject.confidence), lead="")], findings
        )
    figures = [*_importance(subject), *([] if subject.usable and subject.usable.values else _levels_chosen(subject))]
    return Section(figures, [one.lead for one in figures])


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


class _Bar(NamedTuple):
    label: str
    worth: float = 0.0
    low: float = 0.0
    high: float = 0.0


def _over_its_range(line: Line, wording: Wording) -> tuple[str, float]:
    """Return the words for an amount's range, in the direction that people like, and how many units it holds."""
    assert wording.span
    low, high, units = wording.span
    start, end = (low, high) if line.factor * line.found.sign > 0 else (high, low)
    return f"{line.attribute}: from {start:,g} to {end:,g}{after_a_number(wording.column_unit)}", units


def _bars(lines: Sequence[Line], *, by_unit: bool) -> Iterator[_Bar]:
    """Yield a bar for each level after one for its base, and a bar for each amount."""
    for (attribute, base), own in groupby(lines, lambda line: (line.attribute, line.base)):
        yield from [_Bar(f"{attribute}: {base}")] * bool(base)
        for line in own:
            label, times, wording = line.label, 1.0, line.found.wording
            if wording and wording.span and line.change and not by_unit:
                label, times = _over_its_range(line, wording)
            yield _Bar(label, *(times * figure for figure in (line.worth, *(line.ends or ()))))


def _left_out(subject: Subject, drawn: Sequence[Line]) -> list[str]:
    """Name what has a value but no bar, such as a time whose value differs by mode. It may be worth the most."""
    attributes = dict.fromkeys(Line.of(found).attribute for found in subject.values if found.wording)
    return [quoted(name) for name in attributes if all(line.attribute != name for line in drawn)]


def _chart(subject: Subject) -> Iterator[Figure]:
    """A value without limits has no bar. Amounts alone, all of one unit, are drawn as the table gives them."""
    wordings = {found.name: found.wording for found in subject.values if found.wording and not found.wording.parts}
    units = {one.per if one.base is None else "" for one in wordings.values()}
    by_unit = len(units) == 1 and units.isdisjoint(("", "one unit"))
    drawn = {name for name, one in wordings.items() if by_unit or one.span or one.base is not None}
    lines = [line for line in map(Line.of, subject.values) if line.found.name in drawn and line.ends]
    if len(bars := list(_bars(lines, by_unit=by_unit))) < 2 or len({line.money for line in lines}) > 1:
        return
    money, (names, x, low, high) = lines[0].money, zip(*bars, strict=True)
    notes = ["A change is worth the rise in price that would leave people just as happy as before."]
    notes += [_AGAINST_THE_FIRST] * any(line.base for line in lines)
    notes += ["Some figures are the typical person's, as the table says."] * any(line.is_median for line in lines)
    notes += [OVER_THE_RANGE] * (not by_unit and any(wordings[line.found.name].span for line in lines))
    style, lead = money.style(max(map(abs, x))), ""
    if left_out := _left_out(subject, lines):
        notes.append(f"The chart leaves out {joined_words(left_out)}: see the table.")
    measured = {label for label, amounts in subject.amounts.items() if takes_many_values(amounts)}
    if not by_unit and any(line.attribute in measured for line in lines):
        # Half of one attribute's range against the whole of another's would crown the wrong one.
        notes.append("So the lengths of the bars do not say which attribute matters most.")
        names_drawn = {line.found.name for line in lines if line.is_clear}
        if first := [line for line in leading_lines(subject) if line.found.name in names_drawn][:1]:
            *_, bar = _bars(first, by_unit=False)
            kind = "gain" if bar.worth > 0 else "loss"
            lead = f"{quoted(bar.label)} is a {kind} of {shown(abs(bar.worth), style)}{money.period}."
    elif clear := [bar for bar in bars if bar.low * bar.high > 0]:
        largest = max(clear, key=lambda bar: abs(bar.worth))
        kind = "clear " * (abs(largest.worth) < max(map(abs, x))) + ("gain" if largest.worth > 0 else "loss")
        opening = "Of the changes in this chart, the" if left_out else "The"
        worth = shown(abs(largest.worth), style) + money.period
        lead = f"{opening} largest {kind} is {quoted(largest.label)}, at {worth}."
    # A currency in words would run into the bars' names, so the title and the axis have it.
    style, currency = replace(money, after="").style(max(map(abs, x))), f" in{money.after}" * bool(money.after)
    yield Figure(
        title=f"What each change is worth{currency}{money.period}",
        x_label=f"Worth{currency}{money.period}, with its {percent(subject.confidence)} interval",
        y_label="",
        series=[Series(kind="row_bars", x=x, y=[-k for k in range(len(x))], low=low, high=high, style=style)],
        y_names=names,
        x_marks=(0,),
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
    labels, shared = {}, shared_words(lines)
    for (attribute, base), own in groupby(lines, lambda line: (line.attribute, line.base)):
        rows += [(f"{attribute}, against {quoted(base)}", None, None, None)] * bool(base)
        for line in own:
            label = labels[line.found.name] = row_label(line, INDENT + line.change if base else line.label, shared)
            rows.append(
                (label, line.cell(line.worth), *(map(line.cell, line.ends) if line.ends else ("no limit",) * 2))
            )
    return Table(
        title="What people would pay" if any(line.found.wording for line in lines) else "The values",
        headings=(
            *(Heading("For", TEXT), Heading(f"Worth{shared}")),
            *(Heading(f"{percent(subject.confidence)} interval from"), Heading("to")),
        ),
        rows=rows,
        lead=lead,
        notes=["The interval is the range that the survey cannot rule out.", *_notes(lines)],
        warnings=marking(subject.warnings, labels),
    )


def values_section(subject: Subject) -> Section:
    """A study of bids takes the place of the one distribution that a model of them assumes."""
    bids = subject.reported.studies.get(Bids.kind)
    own = Section() if bids and not subject.reported.model.alternatives else _own_values(subject)
    if not (bids and bids.findings.is_usable):
        return own
    table, plot = bids.findings.exhibits[:2]
    blocks = [*own.blocks, replace(table, lead=bids.findings.summary[0]), plot]
    return Section(blocks, [*own.findings, *bids.findings.summary[:2]])


def _own_values(subject: Subject) -> Section:
    if not (lines := leading_lines(subject)):
        if subject.usable and subject.usable.values:
            return Section(findings=["The survey gives no value in money that can be quoted: the warnings say why."])
        return Section()
    lead = f"{lines[0].headline()}." if lines[0].is_clear else lines[0].sentence(subject.confidence)
    blocks: list[Block] = [*_chart(subject), _table(subject, lead)]
    clear = [line for line in lines if line.is_clear]
    return Section(blocks, [line.sentence(subject.confidence) for line in clear or lines[:1]])
