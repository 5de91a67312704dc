"""A first model for a table: a logit with every attribute that the layout shows, or the mean of its amounts."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ....data.dataset import Dataset, code_of
from ....data.detect.layout import Layout, table_for
from ....data.detect.levels import currency_of
from ....data.detect.name_hints import cost_rank, currency_in, looks_like_cost, period_in
from ....formula.syntax import bracketed, literal, quote_name
from ....messages import InputError, Message, listing
from ...spec.model import Alternative, AttributeUnit, Model, Wtp
from ...spec.records import updated
from ...spec.source import DataSource, LongLayout
from ...spec.study_options import Bids
from ...spec.subjects import TermGroup, amounts_behind, term_groups
from ...spec.terms import constant_row, rows_of
from ..answers.named import Asked, answer_name, set_asked
from ..attributes import with_cost
from ..builder.kinds import named_by_kind
from ..builder.picks import with_first, with_follow_up, with_ranks
from ..repairs import narrowed
from ..responses import set_question, with_response
from ..utilities import set_cell
from .attributes import NewAttribute, with_new_attributes

_CURRENCY_NAMES = {"$": "dollars", "€": "euros", "£": "pounds", "¢": "cents"}


def propose(data: Dataset, layout: Layout, file: str | None = None, name: str | None = None) -> Model:
    """Without a `name`, the model is called what it is."""
    if name is None:
        return named_by_kind(propose(data, layout, file, ""))
    if not layout.has_choice:
        model = with_response(Model(name=name, data=DataSource(file=file, person=layout.person)), data.columns)
        model = set_question(model, layout.question, data) if layout.question else model
        has_bands = bool(layout.question and layout.question.kind != "open")
        return updated(model, study=Bids() if has_bands else None, doubts=dict(layout.doubts))
    data = table_for(data, layout)
    model = _without_utilities(layout, Model(name=name, data=DataSource(file=file, person=layout.person)), data)
    for option in layout.constants:
        model = set_cell(model, constant_row(model), option, "1", data.columns)
    entries = [
        NewAttribute(label, picked, layout.levels.get(label), is_effect=label in layout.effects)
        for label, picked in layout.kept.items()
    ]
    model = with_new_attributes(model, data, entries)
    groups = term_groups(model)

    def groups_of(labels: Iterable[str]) -> list[TermGroup]:
        columns = {column for label in labels for column in layout.attributes[label].values()}
        return [one for one in groups if not one.is_level and amounts_behind(model, one.columns[0])[0] in columns]

    cost = next(iter(groups_of(filter(None, [layout.cost]))), None)
    units = {group.name: AttributeUnit(more=True) for group in groups_of(layout.goods) if group is not cost}
    model = updated(model, wtp=Wtp(cost=cost.columns if cost else (), received=layout.received, units=units))
    for option, flag in layout.free_with.items():
        if cost and option in cost.subjects:
            paid = f"{quote_name(cost.subjects[option].name)} * ({quote_name(flag)} == 0)"
            row = next(row for row in rows_of(model) if row.key == cost.rows[0].key)
            model = set_cell(model, row, option, paid, data.columns)
    model = _with_later_picks(model, layout, data)
    if layout.choice and not (layout.kept or layout.has_later_picks):
        cause = "No attribute was recognised, so the model has only constants. Is the layout right?"
        layout = layout.asking("attributes", "no-attributes", cause, {"Yes": ()})
    return updated(model, wtp=replace(model.outputs.wtp, currency=_currency(model, data)), doubts=dict(layout.doubts))


def _without_utilities(layout: Layout, model: Model, data: Dataset) -> Model:
    """Return the model with its alternatives, and with all that `[data]` says."""

    def is_blank(columns: Sequence[str]) -> str:
        tests = ((quote_name(name), data.columns[name]) for name in columns)
        return " and ".join(
            f"({name} == '' or {name} == 0)" if column.missing.any() else f"{name} == 0" for name, column in tests
        )

    def is_listed(name: str, code: float | str) -> str:
        test = f"{quote_name(name)} == {literal(code)}"
        return f"not ({quote_name(name)} == '') and {test}" if data.columns[name].missing.any() else test

    choice = layout.formula or (quote_name(layout.choice) if layout.choice else None)
    blanks = {option: is_blank(option.blank) for option in layout.options if option.blank}
    alternatives = {
        option.name: Alternative(
            code=None if option.code == option.name else option.code,
            available=" and ".join(
                filter(
                    None,
                    (
                        option.available and quote_name(option.available),
                        f"not ({blanks[option]})" if option in blanks else "",
                        option.filled_in and f"not missing({quote_name(option.filled_in)})",
                        " or ".join(is_listed(name, option.code) for name in option.shown_in),
                    ),
                )
            )
            or None,
        )
        for option in layout.options
    }
    model = replace(model, alternatives=alternatives).with_data(
        numbering=dict(layout.numbering), skip_gaps=layout.skips_gaps
    )
    if layout.scale and layout.choice:
        asked = Asked(column=layout.choice, levels=layout.scale, skipped=layout.unmatched_codes)
        return set_asked(model, answer_name(model, layout.choice), asked, data.columns, centre=None)
    if layout.alternative:
        long = LongLayout(situation=(layout.situation,) if layout.situation else (), alternative=layout.alternative)
        if layout.opt_out and blanks and choice:
            choice = f"{bracketed(choice)} and not ({max(blanks.values(), key=len)})"
        return model.with_data(long=long, chosen=choice, opt_out=layout.opt_out)
    keep = " and ".join(f"{choice} != {literal(code_of(code))}" for code in layout.unmatched_codes)
    if layout.opt_out and choice:
        keep = narrowed(keep, f"not ({choice} == '')") if layout.skips_gaps else keep
        picks = " or ".join(f"({choice} == {literal(option.code)} and {test})" for option, test in blanks.items())
        places = "".join(f"if({choice} == {literal(o.code)}, {k}, " for k, o in enumerate(layout.options[:-1], 1))
        choice = f"if({picks}, {len(alternatives)}, {places}-1{')' * len(alternatives)}"
        model = replace(
            model, alternatives={n: replace(one, code=float(k)) for k, (n, one) in enumerate(alternatives.items(), 1)}
        )
    return model.with_data(choice=choice, keep=keep or None)


def _with_later_picks(model: Model, layout: Layout, data: Dataset) -> Model:
    picks = layout.picks
    if ranks := {option.name: quote_name(option.rank) for option in layout.options if option.rank}:
        model = with_ranks(model, ranks)
    elif picks.ranking or picks.rank:
        model = with_first(model, ranking=picks.ranking, rank=picks.rank)
    return with_follow_up(model.with_data(worst=picks.worst), picks.takes, data.columns)


def _currency(model: Model, data: Dataset) -> str:
    """Return the cost's currency, with the period that its cells or else all its headings give."""
    names = [amounts_behind(model, name)[0] for name in model.outputs.wtp.cost]
    signs = {currency_of(data.columns[name]) or currency_in(name) for name in names} - {""}
    if len(signs) != 1:
        return ""
    words, periods = signs.pop().split(), set(map(period_in, names))
    period = periods.pop() if len(words) == len(periods) == 1 else ""
    return " ".join(_CURRENCY_NAMES.get(word, word) for word in words) + period


def proposed_anew(before: Model, data: Dataset, layout: Layout) -> Model:
    """Propose a model for the tables that another one reads, joined and read in the same way."""
    model = propose(data, layout, name=before.name)
    rows = replace(model.data.rows, skip_gaps=before.data.rows.skip_gaps or model.data.rows.skip_gaps)
    numbering = {**before.data.numbering, **model.data.numbering}
    numbering = {name: one for name, one in numbering.items() if name in (layout.person, layout.situation)}
    source = replace(before.data, long=model.data.long, person=model.data.person, weight=None, rows=rows)
    return replace(model, data=replace(source, numbering=numbering))


def with_cost_guessed(model: Model) -> Model:
    """Name the cost attribute from its usual names, unless the model names one."""
    attributes = [attribute for attribute in term_groups(model) if not attribute.is_level]
    costs = [found for found in attributes if looks_like_cost(found.name)]
    if (
        model.outputs.wtp.cost
        or (cost := min(costs, key=lambda found: cost_rank(found.name)[:2], default=None)) is None
    ):
        return model
    return with_cost(model, cost.columns)


def guess_notes(layout: Layout) -> list[Message]:
    """Return what the proposal has to say of its guesses. Its open questions are in the model."""
    notes = []
    if question := layout.question:
        cause = f"How the amount was asked for is a guess, from the columns {listing(dict.fromkeys(question.columns))}."
        notes.append(Message(level="note", code="codes-guessed", cause=cause, remedy="Check it against the survey."))
    if question and question.skips_gaps:
        cause = "Rows whose answer is empty, or is none of those expected, count as having no answer."
        notes.append(Message(level="note", code="rows-left-out", cause=cause, remedy="Check that this is so."))
    if layout.unmatched_codes and layout.scale:
        cause = f"An answer of {listing(layout.unmatched_codes)} is taken to be none, as it is not on the scale."
        notes.append(Message(level="note", code="rows-left-out", cause=cause, remedy="Check that this is so."))
    elif layout.unmatched_codes:
        cause = f"Rows whose choice is {listing(layout.unmatched_codes)} are left out, as no alternative has that code."
        notes.append(
            Message(
                level="note",
                code="rows-left-out",
                cause=cause,
                remedy="If it is one, add it, and clear the row filter.",
            )
        )
    return [*notes, *layout.notes]


def require_complete(layout: Layout) -> None:
    if layout.question is None and (layout.choice is None or len(layout.options) < 2):
        raise InputError(
            "no-layout",
            "No column looks like a choice among alternatives.",
            remedy="Open the table in the window and pick the choice column, or call that column 'choice'. "
            "If there is a column for each task, give the design with --design.",
        )
