"""Splitting a term into gains and losses against a reference alternative (Hess, Rose and Hensher 2008)."""

from collections.abc import Collection
from functools import partial

from ...formula.syntax import parse, quote_name
from ..spec.model import Model, Parameter
from ..spec.names import fresh, slug
from ..spec.subjects import row_subjects, term_groups, with_subject
from ..spec.terms import Row, Term, constant_row, replacing
from .transformations import derived_row
from .utilities import set_cell, set_parameter

_SMALLEST_POWER = 0.01


def obstacle(model: Model, row: Row) -> str | None:
    """Say why a term cannot be split, if it cannot. The split must hold the symmetric model as a special case."""
    subjects = row_subjects(row)
    if any(subject.reference for subject in subjects.values()):
        return "it is split already"
    if row.kind != "attribute" or any(subject.level for subject in subjects.values()):
        return "it is not a plain quantity"
    if subjects.keys() != model.alternatives.keys():
        return "some alternatives do not have it"
    if row.is_separate:
        return "its coefficient differs between the alternatives"
    for name, term in row.cells.items():
        tree = parse(term.expression)
        if not any(part.span == subjects[name].span for part in (tree.args[:1] if tree.kind == "product" else [tree])):
            return "it is transformed"
    if len({with_subject(term.expression, "x") for term in row.cells.values()}) > 1:
        return "it is written differently for some alternatives"
    if any(row in found.rows and len(found.rows) > 1 for found in term_groups(model)):
        return "its attribute has several terms, such as a square or an interaction"
    return None


def reference_level(model: Model, row: Row, reference: str) -> str:
    """Return the formula for the reference alternative's own level of the attribute."""
    column = quote_name(row_subjects(row)[reference].name)
    return f"of({quote_name(reference)}, {column})" if model.data.is_long else column


def split(model: Model, row: Row, reference: str, columns: Collection[str], *, from_zero: bool, powers: bool) -> Model:
    subjects, level = row_subjects(row), reference_level(model, row, reference)

    def build(template: str, alternative: str, term: Term) -> str | None:
        column = quote_name(subjects[alternative].name)
        return None if alternative == reference else with_subject(term.expression, template.replace("{}", column, 1))

    rows = []
    for side, function in (("inc", "increase"), ("dec", "decrease")):
        template = f"{function}({{}}, {level})"
        if powers:
            power = fresh(f"power_{slug(row.label)}_{side}", {*model.own_names, *columns})
            model = set_parameter(model, power, Parameter(start=1, lower=_SMALLEST_POWER))
            template += f"^{power}"
        model, added = derived_row(model, row, side, partial(build, template), columns)
        rows.append(added)
    if from_zero:
        model, added = derived_row(model, row, "zero", partial(build, f"{{}} * ({level} == 0)"), columns)
        rows.append(added)
    return replacing(model, row, rows)


def with_inertia(model: Model, reference: str, columns: Collection[str]) -> Model:
    """Give the reference a constant, unless the constants already set it apart from all the others."""
    row = constant_row(model)
    if reference in row.cells or len(row.cells) >= len(model.alternatives) - 1:
        return model
    return set_cell(model, row, reference, "1", columns)
