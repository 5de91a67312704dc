"""The builder's table in the survey's words: a line for each attribute, which holds the terms of all its levels."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace

from ....data.dataset import spelled_code
from ....formula.syntax import names_in, parse, quote_name, rewrite_names
from ....frozen import frozen
from ....messages import InputError
from ...spec.coefficients import behind, by_source, stem, tastes
from ...spec.model import Attribute, Model
from ...spec.names import is_estimated, numbered, reachable, slug
from ...spec.subjects import Subject, amounts_behind, row_subjects
from ...spec.terms import CONSTANT_KEY, Row, constant_row, rows_of
from ..heterogeneity import loose_names, row_tastes
from ..utilities import pick_column, set_cell

_ENDINGS = {"inc": "increases", "dec": "decreases", "zero": "increases from zero"}


@frozen
class Line:
    label: str
    rows: tuple[Row, ...]
    levels: tuple[str, ...] = ()  # of a category: the words for each of `rows`
    is_main: bool = True  # not a further term about an attribute, such as its square
    is_taste: bool = False  # for an attribute itself: no constant, trait of the person or interaction

    @property
    def first(self) -> Row:
        return self.rows[0]

    def has(self, alternative: str) -> bool:
        return any(alternative in row.cells for row in self.rows)

    def by_level(self) -> dict[str, "Line"]:
        pairs = zip(self.levels, self.rows, strict=False)
        return {level: replace(self, label=f"{self.label}: {level}", rows=(row,), levels=()) for level, row in pairs}

    @property
    def parts(self) -> list["Line"]:
        """A line for each of its rows."""
        return list(self.by_level().values()) or [self]

    def changed(self, model: Model, recipe: Callable[..., Model], **options: object) -> Model:
        """Apply a recipe for one row to each of its rows."""
        for row in self.rows:
            model = recipe(model, row=row, **options)
        return model


def line_tastes(model: Model, line: Line) -> list[str]:
    return list(dict.fromkeys(name for row in line.rows for name in row_tastes(model, row)))


def is_error_component(model: Model, row: Row) -> bool:
    terms = [model.random.get(name) for name in row_tastes(model, row)]
    return row.kind == "constant" and bool(terms) and all(term and term.mean == "0" for term in terms)


def reads(model: Model, line: Line, columns: Collection[str]) -> bool:
    read = reachable(model, (term.expression for row in line.rows for term in row.cells.values()))
    return not read.keys().isdisjoint(columns)


def is_yardstick(model: Model, line: Line) -> bool:
    """Whether values are divided by its coefficient: it is about the cost, or what stands in for that."""
    divisors = reachable(model, (part for value in model.outputs.values.values() for part in _divisors(value.formula)))
    is_divisor = not divisors.keys().isdisjoint(line_tastes(model, line))
    return is_divisor or reads(model, line, (*model.outputs.wtp.cost, *model.outputs.wtp.against))


def _divisors(formula: str) -> list[str]:
    try:
        products = [part for part in parse(formula).walk() if part.kind == "product"]
    except InputError:
        return []
    factors = (pair for part in products for pair in zip(part.operators, part.args, strict=True))
    return [formula[slice(*factor.span)] for operator, factor in factors if operator == "/"]


def _words(name: str) -> str:
    return " ".join(name.replace("_", " ").split())


def _shapes(row: Row) -> dict[str, tuple[str, str]]:
    """Return, by alternative, what the levels of one category have in common; nothing if the row is no level."""
    subjects = row_subjects(row)
    if not all(subject.level for subject in subjects.values()):
        return {}
    return {
        name: (subject.name, row.cells[name].expression.replace(subject.level or "", "", 1))
        for name, subject in subjects.items()
    }


def _grouped(model: Model) -> list[list[Row]]:
    constants = constant_row(model)
    groups: list[tuple[dict[str, tuple[str, str]], list[Row]]] = [({}, [constants])]
    for row in (row for row in rows_of(model) if row != constants):
        shapes = _shapes(row)
        for theirs, rows in groups if shapes else ():
            shared = shapes.keys() & theirs.keys()
            if shared and all(shapes[name] == theirs[name] for name in shared):
                rows.append(row)
                break
        else:
            groups.append((shapes, [row]))
    return [rows for _, rows in groups]


def _declared(model: Model, columns: Collection[str]) -> tuple[str, Attribute] | None:
    names = {*columns, *(amounts_behind(model, name)[0] for name in columns)}
    found = ((one.label or key, one) for key, one in model.outputs.attributes.items() if names & set(one.columns))
    return next(found, None)


def _level_words(subject: Subject, declared: Attribute | None) -> str:
    test = (subject.level or "").strip("()").removeprefix(quote_name(subject.name)).strip()
    code = test.removeprefix("==").strip().strip("'\"")
    known = dict(zip(map(spelled_code, declared.levels), declared.level_words, strict=True)) if declared else {}
    return known.get(code, code)


def _other_columns(model: Model, row: Row) -> list[str]:
    """Return the columns that a term reads besides its subject, and besides a reference for that."""
    name, subject = next(iter(row_subjects(row).items()))
    own = {subject.name, *model.alternatives, *names_in(subject.reference or "")}
    found = names_in(row.cells[name].expression)
    return [other for other in found if other not in own and not is_estimated(model, quote_name(other))]


def _plain_line(model: Model, row: Row) -> Line:
    """Return the line of a term that is about no column."""
    if is_error_component(model, row):
        return Line("error component", (row,))
    rest = re.fullmatch(rf"{CONSTANT_KEY}(?:_(.*))?", row.key, re.IGNORECASE)
    return Line(", ".join(filter(None, ("constant", _words(rest[1] or "")))) if rest else _words(row.label), (row,))


def _line(model: Model, rows: list[Row], earlier: list[Line]) -> Line:
    row = rows[0]
    if not (subjects := row_subjects(row)):
        return _plain_line(model, row)
    columns = {subject.name for subject in subjects.values()}
    label, declared = _declared(model, columns) or ("", None)
    is_category = len(rows) > 1 or bool(_shapes(row) and declared and declared.levels)
    levels: tuple[str, ...] = ()
    for one in rows if is_category else ():
        levels += (numbered(_level_words(next(_of(one)), declared), levels),)
    head, is_crossed, tail = row.label.partition("_x_")
    about = (line for line in earlier if columns & {subject.name for subject in row_subjects(line.first).values()})
    main = next(about, None)
    if is_crossed and head.casefold() == CONSTANT_KEY:
        return Line(f"constant × {_words(tail)}", tuple(rows), levels, is_main=False)
    trunk, _, ending = head.rpartition("_")
    is_split = ending in _ENDINGS and any(s.reference for r in (row, *(main.rows if main else ())) for s in _of(r))
    if not label:
        is_one_column = is_category and len(columns) == 1
        own = trunk if (is_split or is_category) and trunk else head
        label = min(columns) if is_one_column else _words(own)
    others = _other_columns(model, row)
    is_interaction = bool(
        is_crossed or (main and not is_split and len(others) > len(_other_columns(model, main.first)))
    )
    if is_split:
        label += f", {_ENDINGS[ending]}"
    elif main and declared and not is_category and head != main.first.label and (is_crossed or not is_interaction):
        label += f", {_words(head.removeprefix(main.first.label))}"
    if is_interaction and (is_crossed or declared):
        labels = {slug(key): one.label or key for key, one in model.outputs.attributes.items()}
        label += f" × {labels.get(tail) or _words(tail) or ' × '.join(others)}"
    is_trait = not declared and row.is_separate and len(columns) == 1
    return Line(label, tuple(rows), levels, not (main or is_split or is_crossed), not (is_trait or is_interaction))


def _of(row: Row) -> Iterator[Subject]:
    return iter(row_subjects(row).values())


def lines_of(model: Model) -> list[Line]:
    """Return the lines, each with a label of its own. The first is for the constants, even if there are none."""
    lines: list[Line] = []
    for rows in _grouped(model):
        line = _line(model, rows, lines)
        lines.append(replace(line, label=numbered(line.label, [other.label for other in lines])))
    return lines


def taste_lines(model: Model) -> list[Line]:
    """Return all that could differ between people. A loose parameter, such as a scale, counts as a line."""
    lines = [line for line in lines_of(model) if line_tastes(model, line)]
    for name, row in loose_names(model).items():
        lines.append(Line(numbered(_words(stem(name)), [line.label for line in lines]), (row,)))
    return lines


def coefficient_words(model: Model) -> dict[str, str]:
    """Return words for each coefficient of the table and for all behind it, such as "Dosing: Twice a day"."""
    words: dict[str, str] = {}
    for line in (part for whole in lines_of(model) for part in whole.parts):
        for alternative, term in line.first.cells.items():
            if term.coefficient and term.coefficient not in words:
                own = f"{line.label}, {alternative}" if line.first.is_separate else line.label
                words |= _words_behind(model, term.coefficient, own)
    return words


def _words_behind(model: Model, coefficient: str, own: str) -> dict[str, str]:
    words = {coefficient: own}
    for name in behind(model, coefficient):
        parts = {key: names_in(latent.define.get(name, "")) for key, latent in model.classes.items()}
        if sides := by_source(model, name):
            parts = {key: (side,) for key, side in sides._asdict().items() if side}
        for part, names in parts.items():
            words |= dict.fromkeys(names, f"{words.get(name, own)}, {part}")
        words.setdefault(name, own)
    return {name: words[name] for name in (coefficient, *tastes(model, coefficient))}


def without_alternative(model: Model, line: Line, alternative: str, columns: Collection[str]) -> Model:
    return line.changed(model, set_cell, alternative=alternative, expression=None, columns=columns)


def with_column(model: Model, line: Line, alternative: str, column: str, columns: Collection[str]) -> Model:
    return line.changed(model, pick_column, alternative=alternative, column=column, columns=columns)


def with_alternative(
    model: Model, line: Line, alternative: str, known: Mapping[str, Mapping[str, str]], columns: Collection[str]
) -> Model | None:
    """Give an alternative the line's terms; or return None if nothing shows which of the columns is its own.

    `known` has the attributes of a wide table, each with its column for each alternative.
    """
    for row in line.rows:
        if (expression := _expression_for(model, row, alternative, known)) is None:
            return None
        model = set_cell(model, row, alternative, expression, columns)
    return model


def _expression_for(model: Model, row: Row, alternative: str, known: Mapping[str, Mapping[str, str]]) -> str | None:
    if row.kind == "constant":
        return "1"
    like, term = next(iter(row.cells.items()))
    expressions = {other.expression for other in row.cells.values()}
    if model.data.is_long:
        return term.expression if len(expressions) == 1 else None
    theirs = {own[like]: own.get(alternative) for own in known.values() if like in own}
    if any(name in theirs and not theirs[name] for name in names_in(term.expression)):
        return None

    def written_for(name: str) -> str:
        moved = {own[like]: own[name] for own in known.values() if like in own and name in own}
        return rewrite_names(term.expression, lambda used: quote_name(moved[used]) if used in moved else None)

    subject = row_subjects(row).get(like)
    is_shown = len(row.cells) > 1 or (subject and subject.name in theirs)
    is_regular = all(written_for(name) == other.expression for name, other in row.cells.items())
    return written_for(alternative) if is_shown and is_regular else None
