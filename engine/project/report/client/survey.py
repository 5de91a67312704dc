"""The sections on who was asked and what, and on the method."""

from collections.abc import Iterator, Sequence
from itertools import chain, groupby

import numpy as np

from ....analysis.analyse import Analysis
from ....analysis.people.traits import Trait, profile
from ....analysis.wtp.quantities import Valuer
from ....analysis.wtp.wording import after_a_number
from ....arrays import Floats
from ....data.detect.people import numbers_the_design
from ....model.likelihood.attributes import BoundAttribute
from ....model.likelihood.level_counts import level_counts
from ....model.spec.model import Wtp
from ....model.spec.names import reachable
from ....model.spec.study_options import Bids
from ....output.report import Block, Prose
from ....output.table import COUNT, TEXT, Cell, Heading, Styled, Table, shown, with_unit
from ..description import joined_words, model_in_words, sample_size
from ..preferred import can_be_ranked
from .subject import Section, Subject
from .wording import INDENT, Money, readable

_MAX_TRAITS, _MAX_AMOUNTS = 6, 7
_MAX_CODES = 30  # a column with fewer different numbers may hold codes, whose mean says nothing
_REASONS = {
    "unanswered": "had no answer",
    "no_match": "were not in the survey's design",
    "filter": "were outside the scope of this analysis",
    "duplicates": "were duplicates",
    "gap": "were incomplete",
    "same_side": "came from people who always chose the same side",
    "cheapest": "came from people who always chose the cheapest",
    "dominated": "came from people who chose an option that was worse in every way",
    "always_same": "came from people who always chose one option",
    "held_back": "were held back to test the model",
}

_OF_BIDS = (
    "People said which amounts they would pay, which puts each person's value in a band. Turnbull's estimate counts "
    "everybody at the low end of their band, so it assumes no shape and is a lower bound. Five distributions were also "
    "fitted to the bands, by maximum likelihood. Intervals allow for the luck of who was asked."
)


def _is_number(text: str) -> bool:
    return text.lstrip("-").replace(".", "", 1).isdigit()


def trait_rows(traits: Sequence[Trait], analysis: Analysis) -> list[Sequence[Cell]]:
    """Return the rows of the first few traits that a client can read: those in words, and the means of amounts."""
    columns, tables = analysis.fit.likelihood.sample.frame.dataset.columns, []
    for column, own in ((column, list(own)) for column, own in groupby(traits, lambda trait: trait.column)):
        rows: list[Sequence[Cell]] = []
        if own[0].level is None and len(columns[column].levels[1]) > _MAX_CODES and not numbers_the_design(column):
            style = COUNT if abs(own[0].by_group[-1]) >= 100 else ".3g"
            rows = [(f"{readable(column)}, average", *(Styled(mean, style) for mean in own[0].by_group))]
        elif own[0].level is not None and not all(_is_number(trait.level or "") for trait in own):
            rows = [(readable(column), *[None] * len(own[0].by_group))]
            rows += [(f"{INDENT}{trait.level}", *trait.by_group) for trait in own]
        tables += [rows] if rows else []
    return list(chain(*tables[:_MAX_TRAITS]))


def _people(valuer: Valuer, analysis: Analysis) -> Table:
    model, sample = analysis.model, analysis.fit.likelihood.sample
    skipped = {*reachable(model, [*model.pick_formulas, model.data.weight]), *model.data.long.situation}
    skipped |= {model.data.person or "", *(column for one in valuer.attributes for column in one.columns)}
    traits = profile(sample, sample.scaled_weights[None], skipped)[0] if model.data.person else []
    return Table(
        title="The people who were asked",
        headings=(Heading("Trait", TEXT), Heading("People", ".0%")),
        rows=trait_rows(traits, analysis),
        notes=("With the survey's weights.",) * bool(model.data.weight),
    )


def _amounts(shown_values: Floats, attribute: BoundAttribute, wtp: Wtp) -> str:
    """List the amounts that were shown, or give their range."""
    amounts, unit = np.unique(shown_values), attribute.declared.unit if attribute.declared else ""
    money = Money("", "", after_a_number(unit))
    if attribute.is_cost and wtp.currency:
        amounts, money = amounts / wtp.cost_per, Money.of(wtp.currency)
    is_whole = (amounts % 1 == 0).all() or amounts.min() >= 100
    style = with_unit(COUNT if is_whole else ",.2f" if attribute.is_cost else ",.6g", money.before, "")
    is_listed = len(amounts) <= _MAX_AMOUNTS
    words = [shown(float(amount), style) for amount in (amounts if is_listed else amounts[[0, -1]])]
    return (joined_words(words) if is_listed else "from {} to {}".format(*words)) + money.after + money.period


def _levels(subject: Subject, attribute: BoundAttribute, analysis: Analysis) -> str:
    label, declared = subject.label(attribute), attribute.declared
    if declared and declared.levels:
        return "; ".join(declared.level_words)
    if subject.is_yes_or_no(label) and not (attribute.is_cost or (declared and declared.unit)):
        return "no and yes"
    likelihood = (subject.valuer and subject.valuer.likelihood) or analysis.fit.likelihood
    levels = () if attribute.is_amount else level_counts(likelihood.sample, attribute)
    return "; ".join(levels) or _amounts(subject.amounts[label], attribute, analysis.model.outputs.wtp)


def without_a_unit(subject: Subject) -> list[str]:
    """Return the labels of the amounts for which neither a unit nor a currency is known."""
    attributes = subject.valuer.attributes if subject.valuer else ()
    has_currency = subject.valuer and subject.valuer.model.outputs.wtp.currency
    amounts = (one for one in attributes if one.is_amount and not (one.is_cost and has_currency))
    labels = (subject.label(one) for one in amounts if not (one.declared and one.declared.unit))
    return [label for label in labels if not subject.is_yes_or_no(label)]


def with_coded_levels(subject: Subject) -> list[str]:
    """Return the labels of the categories whose levels are only numbered from 1, with no unit to explain them."""
    return [
        subject.label(one)
        for one in (subject.valuer.attributes if subject.valuer else ())
        if one.declared and not one.declared.unit and (words := set(one.declared.level_words))
        if words == {str(k + 1) for k in range(len(words))}
    ]


def _attributes(subject: Subject, valuer: Valuer, analysis: Analysis) -> Table:
    return Table(
        title="The attributes and their levels",
        headings=(Heading("Attribute", TEXT), Heading("Levels in the survey", TEXT)),
        rows=[(subject.label(one), _levels(subject, one, analysis)) for one in valuer.attributes],
        notes=("An amount without a unit is as the survey's data hold it.",) * bool(without_a_unit(subject)),
    )


def _options(analysis: Analysis) -> Iterator[str]:
    sample = analysis.fit.likelihood.sample
    chosen = {name: sample.frame.values(node).sum() / sample.panel.rows for name, node in sample.chosen.items()}
    if analysis.model.reads_choices and 1 < len(chosen) <= _MAX_AMOUNTS:
        shares = joined_words([f"{readable(name)} ({share:.0%})" for name, share in chosen.items()])
        yield f"The options that they chose were {shares}."


def _set_sizes(analysis: Analysis) -> Iterator[str]:
    """Say how many of a list's items were shown at a time."""
    if items := len(analysis.result.scores or ()):
        model, sample = analysis.model, analysis.fit.likelihood.sample
        sizes = np.sum([sample.is_available(one) for one in model.alternatives if one != model.choice.rowless], axis=0)
        size = " to ".join(dict.fromkeys(map(str, (sizes.min(), sizes.max()))))
        yield f"Each question showed {'all' if sizes.min() == items else f'{size} of'} the {items} items."


def _sample_words(analysis: Analysis) -> Iterator[str]:
    result, model = analysis.result, analysis.model
    yield f"The figures rest on {sample_size(analysis)}."
    yield from _set_sizes(analysis)
    yield from _options(analysis)
    yield from ["The answers are weighted."] * bool(model.data.weight)
    reasons = dict(_REASONS)
    if set(reachable(model, [model.data.rows.keep])) <= set(reachable(model, model.pick_formulas)):
        reasons["filter"] = "had no answer, or one that is not analysed here"  # the filter reads only the answer
    if left_out := [f"{rows:,} {reasons.get(key, 'were screened out')}" for key, rows in result.left_out.items()]:
        yield f"Some rows of the data were left out: {joined_words(left_out)}."


def survey_section(subject: Subject) -> Section:
    if not (subject.analysis and subject.valuer):
        return Section()
    tables = (_attributes(subject, subject.valuer, subject.analysis), _people(subject.valuer, subject.analysis))
    blocks: list[Block] = [Prose(" ".join(_sample_words(subject.analysis))), *(one for one in tables if one.rows)]
    return Section(blocks)


def _method_words(subject: Subject, analysis: Analysis) -> Iterator[str]:
    model = analysis.model
    if analysis.result.scores and not model.outputs.attributes:
        yield "People compared items from a list, which shows how strongly they prefer each to the others."
    elif model.has_choice:
        yield "People chose between options with different attributes, which shows what they would trade for what."
    method = "hierarchical Bayes" if analysis.fit.posterior else "maximum likelihood"
    yield f"The answers were analysed with a statistical model ({model_in_words(model)}), by {method}."
    if model.random and any(quantity.varies_with_tastes for quantity in analysis.quantities):
        yield "It lets tastes vary from person to person."
    elif model.random:  # they may be error components alone
        yield "It allows for differences between people that the survey did not record."
    if len(model.classes) > 1:
        yield f"It sorts people into {len(model.classes)} classes, each with its own tastes."
    if model.nests:
        yield "It allows for some options being closer substitutes than others."
    if subject.rivals and can_be_ranked([analysis, *subject.rivals]):
        kept = len(subject.rivals) + 1  # a study may have tried more
        yield f"Of the {kept} models that were kept for comparison, it best balances fit against complexity."
        if any(one.fit.posterior for one in (analysis, *subject.rivals)):
            yield "That ranking is only rough where a model is fitted by Bayes."
    if any(found.wording for found in subject.values):
        yield "A value is the effect of a change on people's choices, divided by the effect of the price."
    if subject.reported.forecasts:
        yield "A share is the chance of being chosen, averaged over the people of the survey."
    panel = ", and for each person's having given several answers" * (analysis.result.people < analysis.result.choices)
    if analysis.fit.posterior:
        yield (
            "Each person's tastes are told from their own answers together with everybody else's, and a credible "
            "interval is where the true figure most likely lies, given the answers and a cautious starting assumption."
        )
    yield f"Intervals allow for the luck of who was asked{panel}."


def method_section(subject: Subject) -> Section:
    if Bids.kind in subject.reported.studies and not subject.reported.model.alternatives:
        return Section([Prose(_OF_BIDS)])
    return Section([Prose(" ".join(_method_words(subject, subject.analysis)))] if subject.analysis else [])
