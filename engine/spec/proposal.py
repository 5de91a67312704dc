"""A first model for a table: a logit with every attribute that the layout shows, or the mean of its amounts."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from ..data.dataset import Dataset
from ..data.layout import Layout, code_of, complete_long, detect_wide
from ..formula.syntax import literal, names_in, quote_name
from ..messages import InputError, Message, listing
from . import recipes
from .attributes import Attribute, attributes_of
from .editing import add_attribute, constant_row, set_cell
from .model import Alternative, DataSource, Model
from .responses import set_question, with_response
from .terms import rows_of

_COST = (
    r"^(price|cost|fare|fee|prijs|preis|prix|precio|kosten)$",
    r"^(tc|co|pf|invc|vcost)$",
    r"price|cost|fare|toll|tax",
)
_UNLABELLED = re.compile(r"(?i)(option|alt|a|route|choice)?[ _]?\d+|[a-z]")


def propose(data: Dataset, layout: Layout, file: str | None = None, name: str = "Model 1") -> Model:
    if not layout.has_choice:
        model = with_response(Model(name=name, data=DataSource(file=file, person=layout.person)), data.columns)
        return set_question(model, layout.question, data) if layout.question else model
    choice = quote_name(layout.choice) if layout.choice else None
    unmatched = " and ".join(f"{choice} != {literal(code_of(code))}" for code in layout.unmatched_codes)
    if layout.alternative:
        situation = (layout.situation,) if layout.situation else ()
        source = DataSource(situation=situation, alternative=layout.alternative, chosen=choice)
    else:
        source = DataSource(choice=choice, keep=unmatched or None)
    alternatives = {
        option.name: Alternative(
            code=None if option.code == option.name else option.code,
            available=option.available and quote_name(option.available),
        )
        for option in layout.options
    }
    model = Model(name=name, data=replace(source, file=file, person=layout.person), alternatives=alternatives)
    described = {option for columns in layout.attributes.values() for option in columns}
    labelled = not all(_UNLABELLED.fullmatch(option) for option in described or alternatives)
    for position, option in enumerate(alternatives):
        if position > 0 if labelled or not described else option not in described:
            model = set_cell(model, constant_row(model), option, "1", data.columns)
    for label, picked in layout.attributes.items():
        model = with_attribute(model, data, label, picked)
    return with_cost_guessed(model)


def levels_of(data: Dataset, columns: Iterable[str]) -> list[str]:
    levels = dict.fromkeys(level for name in columns if name in data.columns for level in data.columns[name].distinct)
    return sorted(levels, key=lambda level: (isinstance(code := code_of(level), str), code))


def with_attribute(
    model: Model, data: Dataset, label: str, picked: Mapping[str, str], *, separate: bool = False
) -> Model:
    """Add an attribute: as it is if it holds numbers, as a category if it holds words."""
    added = add_attribute(model, label, picked, data.columns, separate=separate)
    found = [data.columns[name] for name in picked.values() if name in data.columns]
    if not any(column.is_text for column in found):
        return model if found and all(column.missing.all() for column in found) else added
    levels = levels_of(data, picked.values())
    if not 2 <= len(levels) <= recipes.MOST_LEVELS:
        return model
    known = {row.key for row in rows_of(model)}
    row = next(row for row in rows_of(added) if row.key not in known)
    return recipes.categories(added, row, levels, levels[0], data.columns)


def known_attributes(model: Model, data: Dataset) -> dict[str, dict[str, str]]:
    """Return the attributes that the table's layout shows, each with its column for the model's alternatives."""
    source, choice = model.data, next(iter(names_in(model.data.chosen or model.data.choice or "")), None)
    roles = (choice, source.person, source.alternative, next(reversed(source.situation), None))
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


def looks_like_cost(name: str) -> bool:
    return any(re.search(pattern, name.casefold()) for pattern in _COST)


def is_named_like_cost(attribute: Attribute) -> bool:
    return not attribute.is_level and any(map(looks_like_cost, (attribute.name, *attribute.columns)))


def looks_like_time(name: str) -> bool:
    return bool(re.search(r"time|^tt|minutes|duration", name.casefold()))


def with_cost_guessed(model: Model) -> Model:
    """Name the cost attribute from its usual names, unless the model names one."""
    attributes = [attribute for attribute in attributes_of(model) if not attribute.is_level]
    costs = (found for pattern in _COST for found in attributes if re.search(pattern, found.name.casefold()))
    if model.wtp.cost or (cost := next(costs, None)) is None:
        return model
    return with_cost(model, cost.columns)


def with_cost(model: Model, columns: tuple[str, ...]) -> Model:
    return replace(model, wtp=replace(model.wtp, cost=columns))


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
        cause = f"The codes are a guess, from the order of the columns and from availability: {pairs}."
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
    return notes


def require_complete(layout: Layout) -> None:
    if layout.question is None and (layout.choice is None or len(layout.options) < 2):
        raise InputError(
            "no-layout",
            "No column looks like a choice among alternatives.",
            remedy="Open the table in the window and pick the choice column, or call that column 'choice'.",
        )
