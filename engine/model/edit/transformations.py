"""The term menu: recipes that rewrite one row of the builder."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

from ...data.dataset import MAX_LEVELS, code_of
from ...formula.syntax import bracketed, literal, names_in, parse, quote_name
from ...messages import InputError
from ..spec.model import Model, Parameter
from ..spec.names import fresh, slug
from ..spec.records import updated
from ..spec.subjects import row_subjects, with_subject
from ..spec.terms import Row, Term, level_test, replacing, rows_of, with_rows
from .utilities import free_key, new_row, set_parameter


def derived_row(
    model: Model, row: Row, suffix: str, build: Callable[[str, Term], str | None], columns: Collection[str]
) -> tuple[Model, Row]:
    """Return a new row with coefficients like those of `row`, and `build(alternative, term)` in its cells."""
    built = {alternative: build(alternative, term) for alternative, term in row.cells.items()}
    expressions = {alternative: expression for alternative, expression in built.items() if expression}
    key = free_key(model, f"{row.key}_{suffix}", columns)
    separate = row.is_separate and (len(row.cells) > 1 or row.kind == "constant")
    return new_row(model, key, expressions, columns, separate=separate, like=row)


def _rewritten(row: Row, build: Callable[[str], str]) -> Row:
    return Row(row.key, {name: Term(term.coefficient, build(term.expression)) for name, term in row.cells.items()})


def _on_subject(row: Row, template: str) -> Callable[[str, Term], str | None]:
    """Wrap the column, leaving any division by a unit outside: time / 60 becomes min(time, 30) / 60."""
    subjects = row_subjects(row)

    def build(alternative: str, term: Term) -> str | None:
        subject = subjects.get(alternative)
        return with_subject(term.expression, template.replace("{}", quote_name(subject.name))) if subject else None

    return build


def _uncurved(expression: str) -> str:
    """A new curve takes the place of the old one."""
    tree = parse(expression)
    return (
        expression[slice(*tree.args[0].span)] if tree.kind == "call" and tree.value in ("log", "boxcox") else expression
    )


def logarithm(model: Model, row: Row) -> Model:
    return replacing(model, row, [_rewritten(row, lambda expression: f"log({_uncurved(expression)})")])


def boxcox(model: Model, row: Row, columns: Collection[str]) -> Model:
    power = fresh(f"power_{slug(row.label)}", {*model.own_names, *columns})
    model = set_parameter(model, power, Parameter(start=1))
    return replacing(model, row, [_rewritten(row, lambda expression: f"boxcox({_uncurved(expression)}, {power})")])


def divided(model: Model, row: Row, divisor: str | float) -> Model:
    """Divide by a column, or by a number."""
    below = quote_name(divisor) if isinstance(divisor, str) else bracketed(literal(divisor))
    return replacing(model, row, [_rewritten(row, lambda expression: f"{bracketed(expression)} / {below}")])


def untransformed(model: Model, row: Row) -> Model:
    subjects = row_subjects(row)
    cells = {
        name: Term(term.coefficient, quote_name(subjects[name].name)) if name in subjects else term
        for name, term in row.cells.items()
    }
    return replacing(model, row, [Row(row.key, cells)])


def reunited(model: Model, row: Row, columns: Collection[str]) -> Model:
    """Put one plain term in the place of a category's levels, or of an attribute's gains and losses."""
    subjects = row_subjects(row)
    cells = {alternative: quote_name(subject.name) for alternative, subject in subjects.items()}
    if reference := next((subject.reference for subject in subjects.values() if subject.reference), None):
        cells |= {name: quote_name(names_in(reference)[-1]) for name in model.alternatives if name not in cells}
    names = {subject.name for subject in subjects.values()}
    parts = [other for other in rows_of(model) if {s.name for s in row_subjects(other).values()} == names]
    model, whole = new_row(
        model, free_key(model, row.key.rpartition("_")[0] or row.key, columns), cells, columns, like=row
    )
    return with_rows(
        _with_levels(model, row, []),
        [whole if other == parts[0] else other for other in rows_of(model) if other not in parts[1:]],
    )


def add_square(model: Model, row: Row, columns: Collection[str]) -> Model:
    def build(_: str, term: Term) -> str:
        return f"{term.expression}^2" if term.expression.isidentifier() else f"({term.expression})^2"

    model, square = derived_row(model, row, "squared", build, columns)
    return replacing(model, row, [row, square])


def add_interaction(model: Model, row: Row, label: str, others: Mapping[str, str], columns: Collection[str]) -> Model:
    """Add a term that is this one times something else.

    `others` gives, for each alternative, the formula to multiply by: a trait, or another attribute.
    """

    def build(alternative: str, term: Term) -> str | None:
        if alternative not in others:
            return None
        other = bracketed(others[alternative])
        return other if term.expression == "1" else f"{bracketed(term.expression)} * {other}"

    model, added = derived_row(model, row, f"x_{slug(label)}", build, columns)
    if not added.cells:
        raise InputError("bad-value", "No alternative has both of these terms.", remedy="Pick another.")
    return replacing(model, row, [row, added])


def piecewise(model: Model, row: Row, knots: Sequence[float], columns: Collection[str]) -> Model:
    """Give each stretch between the knots its own slope. The row keeps the first."""
    if not (knots := sorted(set(knots))):
        raise InputError("bad-value", "There is no knot.", remedy="Give at least one value at which the slope changes.")
    first = _on_subject(row, f"min({{}}, {literal(knots[0])})")
    rows = [Row(row.key, {a: Term(t.coefficient, first(a, t) or t.expression) for a, t in row.cells.items()})]
    for low, high in pairwise([*knots, math.inf]):
        beyond = f"max({{}} - {bracketed(literal(low))}, 0)"
        template = beyond if high == math.inf else f"min({beyond}, {literal(high - low)})"
        model, piece = derived_row(model, row, f"above_{slug(literal(low))}", _on_subject(row, template), columns)
        rows.append(piece)
    return replacing(model, row, rows)


def categories(
    model: Model, row: Row, levels: Sequence[str], base: str, columns: Collection[str], *, effects: bool = False
) -> Model:
    """Give each level but the base a coefficient. Under effects coding the base gets minus their sum."""
    if not 2 <= len(levels) <= MAX_LEVELS:
        cause = f"'{row.label}' has {len(levels):,} different values; a category takes from 2 to {MAX_LEVELS}."
        raise InputError("bad-value", cause, remedy="Group its values in a derived column, or keep it as a number.")
    subjects, rows = row_subjects(row), []

    def coded(level: str, alternative: str, _: Term) -> str | None:
        if alternative not in subjects:
            return None
        test, base_test = (level_test(subjects[alternative].name, value) for value in (level, base))
        return f"({test} - {base_test})" if effects else test

    for level in levels:
        if level != base:
            model, added = derived_row(model, row, slug(level), partial(coded, level), columns)
            rows.append(added)
    return _with_levels(replacing(model, row, rows), row, [base, *(level for level in levels if level != base)])


def _with_levels(model: Model, row: Row, levels: Sequence[str]) -> Model:
    """Give a row's declared attribute these levels, the base first, with the labels that they had; or none."""
    names, declared = {subject.name for subject in row_subjects(row).values()}, dict(model.outputs.attributes)
    for name, one in declared.items():
        if names & set(one.columns):
            codes, known = tuple(map(code_of, levels)), dict(zip(one.levels, one.level_labels, strict=False))
            labels = tuple(known.get(code, level) for code, level in zip(codes, levels, strict=True)) if known else ()
            declared[name] = replace(one, levels=codes, level_labels=labels, better=None if codes else one.better)
    return updated(model, attributes=declared)
