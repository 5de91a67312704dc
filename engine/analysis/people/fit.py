"""How well the model fits each person, and who seems to answer at random."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...estimation.fit import Fit
from ...estimation.objective import Objective
from ...estimation.search import Search
from ...formula.functions import exp
from ...formula.graph import ONE, apply, total
from ...formula.interpreter import Program
from ...formula.kernel.evaluator import Runner
from ...frozen import frozen
from ...messages import InputError, Message, worst_first
from ...model.answers.base import SimulatedPeople, drawn_from
from ...model.answers.choice import BoundChoice
from ...model.binding.frame import Frame
from ...progress import Progress
from ..analyse import Analysis, valued
from ..compare.refits import fit_on

CAUGHT = 0.95  # of those who answer at random
_WANTED = 4000  # simulated people for each cut
_MAX_SURVEYS, _MAX_SURVEYS_WITH_DRAWS = 400, 60
_DRAWS = 512
_MANY_HONEST = 0.2
_MIN_KEPT = 2


@frozen(eq=False, kw_only=True)
class PeopleFit:
    """Every array has an entry for each of `people`. A fit is a root likelihood."""

    analysis: Analysis
    people: list[str]
    choices: Ints
    fits: Floats
    cuts: Floats  # what those who answer the same questions at random stay under, but for one in twenty
    is_marked: Bools
    random_fits: Floats  # (surveys, people)
    honest_marked: float  # the share that would be marked among people who answer just as the model says
    without: Analysis | None  # None where nobody is marked, or too few are left
    messages: tuple[Message, ...]

    def figures(self) -> dict[str, Any]:
        columns = (self.choices, self.fits, self.cuts, self.is_marked)
        rows = zip(self.people, *(values.tolist() for values in columns), strict=True)
        return {
            "people": {name: dict(zip(("choices", "fit", "cut", "marked"), row, strict=True)) for name, *row in rows},
            "marked": int(self.is_marked.sum()),
            "honest_marked": self.honest_marked,
            "with": self.analysis.result.to_dict(),
            "without": self.without.result.to_dict() if self.without else None,
        }


def obstacle(analysis: Analysis) -> InputError | None:
    """Return why a result says nothing of each person's fit, if it does not."""
    model, panel = analysis.model, analysis.fit.likelihood.sample.panel
    if model.further_answers:
        cause = "Each person's fit is worked out from choices alone, and this model has further answers."
        return InputError("bad-value", cause, remedy="Use a model of the choices.")
    if panel.people == panel.rows:
        cause = "Each person's fit needs several choices from each person."
        return InputError("missing-key", cause, remedy="Name the person column, on the Data page or in [data].")
    if not analysis.result.converged:
        cause = "The model has no estimates, so there is no telling how well it fits anybody."
        return InputError("not-converged", cause, remedy="Estimate it, and deal with its errors first.")
    return None


class _Fits:
    """Each person's root likelihood under any answers to the survey's questions, at the estimates.

    It is exp(mean ln P(pick)), with ln P averaged over the tastes and classes that those same answers make likely.
    """

    def __init__(self, fit: Fit, runner: Runner) -> None:
        self._fit, likelihood = fit, fit.likelihood
        self._objective = Objective(likelihood, runner)
        (answer,), is_one = likelihood.answers, len(likelihood.class_log_values) == 1
        own = total(
            (ONE if is_one else exp(joint - likelihood.log_value)) * apply("sum_rows", answer.log_probabilities[latent])
            for latent, joint in likelihood.class_log_values.items()
        )
        self._evaluator, self._search = self._objective.evaluator([own]), Search(self._objective, fit.bounds)

    def __call__(self, answers: Frame) -> Floats:
        fit, simulation = self._fit, None
        self._evaluator.resupply(answers.lookup)
        if fit.simulation:
            self._objective.answer_anew(answers.lookup)
            simulation = self._search.adapted(fit.theta, _DRAWS if fit.simulation.density else 8 * _DRAWS)
        found = self._objective.run(self._evaluator, fit.theta, simulation)[1][:, 0]
        sample = fit.likelihood.sample
        picks = sample.panel.sum_rows(sample.frame.values(total(stage.made for stage in sample.stages)))
        return np.asarray(np.exp(found / picks))


def _at_random(fit: Fit, generator: np.random.Generator) -> Frame:
    return next(one for one in fit.likelihood.answers if isinstance(one, BoundChoice)).at_random(generator)


def _as_the_model_says(fit: Fit, generator: np.random.Generator) -> Frame:
    likelihood = fit.likelihood
    frame, panel = likelihood.sample.frame, likelihood.sample.panel
    normals = generator.standard_normal((likelihood.dimensions, panel.people))[:, panel.owner]
    unknown, truth = np.full(len(frame), -1), dict(zip(likelihood.parameters, fit.theta.tolist(), strict=True))
    people = SimulatedPeople(truth, normals, unknown, frame, unknown, {})
    shares = people.values(Program(likelihood.class_shares().values()))
    people = replace(people, classes=drawn_from(shares, generator.random(panel.people)[panel.owner]))
    return likelihood.answers[0].draw(people, generator).frame


def _alike(fit: Fit) -> Ints:
    """Number the groups of people who made as many choices, among about as many alternatives."""
    sample = fit.likelihood.sample
    options = np.sum([sample.is_available(name) for name in sample.available], axis=0)
    typical = np.exp(sample.panel.sum_rows(np.log(options)) / sample.panel.lengths)
    keys = np.column_stack([sample.panel.lengths, np.round(10 * typical)])
    return np.unique(keys, axis=0, return_inverse=True)[1].reshape(-1)


def people_fit(analysis: Analysis, runner: Runner) -> PeopleFit:
    """Mark those whom the model fits no better than it fits people who answer at random, and fit it without them."""
    if error := obstacle(analysis):
        raise error
    fit, sample = analysis.fit, analysis.fit.likelihood.sample
    generator = np.random.default_rng([analysis.model.estimation.seed % 2**64, 4])
    fits_of, groups = _Fits(fit, runner), _alike(fit)

    def simulated(stage: str, answers: Callable[[Fit, np.random.Generator], Frame], people: int) -> Floats:
        count = min(math.ceil(_WANTED / people), _MAX_SURVEYS_WITH_DRAWS if fit.simulation else _MAX_SURVEYS)
        found = []
        for done in range(count):
            runner.monitor.report(Progress(stage, fraction=done / count))
            found.append(fits_of(answers(fit, generator)))
        return np.array(found)

    fits = fits_of(sample.frame)
    random_fits = simulated("Answering at random", _at_random, int(np.bincount(groups).min()))
    honest_fits = simulated("Answering as the model says", _as_the_model_says, sample.panel.people)
    cuts = np.array([np.nanquantile(random_fits[:, groups == k], CAUGHT) for k in range(groups.max() + 1)])[groups]
    is_marked, honest = fits < cuts, float((honest_fits < cuts).mean())  # strictly: one with nothing to choose has 1
    messages, without = list(analysis.result.messages), None
    if honest > _MANY_HONEST:
        messages.append(
            Message(
                level="warning",
                code="weak-screen",
                cause=f"The mark says little here: {honest:.0%} of people who answer just as the model says would get "
                "it too, so leaving out those who have it biases the values.",
                remedy="Keep everybody. More choices from each person, or tastes that differ, sharpen the mark.",
            )
        )
    if is_marked.any():
        without, remarks = _without(analysis, is_marked, runner)
        messages += remarks
    return PeopleFit(
        analysis=analysis,
        people=list(sample.identifiers or ()),
        choices=sample.panel.lengths,
        fits=fits,
        cuts=cuts,
        is_marked=is_marked,
        random_fits=random_fits,
        honest_marked=honest,
        without=without,
        messages=worst_first(messages),
    )


def _without(analysis: Analysis, is_marked: Bools, runner: Runner) -> tuple[Analysis | None, list[Message]]:
    sample = analysis.fit.likelihood.sample
    quiet = replace(runner, monitor=runner.monitor.within("Fitting without them"))
    why = "Too few people are left."
    if np.count_nonzero(sample.weights[~is_marked]) >= _MIN_KEPT:
        try:
            fit = fit_on(analysis.fit, ~is_marked[sample.panel.owner], quiet)
            found = valued(analysis.model, fit, quiet, replace(analysis.options, methods=("delta",)))
        except InputError as error:
            why = error.message.cause
        else:
            new = [one for one in found.result.messages if one not in analysis.result.messages]
            if fit.converged:
                return found, [replace(one, cause=f"Without those who are marked: {one.cause}") for one in new]
            why = found.result.messages[0].cause
    cause = f"The model has no estimates without those who are marked. {why}"
    return None, [Message(level="warning", code="no-value", cause=cause, remedy="Keep everybody.")]
