"""The builder's basic edits. Each takes a model and returns another."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

from ...data.missing import Codes
from ...data.read.reading import Reading
from ...formula.lowering import ALTERNATIVE_FUNCTIONS
from ...formula.syntax import quote_name
from ..families import family_of
from ..families.base import Family
from ..spec.coefficients import WTP_PREFIX, money_unit, stem, with_coefficient
from ..spec.model import Alternative, Model, Parameter
from ..spec.names import fresh, renamed, slug, tidied
from ..spec.records import map_formulas, updated
from ..spec.subjects import subject_of, with_subject
from ..spec.terms import Row, Term, replacing, rows_of, separate_name, with_rows
from .following import forecasts_following


def taken_keys(model: Model, columns: Collection[str]) -> set[str]:
    """Return the names that a new row may not have, as it or its separate coefficients would share them."""
    taken = {*model.own_names, *columns, *(row.key for row in rows_of(model))}
    endings = [separate_name("", alternative) for alternative in model.alternatives]
    return taken | {name.removesuffix(ending) for name in taken for ending in endings}


def free_key(model: Model, wanted: str, columns: Collection[str]) -> str:
    return fresh(wanted, taken_keys(model, columns))


def new_row(
    model: Model,
    key: str,
    expressions: Mapping[str, str],
    columns: Collection[str],
    *,
    separate: bool = False,
    like: Row | None = None,
) -> tuple[Model, Row]:
    """Return a row, not yet in any utility, and the model with its coefficients."""
    cells = {}
    for alternative, expression in expressions.items():
        name = separate_name(key, alternative) if separate else key
        pattern = like and (like.cells[alternative].coefficient if alternative in like.cells else like.coefficients[0])
        cost = money_unit(model)
        if pattern is None and cost and expression != "1" and name not in model.own_names:
            value = fresh(WTP_PREFIX + stem(name), {*model.own_names, *columns})
            model = replace(model, define={**model.define, name: f"{quote_name(cost)} * {quote_name(value)}"})
            model = with_coefficient(model, value, columns)
        model = with_coefficient(model, name, columns, pattern or None)
        cells[alternative] = Term(name, expression)
    return model, Row(key, cells)


def add_attribute(
    model: Model, label: str, picked: Mapping[str, str], columns: Collection[str], *, separate: bool = False
) -> Model:
    """Add a term for an attribute. `picked` gives the column for each alternative that has the attribute."""
    label = slug(label)
    for alternative in picked:  # or b_time_car would pass for the car's own part of a row b_time
        label = label.removesuffix(separate_name("", alternative))
    key = free_key(model, f"b_{label}", columns)
    expressions = {alternative: quote_name(column) for alternative, column in picked.items()}
    model, row = new_row(model, key, expressions, columns, separate=separate)
    return with_rows(model, [*rows_of(model), row])


def set_cell(model: Model, row: Row, alternative: str, expression: str | None, columns: Collection[str]) -> Model:
    """Set one cell, or with None clear it."""
    cells = dict(row.cells)
    if expression is None:
        cells.pop(alternative, None)
    elif alternative in cells or (cells and row.kind == "formula"):
        cells[alternative] = Term(cells[alternative].coefficient if alternative in cells else None, expression)
    else:
        like = row if row.cells else None
        model, added = new_row(model, row.key, {alternative: expression}, columns, separate=row.is_separate, like=like)
        cells |= added.cells
    if not row.cells:
        return with_rows(model, [Row(row.key, cells), *rows_of(model)])
    return replacing(model, row, [Row(row.key, cells)])


def pick_column(model: Model, row: Row, alternative: str, column: str, columns: Collection[str]) -> Model:
    """Put a column in a cell, under the transformation that the cell or its neighbours have."""
    pattern = (row.cells.get(alternative) or next(iter(row.cells.values()))).expression
    subject = subject_of(pattern)
    changed = set_cell(model, row, alternative, with_subject(pattern, quote_name(column)), columns)

    def widened(names: tuple[str, ...]) -> tuple[str, ...]:
        return (*names, column) if subject and subject.name in names and column not in names else names

    declared, wtp = model.outputs.attributes, model.outputs.wtp
    if not any(column in one.columns for one in declared.values()):
        declared = {name: replace(one, columns=widened(one.columns)) for name, one in declared.items()}
    return updated(changed, attributes=declared, wtp=replace(wtp, cost=widened(wtp.cost)))


def remove_row(model: Model, row: Row) -> Model:
    return replacing(model, row, [])


def set_separate(model: Model, row: Row, columns: Collection[str], *, separate: bool) -> Model:
    expressions = {alternative: term.expression for alternative, term in row.cells.items()}
    model, changed = new_row(model, row.key, expressions, columns, separate=separate, like=row)
    entries = {model.parameters.get(name) for name in row.coefficients}
    if len(entries) == 1 and (entry := entries.pop()):  # a start, bound or fixed value that they agree on carries over
        model = replace(model, parameters={**model.parameters, **dict.fromkeys(changed.coefficients, entry)})
    return replacing(model, row, [changed])


def set_parameter(model: Model, name: str, entry: Parameter) -> Model:
    return replace(model, parameters={**model.parameters, name: entry})


def set_alternative(model: Model, name: str, alternative: Alternative) -> Model:
    """Add an alternative, or put it in the place of the one of that name. It gets any listed terms that it lacks."""
    if alternative.terms is None and (others := [a.terms for a in model.alternatives.values() if a.terms is not None]):
        alternative = replace(alternative, terms=("0",) * len(others[0]))
    return tidied(model, replace(model, alternatives={**model.alternatives, name: alternative}))


def set_utility(model: Model, name: str, utility: str, position: int | None = None) -> Model:
    """Set an alternative's utility, or with a `position` one of its listed terms."""
    entry, text = model.alternatives[name], utility.strip() or "0"
    if position is None:
        return set_alternative(model, name, replace(entry, utility=text))
    terms = tuple(text if k == position else term for k, term in enumerate(entry.terms or ()))
    return set_alternative(model, name, replace(entry, terms=terms))


def set_setting(model: Model, key: str, formula: str) -> Model:
    """Set one of the family's own formulas; an empty one brings back its default."""
    settings = {name: source for name, source in {**model.structure.settings, key: formula}.items() if source}
    return tidied(model, updated(model, settings=settings))


def with_family(model: Model, family: Family) -> Model:
    """Change the kind of model. The terms stay, and are listed by attribute or summed as the family wants them."""
    settings = {key: source for key, source in model.structure.settings.items() if key in family.settings}
    changed = updated(model, kind=family.name, settings=settings)
    if bool(family.terms_key) != bool(family_of(model).terms_key):
        blank = {
            name: replace(entry, utility="0", terms=() if family.terms_key else None)
            for name, entry in model.alternatives.items()
        }
        changed = with_rows(replace(changed, alternatives=blank), rows_of(model))
    return tidied(model, changed)


def remove_alternative(model: Model, name: str) -> Model:
    others = {k: v for k, v in model.alternatives.items() if k != name}
    return tidied(model, replace(_following(model, name, None), alternatives=others))


def _following(model: Model, old: str, new: str | None) -> Model:
    """Let `[data]` and the forecasts follow an alternative that is renamed, or with None removed."""
    rows, opt_out, dual = model.data.rows, model.choice.opt_out, model.choice.dual
    if dual and dual.none == old:
        dual = replace(dual, none=new) if new else None
    return forecasts_following(model, old, new).with_data(
        drop_always=new if rows.drop_always == old else rows.drop_always,
        opt_out=new if opt_out == old else opt_out,
        dual=dual,
        screen=rows.screen.renamed(old, new),
    )


def rename_alternative(model: Model, old: str, new: str, columns: Collection[str]) -> Model:
    """Rename an alternative everywhere.

    Its own coefficients follow, so that they stay in their rows. Its code stays.
    """
    for row in rows_of(model):
        name, wanted = separate_name(row.key, old), separate_name(row.key, new)
        if name in row.coefficients and wanted not in (*model.own_names, *columns):
            model = renamed(model, name, wanted)
    in_calls = re.compile(rf"\b({'|'.join(ALTERNATIVE_FUNCTIONS)})\(\s*{re.escape(quote_name(old))}(?=\s*[,)])")
    model = map_formulas(model, lambda source: in_calls.sub(lambda call: f"{call[1]}({quote_name(new)}", source))
    return replace(
        _following(model, old, new),
        alternatives={
            new if name == old else name: replace(entry, code=model.code(old)) if name == old else entry
            for name, entry in model.alternatives.items()
        },
        nests={
            name: replace(
                nest,
                members=tuple(new if member == old else member for member in nest.members),
                shares={new if member == old else member: share for member, share in nest.shares.items()},
            )
            for name, nest in model.nests.items()
        },
    )


def with_reading(model: Model, reading: Reading) -> Model:
    return model.with_data(reading=reading)


def with_missing(model: Model, missing: Codes) -> Model:
    return model.with_data(missing=missing)
