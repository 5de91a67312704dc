"""A dual response: a forced choice, and then whether the person would really take it rather than nothing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ....arrays import Bools, Floats, Ints
from ....data.dataset import Column
from ....formula.functions import negation
from ....formula.graph import ONE, leaf
from ....messages import InputError
from ...binding.checks import require_known, unmatched_texts
from ...binding.frame import Frame
from ...binding.scope import Context, Scope
from ...binding.screening import empty_cells
from ...spec.answers import DualResponse
from ...spec.model import Model
from ..writing import ChoiceWriter
from .first import position_of
from .stages import FIRST, NOT_MADE, PICK, PickKind, Picks, Stage, Writer, refusal, stage_of

TAKES = f"{PICK}takes"  # the position of "none" where the answer is no, and of any other where it is yes
_WHAT = "the answer whether it would be taken"


def _dual(model: Model) -> DualResponse:
    assert model.choice.dual is not None
    return model.choice.dual


def _none(model: Model) -> int:
    return position_of(model, _dual(model).none, "dual")


def _check(model: Model) -> None:
    _none(model)
    if len(model.alternatives) < 3:
        cause = "A dual response needs two alternatives or more for its forced choice, besides the one for 'none'."
        raise refusal(cause, "For one offer that is taken or refused, use a plain choice between yes and no.")


def _answers(picks: Picks, is_needed: Bools) -> Floats:
    """Return 1, 0 or NaN for each choice. A long table may have the answer in every row, or only in one."""
    frame, model = picks.frame, picks.model
    names = [name for name in frame.rows_of if name != _dual(model).none]
    nodes = [picks.scope.data_formula(_dual(model).takes, "[data] dual", Context(name)) for name in names or [""]]
    picks.messages += unmatched_texts(frame, nodes[:1])
    values = np.array([frame.values(node) for node in nodes])
    for node, rows in zip(nodes, [frame.rows_of[name] for name in names] or [frame.rows], strict=True):
        require_known(frame, node, _WHAT, is_needed & (rows >= 0) & ~empty_cells(frame, node))
    if (odd := (np.isfinite(values) & (values != 0) & (values != 1)).any(axis=0) & is_needed).any():
        cause = "The answer whether it would be taken is neither 1 for yes nor 0 for no."
        remedy = 'Say which answer is a yes, as in takes = "buy == 1".'
        raise InputError("bad-answer", cause, place=picks.place(odd, nodes[0]), remedy=remedy)
    answers = np.fmax.reduce(values, axis=0)
    if not model.data.rows.skip_gaps:
        require_known(frame, nodes[0], _WHAT, is_needed & np.isnan(answers))
    for name, own in zip(names, values, strict=False):
        is_chosen = picks.by_stage[FIRST] == list(model.alternatives).index(name)
        if (wrong := is_needed & is_chosen & (own < answers)).any():
            cause = "The chosen row says that it would not be taken, and another row of the same choice that it would."
            remedy = "Give the answer in every row of a choice, or only in the chosen one."
            raise InputError("varies-within-choice", cause, place=picks.place(wrong, nodes[0]), remedy=remedy)
    return np.asarray(answers)


def _read(picks: Picks) -> None:
    is_needed = (picks.frame.supplied[f"available {_dual(picks.model).none}"] > 0) & ~picks.incomplete
    positions = picks.by_stage[FIRST]
    if picks.is_answered:
        answers = _answers(picks, is_needed)
        picks.incomplete |= is_needed & np.isnan(answers)
        positions = np.where(answers == 0, _none(picks.model), positions)
    picks.by_stage[TAKES] = np.where(is_needed, positions, NOT_MADE)


def _stages(model: Model, frame: Frame, earlier: Sequence[Stage]) -> Iterator[Stage]:
    none, key = _none(model), f"available {_dual(model).none}"
    available = list(earlier[0].available)
    available[none] = ONE if (frame.supplied[key] > 0).all() else leaf("supplied", key)
    stage = stage_of(TAKES, "follow-up", available, frame)
    picked = [stage.picked[none] if k == none else negation(stage.picked[none]) for k in range(len(available))]
    yield replace(stage, picked=picked, picks_several=True)


def first_choices(model: Model, by_stage: Mapping[str, Ints]) -> Ints:
    """Return what each person would take from all that is on offer, "none" included."""
    if model.choice.dual is None:
        return by_stage[FIRST]
    return np.where(by_stage[TAKES] == _none(model), by_stage[TAKES], by_stage[FIRST])


def _writer(scope: Scope, frame: Frame) -> Writer:
    model = scope.model
    writer = ChoiceWriter(scope, frame, [_dual(model).takes], is_yes_or_no=True)

    def write(by_stage: Mapping[str, Ints]) -> dict[str, Column]:
        positions = by_stage[TAKES]
        return dict([writer.answering(np.where(positions < 0, NOT_MADE, positions != _none(model)))])

    return write


KIND = PickKind(
    name="a dual response",
    is_in=lambda model: model.choice.dual is not None,
    check=_check,
    read=_read,
    stages=_stages,
    writer=_writer,
    methods=lambda _: (
        "The forced choice leaves out the option of taking nothing. The follow-up counts as a further "
        "choice, between that option and the best of the others (Brazell and others 2006)."
    ),
)
