"""Putting amounts in the place of numbered levels, as when a design calls its four prices 1, 2, 3 and 4."""

from collections.abc import Collection
from dataclasses import replace

from ...formula.syntax import quote_name, rewrite_names
from ..spec.model import Model
from ..spec.names import fresh, with_columns_renamed
from ..spec.subjects import Amounts, amounts_behind, amounts_formula


def with_definition(model: Model, name: str, amounts: Amounts, columns: Collection[str]) -> tuple[Model, str]:
    """Define a name for the amounts behind a column's codes. `name` may be one that has amounts already."""
    column, known = amounts_behind(model, name)
    formula = amounts_formula(column, amounts)
    same = next((key for key, source in model.define.items() if source == formula), None)
    new = name if known else same or fresh(f"{column}_amount", {*model.own_names, *columns})
    return replace(model, define={**model.define, new: formula}), new


def with_amounts(model: Model, name: str, amounts: Amounts, columns: Collection[str]) -> Model:
    """Let the utilities use these amounts in the place of a column's codes."""
    model, new = with_definition(model, name, amounts, columns)

    def moved(source: str) -> str:
        return rewrite_names(source, lambda used: quote_name(new) if used == name else None)

    alternatives = {key: entry.rewritten(moved) for key, entry in model.alternatives.items()}
    return with_columns_renamed(replace(model, alternatives=alternatives), lambda used: new if used == name else used)
