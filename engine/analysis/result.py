"""What an estimation gives: plain, frozen figures."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..arrays import finite
from ..messages import Message

_COLUMNS = ("kind", "name", "estimate", "se", "robust_se", "unit")


@dataclass(frozen=True)
class Estimate:
    """`se` is from the inverse Hessian, `robust_se` from the sandwich over people. What does not exist is None."""

    estimate: float | None
    se: float | None
    robust_se: float | None


@dataclass(frozen=True)
class PosteriorEstimate(Estimate):
    """The posterior's mean, with its standard deviation as both errors. Only a parameter has `ess` and `rhat`."""

    credible_interval: tuple[float | None, float | None] | None
    ess: float | None = None  # the bulk effective sample size
    rhat: float | None = None  # split R-hat


@dataclass(frozen=True)
class QuotedFigure:
    """What to quote of a value: its "mean" or "median", and the interval by `method`."""

    statistic: str
    estimate: float | None
    method: str | None
    interval: tuple[float | None, float | None] | None


@dataclass(frozen=True)
class ValueEstimate(Estimate):
    """An interval is None where its method does not apply, and an open end of one is None."""

    unit: str
    intervals: Mapping[str, tuple[float | None, float | None] | None]
    interval_notes: Mapping[str, str]
    distribution: Mapping[str, float | None] | None
    quote: QuotedFigure
    direction: str | None  # whether the payment buys "more" or "less"; None for a typed formula
    median_interval: tuple[float | None, float | None] | None  # where the median is quoted


@dataclass(frozen=True)
class Importance:
    """The mean over people. The interval is a credible one, or else the delta method's on the log-odds."""

    label: str
    estimate: float
    interval: tuple[float, float] | None
    without_extremes: float | None = None  # only where a few extreme values set the shares


@dataclass(frozen=True)
class Score:
    """An item's share of preference, out of 100; and how often it was shown, came first and came last."""

    estimate: float
    robust_se: float | None
    interval: tuple[float, float] | None
    shown: int
    best: int
    worst: int
    by_class: Mapping[str, float] = field(default_factory=dict)
    class_intervals: Mapping[str, tuple[float, float] | None] = field(default_factory=dict)


@dataclass(frozen=True)
class SimulationSummary:
    draws: int
    sampling: str
    seed: int
    error: float | None  # how far other draws would move the estimates, in standard errors


@dataclass(frozen=True, kw_only=True)
class Result:
    """Use the figures only if `converged`, and read `messages` in any case."""

    name: str
    converged: bool
    choices: int
    people: int
    rows_left_out: int
    log_likelihood: float
    null_log_likelihood: float | None  # a model with a numeric answer has none
    parameters: Mapping[str, Estimate]
    derived: Mapping[str, Estimate]
    values: Mapping[str, ValueEstimate]
    simulation: SimulationSummary | None
    messages: tuple[Message, ...]
    seconds: float
    left_out: Mapping[str, int] = field(default_factory=dict)  # rows, by reason; `rows_left_out` is the filter's
    mean_weight: float = 1.0  # over people
    importance: Mapping[str, Importance] = field(default_factory=dict)  # by attribute
    scores: Mapping[str, Score] = field(default_factory=dict)  # by item, from the highest

    @property
    def rho_squared(self) -> float | None:
        return 1 - self.log_likelihood / self.null_log_likelihood if self.null_log_likelihood else None

    @property
    def scaled_log_likelihood(self) -> float:
        """The log-likelihood with the weights scaled to average 1, which is what fit measures and tests take."""
        return self.log_likelihood / self.mean_weight

    @property
    def adjusted_rho_squared(self) -> float | None:
        null = self.null_log_likelihood
        return 1 - (self.scaled_log_likelihood - len(self.parameters)) * self.mean_weight / null if null else None

    @property
    def aic(self) -> float:
        return 2 * len(self.parameters) - 2 * self.scaled_log_likelihood

    @property
    def bic(self) -> float:
        return len(self.parameters) * math.log(self.choices) - 2 * self.scaled_log_likelihood

    def to_dict(self) -> dict[str, Any]:
        """Return what `worthwhile estimate --json` prints."""
        figures = {name: getattr(self, name) for name in ("rho_squared", "adjusted_rho_squared", "aic", "bic")}
        return dict(as_json({**vars(self), **figures, "seconds": {"total": round(self.seconds, 3)}}))

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with a row for each parameter, derived figure and value.

        What does not exist is NaN, and the open end of an interval is infinite.
        """
        import pandas as pd

        rows: list[dict[str, Any]] = []
        for kind, figures in (("parameter", self.parameters), ("derived", self.derived), ("value", self.values)):
            for name, found in figures.items():
                row = {key: getattr(found, key, None) for key in ("estimate", "se", "robust_se", "unit")}
                rows.append({"kind": kind, "name": name, **row, **_interval_ends(found)})
        frame = pd.DataFrame(rows, columns=list(dict.fromkeys([*_COLUMNS, *(key for row in rows for key in row)])))
        frame = frame.astype({key: float for key in frame.columns if key not in ("kind", "name", "unit")})
        frame.attrs.update(converged=self.converged, messages=as_json(self.messages))
        return frame


def _interval_ends(found: Estimate) -> dict[str, float]:
    ends = {}
    for method, interval in found.intervals.items() if isinstance(found, ValueEstimate) else ():
        low, high = interval or (math.nan, math.nan)
        ends[f"{method}_low"] = -math.inf if low is None else low
        ends[f"{method}_high"] = math.inf if high is None else high
    return ends


def as_json(value: Any) -> Any:
    """Return the value in JSON's types, with null for what is not a finite number."""
    if isinstance(value, Message):
        return {key: getattr(value, key) for key in ("level", "code", "text")}
    if hasattr(value, "__dataclass_fields__"):
        return as_json(vars(value))
    if isinstance(value, Mapping):
        return {key: as_json(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(entry) for entry in value]
    return finite(value) if isinstance(value, float) else value
