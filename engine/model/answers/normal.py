"""A number with a normal error: a score, or a rating that is taken at its face value."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ...arrays import Bools, Floats
from ...data.dataset import Column
from ...formula.functions import log
from ...formula.graph import Node
from ...formula.interpreter import Lookup, Program, evaluate
from ...formula.normal import log_normal_density
from ...messages import InputError
from ..binding.checks import require_known, suspect_codes
from ..spec.answers import NormalAnswer
from ..spec.model import Model, Parameter
from .base import AnswerKind, Binding, SimulatedPeople, with_deviation
from .named import BoundNamed, gaps, shared_methods, shared_parts


class BoundNormal(BoundNamed):
    def __init__(self, answer: NormalAnswer, binding: Binding) -> None:
        super().__init__(answer, binding)
        classes = binding.scope.model.latent_classes
        self.centres = {latent: self._formula(answer.mean, "mean", latent) for latent in classes}
        self._sds = {latent: self._formula(answer.sd, "standard deviation", latent) for latent in classes}
        # The deviation divides once for each row, and not once for each draw.
        errors = {c: (self._number - self.centres[c]) * (1 / sd) for c, sd in self._sds.items()}
        self._explain({c: log_normal_density(errors[c]) - log(sd) for c, sd in self._sds.items()})

    def _as_numbers(self, observed: Node, needed: Bools) -> Floats:
        what = f"the answer '{self.name}'"
        observed = self._binding.scope.data_formula(self._answer.observed, what)
        require_known(self._binding.frame, observed, what, needed)
        self.messages = list(suspect_codes(self._binding.frame, [(observed, needed)]))
        return self._binding.frame.values(observed)

    def starts(self, values: dict[str, float], parameters: Mapping[str, Parameter]) -> dict[str, float]:
        """Start the deviation no lower than the residuals: far below them the search loses its way."""
        self._require_answers()
        for latent, sd in self._sds.items():
            residuals = self.numbers[self.rows] - self._at(self.centres[latent], values)
            values = with_deviation(values, parameters, sd, math.sqrt(np.mean(residuals**2)))
        return values

    def slope_for(self, loading: float) -> float:
        return loading * float(self.numbers[self.rows].std())

    def check_start(self, values: Mapping[str, float], lookup: Lookup) -> None:
        super().check_start(values, lookup)
        if any(((sd <= 0) & self.rows).any() for sd in evaluate(list(self._sds.values()), lookup)):
            cause = f"At the starting values the standard deviation of '{self.name}' is not above 0."
            raise InputError("bad-start", cause, place=self._place, remedy="Start it above 0, or write it as exp(...).")

    def admissible(self, values: dict[str, float]) -> dict[str, float]:
        return values | {sd.value: abs(values[sd.value]) for sd in self._sds.values() if sd.op == "parameter"}

    def _drawn(self, people: SimulatedPeople, generator: "np.random.Generator") -> Floats:
        mean, sd = people.own(np.array([people.values(Program([self.centres[c], s])) for c, s in self._sds.items()]))
        return np.where(sd > 0, mean + sd * generator.standard_normal(len(mean)), np.nan)

    def _as_column(self, numbers: Floats) -> tuple[str, Column]:
        return self._plain_column(), Column(numbers)


def _methods(answer: NormalAnswer, model: Model) -> Iterator[str]:
    yield "An answer that is taken as a number has a normal error."
    yield from shared_methods(answer, model)


def _parts(answer: NormalAnswer) -> Iterator[tuple[str, str]]:
    yield from shared_parts(answer)
    yield f"{answer.name}: mean", answer.mean
    yield f"{answer.name}: standard deviation", answer.sd


KIND = AnswerKind(record=NormalAnswer, table="answers", bind=BoundNormal, gaps=gaps, methods=_methods, parts=_parts)
