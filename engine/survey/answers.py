"""Answers drawn from a model, for examples and for testing that a method recovers the truth."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..data.dataset import Column, Dataset, spelled
from ..formula.graph import Node
from ..formula.interpreter import evaluate
from ..formula.syntax import parse
from ..messages import InputError
from ..models.likelihood import build_likelihood
from ..models.probabilities import probability_nodes
from ..spec.model import Model


def simulate_answers(model: Model, dataset: Dataset, truth: Mapping[str, float], seed: int) -> Dataset:
    """Return the table with its choice column drawn afresh. A parameter that `truth` omits is at its start."""
    likelihood = build_likelihood(model, dataset, answered=False)
    frame, panel = likelihood.sample.frame, likelihood.sample.panel
    generator = np.random.default_rng(seed)
    normals = generator.standard_normal((likelihood.dimensions, panel.people))[:, panel.owner]

    def lookup(node: Node) -> Any:
        if node.op == "parameter":
            return truth.get(node.value, likelihood.parameters[node.value].start)
        return normals[node.value] if node.op == "normal" else frame.lookup(node)

    def table(nodes: list[Node]) -> Any:
        return np.array([np.broadcast_to(values, len(frame)) for values in evaluate(nodes, lookup)])

    def drawn(shares: Any, chance: Any) -> Any:
        cumulative = np.cumsum(shares, axis=0)
        return (cumulative < chance * cumulative[-1]).sum(axis=0)

    classes = drawn(table(list(likelihood.class_shares().values())), generator.random(panel.people)[panel.owner])
    picks, chance = np.zeros(len(frame), dtype=np.int64), generator.random(len(frame))
    for index, latent in enumerate(likelihood.offers):
        shares = table(probability_nodes(likelihood, latent))
        picks = np.where(classes == index, drawn(shares, chance), picks)

    target = parse(model.data.chosen or model.data.choice or "")
    if target.kind != "name":
        remedy = "Let the choice be a single column, not a formula."
        raise InputError("bad-value", "There is no column to write the answers in.", place="In [data].", remedy=remedy)
    codes = np.zeros(len(dataset), dtype=np.int64)
    if frame.rows_of:
        codes[np.array(list(frame.rows_of.values()))[picks, np.arange(len(frame))]] = 1
        labels = ["0", "1"]
    else:
        codes[frame.rows] = picks + 1
        labels = [
            "",
            *(code if isinstance(code := model.code(name), str) else spelled(code) for name in model.alternatives),
        ]
    return replace(dataset, columns={**dataset.columns, target.value: Column.of_labels(codes, labels)})
