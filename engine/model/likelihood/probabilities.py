"""Each alternative's probability in each choice."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...arrays import Floats
from ...formula.functions import normal_quantile
from ...formula.graph import Node, leaf, substitute, total
from ...formula.interpreter import Program
from ...formula.kernel.sobol import Draws
from ..answers.choice import probability_nodes
from ..binding.mixing import normal
from .likelihood import Likelihood


def probabilities_by_class(likelihood: Likelihood) -> dict[str | None, list[Node]]:
    """Return each alternative's probability within each class, given the draws."""
    return {latent: probability_nodes(likelihood.model, choice) for latent, choice in likelihood.choice_sets.items()}


def probabilities(likelihood: Likelihood, values: Mapping[str, float], draws: int = 256) -> Floats:
    """Return (alternatives, choices), over the classes and the random terms, and blind to what was chosen."""
    return averaged(likelihood, probabilities_by_class(likelihood), values, draws)


def averaged(
    likelihood: Likelihood, nodes: Mapping[str | None, Sequence[Node]], values: Mapping[str, float], draws: int = 256
) -> Floats:
    """Return (nodes, choices): the mean of each class's nodes, over the classes and the random terms."""
    sample, dimensions = likelihood.sample, likelihood.dimensions
    by_class = ([share * node for node in nodes[c]] for c, share in likelihood.class_shares().items())
    normals = {normal(k): normal_quantile(leaf("uniform", k)) for k in range(dimensions)}
    program = Program(substitute(map(total, zip(*by_class, strict=True)), normals))
    points = Draws(sample.keys(), dimensions, draws, likelihood.model.estimation.seed) if dimensions else None
    found, count = np.zeros((len(program.roots), len(sample.frame))), draws if points else 1
    index = 0

    def lookup(node: Node) -> Any:
        if points and node.op == "uniform":
            return points.uniform(node.value, draws=slice(index, index + 1))[0, sample.panel.owner]
        return values[node.value] if node.op == "parameter" else sample.frame.lookup(node)

    for index in range(count):  # noqa: B007 - lookup reads it
        found += [np.broadcast_to(p, len(sample.frame)) for p in program.run(lookup)]
    return found / count
