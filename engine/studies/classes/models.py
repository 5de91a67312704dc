"""The models of the search: one class from whatever the user has, and several from that one."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ...estimation.mixture import Mixture
from ...formula.syntax import quote_name
from ...messages import counted
from ...model.edit.wtp_space import to_preference_space
from ...model.spec.model import LatentClass, Model, Parameter
from ...model.spec.names import fresh, reachable, renamed, tidied
from ...model.spec.records import updated


def title_of(count: int) -> str:
    return counted(count, "class", "classes")


def one_class(model: Model, columns: Collection[str]) -> Model:
    """Return the model with the same tastes for everybody: its first class's, with random terms at their centres.

    It is in preference space, since no search can take a class's cost coefficient through 0 in the other.
    """
    before = model
    if model.classes:
        meanings = [set(reachable(model, latent.define.values())) for latent in model.classes.values()]
        model = _without_values_of(model, set.union(*meanings) - set.intersection(*meanings))
        shared = dict(next(iter(model.classes.values())).define)
        model = tidied(model, replace(model, classes={}, define={**model.define, **shared}))
        for name, source in shared.items():
            own = next((one for one in (*model.parameters, *model.random) if quote_name(one) == source.strip()), None)
            if own and name in model.define and list(shared.values()).count(source) == 1:
                model = renamed(replace(model, define={k: v for k, v in model.define.items() if k != name}), own, name)
                if name in model.parameters and not (entry := model.parameters[name]).fixed:  # not one class's start
                    model = replace(model, parameters={**model.parameters, name: _afresh(entry)})
    define, parameters = dict(model.define), dict(model.parameters)
    for name, term in model.random.items():
        if term.mean is None:
            parameters[name] = Parameter()
        else:
            define[name] = f"{term.log_sign} * exp({term.mean})" if term.log_sign else term.mean
    model = tidied(model, updated(model, define=define, parameters=parameters, random={}, correlate=()))
    model = _without_values_of(model, set(before.own_names) - set(model.own_names))
    is_free = all(entry == Parameter(start=entry.start) for entry in model.parameters.values())
    return to_preference_space(model, columns) if is_free and not model.outputs.values else model


def _without_values_of(model: Model, names: set[str]) -> Model:
    """Drop the typed values that use these names, such as one class's own parameters: they would be misnamed."""
    outside, values = replace(model, classes={}), model.outputs.values.items()
    return updated(model, values={k: v for k, v in values if names.isdisjoint(reachable(outside, [v.formula]))})


def _afresh(entry: Parameter) -> Parameter:
    return replace(
        entry, start=float(np.clip(entry.start, max(entry.lower, -1), max(min(entry.upper, 1), entry.lower)))
    )


def with_classes(
    plain: Model, estimated: Sequence[str], found: Mixture, names: Sequence[str], columns: Collection[str]
) -> Model:
    """Return the model in which each class has its own of every estimated parameter, starting from what was found."""
    parameters = {name: entry for name, entry in plain.parameters.items() if name not in estimated}
    classes = {}

    def declared(wanted: str, like: Parameter, start: float) -> str:
        name = fresh(wanted, {*plain.own_names, *columns, *parameters})
        parameters[name] = replace(like, start=min(max(float(f"{start:.6g}"), like.lower), like.upper))
        return quote_name(name)

    for k, (label, tastes) in enumerate(zip(names, found.tastes, strict=True)):
        pairs = zip(estimated, tastes, strict=True)
        define = {name: declared(f"{name}_class{k + 1}", plain.parameters[name], start) for name, start in pairs}
        odds = np.log(found.shares[k] / found.shares[0])
        membership = declared(f"class{k + 1}_constant", Parameter(), odds) if k else "0"
        classes[label] = LatentClass(membership=membership, define=define)
    return replace(plain, name=title_of(len(names)), parameters=parameters, classes=classes)
