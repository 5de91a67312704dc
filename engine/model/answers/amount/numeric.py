"""A numeric answer: an amount, a payment card or bids, alone or with the choice."""

from collections.abc import Iterator, Mapping

import numpy as np

from ....arrays import Bools, Floats
from ....data.dataset import Dataset
from ....formula.graph import ONE, ZERO, leaves
from ....formula.interpreter import Lookup, Program, evaluate, with_parameters
from ....messages import InputError, Message
from ...binding.checks import explain
from ...binding.frame import Frame
from ...binding.scope import Context, Scope
from ...binding.screening import empty_cells
from ...families import family_of
from ...spec.answers import Response
from ...spec.model import Model, Parameter
from ...spec.records import by_key
from ..base import AnswerKind, Binding, BoundAnswer, Rivals, SimulatedPeople, with_deviation
from ..writing import with_amounts
from .bands import PLACE, read_bands
from .distribution import (
    answer_distribution,
    band_log_probability,
    bias_warnings,
    bounded,
    check_response,
    first_step_name,
    needs_first_step,
)
from .shapes import NORMAL_SHAPE, SHAPES

_MAX_REDRAWS = 10_000
_MANY_OPEN = 0.15
_WORDS = {
    "observed": "The answer",
    "mean": "Its mean",
    "sd": "Its standard deviation",
    "when": "Rows with an answer",
    "censored_below": "Censored below",
    "censored_above": "Censored above",
    "truncated_below": "Truncated below",
    "power": "Power of the answer",
    "correlation": "Correlation with the choice",
    "lead_correlation": "Correlation with the choice",
    "lead": "Weight of the chosen one's lead",
    "expected_lead": "Weight of the expected lead",
    "selection": "Weight of the selection term",
}


class BoundNumeric(BoundAnswer):
    def __init__(self, response: Response, binding: Binding) -> None:
        scope, frame, model = binding.scope, binding.frame, binding.scope.model
        check_response(model)
        self._response, self._binding, self._model = response, binding, model
        self.bands = bands = read_bands(scope, frame, response, answered=binding.answered)
        self.distributions = {
            latent: answer_distribution(scope, frame, bands, choice.alternatives, latent, binding.first_step)
            for latent, choice in binding.choice_sets.items()
        }
        self.log_probabilities = {c: band_log_probability(bands, one, frame) for c, one in self.distributions.items()}
        self._first = next(iter(self.distributions.values()))
        self.explained_by = [(one.mean, bands.rows) for one in self.distributions.values() if not model.reads_choices]
        self.messages = [*bands.messages, *bias_warnings(response)]
        self.messages += self._below_zero() if binding.answered and not model.has_choice else ()

    def _below_zero(self) -> Iterator[Message]:
        """Say so where the distribution will give negative amounts to many people who only said no."""
        low, high = self._ends()[:, self.bands.rows]
        is_open = np.isneginf(low)
        if (
            self.bands.shape.is_positive
            or (high <= 0).any()
            or (low[~is_open] < 0).any()
            or is_open.mean() < _MANY_OPEN
        ):
            return
        yield Message(
            level="note",
            code="amounts-below-zero",
            cause=f"{is_open.mean():.0%} turned down every amount. A {self.bands.shape.label.lower()} distribution "
            "gives many of them a value below 0, which lowers its mean.",
            remedy="If nobody would pay to do without the good, quote a distribution of positive values instead.",
        )

    def parameters(self, declared: dict[str, Parameter]) -> dict[str, Parameter]:
        """Where it uses a first fit to the choices, those estimates are parameters too, unless they are given."""
        if needs_first_step(self._model) and self._binding.first_step is None:
            utilities = (one.utility for one in self._binding.choice_sets[None].alternatives)
            in_choice = {node.value for node in leaves(utilities, "parameter")}
            declared = declared | {first_step_name(name): declared[name] for name in declared if name in in_choice}
        return bounded(self._model, declared)

    def starts(self, values: dict[str, float], parameters: Mapping[str, Parameter]) -> dict[str, float]:
        """Start the standard deviation no lower than the residuals: far below them the search loses its way."""
        bands, mean, sd = self.bands, self._first.mean, self._first.sd
        if leaves([mean, sd], "normal"):
            return values
        ends = map(bands.on_own_scale, (bands.low, bands.high))
        low, high, centre = evaluate([*ends, mean], with_parameters(self._binding.frame.lookup, values))
        with np.errstate(all="ignore"):
            gaps = np.concatenate([np.broadcast_to(end - centre, len(bands.rows))[bands.rows] for end in (low, high)])
            spread = float(np.sqrt(np.mean(gaps[np.isfinite(gaps)] ** 2))) if np.isfinite(gaps).any() else 0.0
        return with_deviation(values, parameters, sd, spread)

    def check_start(self, values: Mapping[str, float], lookup: Lookup) -> None:
        for one in self.distributions.values():
            for node, what in ((one.mean, "the answer's mean"), (one.sd, "the answer's standard deviation")):
                if (wrong := ~np.isfinite(evaluate([node], lookup)[0]) & self.bands.rows).any():
                    raise explain(self._binding.frame, node, np.flatnonzero(wrong), what, values)
            sd, correlation = evaluate([one.sd, one.correlation], lookup)
            if (((sd <= 0) | (np.abs(correlation) >= 1)) & self.bands.rows).any():
                raise InputError(
                    "bad-start",
                    "At the starting values the answer's standard deviation is not above 0, or its correlation is not "
                    "between -1 and 1.",
                    place=PLACE,
                    remedy="Choose other starting values, or write the deviation as exp(...).",
                )

    def rivals(self) -> Iterator[Rivals]:
        for one in self.distributions.values():
            yield from (
                [(node, self.bands.when), (ZERO, ONE)] for node in (one.mean, one.sd, one.power, one.correlation)
            )

    def _ends(self) -> Floats:
        ends = [self._binding.frame.values(end) for end in (self.bands.low, self.bands.high)]
        return np.where(self.bands.rows, ends, np.inf)

    def differs_from(self, other: "BoundNumeric") -> str:
        is_same = np.array_equal(self._ends(), other._ends())
        return "" if is_same else "their numeric answers differ, or are censored or banded differently"

    def write(self, people: SimulatedPeople, generator: "np.random.Generator") -> Dataset:
        return with_amounts(self._model, people.frame, self._amounts(people, generator))

    def _amounts(self, people: SimulatedPeople, generator: "np.random.Generator") -> Floats:
        from scipy.special import log_ndtr, ndtri_exp

        size, scope, question = (
            len(people.frame),
            Scope(self._model, people.frame.dataset.columns),
            self._response.question,
        )

        def limit(source: str | None, default: float) -> Floats:
            return people.frame.values(scope.data_formula(source or repr(default), "[response]"))

        by_class = np.array([people.values(Program(one)) for one in self.distributions.values()])
        mean, sd, _, rho, margin = people.own(by_class)
        found, waiting = np.full(size, np.nan), np.abs(limit(question.when, 1)) > 0
        if not (np.isfinite(mean) & (sd > 0) & (np.abs(rho) <= 1))[waiting].all():
            cause = "At these parameter values an answer has no mean, no positive deviation, or no correlation."
            raise InputError("bad-start", cause, place=PLACE, remedy="Give its parameters other values.")
        floor, shape = limit(question.truncated_below, -np.inf), self.bands.shape
        for _ in range(_MAX_REDRAWS):
            luck = -ndtri_exp(log_ndtr(margin) - generator.exponential(size=size))  # given that it is above -margin
            drawn = mean + sd * (rho * luck + np.sqrt(1 - rho**2) * shape.error.draw(generator, size))
            drawn = np.exp(drawn) if shape.is_positive else drawn
            found, waiting = np.where(waiting, drawn, found), waiting & (drawn <= floor)
            if not waiting.any():
                limits = limit(question.censored_below, -np.inf), limit(question.censored_above, np.inf)
                return np.asarray(np.clip(found, *limits))
        cause = "Almost no answer of some rows would lie above the truncation limit."
        raise InputError("bad-value", cause, place=PLACE, remedy="Raise the mean or the deviation.")


def _gaps(response: Response, scope: Scope, frame: Frame) -> Bools:
    asked = scope.data_formula(response.question.when or "1", "[response] when")
    found = empty_cells(frame, asked)
    for latent in scope.model.latent_classes:
        for source in filter(None, (response.question.observed, response.error.mean, response.error.sd)):
            formula = scope.formula(source, "[response]", Context(None, latent))
            found |= empty_cells(frame, formula, np.abs(frame.values(asked)) > 0)
    return found


def _methods(response: Response, model: Model) -> Iterator[str]:
    question, error = response.question, family_of(model).error
    shape = SHAPES[response.error.distribution]
    yield f"The numeric answer has a {'normal error' if shape is NORMAL_SHAPE else f'{shape.label} distribution'}."
    if question.between or question.censored_below or question.censored_above:
        yield "An answer in a band, or at a limit, counts by the probability of its range."
    if model.reads_choices:
        yield "It is modelled with the choice, as a transfer price (Daly and Gunn)."
    if response.link.selection and error:
        yield f"A selection term allows for the chosen alternative's luckier error ({error.selection_source})."
    if needs_first_step(model):
        yield "The fit has two steps, and its errors allow for the first."


def _parts(response: Response) -> Iterator[tuple[str, str]]:
    if response.question.between:
        yield "The answer lies between", " and ".join(response.question.between)
    if (shape := SHAPES[response.error.distribution]) is not NORMAL_SHAPE:
        of = "its logarithm's" if shape.is_positive else "its"
        yield "Its distribution", f"{shape.label}; the mean and the deviation below are {of} location and scale"
    yield from ((words, formula) for key, words in _WORDS.items() if (formula := by_key(response)[key]))


KIND = AnswerKind(record=Response, table="response", bind=BoundNumeric, gaps=_gaps, methods=_methods, parts=_parts)
