"""The search for classes that differ in every parameter: EM from many random splits of the people, then Newton steps.

It needs only the one-class model's kernel, which it runs once for each class. A point holds each class's parameters in
turn, and then the log-odds of each class but the first.
"""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats
from ..formula.kernel.evaluator import Runner
from ..frozen import frozen
from ..progress import Progress
from .fit import SAME_OPTIMUM, Fit
from .objective import Objective
from .optimiser import Bounds, Point, StoppingRule, maximise, scaled_inverse

_MIN_STARTS, _MAX_STARTS = 40, 120
_STARTS_FOR_TOO_MANY = 20
_ENOUGH_AGREE = 5
_EM_STEPS = 15
_PROMISING = 5.0  # how far below the best a rough maximum may lie, and still be finished
_ROUGH, _FINE = StoppingRule(near=0.05, iterations=100), StoppingRule(near=1e-5, iterations=200)
_SMALLEST_SHARE = 1e-6


@frozen(eq=False)
class Mixture:
    """The best that the starts found, the largest class first."""

    tastes: Floats  # (classes, parameters)
    shares: Floats
    chances: Floats  # (classes, people): of being in each class, given the person's choices
    log_likelihoods: list[float]  # where each start ended, with the weights scaled to average 1

    @property
    def agreed(self) -> int:
        return agreeing(self.log_likelihoods)


def agreeing(log_likelihoods: list[float]) -> int:
    best = max(log_likelihoods)
    return sum(found >= best - SAME_OPTIMUM for found in log_likelihoods)


class MixtureSearch:
    """`plain` is the converged fit of one class, without draws."""

    def __init__(self, plain: Fit, runner: Runner) -> None:
        self._plain, self._monitor = plain, runner.monitor
        self._objective = Objective(plain.likelihood, runner)
        self._weights, self._size = self._objective.weights, len(plain.theta)
        self._ignored = np.flatnonzero(self._weights == 0)
        self._inverse = scaled_inverse(plain.curvature)

    def _within(self, tastes: Floats) -> tuple[Floats, Floats]:
        """Return each person's log-likelihood in one class, and their scores."""
        values, scores = self._objective.by_person(tastes, None)
        values[self._ignored], scores[self._ignored] = 0, 0
        return values, scores

    def _split(self, theta: Floats) -> tuple[Floats, Floats]:
        """Return the classes' parameters, and the logarithms of their shares."""
        count = (len(theta) + 1) // (self._size + 1)
        odds = np.append(0, theta[count * self._size :])
        return theta[: count * self._size].reshape(count, -1), odds - np.logaddexp.reduce(odds)

    @staticmethod
    def _posterior(values: Floats, log_shares: Floats) -> tuple[Floats, Floats]:
        """Return each person's log-likelihood over the classes, and their chances of being in each."""
        joint = values + log_shares[:, None]
        top = joint.max(axis=0)
        odds = np.exp(joint - top)
        whole = odds.sum(axis=0)
        return top + np.log(whole), odds / whole

    def _point(self, theta: Floats) -> Point:
        tastes, log_shares = self._split(theta)
        values, scores = zip(*map(self._within, tastes), strict=True)
        by_person, chances = self._posterior(np.array(values), log_shares)
        slopes = [own * chance[:, None] for own, chance in zip(scores, chances, strict=True)]
        slopes.append(chances[1:].T - np.exp(log_shares[1:]))
        return Point(theta, float(self._weights @ by_person), np.hstack(slopes), self._weights)

    def _em(self, tastes: Floats, chances: Floats) -> Floats:
        """Return a point some steps on from a split of the people.

        Each class takes one Newton step on its members, with its share of the one-class curvature. A step that does
        not help is not taken, and the next is shorter, so the likelihood never falls.
        """
        tastes, lengths = tastes.copy(), np.ones(len(tastes))
        states = list(map(self._within, tastes))
        for _ in range(_EM_STEPS):
            members = chances * self._weights
            shares = np.maximum(members.mean(axis=1), _SMALLEST_SHARE)
            for k, (values, scores) in enumerate(states):
                step = self._inverse @ (members[k] @ scores) * (lengths[k] / shares[k])
                tried = self._within(moved := self._plain.bounds.clip(tastes[k] + step))
                if members[k] @ tried[0] >= members[k] @ values and np.isfinite(tried[1]).all():
                    tastes[k], states[k], lengths[k] = moved, tried, min(1.25 * lengths[k], 2)
                else:
                    lengths[k] /= 3
            chances = self._posterior(np.array([values for values, _ in states]), np.log(shares))[1]
        return np.append(tastes, np.log(shares[1:] / shares[0]))

    def _starts(self, count: int, fewer: Mixture | None) -> Iterator[tuple[Floats, Floats]]:
        """Yield tastes, and splits of the people: first each of `fewer` classes cut in two, then all of them anew."""
        people = len(self._weights)
        generator = np.random.default_rng([self._plain.likelihood.model.estimation.seed % 2**64, 3, count])
        for k in range(count - 1) if fewer else ():
            assert fewer is not None
            chances = np.vstack([fewer.chances, fewer.chances[k] * (generator.random(people) < 0.5)])
            chances[k] -= chances[-1]
            yield np.vstack([fewer.tastes, fewer.tastes[k]]), chances
        tastes = np.tile(self._plain.theta, (count, 1))
        # A blind split gives classes that are nearly alike, the more so in a large survey. So every other one puts
        # people with the nearest of some who are picked at random, by the way in which they pull the estimates.
        sizes, directions = np.linalg.eigh(self._inverse)
        pulls = self._within(self._plain.theta)[1] @ (directions * np.sqrt(np.abs(sizes)))
        while True:
            yield tastes, np.eye(count)[:, generator.integers(count, size=people)]
            picked = pulls[generator.choice(people, count, p=self._weights / self._weights.sum())]
            yield tastes, np.eye(count)[:, np.argmax(pulls @ picked.T - 0.5 * (picked**2).sum(axis=1), axis=1)]

    def best(self, count: int, fewer: Mixture | None = None) -> Mixture:
        """Search for `count` classes; `fewer` is the best of one class less.

        Unless the model sets a number of starts, they go on until several have reached the best.
        """
        asked = self._plain.likelihood.model.estimation.starts
        lower, upper = (
            np.append(np.tile(side, count), np.full(count - 1, end))
            for side, end in zip(self._plain.bounds, (-np.inf, np.inf), strict=True)
        )
        bounds, heights = Bounds(lower, upper), list[float]()
        best: Point | None = None
        with np.errstate(all="ignore"):
            for tastes, chances in self._starts(count, fewer):
                self._monitor.report(Progress(f"{count} classes, start {len(heights) + 1}"))
                found = maximise(self._point, self._point(self._em(tastes, chances)), bounds, _ROUGH, None, self._check)
                if best is None or found.point.value > best.value - _PROMISING:
                    found = maximise(self._point, found.point, bounds, _FINE, found.curvature, self._check)
                heights.append(found.point.value)
                if best is None or found.point.value > best.value + 1e-4:
                    best = found.point
                wanted = _MIN_STARTS if agreeing(heights) >= _ENOUGH_AGREE else _MAX_STARTS
                if len(heights) >= (asked or (_STARTS_FOR_TOO_MANY if self._has_handful(best) else wanted)):
                    break
            assert best is not None
            tastes, log_shares = self._split(best.theta)
            chances = self._posterior(np.array([self._within(own)[0] for own in tastes]), log_shares)[1]
        order = np.argsort(-log_shares, kind="stable")
        return Mixture(tastes[order], np.exp(np.maximum(log_shares[order], -30)), chances[order], heights)

    def _has_handful(self, point: Point) -> bool:
        """Whether a class has fewer people than parameters. Such maxima are countless, and starts never agree."""
        return bool(np.exp(self._split(point.theta)[1].min()) * len(self._weights) < self._size)

    def _check(self, _: Point) -> None:
        self._monitor.check()
