"""The section on what could change the answer, and what a client report says of its warnings elsewhere."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ....analysis.wtp.tables import is_void
from ....messages import Message, counted, listing
from ....model.spec.study_options import People
from ....output.figure import Figure
from ....output.report import Block, Bullets, Prose
from ....output.table import TEXT, Table, shown
from ..description import joined_words
from ..preferred import can_be_ranked, doubts_about_bic
from ..sections import CLIENT, SECTIONS
from .groups import matters_to_a_group
from .subject import Section, Subject
from .survey import with_coded_levels, without_a_unit
from .values import leading_lines
from .wording import Line, quoted

_TITLE = quoted(SECTIONS[CLIENT]["warnings"])
# What a warning means for the reader, where its own words are a statistician's.
_CONSEQUENCES = {
    "no-mean": "So this report gives the typical person's value, which should not be multiplied up to a population.",
    "heavy-tail": "So the average depends on a few people with very high values, which the survey did not test.",
    "unbounded-interval": "So the true value could be far larger than the one that is shown.",
    "wrong-sign": "This goes against what was expected, and may point to a fault in the survey or the model.",
    "simulation-error": "So the figures could move a little if they were worked out again.",
    "local-optima": "So a model of the same kind might fit better, and give other figures.",
    "logsum-out-of-range": "So the model may misjudge which options people would switch to.",
    "chains-not-mixed": "So a longer calculation could move the figures a little.",
    "at-bound": "So the intervals may be too narrow.",
}
_CLASSES = "The classes: they sum up how people differ, and another number of them might fit about as well."
_WHO = (
    "Who was asked: the figures hold for people like those in the survey. The intervals allow for chance, but not for "
    "a sample that differs from the people of interest."
)
_WHAT = "What was asked: the figures hold for the attributes and levels that were tested, and may not hold beyond them."
_SAYING = "Saying and doing: where a question is hypothetical, people may answer otherwise than they would act"
_MARKET = "The real market: shares assume that everybody knows of every option and can get it, so they are not sales."

_NAME_A_VALUES_UNIT = "Click the value on the Values page, and name its unit."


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
            others = "another model that was tried puts" if len(figures) == 1 else "other models that were tried put"
            own = shown(line.cell(line.worth))
            yield f"The model: {others} {quoted(line.label)} at {ends}{line.money.period}, against {own} here."


def _chance(subject: Subject, lines: Sequence[Line]) -> Iterator[str]:
    """An average near zero may hide groups who care, so those values are told apart."""
    unclear = [line for line in lines if line.ends and not line.is_clear]
    mixed = [line for line in unclear if subject.usable and matters_to_a_group(line.found, subject.usable)]
    if plain := [line for line in unclear if line not in mixed]:
        value = "average value" if any(line.found.distribution for line in plain) else "value"
        yield f"Chance: the survey cannot tell the {value} of {_listed(plain)} from zero."
    if mixed:
        yield f"Averages: {_listed(mixed)} may be worth nothing on average, but some groups of people clearly care."


def _beyond_the_prices(subject: Subject, lines: Sequence[Line]) -> Iterator[str]:
    """No choice set a change against more money than the gap between the lowest price and the highest."""
    cost, wtp = subject.valuer and subject.valuer.cost, subject.model.outputs.wtp
    if not cost or wtp.against or not (prices := subject.amounts[subject.label(cost)]).size:
        return
    span = float(prices.max() - prices.min()) / wtp.cost_per
    if beyond := [line for line in lines if line.is_clear and line.tested_worth > span > 0]:
        names = joined_words(list(dict.fromkeys(quoted(line.attribute) for line in beyond)))
        yield (
            f"Prices: those that were tested span {beyond[0].money.words(span)}, and some changes in {names} are worth "
            "more than that. Such figures carry a trend beyond what anybody was asked."
        )


def _listed(lines: Sequence[Line]) -> str:
    return joined_words([quoted(line.label) for line in lines])


def _cautions(subject: Subject) -> Iterator[str]:
    lines = list(map(Line.of, subject.values))
    yield from _chance(subject, lines)
    yield from _beyond_the_prices(subject, lines)
    yield from _other_models(subject)
    yield from [_CLASSES] * bool(subject.usable and subject.usable.classes)
    for run in subject.reported.studies.values():
        if isinstance(run.model.outputs.study, People) and run.findings.is_usable:
            yield " ".join(["Careless answers:", *run.findings.summary])
    yield _WHO
    yield from [_WHAT] * bool(subject.importance or lines)
    yield _SAYING + (", and often overstate what they would pay." if lines else ".")
    if forecasts := subject.reported.forecasts:
        yield _MARKET
        notes = (one for one in forecasts.all_messages if (one.level, one.code) == ("note", "outside-the-data"))
        yield from (subject.in_plain_words(note) for note in notes)


def cautions_section(subject: Subject) -> Section:
    causes = dict.fromkeys(
        f"{subject.in_plain_words(message)} {_CONSEQUENCES.get(message.code, '')}".rstrip()
        for message in subject.warnings
    )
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
    if isinstance(block, Table) and all(heading.style == TEXT for heading in block.headings):
        return block
    named = tuple(name for message in block.warnings for name in message.subjects)
    cause = f"See {_TITLE} before you use these figures."
    return replace(block, warnings=[Message(level="warning", code="remark", cause=cause, subjects=named)])


def to_do_before_sending(subject: Subject) -> Iterator[Message]:
    """Tell the report's author which model it is on, and of words that the program could not know."""
    if subject.rivals and subject.reported.analysis:
        is_ranked = can_be_ranked([subject.reported.analysis, *subject.rivals])
        why = "it has the lowest BIC" if is_ranked else "it is the first, and the models are not of the same answers"
        fits = {one.model.name: one for one in subject.rivals} | {subject.reported.name: subject.reported.analysis}
        cause = " ".join([f"This report is on '{subject.reported.name}': {why}.", *doubts_about_bic(fits)])
        yield Message(level="note", code="remark", cause=cause)
    amounts, typed = without_a_unit(subject), [found.label for found in subject.values if not found.unit]
    if amounts or typed:
        cause = f"Before you send it: the report has no unit for {listing(dict.fromkeys([*amounts, *typed]), 4)}."
        remedy = "Give each attribute its name and its unit, and the cost its currency, on the Data page."
        message = Message(level="note", code="no-unit", cause=cause, remedy=remedy)
        yield message if amounts else replace(message, remedy=_NAME_A_VALUES_UNIT, subjects=tuple(typed))
    if coded := with_coded_levels(subject):
        cause = f"Before you send it: the levels of {listing(coded, 4)} are only numbers."
        yield Message(level="note", code="no-unit", cause=cause, remedy="Name them, or give a unit, on the Data page.")
