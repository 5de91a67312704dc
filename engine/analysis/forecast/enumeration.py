"""Formulas of one choice, averaged over tastes, for every choice of a population."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...estimation.sampling import draw_graph
from ...formula.functions import both, either, exp
from ...formula.graph import DRAW, ONE, ZERO, Node, apply, select, substitute, total
from ...formula.interpreter import Panel
from ...formula.kernel.evaluator import Evaluator, Runner
from ...formula.kernel.sobol import Draws
from ...model.answers.choice import probability_nodes
from ...model.binding.frame import Frame, pinned
from ...model.families import family_of
from ...model.families.base import ChoiceSet
from ...model.likelihood.likelihood import Likelihood
from ...model.likelihood.probabilities import probabilities_by_class
from .scenario import AppliedScenario

_WORK = 1_000_000  # choices × draws; each choice has its own draws, so their errors average out
_MIN_DRAWS, _MAX_DRAWS = 16, 2048
_ROUGH_WORK, _MIN_ROUGH_DRAWS = 15_000, 8
ROUGH = "`rough"  # among a call's values, it asks for few draws: enough to tell how a figure varies with the values


class Enumerator:
    """The draws stay the same from call to call, so differences between forecasts carry almost no noise."""

    def __init__(
        self, nodes: Sequence[Node], frame: Frame, likelihood: Likelihood, runner: Runner, work: int = _WORK
    ) -> None:
        size, self._lock = len(frame), threading.Lock()
        self._draws = self._rough_draws = None
        if any(node.level & DRAW for node in nodes):
            count = min(max(1 << (work // size).bit_length(), _MIN_DRAWS), _MAX_DRAWS)
            keys = np.arange(size, dtype=np.uint64)
            few = min(max(1 << (_ROUGH_WORK // size).bit_length(), _MIN_ROUGH_DRAWS), count)
            self._draws = Draws(keys, likelihood.dimensions, count, likelihood.model.estimation.seed)
            self._rough_draws = Draws(keys, likelihood.dimensions, few, likelihood.model.estimation.seed)
        normals = draw_graph(likelihood.dimensions, adaptive=False)[0]
        outputs = [apply("sum_rows", node) for node in substitute(nodes, normals)]
        quickest = runner if self._draws else replace(runner, compiled=False)  # without draws, compiling takes longest
        self._evaluator = Evaluator(ZERO, outputs, frame.lookup, Panel(np.arange(size + 1)), quickest)

    def __call__(self, values: Mapping[str, float]) -> Floats:
        """Return (choices, nodes)."""
        with self._lock:
            return self._evaluator(values, self._rough_draws if ROUGH in values else self._draws)[1]


def over_classes(likelihood: Likelihood, by_class: Mapping[str | None, Sequence[Node]]) -> list[Node]:
    weighted = ([share * node for node in by_class[c]] for c, share in likelihood.class_shares().items())
    return [total(nodes) for nodes in zip(*weighted, strict=True)]


def share_nodes(likelihood: Likelihood) -> list[Node]:
    return over_classes(likelihood, probabilities_by_class(likelihood))


def sticky_share_nodes(
    base: AppliedScenario, applied: AppliedScenario, habits: Mapping[str | None, Node]
) -> tuple[list[Node], Frame]:
    """Return the shares while habit holds, and the frame that feeds them.

    Somebody stays if their alternative led before, and with their habit still leads: it must beat each rival at the
    higher of that rival's two standings. Those who leave go where the change sends people.
    """
    likelihood, by_class = applied.likelihood, {}
    arrays: dict[str, Floats] = {}
    for latent, choice in likelihood.choice_sets.items():
        alternatives, model = choice.alternatives, likelihood.model
        earlier = base.likelihood.choice_sets[latent].alternatives
        nodes = [*(o.utility for o in earlier), *(o.available for o in earlier), habits[latent]]
        (*held, habit), found = pinned(
            [*nodes[:-1], *probability_nodes(model, base.likelihood.choice_sets[latent]), nodes[-1]],
            base.frame,
            f"base {latent}",
        )
        arrays |= found
        count, added = len(earlier), [ZERO] * (len(alternatives) - len(earlier))
        utilities, offered, before = (held[k * count : (k + 1) * count] + added for k in range(3))
        gains = [apply("max", p - q, 0) for p, q in zip(probability_nodes(model, choice), before, strict=True)]
        shares = [ZERO] * len(alternatives)
        for i, own in enumerate(alternatives[:count]):
            rivals = []
            for j, alternative in enumerate(alternatives):
                then = select(offered[j], utilities[j] - utilities[i], -np.inf)
                now = select(alternative.available, alternative.utility - own.utility - habit, -np.inf)
                standing = ZERO if j == i else apply("max", then, now)
                rivals.append(
                    alternative._replace(
                        utility=standing,
                        available=either(offered[j], alternative.available),
                        chosen=ONE if j == i else ZERO,
                    )
                )
            stays = select(both(offered[i], own.available), exp(family_of(model).log_probability(ChoiceSet(rivals))), 0)
            elsewhere = total(gain for j, gain in enumerate(gains) if j != i)
            leaving = select(elsewhere, (before[i] - stays) / elsewhere, 0)
            stays = select(both(own.available, apply("==", elsewhere, 0)), before[i], stays)
            shares = [share + (stays if j == i else leaving * gains[j]) for j, share in enumerate(shares)]
        by_class[latent] = shares
    return over_classes(likelihood, by_class), replace(applied.frame, supplied={**applied.frame.supplied, **arrays})
