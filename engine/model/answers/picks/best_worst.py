"""The worst of the alternatives: picked last among those left, or as a pair with the best."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ....arrays import Bools, Ints
from ....data.dataset import Column
from ....messages import InputError
from ...binding.checks import require_known, unmatched_texts
from ...binding.frame import Frame
from ...binding.scope import Context, Scope
from ...binding.screening import empty_cells, without_code
from ...spec.model import Model
from ...spec.names import reachable
from ..writing import ChoiceWriter
from .ranking import places_in
from .stages import FIRST, NOT_MADE, PICK, PickKind, Picks, Stage, Writer, refusal, stage_of

WORST = f"{PICK}worst"


def is_paired(model: Model) -> bool:
    return model.structure.best_worst == "paired"


def _check(model: Model) -> None:
    if is_paired(model) and model.is_ranked:
        cause = "Best and worst as a pair leave no room for the further places of a ranking."
        raise refusal(cause, 'Use best_worst = "sequential", or only the first choice and the worst.', "model")


def _marked(picks: Picks, source: str, is_needed: Bools) -> Ints:
    """In a long table, return the alternative whose row has the mark."""
    frame, model, marks, nodes = picks.frame, picks.model, [], []
    for name, rows in frame.rows_of.items():
        nodes.append(node := picks.scope.data_formula(source, "[data] worst", Context(name)))
        counts = (rows >= 0) & (name != model.choice.rowless) & ~empty_cells(frame, node)
        require_known(frame, node, "the mark of the worst row", counts)
        marks.append(counts & (frame.values(node) != 0))
    found = np.sum(marks, axis=0)
    lacking = (found == 0) & is_needed & (not model.data.rows.skip_gaps)
    for wrong, cause, repair in ((found > 1, "several rows", ()), (lacking, "no row", ("gaps",))):
        if wrong.any():
            hints = " ".join(message.text for message in unmatched_texts(frame, nodes[:1]))
            raise InputError(
                "unknown-choice",
                f"A choice has {cause} marked as the worst.",
                place=picks.place(wrong),
                remedy=hints or "Correct the marks, or leave these choices out.",
                repair=repair,
            )
    return np.where(found == 1, np.argmax(marks, axis=0), NOT_MADE)


def _read(picks: Picks) -> None:
    model, earlier = picks.model, [picks.by_stage[key] for key in places_in(picks.by_stage)]
    left = picks.offered.sum(axis=0) - (np.array(earlier) >= 0).sum(axis=0)
    is_needed = (left > (not is_paired(model))) & ~picks.incomplete  # the last that is left is no pick
    worst, source, node = np.zeros(len(left), dtype=np.int64), model.choice.worst or "", None
    if picks.is_answered:
        if model.data.is_long:
            worst = _marked(picks, source, is_needed)
        else:
            node = picks.scope.data_formula(source, "[data] worst", text=True)
            worst = picks.codes(
                node,
                "the worst",
                ~without_code(picks.model, picks.frame, node) | (is_needed & (not model.data.rows.skip_gaps)),
            )
        worst[left == 0] = NOT_MADE
        picks.require_offered(worst, "picked as the worst", node)
        picks.require_distinct(worst, earlier[:1], "is both the best and the worst", node)
        picks.require_distinct(worst, earlier[1:], "is the worst, and also ranked above another", node)
        picks.incomplete |= is_needed & (worst < 0)
    picks.by_stage[WORST] = np.where(is_needed, worst, NOT_MADE)


def _stages(model: Model, frame: Frame, earlier: Sequence[Stage]) -> Iterator[Stage]:
    if (frame.supplied[WORST] >= 0).any():
        last = next(stage for stage in reversed(earlier) if not stage.picks_several)
        yield replace(stage_of(WORST, "worst", last.left, frame), sign=-1, with_first=is_paired(model))


def _writer(scope: Scope, frame: Frame) -> Writer:
    model = scope.model
    best, source = model.choice.chosen, model.choice.worst or ""
    # One column may hold both marks, as 1 and -1.
    shared = (reachable(model, [best]).keys() & reachable(model, [source]).keys()) - {*model.own_names}
    is_shared = bool(shared - {model.data.long.alternative})
    writer = ChoiceWriter(scope, frame, [best or "", source] if is_shared else [source])
    offered = np.array(
        [(frame.supplied[f"available {n}"] > 0) & (n != model.choice.rowless) for n in model.alternatives]
    )

    def write(by_stage: Mapping[str, Ints]) -> dict[str, Column]:
        left = offered.copy()
        for key in places_in(by_stage):
            left &= np.arange(len(left))[:, None] != by_stage[key]
        worst = np.where(left.sum(axis=0) == 1, left.argmax(axis=0), by_stage[WORST])
        return dict([writer.picking(*[by_stage[FIRST]] * is_shared, worst)])

    return write


def _methods(model: Model) -> str:
    if is_paired(model):
        return (
            "The best and the worst count as one choice among all ordered pairs, each with the difference between its "
            "two utilities (Marley and Louviere 2005)."
        )
    return (
        "The worst counts as a further choice among the alternatives that are left, with their utilities negated "
        "(Marley and Louviere 2005)."
    )


KIND = PickKind(
    name="best and worst",
    is_in=lambda model: bool(model.choice.worst),
    check=_check,
    read=_read,
    stages=_stages,
    writer=_writer,
    methods=_methods,
)
