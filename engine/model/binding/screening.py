"""Finding the answers that a survey check doubts, and the choices with a gap."""

from collections.abc import Iterator, Mapping
from itertools import permutations

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...data.dataset import Dataset
from ...data.grouping import group_rows
from ...data.join.design import SURVEY_ROW
from ...formula.graph import Node, leaf, ordered
from ...formula.lowering import equal
from ...messages import InputError, suggestion
from ..spec.model import Model
from ..spec.source import DataSource, Screen
from .checks import needed_gaps
from .frame import Frame, columns_of
from .scope import Context, Scope

MIN_CHOICES = 3  # with fewer, "always" says nothing about a person


def empty_cells(frame: Frame, root: Node, needed: Bools | None = None) -> Bools:
    """Return the entries at which a formula needs an empty cell. Any other fault in the data is still refused."""
    found = np.zeros(len(frame), dtype=bool)
    for node, gap in needed_gaps(frame, root, needed):
        for key in (key for part in ordered([node]) for key in columns_of(part)):
            rows = frame.source_rows(key)
            found |= gap & (rows >= 0) & frame.dataset.columns[key[0]].missing[rows]
    return found


def without_code(model: Model, frame: Frame, formula: Node) -> Bools:
    """Return the entries at which a formula for an alternative's code has no answer to read."""
    return empty_cells(frame, equal(formula, leaf("text", model.code_text(next(iter(model.alternatives))))))


def repeated_rows(dataset: Dataset, rows: Ints, source: DataSource) -> Bools:
    """Return which of some rows repeat an earlier one in every column, but for one that just counts the rows."""
    compared = [
        column
        for name, column in dataset.columns.items()
        if name in (source.person, *source.long.situation) or not (name == SURVEY_ROW or column.counts_rows)
    ]
    is_repeat = np.ones(len(rows), dtype=bool)
    is_repeat[np.unique(group_rows(*compared)[rows], return_index=True)[1] if compared else slice(None)] = False
    return is_repeat


def screened_out(scope: Scope, screen: Screen, frame: Frame, choices: Ints, owner: Ints) -> Iterator[tuple[str, Bools]]:
    """Yield each reason that the screen asks for, with its choices. `owner` numbers each choice's person."""
    if screen.same_side:
        firsts = np.unique(owner, return_index=True)[1]
        yield "same_side", _always(owner, choices == choices[firsts[owner]], np.ones(len(owner), dtype=bool))
    if screen.cheapest:
        costs = _values(scope, frame, {name: (source,) for name, source in screen.cheapest.items()}, "cheapest")[..., 0]
        lowest, highest = np.fmin.reduce(costs, axis=1), np.fmax.reduce(costs, axis=1)
        yield "cheapest", _always(owner, costs[np.arange(len(choices)), choices] == lowest, lowest < highest)
    if screen.dominated:
        merits, found = _values(scope, frame, screen.dominated, "dominated"), np.zeros(len(frame), dtype=bool)
        for ours, theirs in permutations(range(merits.shape[1]), 2):
            lead = merits[choices == ours, theirs] - merits[choices == ours, ours]
            found[choices == ours] |= (lead >= 0).all(axis=1) & (lead > 0).any(axis=1)
        yield "dominated", found


def _always(owner: Ints, is_so: Bools, counts: Bools) -> Bools:
    is_steady = (np.bincount(owner, counts & ~is_so) == 0) & (np.bincount(owner, counts) >= MIN_CHOICES)
    return np.asarray(is_steady[owner])


def _values(scope: Scope, frame: Frame, sources: Mapping[str, tuple[str, ...]], key: str) -> Floats:
    """Return (choices, alternatives, formulas), with NaN for an alternative that is not listed or not on offer."""
    names, where = list(scope.model.alternatives), f"[data.screen] {key}"
    if len(lengths := {len(formulas) for formulas in sources.values()}) > 1:
        cause = "The alternatives have different numbers of attributes."
        raise InputError("bad-value", cause, place=f"In {where}.", remedy="List the same attributes for each.")
    values = np.full((len(frame), len(names), lengths.pop()), np.nan)
    for name, formulas in sources.items():
        if name not in names:
            remedy = suggestion(name, names, "Use an alternative's name, or tick this filter anew in the survey check.")
            raise InputError("unknown-name", f"There is no alternative '{name}'.", place=f"In {where}.", remedy=remedy)
        for k, source in enumerate(formulas):
            found = frame.values(scope.data_formula(source, where, Context(name)))
            values[:, names.index(name), k] = np.where(frame.supplied[f"available {name}"] > 0, found, np.nan)
    return values
