"""How strongly each parameter moves the differences between utilities, worked out without the choices."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...arrays import Floats
from ...formula.derivatives import jacobian
from ...formula.graph import ONE, ZERO, Node, leaves, parameter
from ...formula.interpreter import evaluate
from ...model.answers.base import Rivals
from ...model.binding.frame import Frame
from ...model.likelihood.likelihood import Likelihood

_SAMPLED_CHOICES = 1000
_ROUNDING = 1e-12


def _rivals(likelihood: Likelihood) -> Iterator[Rivals]:
    for answer in likelihood.answers:
        yield from answer.rivals()
    yield [(utility, ONE) for utility in likelihood.memberships.values()]


def typical_draw(dimension: int) -> float:
    """Return the draw at which leverage is measured: of one size, and unlike from one term to the next."""
    return float((-1) ** dimension * (1 + 0.1 * np.sin(dimension)))


def _leverage(likelihood: Likelihood, frame: Frame, values: Mapping[str, float], names: Sequence[str]) -> Floats:
    def lookup(node: Node) -> Any:
        if node.op == "normal":
            return typical_draw(node.value)
        return values[node.value] if node.op == "parameter" else frame.lookup(node)

    squares = np.zeros(len(names))
    for rivals in _rivals(likelihood):
        slopes = jacobian([utility for utility, _ in rivals], [parameter(name) for name in names])
        offered = np.array([frame.values(available) != 0 for _, available in rivals])
        for k, nodes in enumerate(zip(*slopes, strict=True)):
            if all(node is ZERO for node in nodes):
                continue
            found = np.array([np.broadcast_to(slope, len(frame)) for slope in evaluate(nodes, lookup)])
            with np.errstate(all="ignore"):
                top, bottom = (
                    np.where(offered, found, -np.inf).max(axis=0),
                    np.where(offered, found, np.inf).min(axis=0),
                )
                gap = np.where(top - bottom <= _ROUNDING * np.abs(top), 0, top - bottom)
                squares[k] = np.maximum(squares[k], np.sum(gap**2) / max(np.count_nonzero(gap), 1))
    return np.sqrt(squares)


def leverage(likelihood: Likelihood, values: Mapping[str, float]) -> Floats:
    """Return, for each parameter, the typical gap that one unit of it opens between the utilities of a choice.

    It is exactly 0 for a parameter that moves them all alike, and NaN where it cannot be told.
    """
    frame, names = likelihood.sample.frame, list(likelihood.parameters)
    panel = likelihood.sample.panel
    # Whole people, so that the order of the file's rows has no say.
    entries = np.flatnonzero(panel.owner % max(panel.rows // _SAMPLED_CHOICES, 1) == 0)
    found = _leverage(likelihood, frame.take(entries), values, names)
    if len(entries) < len(frame) and (unseen := np.flatnonzero(found == 0)).size:
        found[unseen] = _leverage(likelihood, frame, values, [names[k] for k in unseen])
    return found


def idle_parameters(likelihood: Likelihood, values: Mapping[str, float]) -> list[str]:
    """Return the parameters that move no probability, at the given values or near them.

    Their scores are rounding noise, which the optimiser would scale up and chase.
    """
    idle = leverage(likelihood, values) == 0
    is_used = np.isin(list(likelihood.parameters), [node.value for node in leaves([likelihood.log_value], "parameter")])
    for sign in (1, -1):
        if (idle & is_used).any():
            nudged = {name: value + sign * 0.1 * np.log(k + 2) for k, (name, value) in enumerate(values.items())}
            idle &= leverage(likelihood, nudged) == 0
    return [name for name, is_idle in zip(likelihood.parameters, idle, strict=True) if is_idle]
