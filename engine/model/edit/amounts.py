"""Putting amounts in the place of numbered levels, as when a design calls its four prices 1, 2, 3 and 4."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from ...formula.syntax import bracketed, literal, parse, quote_name, rewrite_names
from ...messages import InputError
from ..spec.model import Model
from ..spec.names import fresh
from ..spec.records import updated

Amounts = Mapping[float, float]  # by code


def _formula(column: str, amounts: Amounts) -> str:
    """A code that has no amount divides by zero, so that it is refused with its row and not read as 0."""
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
    return (column, amounts) if _formula(column, amounts) == source else (name, {})


def _number(source: str, span: tuple[int, int]) -> float:
    return float(source[slice(*span)].strip("()"))


def with_definition(model: Model, name: str, amounts: Amounts, columns: Collection[str]) -> tuple[Model, str]:
    """Define a name for the amounts behind a column's codes. `name` may be one that has amounts already."""
    column, known = amounts_behind(model, name)
    formula = _formula(column, amounts)
    same = next((key for key, source in model.define.items() if source == formula), None)
    new = name if known else same or fresh(f"{column}_amount", {*model.own_names, *columns})
    return replace(model, define={**model.define, new: formula}), new


def with_amounts(model: Model, name: str, amounts: Amounts, columns: Collection[str]) -> Model:
    """Let the utilities use these amounts in the place of a column's codes."""
    model, new = with_definition(model, name, amounts, columns)

    def moved(source: str) -> str:
        return rewrite_names(source, lambda used: quote_name(new) if used == name else None)

    return updated(
        model,
        alternatives={key: entry.rewritten(moved) for key, entry in model.alternatives.items()},
        wtp=replace(model.outputs.wtp, cost=tuple(new if used == name else used for used in model.outputs.wtp.cost)),
    )
