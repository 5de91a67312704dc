"""Each alternative's probability in each choice."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...arrays import Floats
from ...formula.functions import exp, normal_quantile
from ...formula.graph import ONE, ZERO, Node, leaf, select, substitute, total
from ...formula.interpreter import Program
from ...formula.kernel.sobol import Draws
from ..binding.mixing import normal
from ..families import log_probability
from .likelihood import Likelihood


def probability_nodes(likelihood: Likelihood, latent: str | None) -> list[Node]:
    """Return each alternative's probability within a class, given the draws."""
    alternatives, nests = likelihood.alternatives[latent], likelihood.nests[latent]
    as_if_chosen = (
        [alternative._replace(chosen=ONE if alternative is one else ZERO) for alternative in alternatives]
        for one in alternatives
    )
    logs = (log_probability(likelihood.model, variant, nests) for variant in as_if_chosen)
    return [select(alternative.available, exp(log), 0) for alternative, log in zip(alternatives, logs, strict=True)]


def probabilities(likelihood: Likelihood, values: Mapping[str, float], draws: int = 256) -> Floats:
    """Return (alternatives, choices), over the classes and the random terms, and blind to what was chosen."""
    return averaged(likelihood, {c: probability_nodes(likelihood, c) for c in likelihood.alternatives}, values, draws)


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
