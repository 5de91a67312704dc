"""What many fits say of a method, each figure with its Monte Carlo error."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import field
from typing import NamedTuple

import numpy as np

from ...analysis.wtp.intervals import Interval, critical_value
from ...frozen import frozen
from .targets import TargetEstimate


class TargetKey(NamedTuple):
    """One model's attempt at one true figure."""

    kind: str
    name: str
    model: str
    unit: str
    truth: float


class Replication(NamedTuple):
    """One simulated survey. A model whose fit failed is in neither mapping."""

    found: Mapping[TargetKey, TargetEstimate]
    bics: Mapping[str, float]


@frozen
class Rate:
    share: float
    error: float

    @staticmethod
    def of(hits: Sequence[bool]) -> "Rate":
        """The error is that of the share with two hits and two misses added, so that it is never 0."""
        padded = (sum(hits) + 2) / (len(hits) + 4)
        return Rate(sum(hits) / len(hits), math.sqrt(padded * (1 - padded) / (len(hits) + 4)))


@frozen
class Performance:
    """`spread` is the estimates' standard deviation, which `reported_error`, the median of their own errors, claims."""

    truth: float
    fits: int
    mean: float
    median: float
    bias: float
    bias_error: float
    spread: float
    reported_error: float
    middle: tuple[float, float]  # where 95% of the estimates lie
    coverage: Mapping[str, Rate]
    unbounded: Mapping[str, Rate]  # intervals with an open end, which cover without saying much
    power: Rate


@frozen
class Tally:
    people: int
    lines: Sequence[TargetKey]
    models: Sequence[str]
    is_comparable: bool  # whether the models' likelihoods are of the same data
    replications: list[Replication] = field(default_factory=list)

    def record(self, line: TargetKey) -> Performance | None:
        if len(found := [one.found[line] for one in self.replications if line in one.found]) < 2:
            return None
        estimates, errors = np.array([(one.estimate, one.error) for one in found]).T
        intervals: dict[str, list[Interval]] = {}
        for kind, interval in (pair for one in found for pair in one.intervals.items()):
            intervals.setdefault(kind, []).append(interval)
        spread, (low, median, high) = float(estimates.std(ddof=1)), np.quantile(estimates, [0.025, 0.5, 0.975]).tolist()
        return Performance(
            truth=line.truth,
            fits=len(found),
            mean=float(estimates.mean()),
            median=median,
            bias=float(estimates.mean()) - line.truth,
            bias_error=spread / math.sqrt(len(found)),
            spread=spread,
            reported_error=float(np.median(errors)),
            middle=(low, high),
            coverage={kind: Rate.of([i.low <= line.truth <= i.high for i in own]) for kind, own in intervals.items()},
            unbounded={kind: Rate.of([not i.is_bounded for i in own]) for kind, own in intervals.items()},
            power=Rate.of((np.abs(estimates) > critical_value(0.95) * errors).tolist()),
        )

    def failures(self, model: str) -> int:
        return sum(model not in one.bics for one in self.replications)

    def preferred(self, model: str) -> float | None:
        """Return the share of the surveys in which it has the lowest BIC."""
        wins = [min(one.bics, key=one.bics.__getitem__) == model for one in self.replications if one.bics]
        return sum(wins) / len(wins) if wins and self.is_comparable else None
