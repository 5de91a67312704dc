"""Which column each row of the builder is about: `time`, its square and its interaction with income are all about time.

This reads the text of the formulas, so it serves for editing and naming them. Figures come from the graph.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ...formula.syntax import Syntax, bracketed, literal, parse, quote_name
from ...frozen import frozen
from ...messages import InputError
from .model import Model
from .terms import Row, rows_of

Amounts = Mapping[float, float]  # by code


@frozen
class Subject:
    """The column or definition at the heart of an expression, and where it stands in the text."""

    name: str
    span: tuple[int, int]
    level: str | None = None  # the test for one level of a category
    base: str | None = None  # under effects coding, the test for the level that is left out
    reference: str | None = None  # what gains and losses are measured from


def subject_of(expression: str) -> Subject | None:
    try:
        part = parse(expression)
    except InputError:
        return None

    if any(piece.kind == "call" and piece.value == "today" for piece in part.walk()):
        return None  # inertia is no attribute

    def text(piece: Syntax) -> str:
        return expression[piece.start : piece.end]

    level = base = reference = None
    while part.kind != "name":
        if part.kind == "sum" and [arg.kind for arg in part.args] == ["==", "=="]:
            base = text(part.args[1])
        elif part.kind in ("==", "!=", "<", "<=", ">", ">=", "not"):
            level = level or text(part)
        elif part.kind == "call" and part.value in ("increase", "decrease"):
            reference = text(part.args[-1])
        args = part.args[1:] if (part.kind, part.value) == ("call", "if") else part.args
        following = next((arg for arg in args if any(piece.kind == "name" for piece in arg.walk())), None)
        if following is None:
            return None
        part = following
    return Subject(part.value, part.span, level, base, reference)


def with_subject(expression: str, new: str) -> str:
    """Return the expression about another formula: log(time_A) / 60 becomes log(time_B) / 60."""
    subject = subject_of(expression)
    if subject is None:
        return new
    if subject.base:
        return expression.replace(quote_name(subject.name), new)
    return expression[: subject.span[0]] + new + expression[subject.span[1] :]


@dataclass
class TermGroup:
    """The builder's rows that are about the same columns."""

    name: str
    subjects: dict[str, Subject] = field(default_factory=dict)  # by alternative
    rows: list[Row] = field(default_factory=list)

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(subject.name for subject in self.subjects.values()))

    @property
    def is_level(self) -> bool:
        return any(subject.level for subject in self.subjects.values())


def row_subjects(row: Row) -> dict[str, Subject]:
    found = {name: subject_of(term.expression) for name, term in row.cells.items() if term.coefficient}
    return {name: subject for name, subject in found.items() if subject}


def term_groups(model: Model) -> list[TermGroup]:
    """Gather the builder's rows by their subjects. Each level of a category is a group of its own."""
    groups: list[TermGroup] = []
    about: dict[tuple[str, str | None], list[TermGroup]] = {}  # the groups that have a subject
    for row in rows_of(model):
        if not (subjects := row_subjects(row)):
            continue
        keys = dict.fromkeys((subject.name, subject.level) for subject in subjects.values())
        home = next((group for key in keys for group in about.get(key, ()) if _is_about(group, subjects)), None)
        if home is None:
            kinked = any(subject.reference for subject in subjects.values())
            name = row.label.removesuffix("_inc").removesuffix("_dec") if kinked else row.label
            groups.append(home := TermGroup(name))
        home.subjects = subjects | home.subjects
        home.rows.append(row)
        for key in keys:
            about.setdefault(key, []).append(home)
    return groups


def _is_about(group: TermGroup, subjects: dict[str, Subject]) -> bool:
    pairs = [(group.subjects[name], subject) for name, subject in subjects.items() if name in group.subjects]
    return bool(pairs) and all((ours.name, ours.level) == (theirs.name, theirs.level) for ours, theirs in pairs)


def group_with(groups: Iterable[TermGroup], columns: Iterable[str]) -> TermGroup | None:
    wanted = set(columns)
    return next((found for found in groups if not found.is_level and wanted & set(found.columns)), None)


def amounts_formula(column: str, amounts: Amounts) -> str:
    """Write the amount that each of a column's codes stands for.

    A code that has no amount divides by zero, so that it is refused with its row and not read as 0.
    """
    tests = {code: f"{quote_name(column)} == {literal(code)}" for code in amounts}
    total = " + ".join(f"{bracketed(literal(amounts[code]))} * ({test})" for code, test in tests.items())
    return f"({total}) / ({' or '.join(tests.values())})"


def amounts_behind(model: Model, name: str) -> tuple[str, Amounts]:
    """Return the column and the amounts that a name was defined from; or else the name itself, and none."""
    source = model.define.get(name, "")
    try:
        terms = [term.args for term in parse(source).args[0].args]
        amounts = {_number(source, test.args[1].span): _number(source, amount.span) for amount, test in terms}
        column = terms[0][1].args[0].value
    except (InputError, IndexError, ValueError):
        return name, {}
    return (column, amounts) if amounts_formula(column, amounts) == source else (name, {})


def _number(source: str, span: tuple[int, int]) -> float:
    return float(source[slice(*span)].strip("()"))
