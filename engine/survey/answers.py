"""Answers drawn from a model, for examples and for testing that a method recovers the truth."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..data.dataset import Column, Dataset, spelled
from ..formula.graph import Node
from ..formula.interpreter import evaluate
from ..formula.syntax import parse
from ..messages import InputError
from ..models.frame import Frame
from ..models.likelihood import Likelihood, build_likelihood
from ..models.probabilities import probability_nodes
from ..models.sample import with_choices
from ..spec.model import Model, Response

_MOST_REDRAWS = 10_000


def simulate_answers(model: Model, dataset: Dataset, truth: Mapping[str, float], seed: int) -> Dataset:
    """Return the table with its choices, and its numeric answers, drawn afresh. A parameter that `truth` omits is at
    its start."""
    likelihood = build_likelihood(model, dataset, answered=False)
    world = _World(likelihood, truth, np.random.default_rng(seed))
    columns = dict(dataset.columns)
    if model.has_choice:
        picks = world.choose()
        columns[_target(model.data.chosen or model.data.choice, "data")] = _choice_column(model, world.frame, picks)
    if model.response:
        target, numbers = _target(model.response.observed, "response"), np.full(len(dataset), np.nan)
        # The test of who answers may look at the choice's own column.
        world.frame = replace(world.frame, dataset=replace(dataset, columns=dict(columns)))
        numbers[world.frame.rows] = world.answer(model.response)
        columns[target] = Column(numbers)
    return replace(dataset, columns=columns)


def _target(source: str | None, section: str) -> str:
    if source is None or (target := parse(source)).kind != "name":
        remedy = "Let the choice, and any observed answer, be a single column."
        cause = "There is no column to write the answers in."
        raise InputError("bad-value", cause, place=f"In [{section}].", remedy=remedy)
    return str(target.value)


def _choice_column(model: Model, frame: Frame, picks: Ints) -> Column:
    codes = np.zeros(len(frame.dataset), dtype=np.int64)
    if frame.rows_of:
        codes[np.array(list(frame.rows_of.values()))[picks, np.arange(len(frame))]] = 1
        return Column.of_labels(codes, ["0", "1"])
    codes[frame.rows] = picks + 1
    labels = (code if isinstance(code := model.code(name), str) else spelled(code) for name in model.alternatives)
    return Column.of_labels(codes, ["", *labels])


def _drawn(shares: Floats, chance: Floats) -> Ints:
    cumulative = np.cumsum(shares, axis=0)
    return np.asarray((cumulative < chance * cumulative[-1]).sum(axis=0))


class _World:
    """The people of one simulated survey, each with their tastes and their class."""

    def __init__(self, likelihood: Likelihood, truth: Mapping[str, float], generator: np.random.Generator) -> None:
        self._likelihood, self._truth, self._generator = likelihood, truth, generator
        self.frame, panel = likelihood.sample.frame, likelihood.sample.panel
        self._normals = generator.standard_normal((likelihood.dimensions, panel.people))[:, panel.owner]
        shares = self._table(list(likelihood.class_shares().values()))
        self._classes = _drawn(shares, generator.random(panel.people)[panel.owner])

    def _lookup(self, node: Node) -> Any:
        if node.op == "parameter":
            return self._truth.get(node.value, self._likelihood.parameters[node.value].start)
        return self._normals[node.value] if node.op == "normal" else self.frame.lookup(node)

    def _table(self, nodes: Sequence[Node]) -> Floats:
        return np.array([np.broadcast_to(values, len(self.frame)) for values in evaluate(nodes, self._lookup)])

    def _in_own_class(self, by_class: Iterable[Sequence[Node]]) -> Floats:
        tables = np.array([self._table(nodes) for nodes in by_class])
        return np.asarray(np.take_along_axis(tables, self._classes[None, None], axis=0)[0])

    def choose(self) -> Ints:
        likelihood, chance = self._likelihood, self._generator.random(len(self.frame))
        nodes = [probability_nodes(likelihood, latent) for latent in likelihood.offers]
        for _ in range(2 if likelihood.model.joint.stated else 1):  # stated choices may hang on the revealed one
            picks = _drawn(self._in_own_class(nodes), chance)
            self.frame = with_choices(likelihood.scope, self.frame, likelihood.sample.panel, picks)
        return picks

    def answer(self, response: Response) -> Floats:
        from scipy.special import log_ndtr, ndtri_exp

        likelihood, generator, size = self._likelihood, self._generator, len(self.frame)
        if response.power:
            raise InputError("bad-value", "Answers under a power cannot be simulated.", remedy="Leave the power out.")

        def limit(source: str | None, default: float) -> Floats:
            return self.frame.values(likelihood.scope.data_formula(source or repr(default), "[response]"))

        mean, sd, _, rho, margin = self._in_own_class(likelihood.laws.values())
        found, waiting = np.full(size, np.nan), limit(response.when, 1) != 0
        floor = limit(response.truncated_below, -np.inf)
        for _ in range(_MOST_REDRAWS):
            luck = -ndtri_exp(log_ndtr(margin) - generator.exponential(size=size))  # given that it is above -margin
            drawn = mean + sd * (rho * luck + np.sqrt(1 - rho**2) * generator.standard_normal(size))
            found, waiting = np.where(waiting, drawn, found), waiting & (drawn <= floor)
            if not waiting.any():
                limits = limit(response.censored_below, -np.inf), limit(response.censored_above, np.inf)
                return np.asarray(np.clip(found, *limits))
        cause = "Almost no answer of some rows would lie above the truncation limit."
        raise InputError("bad-value", cause, place="In [response].", remedy="Raise the mean or the deviation.")
