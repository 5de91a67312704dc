"""The willingness to pay for every attribute, written as formulas of slopes so that it follows the utilities."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...data.dataset import TRUTH_WORDS
from ...formula.graph import ONE, ZERO
from ...formula.syntax import literal, parse, quote_name
from ...messages import InputError, Message, listing, suggestion
from ...model.spec.model import AttributeUnit, Model, Value, Wtp
from ...model.spec.names import fresh, slug
from ...model.spec.subjects import Subject, TermGroup, group_with, row_subjects, term_groups
from .quantities import Quantity, Valuer

_BASE = "the base"
# (a level of a category, more of it is the gain, paying for a gain or accepting a loss) -> what follows the unit
_MEANINGS = {
    (False, False, True): "less",
    (False, True, True): "more",
    (False, False, False): "more, to accept it",
    (False, True, False): "less, to accept it",
    (True, True, True): f"to have it, not {_BASE}",
    (True, False, True): "to avoid it",
    (True, True, False): "to accept losing it",
    (True, False, False): "to accept it",
}


def unit_change(alternative: str, subject: Subject, *, up: bool) -> str:
    """Return the formula for what one unit more, or less, adds to the utility."""
    name, column = quote_name(alternative), quote_name(subject.name)
    if subject.reference and not subject.level:
        return f"slope({name}, {'increase' if up else 'decrease'}({column}, {subject.reference}))"
    slope = f"slope({name}, {subject.level or column})"
    return ("" if up else "-") + (f"({slope} - slope({name}, {subject.base}))" if subject.base else slope)


def _unit(wtp: Wtp, unit: AttributeUnit, cost: TermGroup, *, is_level: bool) -> str:
    money = wtp.currency or (f"{cost.name} units" if wtp.cost_per == 1 else "money")
    if is_level:
        return money
    return f"{money} per {unit.name or ('unit' if unit.per == 1 else f'{literal(unit.per)} units')}"


def attribute_formulas(
    model: Model, attribute: TermGroup, cost: TermGroup, base: str | None = None
) -> Iterator[tuple[str, str, dict[str, Value]]]:
    """Yield a name, a meaning, and a value for each alternative. `base` is what a level, or a yes, is set against."""
    unit = model.outputs.wtp.units.get(attribute.name, AttributeUnit(more=attribute.is_level))
    is_level = attribute.is_level or (base is not None and unit.per == 1 and not unit.name)
    factor = literal((1 if attribute.is_level else unit.per) / model.outputs.wtp.cost_per)
    kinked = any(subject.reference for found in (attribute, cost) for subject in found.subjects.values())
    subjects = {
        name: subject for name, subject in attribute.subjects.items() if subject.reference
    } or attribute.subjects
    unsplit = (subject for row in attribute.rows for subject in row_subjects(row).values() if not subject.reference)
    aside = ", from-zero term aside" if any(s.reference for s in subjects.values()) and any(unsplit) else ""
    for paying in (True, False) if kinked else (True,):
        values = {}
        for alternative, subject in subjects.items():
            priced = alternative if alternative in cost.subjects else next(iter(cost.subjects))
            gain = unit_change(alternative, subject, up=unit.more == paying)
            money = unit_change(priced, cost.subjects[priced], up=paying)
            values[alternative] = Value(
                formula=f"-{factor} * {gain} / {money}", unit=_unit(model.outputs.wtp, unit, cost, is_level=is_level)
            )
        suffix = ("_pay" if paying else "_accept") if kinked else ""
        meaning = _MEANINGS[is_level, unit.more, paying]
        if base is not None:
            meaning = meaning.replace(f", not {_BASE}", f", not {base}" * bool(base))
        yield attribute.name + suffix, meaning + aside * (unit.more == paying), values


def unsided(value: str) -> str:
    """Return the name that a value has in a model without gains and losses."""
    return value.removesuffix("_pay").removesuffix("_accept")


def _base_of(valuer: Valuer, attribute: TermGroup, attributes: list[TermGroup]) -> str | None:
    """Return the one level of a category that has no term, or "" for a column of yes and no; otherwise None."""
    known = valuer.everybody.frame.dataset.columns
    if not known.keys() >= set(attribute.columns):
        return None
    levels = {level.casefold(): level for name in attribute.columns for level in known[name].distinct}
    if not attribute.is_level:
        return "" if levels.keys() <= TRUTH_WORDS.keys() else None
    kin = (found for found in attributes if set(found.columns) & set(attribute.columns))
    for test in {parse(subject.level or "0") for found in kin for subject in found.subjects.values()}:
        if test.kind != "==" or test.args[0].kind != "name" or test.args[1].args:
            return None
        levels.pop(str(test.args[1].value).casefold().removesuffix(".0"), None)
    return next(iter(levels.values())) if len(levels) == 1 else None


def is_trait(valuer: Valuer, attribute: TermGroup) -> bool:
    """Whether it describes the person or the occasion, not an alternative: such a term has no price."""
    likelihood = valuer.likelihood
    if likelihood is None or any(subject.name in valuer.model.own_names for subject in attribute.subjects.values()):
        return False
    frame, panel, first = likelihood.sample.frame, likelihood.sample.panel, attribute.columns[0]
    if first not in frame.dataset.columns or len(attribute.columns) > 1:
        return False
    ranks = frame.dataset.columns[first].levels[0]
    if frame.rows_of:
        return all(((rows < 0) | (ranks[rows] == ranks[frame.rows])).all() for rows in frame.rows_of.values())
    ranks = ranks[frame.rows]
    steady = panel.rows > panel.people and np.array_equal(ranks, ranks[panel.offsets[:-1]][panel.owner])
    return steady or len(attribute.subjects) > 1


def cost_attribute(valuer: Valuer) -> TermGroup | None:
    model = valuer.model
    known = [*valuer.everybody.frame.dataset.columns, *model.define]
    for name in model.outputs.wtp.cost:
        if name not in known:
            remedy = suggestion(name, known, "List the columns of the cost attribute.")
            raise InputError("unknown-name", f"'{name}' is not a column.", place="In [wtp] cost.", remedy=remedy)
    return group_with(term_groups(model), model.outputs.wtp.cost)


def attribute_values(valuer: Valuer, cost: TermGroup) -> tuple[list[Quantity], list[Message]]:
    quantities: list[Quantity] = []
    messages, attributes = [], term_groups(valuer.model)
    for attribute in attributes:
        if attribute.columns == cost.columns or is_trait(valuer, attribute):
            continue
        base = _base_of(valuer, attribute, attributes)
        for name, meaning, values in attribute_formulas(valuer.model, attribute, cost, base):
            try:
                found = list(_variants(valuer, attribute, name, meaning, values))
            except InputError as error:  # nobody typed this value, so it must not stop the estimation
                cause = f"'{attribute.name}' has no willingness to pay here. {error.message.cause}"
                messages.append(Message(level="note", code="no-value", cause=cause, place=error.message.place))
                continue
            for quantity in found:
                wanted = f"wtp_{quantity.name}" if quantity.name in valuer.model.outputs.values else quantity.name
                quantities.append(
                    quantity.named(fresh(wanted, [*valuer.model.outputs.values, *(q.name for q in quantities)]))
                )
    return quantities, messages


def _variants(
    valuer: Valuer, attribute: TermGroup, name: str, meaning: str, values: dict[str, Value]
) -> Iterator[Quantity]:
    """Yield one value where the alternatives agree, and then one for each class; or else one for each alternative,
    after their mean if they differ only in their data."""
    found = {key: valuer.quantity(name, value, meaning, payers_only=True) for key, value in values.items()}
    found = {key: quantity for key, quantity in found.items() if any(node is not ZERO for _, node in quantity.by_class)}
    if len({tuple(quantity.by_class) for quantity in found.values()}) == 1:
        yield (quantity := next(iter(found.values())))
        for label, (_, node) in zip(
            valuer.model.classes if len(quantity.by_class) > 1 else (), quantity.by_class, strict=False
        ):
            yield replace(quantity, name=f"{name}_{slug(label)}", by_class=[(ONE, node)])
        return
    is_alike = all(not row.is_separate and row.cells.keys() == found.keys() for row in attribute.rows)
    if found and is_alike and len({len(quantity.population.frame) for quantity in found.values()}) == 1:
        mean = f"({' + '.join(values[key].formula for key in found)}) / {len(found)}"
        yield valuer.quantity(name, replace(next(iter(values.values())), formula=mean), meaning, payers_only=True)
    yield from (quantity.named(f"{name}_{slug(key)}") for key, quantity in found.items())


def cost_slopes(valuer: Valuer, cost: TermGroup) -> Iterator[Quantity]:
    """Yield what one unit more of cost adds to each alternative's utility."""
    for alternative, subject in cost.subjects.items() if not is_trait(valuer, cost) else ():
        try:
            yield valuer.quantity(alternative, Value(formula=unit_change(alternative, subject, up=True)))
        except InputError:
            continue


def no_cost_term(model: Model) -> Message:
    return Message(
        level="note",
        code="no-value",
        cause=f"No term is about the cost column {listing(model.outputs.wtp.cost)}, so there is no willingness to pay.",
        remedy="Add the cost to the utilities, or pick another cost attribute.",
    )
