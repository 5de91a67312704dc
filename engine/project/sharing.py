"""Markets and scenarios belong to the project. Each model of a survey holds them all, so that its file stands alone."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from ..model.spec.model import Model, Outputs
from ..model.spec.names import reachable
from ..model.spec.records import formulas_in, updated
from .project import Project

Entry = TypeVar("Entry")


def same_survey(a: Model, b: Model) -> bool:
    return a.data.file == b.data.file and a.alternatives.keys() == b.alternatives.keys()


def _merged(own: Mapping[str, Entry], before: Mapping[str, Entry], after: Mapping[str, Entry]) -> dict[str, Entry]:
    """Follow another model's edit. An entry of the same name that the edit leaves alone stays one's own."""
    changed = {name: entry for name, entry in after.items() if name not in own or before.get(name) != entry}
    kept = {name: entry for name, entry in own.items() if name in after or name not in before}
    return kept | changed


def _following(model: Model, before: Outputs, source: Model) -> Model:
    """A scenario that uses a definition which the model lacks is of no use to it."""
    if not same_survey(model, source):
        return model
    lacking, own = source.define.keys() - model.define.keys(), model.outputs
    scenarios = {
        name: scenario
        for name, scenario in source.outputs.scenarios.items()
        if lacking.isdisjoint(reachable(source, formulas_in(scenario)))
    }
    return updated(
        model,
        markets=_merged(own.markets, before.markets, source.outputs.markets),
        scenarios=_merged(own.scenarios, before.scenarios, scenarios),
    )


def with_shared_edit(project: Project, index: int, model: Model) -> Project:
    """Put in a model whose markets or scenarios have been edited, and let the others follow."""
    before = project.models[index].outputs
    return replace(project, models=tuple(_following(one, before, model) for one in project.models)).with_model(
        index, model
    )


def with_inheritance(project: Project, first_new: int) -> Project:
    """Give the models from `first_new` on the markets and scenarios of the earlier ones."""
    models = list(project.models)
    for index in range(first_new, len(models)):
        for source in models[:first_new]:
            models[index] = _following(models[index], source.outputs, source)
    return replace(project, models=tuple(models))
