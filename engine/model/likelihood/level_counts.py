"""How often each level of an attribute was shown, and how often it was then chosen."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Ints
from ...data.dataset import MAX_LEVELS, Column, Dataset, spelled_code
from ...data.detect.levels import in_level_order
from ...messages import InputError
from ..binding.scope import Scope
from ..spec.model import Model
from .attributes import BoundAttribute
from .sample import Sample, bind


class LevelCount(NamedTuple):
    """Each alternative on offer that has the level counts once, whatever the person's weight."""

    shown: int
    chosen: int


def sample_of(model: Model, dataset: Dataset) -> Sample:
    return bind(Scope(model, dataset.columns), dataset)


def _cells(sample: Sample, attribute: BoundAttribute) -> Iterator[tuple[str, Column, Ints, Bools]]:
    """Yield each alternative with its column, its row in each choice that shows it, and which choices those are."""
    frame = sample.frame
    for name, variable in attribute.variables.items():
        if variable.op == "column":
            column, rows = frame.dataset.columns[variable.value[0]], frame.source_rows(variable.value)
        else:
            column, rows = Column(frame.values(variable)), np.arange(len(frame))
        is_shown = sample.is_available(name) & (rows >= 0) & ~column.missing[rows]
        yield name, column, rows[is_shown], is_shown


def level_counts(sample: Sample, attribute: BoundAttribute) -> dict[str, LevelCount]:
    """Return the counts by level: first any that are declared, then the others. Too many values give none."""
    declared = [spelled_code(level) for level in attribute.declared.levels] if attribute.declared else []
    totals = {level: np.zeros(2, dtype=np.int64) for level in declared}
    for name, column, rows, is_shown in _cells(sample, attribute):
        ranks, levels = column.levels
        found, firsts, shown = np.unique(ranks[rows], return_index=True, return_counts=True)
        if len(found) > max(MAX_LEVELS, len(declared)):
            return {}
        is_chosen = sample.frame.values(sample.chosen[name])[is_shown] > 0
        chosen = np.bincount(ranks[rows[is_chosen]], minlength=len(levels))
        matches = {level: column.matches(level)[rows[firsts]] == 1 for level in declared}
        for k, rank in enumerate(found):
            level = next((level for level in declared if matches[level][k]), levels[rank])
            totals[level] = totals.get(level, 0) + np.array([shown[k], chosen[rank]])
    order = [*declared, *in_level_order(totals.keys() - set(declared))]
    return {level: LevelCount(*totals[level].tolist()) for level in order}


def levels_shown(model: Model, dataset: Dataset, attribute: BoundAttribute) -> list[str]:
    """Return the values that the attribute takes where it is on offer.

    The row filter is set aside if it can be: a level without a term would pass for the base once its rows came back.
    """
    try:
        sample = bind(Scope(model.with_data(keep=None), dataset.columns), dataset, answered=False)
    except InputError:
        sample = sample_of(model, dataset)
    cells = ((column.levels, rows) for _, column, rows, _ in _cells(sample, attribute))
    return in_level_order(levels[rank] for (ranks, levels), rows in cells for rank in np.unique(ranks[rows]))
