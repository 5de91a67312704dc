"""The utilities as a table of terms × alternatives. The formulas are the stored form; this is a view of them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from ...data.dataset import code_of
from ...formula.syntax import Syntax, bracketed, literal, parse, quote_name
from ...messages import InputError
from .coefficients import inner_names, stem
from .model import Model
from .names import is_estimated, slug, tidied

CONSTANT_KEY = "asc"


@dataclass(frozen=True)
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


@dataclass(frozen=True)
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


def rows_of(model: Model) -> list[Row]:
    terms = {name: split_utility(model, alternative.utility) for name, alternative in model.alternatives.items()}
    uses = Counter(term.coefficient for found in terms.values() for term in found)
    order: list[str] = []
    cells: dict[str, dict[str, Term]] = {}
    for alternative, found in terms.items():
        position, formulas = 0, 0
        for term in found:
            formulas += term.coefficient is None
            key = term.coefficient or f"formula {formulas}"
            family = key.removesuffix(separate_name("", alternative))
            if uses[key] == 1 and family not in ("", "b", "beta") and family not in uses:
                key = family
            if key not in cells:
                order.insert(position, key)
            position = order.index(key) + 1
            cells.setdefault(key, {})[alternative] = term
    return [Row(key, cells[key]) for key in order]


def with_rows(model: Model, rows: Sequence[Row]) -> Model:
    """Write the table back. A utility whose terms are the same keeps its text."""
    alternatives = {}
    for name, alternative in model.alternatives.items():
        terms = [row.cells[name] for row in rows if name in row.cells]
        if Counter(terms) != Counter(split_utility(model, alternative.utility)):
            text = " ".join(t.text if t.text.startswith("- ") else f"+ {t.text}" for t in terms).removeprefix("+ ")
            alternative = replace(alternative, utility=text or "0")
        alternatives[name] = alternative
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
