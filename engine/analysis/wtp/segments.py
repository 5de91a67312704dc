"""A value for each segment of the people, and the test of whether the segments differ."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...data.dataset import spelled
from ...estimation.fit import Estimates
from ...estimation.optimiser import unit_scale
from ...formula.syntax import quote_name
from ...messages import InputError
from ...model.binding.frame import Frame
from ...model.binding.scope import Scope
from .attributes.segments import MAX_SEGMENTS
from .inference import ValueResult, quoted
from .intervals import chi_squared_p
from .quantities import Quantity

_GROUPS = 4  # of a column with too many values


@dataclass(frozen=True)
class WaldTest:
    statistic: float
    degrees_of_freedom: int
    p: float


@dataclass(frozen=True)
class Segments:
    """`test` is None where the model gives all segments the same value, or a value has no error."""

    column: str
    values: Mapping[str, ValueResult]
    people: Mapping[str, int]
    test: WaldTest | None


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


def by_segment(quantity: Quantity, scope: Scope, column: str, estimates: Estimates, confidence: float) -> Segments:
    parts = {
        label: quantity.within(quantity.population.where(mask))
        for label, mask in segment_masks(quantity.population.frame, scope, column).items()
    }
    estimated = {label: quoted(part, estimates, confidence) for label, part in parts.items()}
    test = None
    if len(parts) > 1 and all(found.robust_se for found in estimated.values()):
        values = np.array([found.estimate for found in estimated.values()])
        slopes = np.array([part.mean.slopes(estimates) for part in parts.values()])
        # Segments can be more than the parameters that set them apart, so count only the independent differences.
        gaps, gap_slopes = values[1:] - values[0], slopes[1:] - slopes[0]
        size = unit_scale(slopes @ estimates.robust @ slopes.T).min()
        variances, directions = np.linalg.eigh(gap_slopes @ estimates.robust @ gap_slopes.T * size**2)
        if (real := variances > 1e-10).any():
            statistic = float(((size * gaps @ directions[:, real]) ** 2 / variances[real]).sum())
            test = WaldTest(statistic, int(real.sum()), chi_squared_p(statistic, int(real.sum())))
    return Segments(column, estimated, {label: part.population.people for label, part in parts.items()}, test)
