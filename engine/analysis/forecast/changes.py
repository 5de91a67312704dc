"""A scenario's formulas as a list of simple changes, which can be clicked. The formulas are the stored form."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

from ...data.dataset import spelled
from ...formula.syntax import Syntax, literal, parse, quote_name
from ...frozen import frozen
from ...messages import InputError
from ...model.likelihood.attribute_names import column_name
from ...model.likelihood.attributes import BoundAttribute
from ...model.spec.design import Level
from ...model.spec.model import Model, Scenario
from ...model.spec.names import reachable
from ...model.spec.subjects import amounts_behind

How = Literal["percent", "amount", "value", "formula"]


@frozen(kw_only=True)
class Change:
    """Where several changes to one column apply to a row, the first counts; one without a test comes last."""

    column: str
    how: How
    size: float = 0.0
    typed: str = ""  # the formula, where it is none of the simple kinds
    where: str | None = None
    copy: str | None = None  # the added alternative to which alone it applies

    @property
    def formula(self) -> str:
        name, sign = quote_name(self.column), "-" if self.size < 0 else "+"
        return {
            "percent": f"{name} * {literal(round(1 + self.size / 100, 12))}",
            "amount": f"{name} {sign} {literal(abs(self.size))}",
            "value": literal(self.size),
            "formula": self.typed,
        }[self.how]

    @property
    def size_text(self) -> str:
        sign = "+" * (self.size > 0 and self.how != "value")
        return self.typed if self.how == "formula" else sign + spelled(self.size) + "%" * (self.how == "percent")


def own_rows(model: Model) -> dict[str, str]:
    """Return the test for each alternative's rows in a long table; none in a wide one."""
    key = model.data.long.alternative
    return {name: f"{quote_name(key)} == {literal(model.code(name))}" for name in model.alternatives} if key else {}


def column_title(model: Model, column: str, owner: str | None = None) -> str:
    """Return a column as its attribute's label, with whose it is. One that no attribute declares keeps its name."""
    for name, attribute in model.outputs.attributes.items():
        if column in (amounts_behind(model, own)[0] for own in attribute.columns) or column in attribute.columns:
            if owner is None and len(attribute.columns) > 1:
                readers = [a for a, entry in model.alternatives.items() if column in reachable(model, [entry.total])]
                owner = " and ".join(readers) if len(readers) < len(model.alternatives) else column
            return (attribute.label or name) + f" of {owner}" * bool(owner)
    return column + f" of {owner}" * bool(owner)


def setting_to(change: Change, level: Level) -> Change:
    """Return a change that gives its column one level of a category."""
    if isinstance(level, str):
        return replace(change, how="formula", size=0.0, typed=literal(level))
    return replace(change, how="value", size=level, typed="")


def level_words(model: Model, change: Change) -> str:
    """Return the level of a category that a change sets, if it sets one."""
    for attribute in model.outputs.attributes.values():
        for level, words in zip(attribute.levels, attribute.level_words, strict=True):
            if change.column in attribute.columns and setting_to(change, level) == change:
                return words
    return ""


def owner_and_test(model: Model, change: Change) -> tuple[str | None, str]:
    """Return the one alternative that a change is for, if any, and what else a row must meet."""
    where, owner = change.where or "", change.copy
    for name, test in own_rows(model).items():
        if where == test or where.startswith(f"{test} and "):
            where, owner = where[len(f"{test} and ") :], owner or name
    return owner, where


def priced_by(model: Model, cost: BoundAttribute | None, change: Change) -> str | None:
    """Return the one alternative of the survey whose price a change moves, if there is such a one."""
    owner, _ = owner_and_test(model, change)
    prices = cost.variables.items() if cost else ()
    moved = [name for name, price in prices if column_name(price) == (change.column,) and owner in (None, name)]
    return moved[0] if len(moved) == 1 else None


def title_of(model: Model, change: Change, *, sized: bool = False) -> str:
    owner, where = owner_and_test(model, change)
    return (
        column_title(model, change.column, owner)
        + " set to" * (change.how in ("value", "formula"))
        + f" {level_words(model, change) or change.size_text}" * sized
        + f", where {where}" * bool(where)
    )


def _number(part: Syntax) -> float | None:
    if part.kind == "negate":
        return None if (inner := _number(part.args[0])) is None else -inner
    return float(part.value) if part.kind == "number" else None


def _simple(column: str, part: Syntax, source: str) -> Change:
    if (size := _number(part)) is not None:
        return Change(column=column, how="value", size=size)
    is_pair = len(part.args) == 2 and (part.args[0].kind, part.args[0].value) == ("name", column)
    if is_pair and (size := _number(part.args[1])) is not None:
        if part.operators == ("*", "*"):
            return Change(column=column, how="percent", size=round(100 * (size - 1), 10))
        if part.kind == "sum":
            return Change(column=column, how="amount", size=-size if part.operators[1] == "-" else size)
    return Change(column=column, how="formula", typed=source[part.start : part.end])


def _taken_apart(column: str, source: str) -> list[Change]:
    try:
        part = parse(source)
    except InputError:
        return [Change(column=column, how="formula", typed=source)]
    changes = []
    while (part.kind, part.value, len(part.args)) == ("call", "if", 3):
        test, chosen, part = part.args
        changes.append(replace(_simple(column, chosen, source), where=source[test.start : test.end]))
    return (
        changes
        if changes and (part.kind, part.value) == ("name", column)
        else [*changes, _simple(column, part, source)]
    )


def changes_of(scenario: Scenario) -> list[Change]:
    groups: Mapping[str | None, Mapping[str, str]] = {None: scenario.changes} | {
        name: copy.changes for name, copy in scenario.add.items()
    }
    return [
        replace(change, copy=copy)
        for copy, formulas in groups.items()
        for column, source in formulas.items()
        for change in _taken_apart(column, source)
    ]


def _formulas(changes: Sequence[Change]) -> dict[str, str]:
    formulas = {change.column: quote_name(change.column) for change in changes}
    formulas |= {change.column: change.formula for change in changes if not change.where}
    for change in reversed(changes):
        if change.where:
            formulas[change.column] = f"if({change.where}, {change.formula}, {formulas[change.column]})"
    return formulas


def with_changes(scenario: Scenario, changes: Sequence[Change]) -> Scenario:
    def own(copy: str | None) -> dict[str, str]:
        return _formulas([change for change in changes if change.copy == copy])

    add = {name: replace(copy, changes=own(name)) for name, copy in scenario.add.items()}
    return replace(scenario, changes=own(None), add=add)


def in_words(model: Model, scenario: Scenario) -> list[str]:
    return [
        *(f"without {gone}" for gone in scenario.remove),
        *(f"with {new}, a copy of {copy.like}" for new, copy in scenario.add.items()),
        *(title_of(model, change, sized=True) for change in changes_of(scenario)),
    ]
