"""The Hessian of a simulated likelihood from the graph, in one pass, where that is quicker than differences."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..formula.derivatives import IsFinite, jacobian
from ..formula.graph import Node, ordered

_PASSES = 4  # what the one pass costs, in those that give the scores
# Operations that take as long as compiling does. A small graph is compiled as one that is seldom run.
_SMALL_GRAPH, _COMPILING_SMALL = 900, 6_000_000  # nodes; for each of them
_COMPILING_LARGE, _COMPILING_POWER = 280_000, 1.7  # for each node to that power


def graph_is_quicker(scores: Sequence[Node], evaluations: int) -> bool:
    """Differences take a pass for each parameter, over so many rows × draws. The graph must be compiled first."""
    size = len(ordered(scores))
    nodes = 2 * size + 2 * len(scores) ** 2
    compiling = _COMPILING_SMALL * nodes if nodes <= _SMALL_GRAPH else _COMPILING_LARGE * nodes**_COMPILING_POWER
    return bool((len(scores) - _PASSES) * evaluations * size > compiling)


def second_order_nodes(scores: Sequence[Node], variables: Sequence[Node], is_finite: IsFinite) -> list[Node]:
    """Return the scores, and then the lower triangle of ∇²f / f for the likelihood f of a draw."""
    second = jacobian(scores, variables, is_finite)
    return [*scores, *(second[k][j] + score * scores[j] for k, score in enumerate(scores) for j in range(k + 1))]


def information_from(means: Floats, weights: Floats, size: int) -> Floats:
    """Return minus the Hessian, from each person's posterior means of `second_order_nodes`."""
    means, weights = means[weights > 0], weights[weights > 0]
    scores, lower = means[:, :size], np.zeros((size, size))
    lower[np.tril_indices(size)] = weights @ means[:, size:]
    return np.asarray((scores * weights[:, None]).T @ scores - lower - np.tril(lower, -1).T)
