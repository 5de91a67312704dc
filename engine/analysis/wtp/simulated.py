"""The simulated (Krinsky-Robb) interval, under the four trimming rules of Espino, Ortúzar and Román (2004)."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

import numpy as np

from ...arrays import Floats
from ...estimation.fit import Estimates
from ...estimation.optimiser import unit_scale
from ...formula.kernel.evaluator import Runner
from ...formula.kernel.threads import for_each
from ...frozen import frozen
from ...messages import InputError
from .enumeration import Mean
from .intervals import Interval

RULES = {
    1: "Keep all",
    2: "Drop far parameters",
    3: "Also drop wrong signs",
    4: "Also drop outlying values",
}
DEFAULT_DRAWS = 50_000
MIN_DRAWS, MAX_DRAWS = 100, 5_000_000
STABLE = 0.0025  # a bound's Monte Carlo error, as a share of the interval's width
_OUTLYING = 2.0  # standard deviations, for parameters and for values alike
_NORMAL_QUARTILE_RANGE = 1.349
_FIRST_STAGE, _GROWTH = 200, 1.2
_TASK_SIZE = 2_000_000  # draws × cells between two looks at the Cancel button
_BINS = 80
_MIN_KEPT = 20
_QUOTING_WORK, _MIN_QUOTING_DRAWS = 10_000_000, 2_000  # draws × cells for an interval that nobody asked for
_QUOTING_OPERATIONS, _MIN_CELLS = 30_000_000, 48
_POSTERIOR_DRAWS, _POSTERIOR_CELLS = 1_000, 256  # of a value that has more cells than these


@frozen
class Stage:
    """What one rule gives after some number of draws."""

    draws: int
    low: float
    high: float
    mean: float
    low_error: float
    high_error: float
    dropped_draws: float  # shares, counting those of the earlier rules
    dropped_people: float

    @property
    def is_stable(self) -> bool:
        return max(self.low_error, self.high_error) <= STABLE * (self.high - self.low)


@frozen
class Trace:
    """One value's stages so far, by rule, and the latest histogram of each rule's values."""

    stages: Mapping[int, tuple[Stage, ...]]
    edges: tuple[float, ...]
    shares: Mapping[int, tuple[float, ...]]

    def interval(self, rule: int) -> Interval | None:
        last = self.stages[rule][-1]
        note = f"{last.draws:,} draws; Monte Carlo errors {last.low_error:.2g} and {last.high_error:.2g}."
        return None if math.isnan(last.low) else Interval(last.low, last.high, note)


def check_draws(draws: int) -> int:
    if not MIN_DRAWS <= draws <= MAX_DRAWS:
        raise InputError(
            "too-large" if draws > MAX_DRAWS else "bad-value",
            f"The number of draws for the interval is {draws:,}.",
            remedy=f"Give a number from {MIN_DRAWS} to {MAX_DRAWS:,}.",
        )
    return draws


def covariance_root(covariance: Floats) -> Floats:
    """Return the symmetric root of the correlations, scaled back. Unlike Cholesky's, it takes a singular matrix."""
    scale = unit_scale(covariance)
    values, vectors = np.linalg.eigh(covariance * scale * scale[:, None])
    return np.asarray((vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T / scale * (np.diag(covariance) > 0))


def percentile_bounds(ordered: Floats, confidence: float) -> tuple[float, float, float, float]:
    """Return the two bounds of sorted values, and their errors from the spacing of the values around them."""
    tail, count = (1 - confidence) / 2, len(ordered)
    reach = 2 * math.sqrt(tail * (1 - tail) / count)
    shares = np.clip([share + step for share in (tail, 1 - tail) for step in (-reach, 0, reach)], 0, 1)
    low, high = np.interp(shares * (count - 1), np.arange(count), ordered).reshape(2, 3).tolist()
    return low[1], high[1], (low[2] - low[0]) / 4, (high[2] - high[0]) / 4


def _without_outliers(ordered: Floats) -> Floats:
    """The centre and the spread come from the quartiles: a ratio's own mean and variance never settle."""
    if not len(ordered):
        return ordered
    lower, middle, upper = (ordered[round(share * (len(ordered) - 1))] for share in (0.25, 0.5, 0.75))
    return np.extract(np.abs(ordered - middle) <= _OUTLYING * (upper - lower) / _NORMAL_QUARTILE_RANGE, ordered)


def _kept(found: Floats, near: Floats) -> dict[int, Floats]:
    """Return, in order, the values that each rule keeps."""
    plain, signed, _ = found
    first, second, third = (np.sort(v[np.isfinite(v)]) for v in (plain, plain[near > 0], signed[near > 0]))
    return {1: first, 2: second, 3: third, 4: _without_outliers(third)}


def _trace(before: Trace | None, found: Floats, near: Floats, confidence: float) -> Trace:
    (plain, _, kept), ordered = found, _kept(found, near)
    people = 1 - float(kept[near > 0].mean()) if near.any() else 0.0
    stages = {}
    for rule, kept_values in ordered.items():
        usable = len(kept_values) >= _MIN_KEPT
        low, high, *errors = percentile_bounds(kept_values, confidence) if usable else [math.nan] * 4
        mean = float(kept_values.mean()) if usable else math.nan
        dropped = 1 - len(kept_values) / len(plain)
        stage = Stage(len(plain), low, high, mean, errors[0], errors[1], dropped, people if rule > 2 else 0.0)
        stages[rule] = (*(before.stages[rule] if before else ()), stage)
    low, high = np.nan_to_num([stages[1][-1].low, stages[1][-1].high])
    margin = 0.35 * (high - low) + 1e-6 * abs(high) or 1.0
    edges = np.linspace(low - margin, high + margin, _BINS + 1)
    shares = {
        rule: tuple((np.diff(np.searchsorted(v, edges)) / max(len(v), 1)).tolist()) for rule, v in ordered.items()
    }
    return Trace(stages, tuple(edges.tolist()), shares)


def simulate(
    means: Sequence[Mean], estimates: Estimates, runner: Runner, *, draws: int | None, confidence: float, seed: int
) -> Iterator[list[Trace]]:
    """Yield every value's trace as the draws come in. With `draws` None, go on until the untrimmed bounds are stable.

    Only one number is kept for each draw, rule and value, however many people there are.
    """
    most = check_draws(draws) if draws is not None else MAX_DRAWS // 5
    generator, root = np.random.default_rng(seed % 2**64), covariance_root(estimates.robust)
    limits = _OUTLYING * np.sqrt(np.diag(estimates.robust))
    found, near = np.empty((len(means), 3, most)), np.empty(most)
    traces: Sequence[Trace | None] = [None] * len(means)
    done = 0
    while done < most:
        count = min(max(_FIRST_STAGE, int(done * _GROWTH)), most) - done
        moves = np.einsum("dk,kj->dj", generator.standard_normal((count, len(root))), root)
        near[done : done + count] = (np.abs(moves) <= limits).all(axis=1)
        _fill(found[:, :, done : done + count], means, estimates.values + moves, estimates.values, runner)
        done += count
        traces = latest = [_trace(t, f[:, :done], near[:done], confidence) for t, f in zip(traces, found, strict=True)]
        yield latest
        if draws is None and done >= 5_000 and all(trace.stages[1][-1].is_stable for trace in latest):
            return


def quoting_draws(mean: Mean) -> int:
    work = mean.cells * max(mean.operations // 3, 1)
    return min(max(_QUOTING_WORK // work, _MIN_QUOTING_DRAWS), DEFAULT_DRAWS)


def at_draws(mean: Mean, estimates: Estimates, seed: int = 0) -> Floats:
    """Return, in rising order, the value at each draw of the parameters: the posterior's, or else the first normal
    ones of `simulate`. There are as many as usual, if the value is quick.

    A slow one takes its curvature from a sample of its cells, and its level and its slopes from all of them.
    """
    affordable = _QUOTING_OPERATIONS * (8 if mean.is_simulated else 1) // (_MIN_QUOTING_DRAWS * max(mean.operations, 1))
    if estimates.draws is None:
        moves = _moves(seed, estimates.robust.tobytes())[: quoting_draws(mean)]
    else:
        is_quick, affordable = mean.cells <= _POSTERIOR_CELLS, _POSTERIOR_CELLS
        moves = (estimates.draws if is_quick else estimates.thinned(_POSTERIOR_DRAWS)) - estimates.values
    sample = mean if mean.cells <= max(affordable, _MIN_CELLS) else mean.thinned(max(affordable, _MIN_CELLS))
    values = sample.at_each(estimates.values + moves)
    if sample is not mean:
        values += mean.at(estimates.values) - sample.at(estimates.values)
        values += moves @ (mean.slopes(estimates) - sample.slopes(estimates))
    return np.sort(values[np.isfinite(values)])


def middle_interval(ordered: Floats, confidence: float) -> Interval | None:
    """Return the interval that leaves as many of some sorted values below it as above."""
    return Interval(*percentile_bounds(ordered, confidence)[:2]) if len(ordered) >= _MIN_KEPT else None


def quick_interval(mean: Mean, estimates: Estimates, confidence: float, seed: int) -> Interval | None:
    """Return the untrimmed interval of a value."""
    return middle_interval(at_draws(mean, estimates, seed), confidence)


def posterior_of(mean: Mean, estimates: Estimates, confidence: float) -> tuple[float, float, Interval] | None:
    """Return a figure's posterior mean, its standard deviation and its credible interval."""
    interval = middle_interval(values := at_draws(mean, estimates), confidence)
    return (float(values.mean()), float(values.std(ddof=1)), interval) if interval else None


@lru_cache(maxsize=1)
def _moves(seed: int, covariance: bytes) -> Floats:
    """The same for every value of a fit."""
    flat = np.frombuffer(covariance)
    root = covariance_root(flat.reshape(math.isqrt(len(flat)), -1))
    return np.random.default_rng(seed % 2**64).standard_normal((DEFAULT_DRAWS, len(root))) @ root


def intervals_by_rule(
    mean: Mean, estimates: Estimates, draws: int, generator: "np.random.Generator"
) -> list[Interval | None]:
    """Return the 95% interval under each rule, from one batch of draws."""
    moves = generator.standard_normal((draws, len(estimates.values))) @ covariance_root(estimates.robust)
    near = np.asarray((np.abs(moves) <= _OUTLYING * np.sqrt(np.diag(estimates.robust))).all(axis=1), dtype=float)
    kept = _kept(np.array(mean.with_right_signs(estimates.values + moves, estimates.values)), near).values()
    return [Interval(*percentile_bounds(values, 0.95)[:2]) if len(values) >= _MIN_KEPT else None for values in kept]


def _fill(out: Floats, means: Sequence[Mean], thetas: Floats, centre: Floats, runner: Runner) -> None:
    def work(task: tuple[int, slice]) -> None:
        which, part = task
        out[which, :, part] = means[which].with_right_signs(thetas[part], centre)

    sizes = [max(_TASK_SIZE // mean.cells, 1) for mean in means]
    tasks = [(k, slice(first, first + size)) for k, size in enumerate(sizes) for first in range(0, len(thetas), size)]
    for_each(work, tasks, runner.threads, runner.monitor)
