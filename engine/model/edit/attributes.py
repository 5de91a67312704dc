"""Declaring what a model's columns mean."""

from collections.abc import Mapping
from dataclasses import replace

from ...data.dataset import Dataset
from ...data.detect.name_hints import looks_like_habit
from ...messages import InputError
from ..likelihood.attributes import BoundAttribute, bind_attributes
from ..likelihood.sample import Sample
from ..likelihood.utilities import BoundUtilities
from ..spec.model import Attribute, Model
from ..spec.records import updated
from ..spec.terms import rows_of
from .joint import hybrid


def habit_of(model: Model) -> tuple[str, ...]:
    """Return the names that are 0 in the long run. In a file that declares nothing, a constant called so is one."""
    if (declared := model.outputs.forecast.habit) is not None or model.outputs.attributes or model.joint.stated:
        return declared or ()
    named = (row.coefficients for row in rows_of(model) if row.kind == "constant" and looks_like_habit(row.key))
    return tuple(next(named, ()))


def with_attributes(model: Model, attributes: Mapping[str, Attribute]) -> Model:
    """Declare some attributes, in the place of any with their names."""
    forecast = replace(model.outputs.forecast, habit=habit_of(model) or model.outputs.forecast.habit)
    return updated(model, attributes={**model.outputs.attributes, **attributes}, forecast=forecast)


def with_better(model: Model, attribute: BoundAttribute, better: str | None) -> Model:
    """Say which way an attribute is better, or with None that this is not known."""
    declared = attribute.declared or Attribute(columns=attribute.columns)
    return with_attributes(model, {attribute.name: replace(declared, better=better)})


def with_cost(model: Model, columns: tuple[str, ...]) -> Model:
    return updated(model, wtp=replace(model.outputs.wtp, cost=columns))


def attributes_in(model: Model, dataset: Dataset, sample: Sample | None = None) -> list[BoundAttribute]:
    """Return a model's attributes; none while a formula of it is at fault."""
    cost = tuple(name for name in model.outputs.wtp.cost if name in dataset.columns or name in model.define)
    try:
        return bind_attributes(BoundUtilities(hybrid(with_cost(model, cost)), dataset, sample))
    except InputError:
        return []
