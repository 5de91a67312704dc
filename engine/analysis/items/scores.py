"""Each item's score: its share of preference, were all the items on offer at once. The scores sum to 100."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle

import numpy as np

from ...arrays import Ints
from ...estimation.fit import Estimates
from ...formula.functions import exp, log_sum_exp
from ...formula.graph import DRAW, Node
from ...messages import InputError, Message
from ...model.binding.frame import columns_in
from ...model.binding.scope import Context
from ...model.likelihood.likelihood import Likelihood
from ...model.likelihood.sample import Sample
from ..result import Score, finite
from ..wtp.attributes.importance import estimated_share
from ..wtp.quantities import Valuer


def _shares(likelihood: Likelihood, items: list[str], latent: str | None) -> list[Node]:
    scope, context = likelihood.scope, Context(None, latent)
    scale = scope.formula(scope.model.structure.first_scale, "the scale", context)
    utilities = [scale * scope.formula(scope.model.alternatives[name].total, name, context) for name in items]
    logsum = log_sum_exp(utilities)
    return [exp(-logsum + utility) for utility in utilities]  # the logsum first, so that all take the same draws


def _hold_only_traits(nodes: list[Node], sample: Sample) -> bool:
    """Whether all the columns that they read describe the person. An alternative with attributes is no item."""
    frame, firsts = sample.frame, sample.panel.offsets[:-1][sample.panel.owner]
    cells = (frame.dataset.columns[key[0]].levels[0][frame.source_rows(key)] for key in columns_in(nodes))
    return all(np.array_equal(own, own[firsts]) for own in cells)


def _counts(sample: Sample) -> Ints:
    """Return, for each alternative, how often it was shown, came first, and came last."""
    stages = [stage for stage in sample.stages if not stage.picks_several]
    (shown, best), *later = (stage.tables(sample.frame) for stage in stages)
    left = shown & ~best
    for _, picked in later:
        left &= ~picked
    worst = left & (left.sum(axis=0) == 1)  # what a full ranking leaves
    if stages[-1].sign < 0:
        worst = np.where(later[-1][1].any(axis=0), later[-1][1], worst)
    return np.column_stack([marks.sum(axis=1) for marks in (shown, best, worst)])


def item_scores(valuer: Valuer, estimates: Estimates, confidence: float) -> dict[str, Score]:
    """Return them from the highest; none for a model that has no items, or has a price."""
    model, likelihood = valuer.model, valuer.likelihood
    if likelihood is None or not (model.is_ranked or model.choice.worst) or model.outputs.wtp.cost:
        return {}
    items, scores = [name for name in model.alternatives if name != model.choice.rowless], {}
    try:
        by_class = [_shares(likelihood, items, latent) for latent in valuer.shares]
        if not _hold_only_traits([shares[0] for shares in by_class], likelihood.sample):
            return {}
        everybody = valuer.covered(np.ones(len(likelihood.sample.frame), dtype=bool), "the scores")
        quantities = [valuer.of_classes("score", nodes, everybody) for nodes in zip(*by_class, strict=True)]
    except InputError:  # a column differs between the rows of a choice
        return {}
    counts = dict(zip(model.alternatives, _counts(likelihood.sample).tolist(), strict=True))
    for name, quantity in zip(items, quantities, strict=True):
        if (figures := estimated_share(quantity.mean, estimates, confidence)) is None:
            return {}
        (share, error, ends), (shown, best, worst) = figures, counts[name]
        within = {
            latent: 100 * replace(quantity, by_class=[pair]).mean.at(estimates.values)
            for latent, pair in zip(model.classes, cycle(quantity.by_class))
        }
        interval = ends and (100 * ends[0], 100 * ends[1])
        scores[name] = Score(100 * share, finite(100 * error), interval, shown, best, worst, within)
    return dict(sorted(scores.items(), key=lambda pair: -pair[1].estimate))


def base_warnings(likelihood: Likelihood) -> Iterator[Message]:
    """Warn where tastes vary, each on its own, for every item but one."""
    model, alternatives = likelihood.model, next(iter(likelihood.choice_sets.values())).alternatives
    steady = [one.name for one in alternatives if not one.utility.level & DRAW and one.name != model.choice.rowless]
    if len(steady) == 1 and len(model.random) > 1 and not model.structure.correlate:
        yield Message(
            level="warning",
            code="base-item-steady",
            cause=f"People differ on every item but '{steady[0]}'. So that is seldom first or last, and the scores "
            "depend on which item is the base.",
            remedy="Give it an error component, or let the random terms be correlated.",
        )
