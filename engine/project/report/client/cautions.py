"""The section on what could change the answer, and what a client report says of its warnings elsewhere."""

from collections.abc import Iterator
from dataclasses import replace

from ....analysis.wtp.tables import is_void
from ....messages import Message, counted, listing
from ....output.figure import Figure
from ....output.report import Block, Bullets, Prose
from ....output.table import Table, shown
from ..description import joined_words
from ..sections import CLIENT, SECTIONS
from .subject import Section, Subject
from .values import leading_lines
from .wording import Line, quoted

_TITLE = quoted(SECTIONS[CLIENT]["warnings"])


def _other_models(subject: Subject) -> Iterator[str]:
    """Say how far the leading value moves with the choice of model."""
    for line in leading_lines(subject)[:1]:
        figures = [
            line.factor * found.quote.estimate
            for rival in subject.rivals
            for found in rival.values
            if (found.name, found.unit, found.direction) == (line.found.name, line.found.unit, line.found.direction)
            and found.quote.estimate is not None
            and not is_void(rival.result.messages, found.name)
        ]
        if figures:
            ends = " to ".join(dict.fromkeys(shown(line.cell(pick(figures))) for pick in (min, max)))
            others = (
                "The other model that was tried puts" if len(figures) == 1 else "The other models that were tried put"
            )
            own = shown(line.cell(line.worth))
            yield f"The model. {others} {quoted(line.label)} at {ends}{line.money.period}, against {own} here."


def _cautions(subject: Subject) -> Iterator[str]:
    lines = list(map(Line.of, subject.values))
    if unclear := [quoted(line.label) for line in lines if line.ends and not line.is_clear]:
        yield f"Chance. The survey cannot tell the value of {joined_words(unclear)} from zero."
    yield from _other_models(subject)
    yield "Who was asked. The figures hold for people like those in the survey. The intervals allow for chance, but not for a sample that differs from the people of interest."
    if subject.importance or lines:
        yield "What was asked. The figures hold for the attributes and levels that were tested. Outside those ranges they are a guess."
    yield "Saying and doing. Where a question is hypothetical, people may answer otherwise than they would act, and often overstate what they would pay."
    if forecasts := subject.reported.forecasts:
        yield "The real market. Shares assume that everybody knows of every option and can get it, so they are not forecasts of sales."
        notes = (message for message in forecasts.all_messages if message.level == "note")
        yield from (subject.in_plain_words(note).cause for note in notes if note.code == "outside-the-data")


def cautions_section(subject: Subject) -> Section:
    causes = dict.fromkeys(subject.in_plain_words(message).cause for message in subject.warnings)
    blocks: list[Block] = [Prose(f"Warning: {cause}", is_alert=True) for cause in causes]
    opening = "As with any survey, these could change the answer too:"
    if not causes:
        opening = "The checks on the data and the model raised no warning. These could still change the answer:"
    if subject.usable:
        blocks += [Prose(opening), Bullets(list(_cautions(subject)))]
    finding = f"Read these findings with the {counted(len(causes), 'warning').removeprefix('1 ')} under {_TITLE}."
    return Section(blocks, [finding] if causes and subject.usable else [])


def alerts(subject: Subject) -> Iterator[Block]:
    if not subject.usable:
        yield Prose(f"The analysis failed, and its figures must not be used. {_TITLE} says why.", is_alert=True)
    elif any(message.level == "error" for message in subject.warnings):
        yield Prose(f"A part of the analysis failed, and must not be used. {_TITLE} says which.", is_alert=True)


def with_pointer(block: Block, subject: Subject) -> Block:
    """Put under a table or a chart one line that points to the warnings, and marks the rows that they name."""
    if not (isinstance(block, Table | Figure) and subject.warnings):
        return block
    named = tuple(name for message in block.warnings for name in message.subjects)
    cause = f"Read these figures with {_TITLE}."
    return replace(block, warnings=[Message(level="warning", code="remark", cause=cause, subjects=named)])


def to_do_before_sending(subject: Subject) -> Iterator[Message]:
    """Tell the report's author of words that the program could not know. The report itself does not have this."""
    wordings = [found.wording for found in subject.values if found.wording]
    lacking = []
    if subject.analysis and any(wording.money.endswith(" units") or wording.money == "money" for wording in wordings):
        lacking.append("no currency")
    if unitless := dict.fromkeys(one.attribute for one in wordings if one.base is None and one.per == "one unit"):
        lacking.append(f"no unit for {listing(unitless, 4)}")
    if lacking:
        cause = f"Before you send it: the report has {joined_words(lacking)}."
        remedy = "Give labels and units on the Data page, and the currency on the Values page."
        yield Message(level="note", code="no-unit", cause=cause, remedy=remedy)
