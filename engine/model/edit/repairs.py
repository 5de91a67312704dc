"""The edits that a message's button makes. A message names one in `repair`: a verb, and what it acts on."""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple

from ...data.missing import with_codes
from ...formula.syntax import bracketed, quote_name, rewrite_names
from ...messages import Message, listing
from ..spec.model import BAYES, Model, Parameter, with_method
from ..spec.names import reachable
from ..spec.records import map_formulas, updated
from ..spec.terms import rows_of, with_rows
from .heterogeneity import set_distribution
from .utilities import remove_alternative, set_alternative, set_cell, set_parameter, set_separate, with_missing

Recipe = Callable[[Model, Collection[str]], Model]  # it also gets the table's columns


class Repair(NamedTuple):
    label: str
    recipe: Recipe


def _hold(name: str, value: str) -> Repair:
    held = Parameter(start=float(value), fixed=True)
    return Repair(f"Fix '{name}' at {value}", lambda model, _: set_parameter(model, name, held))


def _without(model: Model, names: Collection[str]) -> Model:
    """Take plain terms out of the utilities. A parameter that is used in any other way is fixed at 0."""
    rows = rows_of(model)
    kept = [replace(r, cells={k: t for k, t in r.cells.items() if t.coefficient not in names}) for r in rows]
    model = with_rows(model, kept)
    for name in names:
        if name in (*model.parameters, *model.implied_parameters):
            model = set_parameter(model, name, Parameter(fixed=True))
    return model


def _drop(*names: str) -> Repair:
    return Repair(f"Take out {listing(names, 3)}", lambda model, _: _without(model, names))


def _forget(*names: str) -> Repair:
    def recipe(model: Model, _: Collection[str]) -> Model:
        return replace(model, parameters={name: e for name, e in model.parameters.items() if name not in names})

    return Repair(f"Remove {listing(names, 3)}", recipe)


def _separate(name: str) -> Repair:
    def recipe(model: Model, columns: Collection[str]) -> Model:
        row = next(row for row in rows_of(model) if name in row.coefficients)
        model = set_cell(model, row, next(iter(row.cells)), None, columns)
        return set_separate(model, next(r for r in rows_of(model) if name in r.coefficients), columns, separate=True)

    return Repair("Give it a coefficient for each alternative but the first", recipe)


def _withdraw(name: str) -> Repair:
    def recipe(model: Model, _: Collection[str]) -> Model:
        if not (model.data.is_long or model.nests):
            return remove_alternative(model, name)
        others = reachable(model, (entry.total for key, entry in model.alternatives.items() if key != name))
        own = [used for used in reachable(model, [model.alternatives[name].total]) if used not in others]
        return set_alternative(
            _without(model, own), name, replace(model.alternatives[name].rewritten(lambda _: "0"), available="0")
        )

    return Repair(f"Leave out the alternative '{name}'", recipe)


def narrowed(keep: str | None, condition: str) -> str:
    """Return a row filter that also asks for the condition."""

    def joinable(source: str) -> str:
        return bracketed(source) if " or " in source else source

    return f"{joinable(keep)} and {joinable(condition)}" if keep else condition


def _keep(condition: str) -> Repair:
    def recipe(model: Model, _: Collection[str]) -> Model:
        return model.with_data(keep=narrowed(model.data.rows.keep, condition))

    return Repair("Leave these rows out", recipe)


def _skip_gaps() -> Repair:
    label = "Leave out choices with a gap"
    return Repair(label, lambda model, _: model.with_data(skip_gaps=True))


def _declare(column: str, *codes: str) -> Repair:
    more = {column: [float(code) for code in codes]}
    return Repair("Declare as missing", lambda model, _: with_missing(model, with_codes(model.data.missing, more)))


def _person(column: str) -> Repair:
    label = f"Use '{column}' as the person"
    return Repair(label, lambda model, _: model.with_data(person=column))


def _weight(column: str) -> Repair:
    return Repair(f"Weight by '{column}'", lambda model, _: model.with_data(weight=quote_name(column)))


def _distribution(name: str, distribution: str) -> Repair:
    def recipe(model: Model, _: Collection[str]) -> Model:
        term = model.random[name]  # a start or a bound for the old shape means nothing for the new
        stale = (term.mean_name(name), term.spread_name(name))
        model = replace(model, parameters={key: e for key, e in model.parameters.items() if key not in stale})
        return set_distribution(model, [name], distribution)

    return Repair(f"Make '{name}' {distribution}", recipe)


def _unbound(*names: str) -> Repair:
    def recipe(model: Model, _: Collection[str]) -> Model:
        for name in names:
            model = set_parameter(model, name, replace(model.parameters[name], lower=-math.inf, upper=math.inf))
        return model

    return Repair(f"Lift the bounds of {listing(names, 3)}", recipe)


def _respell(wrong: str, right: str) -> Repair:
    def respelled(source: str) -> str:
        return rewrite_names(source, lambda name: quote_name(right) if name == wrong else None)

    return Repair(f"Change it to {right}", lambda model, _: map_formulas(model, respelled))


def _no_unit(name: str) -> Repair:
    def recipe(model: Model, _: Collection[str]) -> Model:
        units = {key: unit for key, unit in model.outputs.wtp.units.items() if key != name}
        return updated(model, wtp=replace(model.outputs.wtp, units=units))

    return Repair("Remove this unit", recipe)


def _undeclare(name: str) -> Repair:
    def recipe(model: Model, _: Collection[str]) -> Model:
        return updated(model, attributes={key: one for key, one in model.outputs.attributes.items() if key != name})

    return Repair("Remove this attribute", recipe)


def _method(method: str) -> Repair:
    def recipe(model: Model, _: Collection[str]) -> Model:
        return with_method(model, method)

    return Repair(f"Estimate it by {'Bayes' if method == BAYES else method}", recipe)


_VERBS: dict[str, Callable[..., Repair]] = {
    "hold": _hold,
    "drop": _drop,
    "forget": _forget,
    "separate": _separate,
    "withdraw": _withdraw,
    "keep": _keep,
    "gaps": _skip_gaps,
    "missing": _declare,
    "person": _person,
    "weight": _weight,
    "distribution": _distribution,
    "unbound": _unbound,
    "respell": _respell,
    "no unit": _no_unit,
    "undeclare": _undeclare,
    "method": _method,
}


def repair_for(message: Message) -> Repair | None:
    verb, *subjects = message.repair or ("",)
    try:
        return _VERBS[verb](*subjects)
    except (KeyError, TypeError, ValueError):  # none, or one that a saved project has garbled
        return None
