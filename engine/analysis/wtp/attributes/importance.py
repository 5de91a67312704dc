"""Each attribute's importance: the range of utility over its values, as a share of the sum of all such ranges."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import chain

import numpy as np

from ....arrays import Bools, Floats, distinct_indices
from ....data.dataset import MAX_LEVELS
from ....estimation.fit import Estimates
from ....formula.changes import change_in
from ....formula.graph import PERSON, ROW, apply, ordered, total
from ....messages import InputError
from ....model.binding.frame import Frame
from ....model.likelihood.attribute_changes import put_in
from ....model.likelihood.attributes import BoundAttribute
from ....model.likelihood.utilities import ByClass
from ....model.spec.design import Level
from ...result import Importance
from ..enumeration import Mean
from ..intervals import critical_value, delta_error
from ..quantities import Valuer
from ..simulated import posterior_of
from .values import moves, takes_many_values

_POINTS = 9  # of an amount with many values, in case its utility turns
EXTREMES = 0.025  # the share of a measured amount's values, at each end, that count as extreme
_NOTICEABLE = 0.05  # a move in an attribute's share that a reader must be told of


def importance(
    valuer: Valuer, estimates: Estimates, confidence: float = 0.95, latent: str | None = None
) -> dict[str, Importance]:
    """Return it by the attributes' names: for everybody, or for one `latent` class. A lone attribute has none."""
    found = {}
    for attribute, mean in _shares(valuer, latent, trimmed=False).items():
        if (figures := estimated_share(mean, estimates, confidence)) is None:
            return {}
        found[attribute.name] = Importance(attribute.label, figures[0], figures[2])
    return _with_trimmed(found, valuer, estimates) if found and latent is None else found


def _with_trimmed(found: dict[str, Importance], valuer: Valuer, estimates: Estimates) -> dict[str, Importance]:
    """Add the shares without the amounts' extreme values, if those make a difference."""
    if not any(takes_many_values(shown_amounts(valuer, one)) for one in valuer.attributes if one.is_amount):
        return found
    shares = {one.name: mean.at(estimates.values) for one, mean in _shares(valuer, None, trimmed=True).items()}
    if shares.keys() == found.keys() and any(abs(shares[name] - found[name].estimate) >= _NOTICEABLE for name in found):
        return {name: replace(one, without_extremes=shares[name]) for name, one in found.items()}
    return found


def _shares(valuer: Valuer, latent: str | None, *, trimmed: bool) -> dict[BoundAttribute, Mean]:
    ranges, counted = {}, np.ones(len(valuer.everybody.frame), dtype=bool)
    for attribute in valuer.attributes:
        if found := _range_of(valuer, attribute, trimmed=trimmed):
            ranges[attribute], counted = found[0], counted & found[1]
    if len(ranges) < 2 or not counted.any():
        return {}
    wholes, means = [total(own) for own in zip(*ranges.values(), strict=True)], {}
    picked = slice(None) if latent is None else slice(k := list(valuer.shares).index(latent), k + 1)
    try:
        population = valuer.covered(counted & moves(wholes, valuer.everybody.frame), "the importance")
        for attribute, own in ranges.items():
            shares = [one / whole for one, whole in zip(own, wholes, strict=True)][picked]
            means[attribute] = valuer.of_classes(attribute.name, shares, population).mean
    except InputError:  # it was not asked for, so a gap in its data stops nothing
        return {}
    return means


def estimated_share(
    mean: Mean, estimates: Estimates, confidence: float
) -> tuple[float, float, tuple[float, float] | None] | None:
    """Return a share with its error and its interval; None if there is no telling it."""
    if (mean.uses & estimates.meaningless).any() or not math.isfinite(share := mean.at(estimates.values)):
        return None
    if estimates.draws is not None:
        found = posterior_of(mean, estimates, confidence)
        return found and (found[0], found[1], (max(found[2].low, 0), min(found[2].high, 1)))
    error = delta_error(mean.slopes(estimates), estimates.robust)
    return share, error, share_interval(share, error, confidence)


def share_interval(share: float, error: float, confidence: float) -> tuple[float, float] | None:
    """Return the delta method's interval, taken on the log-odds so that it stays within 0 and 1."""
    if not (0 < share < 1 and math.isfinite(error)):
        return None
    odds, factor = share / (1 - share), math.exp(min(critical_value(confidence) * error / (share * (1 - share)), 300))
    return odds / (odds + factor), odds * factor / (1 + odds * factor)


def _range_of(valuer: Valuer, attribute: BoundAttribute, *, trimmed: bool) -> tuple[ByClass, Bools] | None:
    """Return the range in each class, and the choices in which it can be worked out.

    Alternatives with their own coefficients have their own ranges, of which this is the mean.
    """
    groups: dict[frozenset[str], list[str]] = {}
    for name, effect in attribute.effects.items():
        groups.setdefault(effect.parameters, []).extend([name] * bool(valuer.offered(name).any()))
    ranges, counted, utilities = [], np.ones(len(valuer.everybody.frame), dtype=bool), valuer.utilities
    for names in filter(None, groups.values()):
        name = max(names, key=lambda name: valuer.offered(name).sum())
        levels = _levels(valuer, attribute, names, trimmed=trimmed)
        points = list(filter(None, (put_in(utilities, attribute, name, level) for level in levels)))
        if len(points) < 2:
            continue
        gaps = [[change_in(node, point, points[0]) for point in points] for node in utilities.nested[name]]
        own = [reduce(partial(apply, "max"), own) - reduce(partial(apply, "min"), own) for own in gaps]
        counted &= valuer.offered(name) | (not any(node.level & (ROW | PERSON) for node in own))
        ranges.append(own)
    return (tuple(total(own) / len(ranges) for own in zip(*ranges, strict=True)), counted) if ranges else None


def shown_amounts(valuer: Valuer, attribute: BoundAttribute, names: Iterable[str] | None = None) -> Floats:
    """Return an attribute's number in every option that was shown and in which it counts, or only in those named."""
    names = attribute.variables if names is None else names
    return amounts_offered(valuer.everybody.frame, {name: valuer.offered(name) for name in names}, attribute)


def amounts_offered(frame: Frame, offered: Mapping[str, Bools], attribute: BoundAttribute) -> Floats:
    held = []
    for name, is_offered in offered.items():
        effect = attribute.effects[name]
        counts = moves([*effect.slope, *chain(*effect.steps.values())], frame)  # a pass holder's fare does not
        held.append(frame.values(attribute.variables[name])[is_offered & counts])
    values = np.concatenate(held)
    return np.asarray(values[np.isfinite(values)])


def _levels(valuer: Valuer, attribute: BoundAttribute, names: Sequence[str], *, trimmed: bool) -> Sequence[Level]:
    """Return the values that an attribute takes in the table; of a straight line, only its ends."""
    if attribute.declared and attribute.declared.levels:
        return attribute.declared.levels
    frame = valuer.everybody.frame
    for name in names:
        variable = attribute.variables[name]
        if variable.op == "column" and (column := frame.dataset.columns[variable.value[0]]).is_text:
            ranks = distinct_indices(column.levels[0][frame.source_rows(variable.value)[valuer.offered(name)]])
            return [level for rank in ranks[:MAX_LEVELS] if (level := column.levels[1][rank]) in column.distinct]
    values, effect = shown_amounts(valuer, attribute, names), attribute.effects[names[0]]
    if not values.size:
        return []
    if trimmed and takes_many_values(values):
        cut = int(EXTREMES * len(values))
        values = np.sort(values)[cut : len(values) - cut]
    if not effect.steps and attribute.variables[names[0]] not in ordered(effect.slope):
        return [float(values.min()), float(values.max())]
    distinct = np.sort(np.array(list(set(values.tolist()))))
    most = MAX_LEVELS if effect.steps else _POINTS
    return list(distinct[np.linspace(0, len(distinct) - 1, min(len(distinct), most)).round().astype(int)].tolist())
