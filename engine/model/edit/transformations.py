"""Recipes that rewrite one row of the builder, or all the rows of an attribute."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

from ...data.dataset import MAX_LEVELS, code_of
from ...formula.syntax import bracketed, literal, names_in, parse, quote_name
from ...messages import InputError
from ..spec.coefficients import money_unit, tastes
from ..spec.model import Model, Parameter
from ..spec.names import choice_formulas, fresh, is_estimated, reachable, slug
from ..spec.records import updated
from ..spec.subjects import row_subjects, with_subject
from ..spec.terms import Row, Term, level_test, replacing, rows_of, with_rows
from .attributes import OPPOSITE, AttributeEntry, redeclared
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


def _require_few(label: str, levels: Sequence[str]) -> None:
    if not 2 <= len(levels) <= MAX_LEVELS:
        cause = f"'{label}' has {len(levels):,} different values; a category takes from 2 to {MAX_LEVELS}."
        raise InputError("bad-value", cause, remedy="Group its values in a derived column, or keep it as a number.")


def categories(
    model: Model, row: Row, levels: Sequence[str], base: str, columns: Collection[str], *, effects: bool = False
) -> Model:
    """Give each level but the base a coefficient. Under effects coding the base gets minus their sum."""
    _require_few(row.label, levels)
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


_Parts = Mapping[str, tuple[str, str]]  # by alternative: the attribute's column, and what its term is multiplied by


def _cannot_recode(entry: AttributeEntry) -> InputError:
    cause = f"'{entry.title}' is part of a formula that cannot be rewritten here."
    return InputError("not-supported", cause, remedy="Give it a plain term first, or change the formula itself.")


def _parts(model: Model, term: Term, entry: AttributeEntry) -> tuple[str, str]:
    """Take log(time) / 60 * income apart into time and " * income"."""
    tree, own, rest = parse(term.expression), set(), ""
    for operator, factor in zip(tree.operators, tree.args, strict=True) if tree.kind == "product" else [("*", tree)]:
        text = term.expression[factor.start : factor.end]
        data = {name for name in names_in(text) if not is_estimated(model, quote_name(name))}
        if factor.kind == "negate":  # without it a lognormal coefficient would have the wrong sign
            raise _cannot_recode(entry)
        if not data.isdisjoint(entry.attribute.columns):
            own |= data
        elif data:
            rest += f" {operator} {bracketed(text)}"
    if len(own) != 1 or term.coefficient is None:
        raise _cannot_recode(entry)
    return own.pop(), rest


def _families(model: Model, entry: AttributeEntry) -> list[tuple[_Parts, list[Row]]]:
    """Return the attribute's rows: those of its main effect together, and those of each interaction."""
    own, found, others = set(entry.attribute.columns), dict[object, tuple[_Parts, list[Row]]](), []
    for row in rows_of(model):
        if all(own.isdisjoint(names_in(term.expression)) for term in row.cells.values()):
            others.append(row)
            continue
        parts = {name: _parts(model, term, entry) for name, term in row.cells.items()}
        found.setdefault(frozenset(parts.items()), (parts, []))[1].append(row)
    if not own.isdisjoint(reachable(model, choice_formulas(with_rows(model, others)))):
        raise _cannot_recode(entry)
    return list(found.values())


def _in_place_of(model: Model, old: Sequence[Row], new: Sequence[Row]) -> Model:
    """Put some rows where the first of the old ones is. Their random terms are correlated if its were."""

    def random_in(rows: Sequence[Row]) -> list[str]:
        found = (taste for row in rows for name in row.coefficients for taste in tastes(model, name))
        return [taste for taste in found if taste in model.random]

    if set(random_in(old[:1])) & set(model.structure.correlate):
        model = updated(model, correlate=tuple(dict.fromkeys([*model.structure.correlate, *random_in(new)])))
    put = {row.key: () for row in old} | {old[0].key: tuple(new)}
    return with_rows(model, [one for row in rows_of(model) for one in put.get(row.key, (row,))])


def _with_slopes(model: Model, entry: AttributeEntry, columns: Collection[str]) -> Model:
    """Leave one straight line of the attribute's main effect, and one of each of its interactions."""
    for parts, rows in _families(model, entry):
        cells = {name: quote_name(column) + rest for name, (column, rest) in parts.items()}
        first, rest = rows[0], next(iter(parts.values()))[1]
        if any(piece.kind == "==" for term in first.cells.values() for piece in parse(term.expression).walk()):
            key = free_key(model, f"b_{entry.name}" + f"_x_{slug(rest)}" * bool(rest), columns)
            is_separate = first.is_separate and len(first.cells) > 1
            model, line = new_row(model, key, cells, columns, separate=is_separate, like=first)
        else:
            line = Row(first.key, {name: Term(term.coefficient, cells[name]) for name, term in first.cells.items()})
        model = _in_place_of(model, rows, [line])
    return model


def _without_units(model: Model, entry: AttributeEntry) -> Model:
    wtp = model.outputs.wtp
    return updated(model, wtp=replace(wtp, units={name: u for name, u in wtp.units.items() if name != entry.name}))


def as_amount(model: Model, entry: AttributeEntry, columns: Collection[str], *, holds_words: bool) -> Model:
    """Give an attribute one slope, which is random, by class or in money if its first level was."""
    if holds_words:
        cause = f"'{entry.title}' holds words, so it cannot be an amount."
        raise InputError("bad-value", cause, remedy="Keep it as a category, or give it numbers for levels.")
    levels, better = [level for level in entry.attribute.levels if not isinstance(level, str)], entry.attribute.better
    if levels != sorted(levels) or len(levels) < len(entry.attribute.levels):
        better = OPPOSITE.get(better) if levels and levels == sorted(levels, reverse=True) else None
    return redeclared(_with_slopes(model, entry, columns), entry, levels=(), level_labels=(), better=better)


def as_category(
    model: Model, entry: AttributeEntry, levels: Sequence[str], words: Sequence[str], columns: Collection[str]
) -> Model:
    """Give each level but the first a coefficient, which is random, by class or in money if the slope was."""
    rows = (row for _, rows in _families(model, entry) for row in rows)
    if entry.is_cost or any(money_unit(model) in row.coefficients for row in rows):
        cause = f"The other attributes are valued against '{entry.title}', so it must be an amount."
        raise InputError("bad-value", cause, remedy="Untick it as the cost, and leave willingness-to-pay space.")
    _require_few(entry.title, levels)
    model = _with_slopes(model, entry, columns)

    def coded(parts: _Parts, level: str, alternative: str, _: Term) -> str:
        return level_test(parts[alternative][0], level) + parts[alternative][1]

    for parts, (line,) in _families(model, entry):
        steps = []
        for level in levels[1:]:
            model, step = derived_row(model, line, slug(level), partial(coded, parts, level), columns)
            steps.append(step)
        model = _in_place_of(model, [line], steps)
    labels = tuple(words) if len(set(words)) == len(words) and list(words) != list(levels) else ()
    return redeclared(_without_units(model, entry), entry, levels=tuple(map(code_of, levels)), level_labels=labels)
