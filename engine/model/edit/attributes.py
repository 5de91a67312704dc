"""Declaring what a model's columns mean."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...data.dataset import Dataset, code_of, spelled_code
from ...data.detect.levels import levels_in
from ...data.detect.name_hints import looks_like_habit
from ...frozen import frozen
from ...messages import InputError
from ..likelihood.attribute_changes import attribute_changes
from ..likelihood.attributes import BoundAttribute, bind_attributes
from ..likelihood.sample import Sample
from ..likelihood.utilities import BoundUtilities
from ..spec.model import Attribute, Model, Wtp
from ..spec.records import updated
from ..spec.terms import rows_of
from .joint import hybrid

AMOUNT, CATEGORY = "amount", "category"
OPPOSITE: Mapping[str | None, str] = {"more": "less", "less": "more"}


@frozen
class AttributeEntry:
    """An attribute as the editor lists it. `attribute` is its declaration, or the one that its terms imply."""

    name: str
    attribute: Attribute
    kind: str | None  # None where its terms are neither a slope nor a full set of levels
    is_cost: bool = False

    @property
    def title(self) -> str:
        return self.attribute.label or self.name


def habit_of(model: Model) -> tuple[str, ...]:
    """Return the names that are 0 in the long run. In a file that declares nothing, a constant called so is one."""
    if (declared := model.outputs.forecast.habit) is not None or model.outputs.attributes or model.joint.stated:
        return declared or ()
    named = (row.coefficients for row in rows_of(model) if row.kind == "constant" and looks_like_habit(row.key))
    return tuple(next(named, ()))


def with_attributes(model: Model, attributes: Mapping[str, Attribute]) -> Model:
    """Declare some attributes, in the place of any with their names."""
    forecast = replace(model.outputs.forecast, habit=habit_of(model) or model.outputs.forecast.habit)
    return updated(model, attributes={**model.outputs.attributes, **attributes}, forecast=forecast)


def with_cost(model: Model, columns: tuple[str, ...]) -> Model:
    """Name the cost. What was said of another one, such as its currency, does not carry over."""
    wtp = model.outputs.wtp
    if wtp.cost and set(wtp.cost).isdisjoint(columns):
        wtp = Wtp(against=wtp.against, units=wtp.units)
    return updated(model, wtp=replace(wtp, cost=columns, against=wtp.against * (wtp.against != columns)))


def attributes_in(model: Model, dataset: Dataset, sample: Sample | None = None) -> list[BoundAttribute]:
    """Return a model's attributes; none while a formula of it is at fault."""
    cost = tuple(name for name in model.outputs.wtp.cost if name in dataset.columns or name in model.define)
    try:
        return bind_attributes(
            BoundUtilities(hybrid(updated(model, wtp=replace(model.outputs.wtp, cost=cost))), dataset, sample)
        )
    except InputError:
        return []


def entry_of(bound: BoundAttribute) -> AttributeEntry:
    attribute = bound.declared or Attribute(columns=bound.columns)
    if not (attribute.levels or bound.is_amount):
        utilities = bound.terms.utilities
        changes, columns = attribute_changes(utilities, bound), utilities.dataset.columns
        levels = levels_in(columns[name] for name in bound.columns if name in columns)
        if changes and changes[0].base in levels and len(changes) == len(levels) - 1:
            levels.sort(key=lambda level: level != changes[0].base)
            attribute = replace(attribute, levels=tuple(map(code_of, levels)))
    kind = CATEGORY if attribute.levels else AMOUNT if bound.is_amount else None
    return AttributeEntry(bound.name, attribute, kind, bound.is_cost)


def redeclared(model: Model, entry: AttributeEntry, **fields: Any) -> Model:
    return with_attributes(model, {entry.name: replace(entry.attribute, **fields)})


def _require_distinct(text: str, others: Sequence[str]) -> None:
    if text.casefold() in (other.casefold() for other in others):
        raise InputError("ambiguous-name", f"The name '{text}' is taken.", remedy="Type another.")


def with_label(model: Model, entry: AttributeEntry, label: str, entries: Sequence[AttributeEntry]) -> Model:
    """An empty label brings back the attribute's own name."""
    _require_distinct(label or entry.name, [other.title for other in entries if other.name != entry.name])
    return redeclared(model, entry, label="" if label == entry.name else label)


def unit_shown(model: Model, entry: AttributeEntry) -> str:
    """Return the unit of the attribute's columns. The currency is that only where the cost is not in cents."""
    wtp = model.outputs.wtp
    return (wtp.currency if entry.is_cost and wtp.cost_per == 1 else "") or entry.attribute.unit


def with_unit(model: Model, entry: AttributeEntry, unit: str) -> Model:
    """Name the unit of its columns, in the place of any other name that `[wtp]` has for that."""
    wtp = model.outputs.wtp
    if entry.is_cost and wtp.cost_per == 1:
        wtp = replace(wtp, currency=unit)
    elif (own := wtp.units.get(entry.name)) and own.per == 1:
        wtp = replace(wtp, units={**wtp.units, entry.name: replace(own, name="")})
    return updated(redeclared(model, entry, unit=unit), wtp=wtp)


def direction_of(model: Model, entry: AttributeEntry) -> str | None:
    """Return which way is better. Of a category, "more" is further down its levels."""
    return ("more" if model.outputs.wtp.received else "less") if entry.is_cost else entry.attribute.better


def with_direction(model: Model, entry: AttributeEntry, better: str | None) -> Model:
    """A cost of which more is better is paid to the respondent."""
    wtp = replace(model.outputs.wtp, received=better == "more") if entry.is_cost else model.outputs.wtp
    return updated(redeclared(model, entry, better=better), wtp=wtp)


def with_cost_entry(model: Model, entry: AttributeEntry | None, entries: Sequence[AttributeEntry]) -> Model:
    """Make an amount the cost, or with None nothing. The currency stays with the attribute that was in it."""
    wtp = model.outputs.wtp
    if old := next((one for one in entries if one.is_cost), None):
        model = redeclared(model, old, unit=unit_shown(model, old), better=direction_of(model, old))
        wtp = replace(wtp, cost=(), currency="", cost_per=1.0, received=False)
    if entry:
        if entry.kind != AMOUNT:
            raise InputError("bad-value", "The cost must be an amount.", remedy=f"Make '{entry.title}' one first.")
        unit, better = entry.attribute.unit, entry.attribute.better
        wtp = replace(
            wtp,
            cost=entry.attribute.columns,
            currency=(unit if wtp.cost_per == 1 else "") or wtp.currency,
            received=better == "more" if better else wtp.received,
        )
    return updated(model, wtp=wtp)


def with_level_label(model: Model, entry: AttributeEntry, position: int, label: str) -> Model:
    """An empty label brings back the level as the table holds it."""
    codes, words = tuple(map(spelled_code, entry.attribute.levels)), list(entry.attribute.level_words)
    words[position] = label or codes[position]
    _require_distinct(words[position], words[:position] + words[position + 1 :])
    return redeclared(model, entry, level_labels=() if tuple(words) == codes else tuple(words))


def _in_order(model: Model, entry: AttributeEntry, order: Sequence[int], better: str | None) -> Model:
    levels, labels = entry.attribute.levels, entry.attribute.level_labels
    labels = labels and tuple(labels[k] for k in order)
    return redeclared(model, entry, levels=tuple(levels[k] for k in order), level_labels=labels, better=better)


def with_level_moved(model: Model, entry: AttributeEntry, position: int, to: int) -> Model:
    order = [k for k in range(len(entry.attribute.levels)) if k != position]
    order.insert(to, position)
    return _in_order(model, entry, order, entry.attribute.better)


def with_base(model: Model, entry: AttributeEntry, position: int) -> Model:
    """Put a level first. No formula changes.

    `better` speaks of the levels' order. So ranked levels are turned round to start from the last, and with a base from
    their middle they are ranked no longer.
    """
    count, better = len(entry.attribute.levels), entry.attribute.better
    if better and position == count - 1:
        return _in_order(model, entry, range(position, -1, -1), OPPOSITE[better])
    return _in_order(model, entry, sorted(range(count), key=lambda k: k != position), None if position else better)
