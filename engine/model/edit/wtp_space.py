"""Switching a model between preference space and willingness-to-pay space."""

import math
from collections.abc import Collection
from dataclasses import replace

from ...formula.syntax import quote_name
from ...messages import InputError
from ..spec.coefficients import WTP_PREFIX, behind, in_money, moved_behind, stem, tastes
from ..spec.model import Model, Parameter
from ..spec.names import fresh, renamed
from ..spec.subjects import group_with, term_groups
from ..spec.terms import rows_of

_OPPOSITE = {"lognormal": "negative lognormal", "negative lognormal": "lognormal"}


def to_wtp_space(model: Model, columns: Collection[str]) -> Model:
    """Write each attribute's coefficient as the cost coefficient times a value. Constants stay in utility."""
    cost = group_with(term_groups(model), model.outputs.wtp.cost)
    if cost is None:
        remedy = "Pick it on the Data page or the Values page."
        raise InputError("bad-value", "Willingness-to-pay space needs a cost attribute.", remedy=remedy)
    if len(cost.rows) > 1 or len(cost.rows[0].coefficients) > 1:
        cause = f"Willingness-to-pay space needs a single cost coefficient, and '{cost.name}' has several."
        raise InputError("bad-value", cause, remedy="Give the cost one term, shared by the alternatives.")
    (price,) = cost.rows[0].coefficients
    for name in (name for row in rows_of(model) if row.kind == "attribute" for name in row.coefficients):
        if name == price or in_money(model, name):
            continue
        model = _in_other_units(model, name)
        for inner in behind(model, name)[1:]:
            model = renamed(model, inner, fresh(WTP_PREFIX + stem(inner), {*model.own_names, *columns}))
        value = fresh(WTP_PREFIX + stem(name), {*model.own_names, *columns})
        model = moved_behind(model, name, value)
        model = replace(model, define={**model.define, name: f"{quote_name(price)} * {quote_name(value)}"})
    return model


def to_preference_space(model: Model, columns: Collection[str]) -> Model:
    for name in list(model.define):
        if money := in_money(model, name):
            model = _in_other_units(model, name)
            model = renamed(replace(model, define={k: v for k, v in model.define.items() if k != name}), money[1], name)
            for inner in behind(model, name)[1:]:
                wanted = "b_" + inner.removeprefix(WTP_PREFIX)
                model = renamed(model, inner, fresh(wanted, {*model.own_names, *columns}))
    return model


def _in_other_units(model: Model, coefficient: str) -> Model:
    """Dividing by the cost coefficient turns signs round, and voids every start."""
    parameters, random = dict(model.parameters), dict(model.random)
    for name in tastes(model, coefficient):
        if term := random.get(name):
            random[name] = replace(term, distribution=_OPPOSITE.get(term.distribution, term.distribution))
        for listed in (term.mean_name(name), term.spread_name(name)) if term else (name,):
            entry = parameters.get(listed)
            if entry and (entry.start if entry.fixed else (entry.lower, entry.upper) != (-math.inf, math.inf)):
                cause = f"'{listed}' is fixed or bounded, which would mean something else in the other space."
                raise InputError("bad-value", cause, remedy="Free it first, under 'Starts and bounds'.")
            if entry and not entry.fixed:
                parameters[listed] = Parameter()
    return replace(model, parameters=parameters, random=random)
