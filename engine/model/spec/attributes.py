"""Which attribute each term is about: `time`, its square and its interaction with income are all about time."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from ...formula.syntax import Syntax, parse, quote_name
from ...messages import InputError
from .model import Model
from .terms import Row, rows_of


@dataclass(frozen=True)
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
class Attribute:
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


def attributes_of(model: Model) -> list[Attribute]:
    """Each level of a category counts as an attribute of its own."""
    attributes: list[Attribute] = []
    for row in rows_of(model):
        if not (subjects := row_subjects(row)):
            continue
        home = next((attribute for attribute in attributes if _is_about(attribute, subjects)), None)
        if home is None:
            kinked = any(subject.reference for subject in subjects.values())
            name = row.label.removesuffix("_inc").removesuffix("_dec") if kinked else row.label
            attributes.append(home := Attribute(name))
        home.subjects = subjects | home.subjects
        home.rows.append(row)
    return attributes


def _is_about(attribute: Attribute, subjects: dict[str, Subject]) -> bool:
    pairs = [(attribute.subjects[name], subject) for name, subject in subjects.items() if name in attribute.subjects]
    return bool(pairs) and all((ours.name, ours.level) == (theirs.name, theirs.level) for ours, theirs in pairs)


def attribute_with(attributes: Iterable[Attribute], columns: Iterable[str]) -> Attribute | None:
    wanted = set(columns)
    return next((found for found in attributes if not found.is_level and wanted & set(found.columns)), None)
