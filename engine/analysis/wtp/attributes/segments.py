"""The segments to which a model gives a value of their own, as by a coefficient for business trips."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ....arrays import Bools, Ints
from ....formula.changes import is_test
from ....formula.graph import PERSON, ROW, Node, ordered
from ....messages import listing
from ....model.binding.frame import ColumnKey, Frame, columns_in
from ....model.spec.names import slug
from ..quantities import Valuer

MAX_SEGMENTS = 12


class Segment(NamedTuple):
    name: str  # what follows the value's own
    words: str
    choices: Bools


class _Trait(NamedTuple):
    """A trait's groups in every choice, and each group's name and words. The group of the rest has no name."""

    groups: Ints
    labels: Mapping[int, tuple[str, str]]


def own_segments(valuer: Valuer, nodes: Sequence[Node], counted: Bools) -> list[Segment]:
    """Split the `counted` choices by the traits that some formulas test, or that have two values.

    Several traits are crossed; where that gives too many segments, each is taken alone.
    """
    if not any(node.level & (ROW | PERSON) for node in nodes):
        return []
    frame, order = valuer.everybody.frame, ordered(nodes)
    attributes = {key[0] for one in valuer.attributes for v in one.variables.values() for key in columns_in([v])}
    keys = {key[0]: key for key in columns_in(nodes) if key[0] not in attributes}
    as_amounts = {node.value[0] for node in ordered(nodes, is_test) if node.op == "column"}
    traits = []
    for name in (name for name in frame.dataset.columns if name in keys):
        tests = [node for node in order if is_test(node) and set(columns_in([node])) == {keys[name]}]
        if trait := _trait(frame, keys[name], None if name in as_amounts else tests, counted):
            traits.append(trait)
    crossed = _crossed(traits, counted) if traits else []
    return crossed if len(crossed) <= MAX_SEGMENTS else [s for trait in traits for s in _crossed([trait], counted)]


def _trait(frame: Frame, key: ColumnKey, tests: Sequence[Node] | None, counted: Bools) -> _Trait | None:
    """`tests` is None where the column also enters as an amount."""
    column, name = frame.dataset.columns[key[0]], key[0]
    rows = frame.source_rows(key)
    ranks, levels = column.levels[0][rows], column.levels[1]
    counted = counted & (rows >= 0)
    present = np.unique(ranks[counted])
    if len(present) != 2 and not tests:
        return None
    outcomes = np.array([ranks] if len(present) == 2 else [frame.values(test) for test in tests or ()])
    groups = np.full(len(frame), -1)
    groups[counted] = np.unique(outcomes[:, counted], axis=1, return_inverse=True)[1].ravel()
    labels = {}
    for group in range(groups.max() + 1):
        own = np.unique(ranks[groups == group])
        first, last = (column.worded(levels[rank]) for rank in own[[0, -1]])
        if len(present) == 2 and set(column.numbers[rows[counted]]) == {0, 1}:
            labels[group] = slug(name) * bool(column.numbers[rows[groups == group][0]]), f"{name} is {first}"
        elif len(own) == 1:
            labels[group] = slug(f"{name}_{first}"), f"{name} is {first}"
        elif not column.is_text and ((present >= own[0]) & (present <= own[-1])).sum() == len(own):
            labels[group] = slug(f"{name}_{first}_to_{last}"), f"{name} is {first} to {last}"
        else:
            labels[group] = "", f"{name} is {listing([column.worded(levels[rank]) for rank in own], 4)}"
    return _Trait(groups, labels) if 1 < len(labels) <= MAX_SEGMENTS else None


def _crossed(traits: Sequence[_Trait], counted: Bools) -> list[Segment]:
    """The segment of the rest comes last."""
    groups, found = np.array([trait.groups for trait in traits]), []
    for cell in np.unique(groups[:, counted & (groups >= 0).all(axis=0)], axis=1).T:
        names, words = zip(*(trait.labels[group] for trait, group in zip(traits, cell, strict=True)), strict=True)
        choices = counted & (groups == cell[:, None]).all(axis=0)
        found.append(Segment("_".join(filter(None, names)), " and ".join(words), choices))
    return [segment._replace(name=segment.name or "other") for segment in sorted(found, key=lambda one: not one.name)]
