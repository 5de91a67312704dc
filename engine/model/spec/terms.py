"""The utilities as a table of terms × alternatives. The formulas are the stored form; this is a view of them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import field, replace
from itertools import count
from typing import Literal

from ...data.dataset import code_of
from ...formula.syntax import Syntax, bracketed, literal, parse, quote_name
from ...frozen import frozen
from ...messages import InputError
from .coefficients import inner_names, stem
from .model import Alternative, Model
from .names import is_estimated, slug, tidied

CONSTANT_KEY = "asc"


@frozen
class Term:
    """A coefficient times an expression; or, with no coefficient, a formula that the table cannot take apart."""

    coefficient: str | None
    expression: str = "1"
    typed: str = field(default="", compare=False)  # as it stands in the utility, with its sign

    @property
    def text(self) -> str:
        if self.typed or self.coefficient is None:
            return self.typed or self.expression
        name = quote_name(self.coefficient)
        return name if self.expression == "1" else f"{name} * {bracketed(self.expression)}"


@frozen
class Row:
    """`key` is the coefficient's name; separate coefficients add the alternative's name to it."""

    key: str
    cells: Mapping[str, Term]

    @property
    def kind(self) -> Literal["constant", "attribute", "formula"]:
        if any(term.coefficient is None for term in self.cells.values()):
            return "formula"
        return "constant" if all(term.expression == "1" for term in self.cells.values()) else "attribute"

    @property
    def label(self) -> str:
        return "formula" if self.kind == "formula" else "constant" if self.key == CONSTANT_KEY else stem(self.key)

    @property
    def coefficients(self) -> list[str]:
        return list(dict.fromkeys(term.coefficient for term in self.cells.values() if term.coefficient))

    @property
    def is_separate(self) -> bool:
        return self.coefficients != [self.key]


def separate_name(key: str, alternative: str) -> str:
    return f"{key}_{slug(alternative)}"


def split_utility(model: Model, source: str) -> list[Term]:
    try:
        tree = parse(source)
    except InputError:
        return [Term(None, source)] if source.strip() else []
    parts = zip(tree.operators, tree.args, strict=True) if tree.kind == "sum" else [("+", tree)]
    terms: list[Term] = []
    for sign, part in parts:
        text = source[part.start : part.end]
        typed = f"- {text}" if sign == "-" else text if part.kind in ("product", "negate") else bracketed(text)
        term = _take_apart(model, source, part) if sign == "+" else None
        if term and term.coefficient not in [earlier.coefficient for earlier in terms]:
            terms.append(replace(term, typed=typed))
        elif text != "0":
            terms.append(Term(None, typed))
    return terms


def _take_apart(model: Model, source: str, part: Syntax) -> Term | None:
    def estimated(piece: Syntax) -> bool:
        return is_estimated(model, source[piece.start : piece.end])

    if part.kind == "name":
        is_composite = part.value in model.define and not inner_names(model, part.value)
        return Term(part.value) if estimated(part) and not is_composite else None
    factors = list(zip(part.operators, part.args, strict=True)) if part.kind == "product" else []
    found = next((arg for operator, arg in factors if operator == "*" and arg.kind == "name" and estimated(arg)), None)
    rest = [(operator, arg) for operator, arg in factors if arg is not found]
    # A power may be estimated; any other parameter means that this is no simple term.
    exponents = {
        name
        for _, arg in rest
        for piece in arg.walk()
        if piece.kind == "^" or (piece.kind, piece.value) == ("call", "boxcox")
        for name in piece.args[-1].walk()
    }
    names = (piece for _, arg in rest for piece in arg.walk() if piece.kind == "name" and piece not in exponents)
    if found is None or any(map(estimated, names)):
        return None
    text = " ".join(f"{operator} {source[arg.start : arg.end]}" for operator, arg in rest)
    return Term(found.value, text[2:] if text.startswith("*") else f"1 {text}")


def _placed_terms(model: Model, alternative: Alternative) -> list[tuple[int | None, Term]]:
    """Return an alternative's terms in order, each with its position among the listed ones, or None."""
    placed: list[tuple[int | None, Term]] = [(None, term) for term in split_utility(model, alternative.utility)]
    for position, source in enumerate(alternative.terms or ()):
        for term in split_utility(model, source):
            is_repeat = term.coefficient and any(term.coefficient == earlier.coefficient for _, earlier in placed)
            placed.append((position, Term(None, term.text) if is_repeat else term))
    return placed


def _cells_of(model: Model) -> Iterator[tuple[str, str, int | None, Term]]:
    """Yield each term's alternative, the key of its row, its position among the listed terms, and itself."""
    terms = {name: _placed_terms(model, alternative) for name, alternative in model.alternatives.items()}
    uses = Counter(term.coefficient for found in terms.values() for _, term in found)
    for alternative, found in terms.items():
        formulas = 0
        for position, term in found:
            formulas += term.coefficient is None
            key = term.coefficient or f"formula {formulas}"
            shared = key.removesuffix(separate_name("", alternative))
            is_separate = uses[key] == 1 and shared not in ("", "b", "beta") and shared not in uses
            yield alternative, shared if is_separate else key, position, term


def rows_of(model: Model) -> list[Row]:
    """Return the utilities as a table, with a row for each coefficient."""
    order: list[str] = []
    cells: dict[str, dict[str, Term]] = {}
    after = dict.fromkeys(model.alternatives, 0)
    for alternative, key, _, term in _cells_of(model):
        if key not in cells:
            order.insert(after[alternative], key)
        after[alternative] = order.index(key) + 1
        cells.setdefault(key, {})[alternative] = term
    return [Row(key, cells[key]) for key in order]


def sum_text(terms: Iterable[Term]) -> str:
    return " ".join(t.text if t.text.startswith("- ") else f"+ {t.text}" for t in terms).removeprefix("+ ") or "0"


def _positions(model: Model, rows: Sequence[Row]) -> dict[tuple[str, str], int]:
    """Return, by row and alternative, the position of each cell that goes among the listed terms.

    A cell keeps its place. A new row is listed if the alternatives share its coefficient, as a trait's do not.
    """
    if all(alternative.terms is None for alternative in model.alternatives.values()):
        return {}
    by_cell = {(key, alternative): position for alternative, key, position, _ in _cells_of(model)}
    by_row = {key: position for (key, _), position in by_cell.items()}
    spare = count(max(len(alternative.terms or ()) for alternative in model.alternatives.values()))
    for row in rows:
        if row.key not in by_row and row.kind == "attribute" and not row.is_separate:
            by_row[row.key] = next(spare)
    cells = ((row.key, name) for row in rows for name in row.cells)
    return {cell: position for cell in cells if (position := by_cell.get(cell, by_row.get(cell[0]))) is not None}


def with_rows(model: Model, rows: Sequence[Row]) -> Model:
    """Write the table back. A utility whose terms are the same keeps its text."""
    positions, alternatives = _positions(model, rows), {}
    for name, alternative in model.alternatives.items():
        parts: dict[int | None, list[Term]] = {position: [] for position in (None, *sorted(set(positions.values())))}
        for row in (row for row in rows if name in row.cells):
            parts[positions.get((row.key, name))].append(row.cells[name])
        if Counter(terms := parts.pop(None)) != Counter(split_utility(model, alternative.utility)):
            alternative = replace(alternative, utility=sum_text(terms))
        listed = tuple(map(sum_text, parts.values()))
        alternatives[name] = replace(alternative, terms=listed) if listed or alternative.terms else alternative
    return tidied(model, replace(model, alternatives=alternatives))


def replacing(model: Model, old: Row, new: Sequence[Row]) -> Model:
    """Put some rows in the place of one. Their coefficients must be in the model already."""
    return with_rows(model, [put for row in rows_of(model) for put in (new if row.key == old.key else [row])])


def constant_row(model: Model) -> Row:
    """Return the row of constants, which may be empty."""
    rows = (row for row in rows_of(model) if row.key.casefold() == CONSTANT_KEY and row.kind == "constant")
    return next(rows, Row(CONSTANT_KEY, {}))


def level_test(column: str, level: str) -> str:
    return f"({quote_name(column)} == {literal(code_of(level))})"
