"""What a fit expects of people whom it has not seen, against what they did."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...arrays import Bools, Floats
from ...estimation.fit import Fit
from ...estimation.objective import Objective
from ...formula.functions import exp
from ...formula.graph import ONE, constant
from ...formula.kernel.evaluator import Runner
from ...frozen import frozen
from ...messages import InputError, counted
from ...model.answers.amount.distribution import band_log_probability
from ...model.binding.scope import Scope
from ...model.families import family_of
from ...model.likelihood.likelihood import Likelihood, likelihood_on
from ...model.likelihood.probabilities import averaged, probabilities
from .refits import random_order, without_each
from .samples import chosen_table, part_of

_BANDS = 5
_BINS = 10
_MIN_IN_A_BIN = 25


@frozen(eq=False)
class Predictions:
    """`happened` and `chances` are (outcomes, cases). Weights are scaled to sum to the number of cases."""

    outcomes: Sequence[str]
    happened: Floats
    chances: Floats
    raw_weights: Floats

    @property
    def weights(self) -> Floats:
        return self.raw_weights / float(self.raw_weights.mean())

    @property
    def observed(self) -> Floats:
        return self.happened @ self.weights

    @property
    def expected(self) -> Floats:
        return self.chances @ self.weights

    @property
    def chi_squared(self) -> float:
        observed, expected = self.observed, self.expected
        with np.errstate(all="ignore"):
            return float(np.where(observed == expected, 0, (observed - expected) ** 2 / expected).sum())

    @property
    def mean_log_likelihood(self) -> float:
        with np.errstate(all="ignore"):
            return float(np.average(np.log((self.happened * self.chances).sum(axis=0)), weights=self.weights))

    @property
    def hit_rate(self) -> float:
        """How often the likeliest outcome happened. Those that tie for it share the hit."""
        is_top = self.chances >= self.chances.max(axis=0) - 1e-12
        return float(np.average((is_top * self.happened).sum(axis=0) / is_top.sum(axis=0), weights=self.weights))

    def calibration(self, outcome: int) -> tuple[list[float], list[float]]:
        """Return the mean chance and the share that happened, in equal groups from the least likely to the most."""
        chances, happened, weights = self.chances[outcome], self.happened[outcome], self.weights
        if not (counts := (chances > 0) & (weights > 0)).any():
            return [], []
        size = int(np.clip(counts.sum() // _MIN_IN_A_BIN, 1, _BINS))
        cuts = np.quantile(chances[counts], np.arange(1, size) / size)
        bins = np.unique(np.searchsorted(cuts, chances[counts]), return_inverse=True)[1]
        x, y = (
            np.bincount(bins, (weights * v)[counts]) / np.bincount(bins, weights[counts]) for v in (chances, happened)
        )
        return x.tolist(), y.tolist()


def predicted_choices(likelihood: Likelihood, values: Mapping[str, float]) -> Predictions:
    sample = likelihood.sample
    chances = probabilities(likelihood, values)
    return Predictions(list(sample.chosen), chosen_table(sample), chances, sample.weights[sample.panel.owner])


def answer_cuts(likelihood: Likelihood) -> list[float]:
    """Return where to cut the numeric answers into bands of about equal size. No cut splits an answer's own band."""
    if likelihood.numeric is None:
        return []
    answers, frame = likelihood.numeric.bands, likelihood.sample.frame
    low, high = (frame.values(end)[answers.rows] for end in (answers.low, answers.high))
    floor = frame.values(answers.floor)[answers.rows].max() if answers.floor is not None else -np.inf
    ends = np.unique(np.quantile(high, np.arange(1, _BANDS) / _BANDS, method="lower"))
    return [float(cut) for cut in ends if floor < cut < high.max() and not ((low < cut) & (cut < high)).any()]


def predicted_answers(
    likelihood: Likelihood, values: Mapping[str, float], cuts: Sequence[float], wanted: Bools
) -> Predictions:
    """Return the chance of each band of the answer, given its choice, in the rows that are `wanted`."""
    assert likelihood.numeric is not None
    answers, sample, model = likelihood.numeric.bands, likelihood.sample, likelihood.model
    lowest = constant(-np.inf) if answers.floor is None else answers.floor
    up_to = [replace(answers, low=lowest, high=constant(cut)) for cut in cuts]
    by_class = {}
    for latent, distribution in likelihood.numeric.distributions.items():
        given = exp(family_of(model).log_probability(likelihood.choice_sets[latent])) if model.counts_choices else ONE
        by_class[latent] = [
            *(given * exp(band_log_probability(a, distribution, sample.frame)) for a in up_to),
            given,
        ]
    rows = answers.rows & wanted
    cumulative = averaged(likelihood, by_class, values)[:, rows]
    bands = np.searchsorted(cuts, sample.frame.values(answers.high)[rows])
    names = [f"up to {cuts[0]:.4g}", *(f"{a:.4g} to {b:.4g}" for a, b in pairwise(cuts)), f"over {cuts[-1]:.4g}"]
    chances = np.diff(cumulative / cumulative[-1], axis=0, prepend=0)
    return Predictions(names, np.eye(len(names))[:, bands], chances, sample.weights[sample.panel.owner][rows])


def _together(parts: Sequence[Predictions]) -> Predictions | None:
    if not any(part.raw_weights.any() for part in parts):
        return None
    happened, chances, weights = zip(*((p.happened, p.chances, p.raw_weights) for p in parts), strict=True)
    return Predictions(parts[0].outcomes, np.hstack(happened), np.hstack(chances), np.concatenate(weights))


@frozen(eq=False)
class HoldoutResult:
    """All of it is of the people left out. `in_sample` is their log-likelihood under the fit that saw them too."""

    people: int
    rows: int
    weighted_rows: float
    log_likelihood: float
    in_sample: float
    choices: Predictions | None
    answers: Predictions | None


def groups_to_leave_out(fit: Fit, folds: int, holdback: float) -> list[Bools]:
    places = random_order(fit)
    people = counted(len(places), "person", "people")
    if holdback:
        if not 0 < (count := round(holdback * len(places))) < len(places):
            cause = f"Holding back {holdback:.0%} of {people} leaves one part empty."
            raise InputError("no-rows", cause, remedy="Hold back another share.")
        return [places < count]
    if not 2 <= folds <= len(places):
        cause = f"{people} cannot be split into {counted(folds, 'fold')}."
        raise InputError("bad-value", cause, remedy="Ask for at least 2 folds, and no more than there are people.")
    return [places % folds == k for k in range(folds)]


def holdout_result(fit: Fit, groups: Sequence[Bools], runner: Runner) -> HoldoutResult:
    """Predict each group from a fit to everybody else."""
    likelihood, sample = fit.likelihood, fit.likelihood.sample
    objective, cuts = Objective(likelihood, runner), answer_cuts(likelihood)
    choices, answers, log_likelihood = [], [], 0.0

    def log_likelihood_of(theta: Floats, group: Bools) -> float:
        return objective.function(fit.simulation, sample.weights * group)(theta).value

    for group, theta in zip(groups, without_each(fit, groups, runner, "Validating"), strict=True):
        if theta is None:
            cause = "The model has no maximum once some of the people are left out, so it cannot be validated so."
            raise InputError("refit-failed", cause, remedy="Leave out fewer people at a time, or simplify the model.")
        log_likelihood += log_likelihood_of(theta, group)
        values, rows = dict(zip(objective.names, theta.tolist(), strict=True)), group[sample.panel.owner]
        if likelihood.model.counts_choices:
            # Without the answer, which this group may never have been asked for.
            scope = Scope(likelihood.model.choices_only(), sample.frame.dataset.columns)
            choices.append(predicted_choices(likelihood_on(scope, part_of(sample, rows)), values))
        if cuts:
            answers.append(predicted_answers(likelihood, values, cuts, rows))
    tested = np.any(groups, axis=0)
    rows = tested[sample.panel.owner]
    if not (weighted_rows := float(sample.weights[sample.panel.owner][rows].sum())):
        raise InputError("no-rows", "Everybody held back has a weight of 0.", remedy="Hold back a larger share.")
    return HoldoutResult(
        people=int(tested.sum()),
        rows=int(rows.sum()),
        weighted_rows=weighted_rows,
        log_likelihood=log_likelihood,
        in_sample=log_likelihood_of(fit.theta, tested),
        choices=_together(choices),
        answers=_together(answers),
    )
