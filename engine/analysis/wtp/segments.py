"""Splitting a sample's choices into segments, by the values of a column."""

import numpy as np

from ...data.dataset import spelled
from ...formula.syntax import quote_name
from ...messages import InputError
from ...model.binding.frame import Frame
from ...model.binding.scope import Scope
from .attributes.segments import MAX_SEGMENTS

_GROUPS = 4  # of a column with too many values


def segment_masks(frame: Frame, scope: Scope, column: str) -> dict[str, np.ndarray]:
    """Return each segment's choices: one for each value, or quarters where a number has many values."""
    if column in frame.dataset.columns and frame.dataset.columns[column].is_text:
        ranks, levels = frame.dataset.columns[column].levels
        ranks = ranks[frame.source_rows((column, None))]
        if len(present := np.unique(ranks)) > MAX_SEGMENTS:
            cause = f"'{column}' has more than {MAX_SEGMENTS} values, too many to be segments."
            raise InputError("too-large", cause, remedy="Group them in a derived column.")
        return {levels[rank] or "(missing)": ranks == rank for rank in present}
    values = frame.values(scope.data_formula(quote_name(column), "the segments"))
    known = values[~np.isnan(values)]
    if len(distinct := np.unique(known)) <= MAX_SEGMENTS:
        masks = {spelled(level): values == level for level in distinct}
    else:
        cuts = np.unique(np.quantile(known, np.arange(1, _GROUPS) / _GROUPS, method="lower"))
        groups = [(np.searchsorted(cuts, values) == k) & ~np.isnan(values) for k in range(len(cuts) + 1)]
        masks = {f"{values[mask].min():g} to {values[mask].max():g}": mask for mask in groups if mask.any()}
    return masks | ({"(missing)": np.isnan(values)} if len(known) < len(values) else {})
