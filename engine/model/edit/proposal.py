"""A first model for a table: a logit with every attribute that the layout shows, or the mean of its amounts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from ...data.dataset import MAX_LEVELS, Dataset, code_of
from ...data.detect.layout import Layout, complete_long, detect_wide
from ...data.detect.levels import currency_of, is_category, level_words, levels_in
from ...data.detect.name_hints import cost_rank, currency_in, is_delay, looks_like_cost, unit_in
from ...formula.syntax import literal, names_in, quote_name
from ...messages import InputError, Message, listing
from ..spec.model import Alternative, Attribute, AttributeUnit, Model
from ..spec.names import fresh, level_labels, renamed, slug
from ..spec.records import updated
from ..spec.source import DataSource, LongLayout
from ..spec.subjects import amounts_behind, group_with, term_groups
from ..spec.terms import Row, constant_row, rows_of
from .amounts import with_amounts
from .attributes import with_attributes, with_cost
from .responses import set_question, with_response
from .transformations import categories
from .utilities import add_attribute, free_key, set_cell

_CURRENCY_NAMES = {"$": "dollars", "€": "euros", "£": "pounds", "¢": "cents"}


def propose(data: Dataset, layout: Layout, file: str | None = None, name: str = "Model 1") -> Model:
    if not layout.has_choice:
        model = with_response(Model(name=name, data=DataSource(file=file, person=layout.person)), data.columns)
        return set_question(model, layout.question, data) if layout.question else model
    choice = layout.formula or (quote_name(layout.choice) if layout.choice else None)
    unmatched = " and ".join(f"{choice} != {literal(code_of(code))}" for code in layout.unmatched_codes)
    alternatives = {
        option.name: Alternative(
            code=None if option.code == option.name else option.code,
            available=option.available and quote_name(option.available),
        )
        for option in layout.options
    }
    model = Model(name=name, data=DataSource(file=file, person=layout.person), alternatives=alternatives)
    if layout.alternative:
        long = LongLayout(situation=(layout.situation,) if layout.situation else (), alternative=layout.alternative)
        model = model.with_data(long=long, chosen=choice, opt_out=layout.opt_out)
    else:
        model = model.with_data(choice=choice, keep=unmatched or None)
    for option in layout.constants:
        model = set_cell(model, constant_row(model), option, "1", data.columns)
    for label, picked in layout.attributes.items():
        if label not in layout.spare:
            model = with_attribute(model, data, label, picked, levels=layout.levels.get(label))
    model = with_cost_guessed(model)
    goods = {column for label in layout.goods for column in layout.attributes[label].values()}
    units = {
        group.name: AttributeUnit(more=True)
        for group in term_groups(model)
        if not group.is_level and amounts_behind(model, group.columns[0])[0] in goods
    }
    for option, flag in layout.free_with.items():
        if (cost := group_with(term_groups(model), model.outputs.wtp.cost)) and option in cost.subjects:
            paid = f"{quote_name(cost.subjects[option].name)} * ({quote_name(flag)} == 0)"
            model = set_cell(model, cost.rows[0], option, paid, data.columns)
    return updated(model, wtp=replace(model.outputs.wtp, units=units, currency=_currency(model, data)))


def _currency(model: Model, data: Dataset) -> str:
    names = (amounts_behind(model, name)[0] for name in model.outputs.wtp.cost)
    signs = {currency_of(data.columns[name]) or currency_in(name) for name in names} - {""}
    return " ".join(_CURRENCY_NAMES.get(word, word) for word in signs.pop().split()) if len(signs) == 1 else ""


def proposed_anew(before: Model, data: Dataset, layout: Layout) -> Model:
    """Propose a model for the tables that another one reads, joined and read in the same way."""
    model = propose(data, layout, name=before.name)
    rows = replace(model.data.rows, skip_gaps=before.data.rows.skip_gaps)
    return replace(
        model, data=replace(before.data, long=model.data.long, person=model.data.person, weight=None, rows=rows)
    )


def levels_of(data: Dataset, columns: Iterable[str]) -> list[str]:
    return levels_in(data.columns[name] for name in columns if name in data.columns)


def with_attribute(
    model: Model,
    data: Dataset,
    label: str,
    picked: Mapping[str, str],
    *,
    separate: bool = False,
    levels: Sequence[str] | None = None,
) -> Model:
    """Add an attribute: as it is if it holds numbers, as a category if it holds words or has `levels`."""
    found = {name: data.columns[name] for name in picked.values() if name in data.columns}
    if found and all(column.missing.all() for column in found.values()):
        return model
    added = add_attribute(model, label, picked, data.columns, separate=separate)
    rows = _new_rows(model, added)
    columns = tuple(dict.fromkeys(picked.values()))
    if levels is None and not (found and is_category(list(found.values()))):
        added = _called(added, rows[0], label, data) if rows and label != slug(label) else added
        better = "less" if is_delay(label) else None
        added = _declared(
            added, label, Attribute(columns=columns, unit=unit_in(label), better=better), separate=separate
        )
        for name, column in found.items():
            added = with_amounts(added, name, column.amounts, data.columns) if column.amounts else added
        return added
    levels = levels or levels_in(found.values())
    if not (rows and 2 <= len(levels) <= MAX_LEVELS):
        return model
    added = categories(added, rows[0], levels, levels[0], data.columns)
    words = tuple(level_words(found.values(), levels))
    names = level_labels(label, words[1:])
    if len(rows := _new_rows(model, added)) == len(names):  # fewer where a level cannot be written in a formula
        for row, name in zip(rows, names, strict=True):
            added = _called(added, row, name, data)
    declared = Attribute(
        columns=columns, levels=tuple(map(code_of, levels)), level_labels=words * (words != tuple(levels))
    )
    return _declared(added, label, declared, separate=separate)


def _declared(model: Model, label: str, attribute: Attribute, *, separate: bool) -> Model:
    """A column with a coefficient for each alternative is a trait, and one that is declared stays as it is."""
    known = model.outputs.attributes
    is_known = any(set(one.columns) & set(attribute.columns) for one in known.values())
    is_trait = separate and len(attribute.columns) == 1
    return model if is_known or is_trait else with_attributes(model, {fresh(label, known): attribute})


def _new_rows(before: Model, after: Model) -> list[Row]:
    known = {row.key for row in rows_of(before)}
    return [row for row in rows_of(after) if row.key not in known]


def _called(model: Model, row: Row, label: str, data: Dataset) -> Model:
    """Name a row in the survey's own words, as its name is what readers see beside its value."""
    key = row.key if row.label == label else free_key(model, f"b_{label}", data.columns)
    for name in row.coefficients:
        model = renamed(model, name, key + name.removeprefix(row.key))
    return model


def known_attributes(model: Model, data: Dataset) -> dict[str, dict[str, str]]:
    """Return the attributes that the table's layout shows, each with its column for the model's alternatives."""
    source, choice = model.data, next(iter(names_in(model.choice.chosen or model.choice.choice or "")), None)
    roles = (choice, source.person, source.long.alternative, next(reversed(source.long.situation), None))
    choice, person, alternative, situation = (name if name in data.columns else None for name in roles)
    known = Layout(choice=choice, person=person, alternative=alternative, situation=situation)
    layout = complete_long(data, known) if source.is_long else detect_wide(data, choice)
    by_code = {str(code_of(str(model.code(name)))).casefold(): name for name in model.alternatives}
    ours = {
        o.name: o.name if o.name in model.alternatives else by_code.get(str(o.code).casefold()) for o in layout.options
    }
    found = {
        label: {name: column for option, column in columns.items() if (name := ours.get(option))}
        for label, columns in layout.attributes.items()
    }
    return {label: columns for label, columns in found.items() if columns}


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


def doubts(layout: Layout) -> list[Message]:
    """Return what the user should confirm."""
    notes = []
    if question := layout.question:
        cause = f"How the amount was asked for is a guess, from the columns {listing(dict.fromkeys(question.columns))}."
        notes.append(Message(level="note", code="codes-guessed", cause=cause, remedy="Check it against the survey."))
    if question and question.skips_gaps:
        cause = "Rows whose answer is empty, or is none of those expected, count as having no answer."
        notes.append(Message(level="note", code="rows-left-out", cause=cause, remedy="Check that this is so."))
    if layout.codes_guessed:
        pairs = ", ".join(f"{literal(option.code)} = {option.name}" for option in layout.options)
        cause = f"The codes are a guess, from availability and from which match fits best: {pairs}."
        notes.append(
            Message(level="warning", code="codes-guessed", cause=cause, remedy="Check them against the survey.")
        )
    if layout.unmatched_codes:
        cause = f"Rows whose choice is {listing(layout.unmatched_codes)} are left out, as no alternative has that code."
        notes.append(
            Message(
                level="note",
                code="rows-left-out",
                cause=cause,
                remedy="If it is one, add it, and clear the row filter.",
            )
        )
    if layout.choice and not layout.attributes:
        cause = "No attribute of the alternatives was recognised, so the model has only constants."
        remedy = "Check the layout and the choice column, or add the attributes on the Model page."
        notes.append(Message(level="warning", code="no-attributes", cause=cause, remedy=remedy))
    return [*notes, *layout.notes]


def require_complete(layout: Layout) -> None:
    if layout.question is None and (layout.choice is None or len(layout.options) < 2):
        raise InputError(
            "no-layout",
            "No column looks like a choice among alternatives.",
            remedy="Open the table in the window and pick the choice column, or call that column 'choice'. "
            "If there is a column for each task, give the design with --design.",
        )
