"""The builder's basic edits. Each takes a model and returns another."""

import re
from collections.abc import Collection, Mapping
from dataclasses import asdict, replace

from ...data.missing import Codes
from ...data.read.reading import Reading
from ...formula.lowering import ALTERNATIVE_FUNCTIONS
from ...formula.syntax import quote_name
from ..spec.attributes import subject_of, with_subject
from ..spec.coefficients import WTP_PREFIX, money_unit, stem, with_coefficient
from ..spec.model import Alternative, DataSource, Model, Parameter
from ..spec.names import fresh, map_formulas, renamed, slug, tidied
from ..spec.terms import Row, Term, replacing, rows_of, separate_name, with_rows


def free_key(model: Model, wanted: str, columns: Collection[str]) -> str:
    """Return a name for a new row, which neither it nor its separate coefficients share with anything."""
    taken = {*model.own_names, *columns, *(row.key for row in rows_of(model))}
    taken |= {name.removesuffix(separate_name("", alternative)) for name in taken for alternative in model.alternatives}
    return fresh(wanted, taken)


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
    """`picked` gives the column for each alternative that has the attribute."""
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
    if subject and subject.name in model.wtp.cost and column not in model.wtp.cost:
        return replace(changed, wtp=replace(model.wtp, cost=(*model.wtp.cost, column)))
    return changed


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
    return tidied(model, replace(model, alternatives={**model.alternatives, name: alternative}))


def set_utility(model: Model, name: str, utility: str) -> Model:
    return set_alternative(model, name, replace(model.alternatives[name], utility=utility.strip() or "0"))


def remove_alternative(model: Model, name: str) -> Model:
    others = {k: v for k, v in model.alternatives.items() if k != name}
    return tidied(model, replace(model, alternatives=others, data=_following(model.data, name, None)))


def _following(source: DataSource, old: str, new: str | None) -> DataSource:
    """Return the source after an alternative is renamed, or with None removed."""
    return replace(
        source,
        drop_always=new if source.drop_always == old else source.drop_always,
        opt_out=new if source.opt_out == old else source.opt_out,
        screen=source.screen.renamed(old, new),
    )


def rename_alternative(model: Model, old: str, new: str, columns: Collection[str]) -> Model:
    """Its own coefficients follow, so that they stay in their rows. Its code stays."""
    for row in rows_of(model):
        name, wanted = separate_name(row.key, old), separate_name(row.key, new)
        if name in row.coefficients and wanted not in (*model.own_names, *columns):
            model = renamed(model, name, wanted)
    in_calls = re.compile(rf"\b({'|'.join(ALTERNATIVE_FUNCTIONS)})\(\s*{re.escape(quote_name(old))}(?=\s*[,)])")
    model = map_formulas(model, lambda source: in_calls.sub(lambda call: f"{call[1]}({quote_name(new)}", source))
    return replace(
        model,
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
        data=_following(model.data, old, new),
    )


def with_reading(model: Model, reading: Reading) -> Model:
    return replace(model, data=replace(model.data, **asdict(reading)))


def with_missing(model: Model, missing: Codes) -> Model:
    return replace(model, data=replace(model.data, missing=missing))
