"""A ranking, full or partial: the best of all, then the best of those left, and so on."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ....arrays import Bools, Floats, Ints
from ....data.dataset import Column, spelled
from ....formula.graph import Node
from ....messages import InputError, Message, listing, ordinal
from ...binding.checks import require_known
from ...binding.frame import Frame
from ...binding.scope import Context, Scope
from ...binding.screening import empty_cells, without_code
from ...spec.model import Model
from ..writing import ChoiceWriter, column_for
from .stages import NOT_MADE, PICK, PickKind, Picks, Stage, Writer, refusal, stage_of


def places_in(by_stage: Mapping[str, object]) -> list[str]:
    """Return the keys of the stages that are places in a ranking, from the first."""
    return [key for key in by_stage if key.startswith(PICK) and key.removeprefix(PICK).isdigit()]


def _rank_sources(model: Model) -> dict[str, str | None]:
    ranked = (name for name in model.alternatives if name != model.choice.rowless)
    return {name: model.alternatives[name].rank or model.choice.rank for name in ranked}


def _check(model: Model) -> None:
    choice, sources = model.choice, _rank_sources(model)
    if choice.choice or choice.chosen or (choice.ranking and any(sources.values())):
        cause = "A ranking says what came first, so it stands in the place of 'choice' or 'chosen'."
        raise refusal(cause, "Keep only one of 'choice', 'chosen', 'ranking' and 'rank'.")
    if choice.ranking if model.data.is_long else choice.rank:
        cause = (
            "In [data], 'ranking' is for a table with a row per choice, and 'rank' for one with a row per alternative."
        )
        raise refusal(cause, "Use the key of your table's layout, or give each alternative its own 'rank'.")
    if lacking := [name for name, source in sources.items() if not (source or choice.ranking)]:
        cause = f"The model does not say which column holds the rank of {listing(lacking)}."
        raise InputError("missing-key", cause, place="In [alternatives].", remedy="Give every alternative a 'rank'.")


def _from_codes(picks: Picks) -> list[Ints]:
    """Read a formula for each place. An empty cell ends a ranking."""
    goes_on, places = np.ones(len(picks.frame), dtype=bool), list[Ints]()
    for number, source in enumerate(picks.model.choice.ranking, start=1):
        node = picks.scope.data_formula(source, "[data] ranking", text=True)
        is_empty = without_code(picks.model, picks.frame, node) & bool(places or picks.model.data.rows.skip_gaps)
        if (ignored := ~goes_on & ~is_empty).any():
            cause = f"Some rankings have a {ordinal(number)} place after an empty one. They count up to the gap."
            picks.messages.append(_gap_warning(cause, picks.place(ignored, node)))
        goes_on &= ~is_empty
        positions = picks.codes(node, f"the {ordinal(number)} choice", goes_on)
        picks.require_offered(positions, f"ranked {ordinal(number)}", node)
        picks.require_distinct(positions, places, "has two places in one ranking", node)
        places.append(positions)
    return places


def _gap_warning(cause: str, place: str) -> Message:
    return Message(level="warning", code="ranking-gap", cause=cause, place=place, remedy="Check those answers.")


def _ranks(picks: Picks) -> tuple[Floats, dict[int, Node]]:
    """Return (alternatives, choices), with inf where there is no rank, and each alternative's formula."""
    frame, names = picks.frame, list(picks.model.alternatives)
    ranks, nodes = np.full(picks.offered.shape, np.inf), {}
    for name, source in _rank_sources(picks.model).items():
        k, what = names.index(name), f"the rank of '{name}'"
        nodes[k] = node = picks.scope.data_formula(source or "", what, Context(name))
        require_known(frame, node, what, picks.offered[k] & ~empty_cells(frame, node))
        values = frame.values(node)
        ranks[k] = np.where(np.isnan(values) | (values == 0), np.inf, values)
    return ranks, nodes


def _from_ranks(picks: Picks) -> list[Ints]:
    """Read a rank for each alternative. Only their order counts."""
    (given, nodes), offered, names = _ranks(picks), picks.offered, list(picks.model.alternatives)
    ranks = np.where(offered, given, np.inf)

    def place(k: int, choices: Bools) -> str:
        rows = picks.frame.rows_of.get(names[k], picks.frame.rows)[choices]
        return picks.frame.dataset.place(rows, nodes[k].value[0] if nodes[k].op == "column" else None)

    order = np.argsort(ranks, axis=0, kind="stable")
    rising = np.take_along_axis(ranks, order, axis=0)
    is_ranked = np.isfinite(rising)
    if (is_tie := is_ranked[1:] & (rising[1:] == rising[:-1])).any():
        tied = is_tie.any(axis=0)
        entry = np.flatnonzero(tied)[np.argmin(picks.frame.rows[tied])]
        step = int(np.argmax(is_tie[:, entry]))
        pair = listing(names[k] for k in order[step : step + 2, entry])
        raise InputError(
            "tied-ranks",
            f"{pair} have the same rank, {spelled(rising[step, entry])}.",
            place=place(order[step + 1, entry], tied & offered[order[step + 1, entry]]),
            remedy="Give each its own place, leave the ranks empty from the tie downwards, or leave these rows out.",
        )
    for k in nodes:
        if (wrong := (ranks[k] < 1) | (ranks[k] != np.floor(ranks[k]))).any():
            cause = f"The rank of '{names[k]}' is {spelled(ranks[k][wrong][0])}, which is no place in a ranking."
            remedy = "Places count from 1, and empty or 0 is not ranked. Mark any other code as missing."
            raise InputError("bad-answer", cause, place=place(k, wrong), remedy=remedy)
        # What stands in the cell of one that was not on offer is no pick, unless it fills a place among the others.
        is_placed = (given[k] >= 1) & (given[k] <= offered.sum(axis=0)) & ~(ranks == given[k]).any(axis=0)
        picks.require_offered(np.where(is_placed, k, NOT_MADE), "given a rank", nodes[k])
    has_gap = (is_ranked & (rising != np.arange(1, len(names) + 1)[:, None])).any(axis=0)
    if (doubtful := has_gap & (is_ranked.sum(axis=0) < offered.sum(axis=0))).any():
        cause = "Some rankings skip a place. The alternatives without a rank count as below all that have one."
        picks.messages.append(_gap_warning(cause, picks.place(doubtful)))
    if (blank := ~is_ranked[0]).any() and not picks.model.data.rows.skip_gaps:
        remedy = "Fill in the ranks, or leave these choices out."
        raise InputError(
            "missing-value", "A choice has no rank at all.", place=picks.place(blank), remedy=remedy, repair=("gaps",)
        )
    return list(np.where(is_ranked, order, NOT_MADE))


def _places_asked(picks: Picks) -> int:
    """Return how many places to simulate: as many as the table's longest ranking has, or else all."""
    if picks.model.choice.ranking:
        return len(picks.model.choice.ranking)
    try:
        longest = int((np.isfinite(_ranks(picks)[0]) & picks.offered).sum(axis=0).max())
    except InputError:  # the table has no ranks yet
        longest = 0
    return longest or len(picks.offered)


def _read(picks: Picks) -> None:
    counts = picks.offered.sum(axis=0)
    if picks.is_answered:
        places = (_from_codes if picks.model.choice.ranking else _from_ranks)(picks)
        picks.incomplete |= places[0] < 0
    else:
        places = [np.zeros(len(counts), dtype=np.int64)] * _places_asked(picks)
    for number, positions in enumerate(places, start=1):
        positions = np.where(number < np.maximum(counts, 2), positions, NOT_MADE)  # the last that is left is no pick
        if number == 1 or (positions >= 0).any():
            picks.by_stage[f"{PICK}{number}"] = positions


def _stages(_: Model, frame: Frame, earlier: Sequence[Stage]) -> Iterator[Stage]:
    stage, keys = earlier[0], places_in(frame.supplied)
    left = np.sum([frame.values(node) > 0 for node in stage.available], axis=0) - 1
    for number, key in enumerate(keys[1:], start=2):
        left = left - (frame.supplied[key] >= 0)
        stage = stage_of(key, f"{ordinal(number)} place", stage.left, frame)
        yield replace(stage, follows=True, leaves_one=bool(left.max() <= 1))


def _to_the_end(model: Model, frame: Frame, by_stage: Mapping[str, Ints]) -> list[Ints]:
    """Return the alternative in each place, with the last where only one is left."""
    left = np.array([(frame.supplied[f"available {n}"] > 0) & (n != model.choice.rowless) for n in model.alternatives])
    drawn, places = [by_stage[key] for key in places_in(by_stage)], []
    for positions in [*drawn, *[np.full(len(frame), NOT_MADE)] * (len(left) + len(model.choice.ranking))]:
        positions = np.where(left.sum(axis=0) == 1, left.argmax(axis=0), positions)
        left &= np.arange(len(left))[:, None] != positions
        places.append(positions)
    return places


def _writer(scope: Scope, frame: Frame) -> Writer:
    model = scope.model
    by_place = [ChoiceWriter(scope, frame, [source]) for source in model.choice.ranking]
    sources = {} if by_place else _rank_sources(model)
    names = {name: column_for(model, source or "") for name, source in sources.items()}

    def write(by_stage: Mapping[str, Ints]) -> dict[str, Column]:
        places = _to_the_end(model, frame, by_stage)
        written = dict(writer.picking(positions) for writer, positions in zip(by_place, places, strict=False))
        ranks, columns = dict[str, Floats](), frame.dataset.columns
        for k, name in enumerate(model.alternatives):
            if column := names.get(name):
                before = columns[column].numbers if column in columns else np.full(len(frame.dataset), np.nan)
                rows, is_there = frame.rows_of.get(name, frame.rows), np.array(places) == k
                own = np.where(is_there.any(axis=0), is_there.argmax(axis=0) + 1, np.nan)
                ranks.setdefault(column, before.copy())[rows[rows >= 0]] = own[rows >= 0]
        return written | {column: Column(numbers) for column, numbers in ranks.items()}

    return write


KIND = PickKind(
    name="a ranking",
    is_in=lambda model: model.is_ranked,
    check=_check,
    read=_read,
    stages=_stages,
    writer=_writer,
    methods=lambda _: (
        "A ranking counts as a series of such choices, each among the alternatives that are left "
        "(Beggs, Cardell and Hausman 1981)."
    ),
)
