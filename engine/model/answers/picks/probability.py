"""The probability of all the picks of a choice, and each stage's chances for drawing them."""

import math
import operator
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ....arrays import Bools, Floats
from ....formula.functions import both, log, shifted_sum_exp
from ....formula.graph import DRAW, ONE, ROW, ZERO, Node, apply, constant, select, total
from ...spec.model import Model
from .stages import Stage

_ABSENT = constant(-1e300)  # the utility of what is not there; finite, so that subtracting it from itself gives 0
_TINY = 1e-300  # keeps a logarithm finite where all that is left lies some 700 below the best item
_MODERATE = 2.0**40  # the largest product whose logarithm the kernel takes cheaply


class _Logit(NamedTuple):
    """A log-probability as `margin` - ln `sum`, with the sum from 1 to the number of alternatives."""

    margin: Node
    sum: Node = ONE


def scale_sources(model: Model, stages: Sequence[Stage]) -> list[str]:
    """Return the formula for each stage's scale."""
    given = model.structure.stage_scales or ("1",)
    return [given[-1 if stage.sign < 0 else min(k, len(given) - 1)] for k, stage in enumerate(stages)]


def _one_of(marks: Sequence[Node], utilities: Sequence[Node]) -> Node:
    """Return the utility of the one alternative that is marked, if any is."""
    found = _ABSENT
    for mark, utility in zip(marks, utilities, strict=True):
        found = select(mark, utility, found)
    return found


def _among(marks: Sequence[Node], utilities: Sequence[Node]) -> list[Node]:
    return [select(mark, utility, _ABSENT) for mark, utility in zip(marks, utilities, strict=True) if mark is not ZERO]


def _exponentials(terms: Sequence[Node]) -> tuple[Node, list[Node]]:
    """Return the largest term m, and each exp(term - m)."""
    peak = reduce(lambda a, b: apply("peak", a, b), terms[1:] or terms, terms[0])
    return peak, [apply("exp_moderate", term - peak) for term in terms]


def _where_made(stage: Stage, margin: Node, summed: Node = ONE) -> _Logit:
    return _Logit(select(stage.made, margin, 0), select(stage.made, summed, 1))


def _in_turn(stages: Sequence[Stage], utilities: Sequence[Node]) -> Iterator[_Logit]:
    """Yield the logits of stages that follow one another at one scale.

    They are worked out from the bottom up: each sum of exponentials is the one below it, and one more. So a further
    place costs one exponential. Each sum is kept relative to its own largest term, and cannot underflow.
    """
    *above, last = stages
    if last.leaves_one:
        peak, summed, above = _one_of(last.left, utilities), ONE, list(stages)
    else:
        peak, parts = _exponentials(_among(last.available, utilities))
        summed = total(parts)
        yield _where_made(last, _one_of(last.picked, utilities) - peak, summed)
    for stage in reversed(above):
        own = _one_of(stage.picked, utilities)
        lead = own - peak
        ratio = apply("exp_moderate", apply("if_less", 0, lead, -lead, lead))
        summed = apply("if_less", 0, lead, summed * ratio + 1, summed + ratio)
        peak = apply("if_less", 0, lead, own, peak)
        yield _where_made(stage, apply("if_less", 0, lead, 0, lead), summed)


def _of_items(stages: Sequence[Stage], utilities: Sequence[Node]) -> Iterator[_Logit]:
    """The same, where a person's utilities are the same in all their choices, and so are exponentiated only once."""
    peak, parts = _exponentials(utilities)
    for stage in stages:
        summed = total(select(there, part, 0) for there, part in zip(stage.available, parts, strict=True))
        yield _where_made(stage, _one_of(stage.picked, utilities) - peak - log(summed + _TINY))


def _among_several(stage: Stage, utilities: Sequence[Node]) -> _Logit:
    """Return the probability that the best is one of those picked. Alternatives with the same mark go together."""
    groups: dict[Node, list[int]] = {}
    for k, mark in enumerate(stage.picked):
        groups.setdefault(mark, []).append(k)
    logsums = []
    for members in groups.values():
        terms = _among([stage.available[k] for k in members], [utilities[k] for k in members])
        logsums.append(total(shifted_sum_exp(terms)) if len(terms) > 1 else next(iter(terms), _ABSENT))
    peak, parts = _exponentials(logsums)
    return _where_made(stage, _one_of(list(groups), logsums) - peak, total(parts))


def _as_a_pair(first: Stage, worst: Stage, utilities: Sequence[Node], negated: Sequence[Node]) -> _Logit:
    """Return exp(V b - V w) / Σ exp(V i - V j) over i ≠ j, where the sum is that over all i and j less the i = j."""
    high, ups = _exponentials(_among(first.available, utilities))
    low, downs = _exponentials(_among(first.available, negated))
    pairs = total(ups) * total(downs) - total(up * down for up, down in zip(ups, downs, strict=True))
    margin = (_one_of(first.picked, utilities) - high) + (_one_of(worst.picked, negated) - low)
    return _where_made(worst, margin - log(pairs))


def log_probability(stages: Sequence[Stage], utilities: Sequence[Node], scales: Sequence[Node]) -> Node:
    """Return ln P(all the picks). `scales` multiply the utilities, one at each stage."""
    scaled = [[(stage.sign * scale) * own for own in utilities] for stage, scale in zip(stages, scales, strict=True)]
    logits: list[_Logit] = []
    runs: list[list[int]] = []
    for k, stage in enumerate(stages):
        if stage.picks_several:
            logits.append(_among_several(stage, scaled[k]))
        elif stage.with_first:
            logits.append(_as_a_pair(stages[0], stage, scaled[0], scaled[k]))
            del runs[0]
        elif stage.follows and scales[k] is scales[k - 1]:
            runs[-1].append(k)
        else:
            runs.append([k])
    for run in runs:
        levels = reduce(operator.or_, (utility.level for utility in scaled[run[0]]))
        logits_of = _of_items if levels & DRAW and not levels & ROW else _in_turn
        logits += logits_of([stages[k] for k in run], scaled[run[0]])
    value, size = total(logit.margin for logit in logits), int(math.log(_MODERATE, 2 * len(utilities)))
    for start in range(0, len(logits), size):  # several sums share a logarithm
        value -= apply("log_moderate", reduce(Node.__mul__, (logit.sum for logit in logits[start : start + size])))
    return value


def null_log_probability(stages: Sequence[Stage]) -> Node:
    """Return the same where all alternatives are equally good."""
    shares = []
    for stage in stages:
        picked = total(map(both, stage.available, stage.picked)) if stage.picks_several else ONE
        shares.append(select(stage.made, log(picked) - log(total(stage.available)), 0))
    return total(shares)


def chances(utilities: Floats, available: Bools, negated: Floats | None = None) -> Floats:
    """Return each alternative's chance, but for a factor. All arrays are (alternatives, choices).

    Where the best is picked as a pair with the worst, `negated` has the utilities by which that is picked.
    """
    with np.errstate(all="ignore"):
        weights = np.where(available, utilities, -np.inf)
        weights = np.exp(weights - weights.max(axis=0))
        if negated is not None:
            partners = chances(negated, available)
            weights *= np.where(available.sum(axis=0) > 1, (1 - np.eye(len(partners))) @ partners, 1)
    return np.where(available, weights, 0)
