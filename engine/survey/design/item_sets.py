"""Balanced sets from a list of items, for a best-worst survey: searching for them, and judging them.

Each person sees every item equally often. Every pair meets, and every item stands in every position, as evenly as
the search can make it.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from ...arrays import Floats, Ints
from ...data.dataset import Column, Dataset
from ...frozen import frozen
from ...messages import InputError, Message, counted, listing, worst_first
from ...model.spec.design import BLOCK, PLACE, Design
from ...output.table import COUNT, TEXT, Heading, Table, serious
from ...progress import Monitor, Progress
from .datasets import blocks_of, level_column, level_text, table_of

_ENOUGH_SHOWINGS = 3  # of each item to each person, for their own tastes to show
_SWAPS, _MAX_SWAPS = 80, 40_000  # for each item that a block shows, and in all
_TRIED = 60  # items of a block, among whose swaps the best is looked for
_BARRED = 4  # steps, for which an item that has moved stays where it is


def _require_possible(design: Design) -> None:
    items, each = len(design.items or ()), design.rows // design.blocks
    if items <= design.shown:
        cause = f"Sets of {design.shown} need more than {counted(items, 'item')}."
        raise InputError("bad-value", cause, place=PLACE, remedy="List more items, or show fewer in a set.")
    if not each or design.rows * (design.shown - 1) < items - 1:
        cause = f"{counted(design.rows, 'set')} in {counted(design.blocks, 'block')} cannot link {items} items."
        remedy = f"Give each block about {-(-_ENOUGH_SHOWINGS * items // design.shown)} sets."
        raise InputError("bad-value", cause, place=PLACE, remedy=remedy)


def _incidence(sets: Ints, items: int) -> Floats:
    """Return (sets, items), with 1 where a set holds an item."""
    return np.asarray((sets[:, :, None] == np.arange(items)).sum(axis=1), dtype=float)


def _meetings(sets: Ints, items: int) -> Floats:
    """Return how often each pair of items is in one set."""
    held = _incidence(sets, items)
    return np.asarray(held.T @ held * (1 - np.eye(items)))


def _dealt(count: int, shown: int, earlier: Floats, random: np.random.Generator) -> Ints:
    """Fill sets with the items that this block, and then the whole design, has shown least."""
    own, sets = np.zeros(len(earlier)), []
    for _ in range(count):
        sets.append(np.lexsort((random.random(len(own)), earlier, own))[:shown])
        own[sets[-1]] += 1
    return np.array(sets)


def _paired_evenly(sets: Ints, earlier: Floats, steps: int, random: np.random.Generator, monitor: Monitor) -> Ints:
    """Swap items between a block's sets, for the least sum of squared meetings in it and in the design so far."""
    (count, shown), items = sets.shape, len(earlier)
    owner, barred_until = np.repeat(np.arange(count), shown), np.zeros(sets.size)
    best, least = sets.copy(), np.inf
    for step in range(steps):
        monitor.check()
        held, own, cells = _incidence(sets, items), _meetings(sets, items), sets.reshape(-1)
        if (squares := np.square(own).sum() + np.square(own + earlier).sum()) < least:
            best, least = sets.copy(), squares
            if all(np.ptp(pairs[np.triu_indices(items, 1)]) <= 1 for pairs in (own, own + earlier)):
                break
        weights, tried = 2 * own + earlier, random.permutation(sets.size)[:_TRIED]
        ours, theirs, sets_tried = cells[tried, None], cells[None, :], owner[tried, None]
        pull, shared = held @ weights, (held[owner[tried]] @ held.T)[:, owner]
        gained = pull[sets_tried, theirs] + pull[owner, ours] - 2 * weights[ours, theirs]
        change = gained - pull[sets_tried, ours] - pull[owner, theirs] + 4 * (shown - 1 - shared)
        is_barred = (barred_until[tried, None] > step) | (barred_until > step)
        change[is_barred | (held[sets_tried, theirs] + held[owner, ours] > 0)] = np.inf
        row, other = np.unravel_index(np.argmin(change + random.random(change.shape) / 2), change.shape)
        if np.isfinite(change[row, other]):
            cells[[tried[row], other]] = cells[[other, tried[row]]]
            barred_until[[tried[row], other]] = step + 1 + random.integers(1, _BARRED + 1)
    return best


def _placed_evenly(sets: Ints, items: int, random: np.random.Generator) -> Ints:
    """Order each set in turn so that its items stand where they have stood least."""
    from scipy.optimize import linear_sum_assignment

    positions = np.arange(sets.shape[1])
    counts = np.array([np.bincount(column, minlength=items) for column in sets.T]).T
    for _ in range(200):
        if np.ptp(counts, axis=1).max() <= 1:
            break
        for own in sets:
            counts[own, positions] -= 1
            costs = counts[own] + random.random((len(own), len(own))) / len(own)
            own[linear_sum_assignment(costs)[1]] = own.copy()
            counts[own, positions] += 1
    return sets


def search_sets(design: Design, seed: int, monitor: Monitor) -> Dataset:
    """Return a row for each set, block by block."""
    _require_possible(design)
    items, random = design.items or (), np.random.default_rng(seed % 2**64)
    blocks, sets = np.arange(design.rows) * design.blocks // design.rows, np.zeros((0, design.shown), dtype=np.int64)
    for block, count in enumerate(np.bincount(blocks).tolist()):
        monitor.report(Progress("Searching", fraction=block / design.blocks))
        own = _dealt(count, design.shown, _incidence(sets, len(items)).sum(axis=0), random)
        steps = min(_SWAPS * own.size, _MAX_SWAPS // design.blocks)
        own = _paired_evenly(own, _meetings(sets, len(items)), steps, random, monitor)
        sets = np.vstack([sets, random.permutation(own)])
    by_position = zip(design.item_columns, _placed_evenly(sets, len(items), random).T, strict=True)
    columns = {name: level_column([items[k] for k in own]) for name, own in by_position}
    return table_of({**columns, BLOCK: Column((blocks + 1).astype(float))})


@frozen(kw_only=True)
class SetsEvaluation:
    """Each pair is the least and the most of a count."""

    rows: int
    blocks: int
    showings: Mapping[str, int]  # of each item, in the whole design
    showings_in_a_block: tuple[int, int]
    meetings: tuple[int, int]  # of a pair of items
    in_a_position: tuple[int, int]
    efficiency: float  # against a design in which all pairs meet equally often
    messages: tuple[Message, ...]

    @property
    def is_usable(self) -> bool:
        return self.efficiency > 0


def sets_in(design: Design, table: Dataset) -> Ints:
    """Return (rows, positions): each item's place in the list."""
    found = []
    for name in design.item_columns:
        if name not in table.columns:
            remedy = (
                f"Search again; or give the file a row for each set, and the columns {listing(design.item_columns)}."
            )
            raise InputError("unknown-name", f"The design has no column '{name}'.", remedy=remedy)
        marks = np.array([table.columns[name].matches(level_text(item)) == 1 for item in design.items or ()])
        if (strange := np.atleast_1d(marks.sum(axis=0)) != 1).any():
            place, remedy = table.place(np.flatnonzero(strange), name), "Search again, or add it to the list."
            raise InputError("unknown-level", "A set holds what is none of the items.", place=place, remedy=remedy)
        found.append(marks.argmax(axis=0))
    sets = np.column_stack(found)
    if (twice := (np.diff(np.sort(sets)) == 0).any(axis=1)).any():
        place = table.place(np.flatnonzero(twice))
        raise InputError("bad-value", "A set holds one item twice.", place=place, remedy="Correct it.")
    return sets


def _range(counts: Floats) -> tuple[int, int]:
    return int(counts.min()), int(counts.max())


def _remarks(design: Design, table: Dataset, efficiency: float, fewest: int) -> Iterator[Message]:
    if not efficiency:
        cause = "Some items are never linked to the others, so their scores cannot be compared."
        yield Message(level="error", code="not-identified", cause=cause, remedy="Use more sets.")
    if len(table) != design.rows or f"item_{design.shown + 1}" in table.columns:
        cause, remedy = "The design has other sets than are asked for.", "Search again, if it should not."
        yield Message(level="warning", code="design-differs", cause=cause, remedy=remedy)
    if fewest < _ENOUGH_SHOWINGS:
        cause = f"A person sees some items only {counted(fewest, 'time')}: enough for everybody's scores together."
        sets = -(-_ENOUGH_SHOWINGS * len(design.items or ()) // design.shown)
        remedy = f"For classes, or tastes that vary, give each block {sets} sets."
        yield Message(level="note", code="few-showings", cause=cause, remedy=remedy)


def evaluate_sets(design: Design, table: Dataset) -> SetsEvaluation:
    """The efficiency is the geometric mean of the information's roots over their mean, where all items are alike."""
    sets, blocks, names = sets_in(design, table), blocks_of(table), list(map(level_text, design.items or ()))
    held, meetings = _incidence(sets, len(names)), _meetings(sets, len(names))
    roots = np.linalg.eigvalsh(np.diag(meetings.sum(axis=1)) - meetings)[1:]
    efficiency = float(np.exp(np.log(roots).mean()) / roots.mean()) if roots.min() > 1e-8 else 0.0
    in_a_block = _range(np.array([held[blocks == block].sum(axis=0) for block in range(blocks.max() + 1)]))
    return SetsEvaluation(
        rows=len(table),
        blocks=int(blocks.max()) + 1,
        showings=dict(zip(names, held.sum(axis=0).astype(int).tolist(), strict=True)),
        showings_in_a_block=in_a_block,
        meetings=_range(meetings[np.triu_indices(len(names), 1)]),
        in_a_position=_range(np.array([np.bincount(column, minlength=len(names)) for column in sets.T])),
        efficiency=efficiency,
        messages=worst_first([*_remarks(design, table, efficiency, in_a_block[0])]),
    )


def sets_table(found: SetsEvaluation) -> Table:
    return Table(
        title="Balance of the sets",
        headings=(Heading("How often", TEXT), Heading("Least", COUNT), Heading("Most", COUNT)),
        rows=[
            ("One person sees an item", *found.showings_in_a_block),
            ("The whole design shows an item", min(found.showings.values()), max(found.showings.values())),
            ("Two items meet in a set", *found.meetings),
            ("An item stands in one position", *found.in_a_position),
        ],
        lead=f"The design is {found.efficiency:.1%} as efficient as one in which all pairs meet equally often.",
        notes=(f"{counted(found.rows, 'set')} in {counted(found.blocks, 'block')}. Each person answers one block.",),
        warnings=serious(found.messages),
    )
