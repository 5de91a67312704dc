"""The kinds of later pick, and all of a model's picks together."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ....arrays import Ints
from ....formula.graph import ZERO, Node
from ....messages import InputError
from ...binding.frame import Frame
from ...binding.scope import Scope
from ...families import family_of
from ...spec.model import Model
from . import best_worst, dual_response, ranking
from .stages import FIRST, PickKind, Picks, Stage, refusal, stage_of

# In the order of their stages.
LATER_PICKS: tuple[PickKind, ...] = (ranking.KIND, dual_response.KIND, best_worst.KIND)


def kinds_in(model: Model) -> list[PickKind]:
    return [kind for kind in LATER_PICKS if kind.is_in(model)]


def require_single_pick(model: Model, what: str) -> None:
    """Refuse later picks for something that takes only one. `what` begins a sentence."""
    if kinds := kinds_in(model):
        cause = f"{what} takes one pick from each choice, and this model has {kinds[0].name}."
        raise InputError("not-supported", cause, remedy="Use only the first choice: say so on the Data page.")


def check_picks(model: Model) -> None:
    """Refuse a model whose picks do not go with one another, or with its family."""
    kinds, family = kinds_in(model), family_of(model)
    if best_worst.is_paired(model) and not model.choice.worst:
        raise refusal("Best and worst are to be paired, but there is no worst.", "Name it as [data] worst.", "model")
    if not kinds:
        return
    if model.nests or not family.takes_later_picks:
        noun = family.nesting.noun if model.nests and family.nesting else family.noun
        raise InputError(
            "not-supported",
            f"A {noun} cannot explain {kinds[0].name}: only in a plain logit is a later pick the same model among "
            "the alternatives that are left.",
            place="In [nests]." if model.nests else "In [model] kind.",
            remedy="Use a logit, with random terms where alternatives are alike; or use only the first choice.",
        )
    if model.choice.opt_out:
        cause = f"An alternative that is chosen where no row is cannot be part of {kinds[0].name}."
        raise refusal(cause, "Give it a row in each choice, or remove 'opt_out'.")
    if model.response and model.response.link != type(model.response.link)():
        require_single_pick(model, "A numeric answer that is tied to the choice")
    for kind in kinds:
        kind.check(model)


def read_picks(scope: Scope, frame: Frame, choices: Ints, *, answered: bool) -> Picks:
    """`frame` must supply what is on offer. `choices` has the first picks, unless a ranking does."""
    model = scope.model
    offered = np.array(
        [(frame.supplied[f"available {n}"] > 0) & (n != model.choice.rowless) for n in model.alternatives]
    )
    by_stage = {FIRST: choices if answered else np.zeros_like(choices)}
    picks = Picks(scope, frame, offered, answered, by_stage, np.zeros(len(frame), dtype=bool))
    picks.require_offered(choices, "chosen")
    for kind in kinds_in(model):
        kind.read(picks)
    return picks


def with_picks(frame: Frame, by_stage: Mapping[str, Ints]) -> Frame:
    return replace(frame, supplied={**frame.supplied, **{key: own.astype(float) for key, own in by_stage.items()}})


def only_stage(available: Sequence[Node], chosen: Sequence[Node]) -> Stage:
    """Return the stage of a choice that has no later picks."""
    return Stage(key=FIRST, label="first choice", available=available, picked=chosen)


def stages_of(model: Model, frame: Frame, available: Mapping[str, Node], chosen: Mapping[str, Node]) -> list[Stage]:
    if not model.has_later_picks:
        return [only_stage(list(available.values()), list(chosen.values()))] if available else []
    forced = [ZERO if name == model.choice.rowless else node for name, node in available.items()]
    stages = [stage_of(FIRST, "first choice", forced, frame)]
    for kind in kinds_in(model):
        stages += list(kind.stages(model, frame, stages))
    return stages
