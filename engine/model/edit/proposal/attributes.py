"""Adding a table's attributes to a model, under the survey's own words."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ....data.dataset import MAX_LEVELS, Column, Dataset, code_of
from ....data.detect.layout import Layout
from ....data.detect.levels import is_category, level_words, levels_in, shared_label
from ....data.detect.long import complete_long
from ....data.detect.name_hints import is_delay, unit_in
from ....data.detect.picks.evidence import without
from ....data.detect.review.layouts import scale_layout
from ....data.detect.wide import detect_profiles, detect_wide
from ....formula.syntax import names_in, quote_name
from ...likelihood.attributes import BoundAttribute
from ...likelihood.level_counts import levels_shown
from ...spec.model import Attribute, Model
from ...spec.names import fresh, level_labels, reachable
from ...spec.records import updated
from ...spec.subjects import Amounts
from ...spec.terms import level_test, rows_of, separate_name, with_rows
from ..amounts import with_amounts
from ..answers.named import asked_of
from ..attributes import AMOUNT, entry_of, with_attributes
from ..transformations import as_amount, as_category
from ..utilities import new_row, taken_keys


class NewAttribute(NamedTuple):
    """`picked` gives the column for each alternative that has it. Without `levels`, words make a category."""

    label: str
    picked: Mapping[str, str]
    levels: Sequence[str] | None = None
    separate: bool = False
    is_effect: bool = False  # one level of a category, as an effects code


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
    return with_new_attributes(model, data, [NewAttribute(label, picked, levels, separate)])


def with_new_attributes(model: Model, data: Dataset, entries: Iterable[NewAttribute]) -> Model:
    """Add several attributes. The utilities are read and written once, however many there are."""
    rows, taken = rows_of(model), taken_keys(model, data.columns)
    declared, amounts = dict(model.outputs.attributes), dict[str, Amounts]()
    for entry in entries:
        found = {name: data.columns[name] for name in entry.picked.values() if name in data.columns}
        if not (planned := _planned(entry, list(found.values()))):
            continue
        attribute, terms = planned
        for name, expression in terms.items():
            taken.add(key := fresh(f"b_{name}", taken))
            cells = {alternative: expression(column) for alternative, column in entry.picked.items()}
            model, row = new_row(model, key, cells, data.columns, separate=entry.separate)
            rows.append(row)
        # A column with a coefficient for each alternative is a trait, and one that is declared stays as it is.
        is_known = any(not set(one.columns).isdisjoint(attribute.columns) for one in declared.values())
        if not (is_known or (entry.separate and len(attribute.columns) == 1)):
            label = shared_label(list(found.values()))
            if label not in (entry.label, *(one.label or name for name, one in declared.items())):
                attribute = replace(attribute, label=label, unit=attribute.unit or unit_in(label))
            declared[fresh(entry.label, declared)] = attribute
        amounts |= {name: column.amounts for name, column in found.items() if column.amounts and not attribute.levels}
    model = with_rows(model, rows)
    model = with_attributes(model, declared) if declared != model.outputs.attributes else model
    for name, own in amounts.items():
        model = with_amounts(model, name, own, data.columns)
    return model


def _planned(entry: NewAttribute, found: Sequence[Column]) -> tuple[Attribute, dict[str, Callable[[str], str]]] | None:
    """Return the declaration, and each term's name with its formula of a column; None if it can have no term."""
    label, columns = entry.label, tuple(dict.fromkeys(entry.picked.values()))
    for alternative in entry.picked:  # or b_time_car would pass for the car's own part of a row b_time
        label = label.removesuffix(separate_name("", alternative))
    if found and all(column.missing.all() for column in found):
        return None
    if entry.is_effect:
        return Attribute(columns=columns), {label: partial(level_test, level="1")}
    if entry.levels is None and not (found and is_category(found)):
        better = "less" if is_delay(label) else None
        return Attribute(columns=columns, unit=unit_in(label), better=better), {label: quote_name}
    levels = tuple(entry.levels or levels_in(found))
    if not 2 <= len(levels) <= MAX_LEVELS:
        return None
    words = tuple(level_words(found, levels))
    words = words if len(set(words)) == len(words) else levels
    tests = (partial(level_test, level=level) for level in levels[1:])
    attribute = Attribute(columns=columns, levels=tuple(map(code_of, levels)), level_labels=words * (words != levels))
    return attribute, dict(zip(level_labels(label, words[1:]), tests, strict=True))


def with_kind(model: Model, data: Dataset, bound: BoundAttribute, kind: str) -> Model:
    """Make an attribute an amount or a category. The levels of a category take the labels that the table has."""
    entry, found = entry_of(bound), [data.columns[name] for name in bound.columns if name in data.columns]
    if kind == entry.kind:
        return model
    if kind == AMOUNT:
        return as_amount(model, entry, data.columns, holds_words=any(column.is_text for column in found))
    levels = levels_shown(model, data, bound)
    return as_category(model, entry, levels, level_words(found, levels), data.columns)


def without_columns(model: Model, columns: Collection[str]) -> Model:
    """Take out every row that uses one of the columns, their declaration, and their part in any package."""
    rows = [
        row
        for row in rows_of(model)
        if reachable(model, [t.expression for t in row.cells.values()]).keys().isdisjoint(columns)
    ]
    declared = {name: one for name, one in model.outputs.attributes.items() if set(one.columns).isdisjoint(columns)}
    gone = {*columns, *(model.outputs.attributes.keys() - declared.keys())}
    packages = {
        name: {side: {key: level for key, level in own.items() if key not in gone} for side, own in package.items()}
        for name, package in model.outputs.packages.items()
    }
    wtp = model.outputs.wtp
    return updated(
        with_rows(model, rows),
        attributes=declared,
        packages={name: package for name, package in packages.items() if package["to"]},
        wtp=replace(wtp, against=wtp.against * gone.isdisjoint(wtp.against)),
    )


def known_attributes(model: Model, data: Dataset) -> dict[str, dict[str, str]]:
    """Return the attributes that the table's layout shows, each with its column for the model's alternatives."""
    source, choice = model.data, next(iter(names_in(model.choice.formula or "")), None)
    if model.has_later_picks:
        answers = {name for formula in model.pick_formulas for name in names_in(formula)}
        data = without(data, answers - {choice, source.long.alternative})
    if not (model.reads_choices or source.is_long) and model.rating and (asked := asked_of(model.rating, data)):
        layout = scale_layout(data, asked.column, asked.levels)
        theirs = dict(zip((option.name for option in layout.options), model.alternatives, strict=False))
        return {label: {theirs[o]: c for o, c in own.items()} for label, own in layout.attributes.items()}
    roles = (choice, source.person, source.long.alternative, next(reversed(source.long.situation), None))
    choice, person, alternative, situation = (name if name in data.columns else None for name in roles)
    known = Layout(choice=choice, person=person, alternative=alternative, situation=situation)
    layout = complete_long(data, known) if source.is_long else detect_wide(data, choice)
    if not source.is_long and choice and list(model.alternatives) == ["no", "yes"]:
        layout = detect_profiles(data, choice) or layout
    by_code = {str(code_of(str(model.code(name)))).casefold(): name for name in model.alternatives}
    ours = {
        o.name: o.name if o.name in model.alternatives else by_code.get(str(o.code).casefold()) for o in layout.options
    }
    found = {
        label: {name: column for option, column in columns.items() if (name := ours.get(option))}
        for label, columns in layout.attributes.items()
    }
    return {label: columns for label, columns in found.items() if columns}
