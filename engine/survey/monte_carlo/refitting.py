"""Fitting one model to survey after survey, as quickly as its structure allows."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from ...analysis.analyse import fitted
from ...data.dataset import Dataset
from ...estimation.covariance import covariance_at
from ...estimation.fit import Fit, estimates_at, is_sound, search_for
from ...estimation.objective import Objective
from ...estimation.optimiser import StoppingRule, maximise
from ...estimation.search import Attempt
from ...estimation.spreads import mirror_signs
from ...formula.kernel.evaluator import Runner
from ...messages import InputError
from ...model.answers.base import SimulatedPeople
from ...model.likelihood.likelihood import build_likelihood
from ...model.spec.model import Model
from ...model.spec.source import Screen
from ..simulate.simulator import Simulator

_QUICK = StoppingRule(near=1e-4, tolerance=1e-6, iterations=200)  # within a thousandth of a standard error


class Refitter:
    """Where only the choices differ from one survey to the next, the bound kernel is kept and just they are put in.
    Otherwise each survey is bound anew, and only the machine code is used again.

    `first` is a fit to one such survey. It may be asked from several threads, each of which gets its own kernel's data.
    """

    def __init__(self, model: Model, truth: Simulator, table: Dataset, runner: Runner) -> None:
        self._model, self._runner, self._own = model, replace(runner, threads=1), threading.local()
        hints = truth.truth if replace(model, name="", data=truth.model.data) == replace(truth.model, name="") else None
        self.first = first = fitted(build_likelihood(model, table), runner, hints)
        self._hints: Mapping[str, float] | None = hints or (first.estimates.by_name if first.converged else None)
        ours, theirs, data = first.likelihood.sample, truth.likelihood.sample, model.data
        self._is_quick = (
            first.converged
            and not (
                model.further_answers
                or data.rows.drop_always
                or data.rows.screen != Screen()
                or "today(" in (data.weight or "")
            )
            and (model.pick_formulas, data.person) == (truth.model.pick_formulas, truth.model.data.person)
            and [stage.key for stage in ours.stages] == [stage.key for stage in theirs.stages]
            and [(name, model.code(name)) for name in model.alternatives]
            == [(n, truth.model.code(n)) for n in truth.model.alternatives]
            and np.array_equal(ours.frame.rows, theirs.frame.rows)
        )

    def __call__(
        self, people: SimulatedPeople, table: Callable[[], Dataset]
    ) -> tuple[Fit, Callable[[], Objective]] | None:
        """Return the fit, and what gives its objective; None if it must not be used."""
        try:
            return self._with_new_choices(people) if self._is_quick else self._bound_anew(table())
        except InputError:
            return None

    def _bound_anew(self, table: Dataset) -> tuple[Fit, Callable[[], Objective]] | None:
        fit = fitted(build_likelihood(self._model, table), self._runner, self._hints)
        return (fit, cache(lambda: Objective(fit.likelihood, self._runner))) if fit.converged else None

    def _with_new_choices(self, people: SimulatedPeople) -> tuple[Fit, Callable[[], Objective]] | None:
        first, frame = self.first, self.first.likelihood.sample.frame
        if not hasattr(self._own, "objective"):
            self._own.objective = Objective(first.likelihood, self._runner)
        objective: Objective = self._own.objective
        answers = {key: flags for key, flags in people.frame.supplied.items() if not key.startswith("available ")}
        objective.answer_anew(replace(frame, supplied={**frame.supplied, **answers}).lookup)
        if first.simulation:
            search = search_for(objective, first.bounds)
            attempt = search.finish(search.explore(first.theta))
        else:
            function = objective.function(None)
            optimum = maximise(function, function(first.theta), first.bounds, _QUICK, first.curvature)
            attempt = Attempt(optimum, None, covariance_at(function, optimum, first.bounds))
        if not is_sound(attempt):
            return None
        point = attempt.optimum.point
        signs = mirror_signs(first.likelihood, point.theta, first.bounds) if first.simulation else first.signs
        fit = replace(
            first,
            estimates=estimates_at(objective, attempt, signs),
            log_likelihood=point.value * objective.mean_weight,
            signs=signs,
            curvature=attempt.optimum.curvature,
            simulation=attempt.simulation,
        )
        return fit, lambda: objective
