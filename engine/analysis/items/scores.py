"""Each item's score: its share of preference, were all the items on offer at once. The scores sum to 100."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import cycle
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, finite
from ...data.dataset import code_of
from ...estimation.fit import Estimates
from ...formula.changes import change_in
from ...formula.functions import exp, log_sum_exp
from ...formula.graph import DRAW, NAN, Node, leaf
from ...formula.lowering import equal
from ...messages import InputError, Message
from ...model.binding.frame import columns_in
from ...model.binding.scope import Context
from ...model.likelihood.attribute_changes import put_in
from ...model.likelihood.level_counts import level_counts
from ...model.likelihood.likelihood import Likelihood
from ...model.likelihood.sample import Sample
from ..result import Score
from ..wtp.attributes.importance import estimated_share
from ..wtp.quantities import Quantity, Valuer


class _Items(NamedTuple):
    """Each item's utility in each class, and for each item where it stands, as (alternatives, choices)."""

    names: list[str]
    utilities: list[list[Node]]
    places: Iterable[Bools]


def _as_alternatives(likelihood: Likelihood) -> _Items:
    scope, model = likelihood.scope, likelihood.model
    names = [name for name in model.alternatives if name != model.choice.rowless]
    utilities = [
        [scope.formula(model.alternatives[name].total, name, Context(None, latent)) for name in names]
        for latent in model.latent_classes
    ]
    return _Items(names, utilities, (np.equal(list(model.alternatives), name)[:, None] for name in names))


def _as_levels(valuer: Valuer, sample: Sample) -> _Items | None:
    """Where the alternatives are the positions in a set, the items are the levels of their one attribute."""
    if len(valuer.attributes) != 1 or (attribute := valuer.attributes[0]).is_amount:
        return None
    levels, position = list(level_counts(sample, attribute)), next(iter(attribute.effects))
    points = list(filter(None, (put_in(valuer.utilities, attribute, position, code_of(level)) for level in levels)))
    if len(points) < len(levels) or len(levels) <= len(attribute.effects):
        return None
    utilities = [[change_in(node, point, points[0]) for point in points] for node in valuer.utilities.plain[position]]
    variables = [attribute.variables.get(name, NAN) for name in valuer.model.alternatives]
    places = (
        np.array([sample.frame.values(equal(one, leaf("text", level))) == 1 for one in variables]) for level in levels
    )
    words = attribute.declared.level_words if attribute.declared else ()
    return _Items([*words, *levels[len(words) :]], utilities, places)


def _shares(scale: Node, utilities: list[Node]) -> list[Node]:
    logsum = log_sum_exp([scale * utility for utility in utilities])
    return [
        exp(-logsum + scale * utility) for utility in utilities
    ]  # the logsum first, so that all take the same draws


def _hold_only_traits(nodes: list[Node], sample: Sample) -> bool:
    """Whether all the columns that they read describe the person. An alternative with attributes is no item."""
    frame, firsts = sample.frame, sample.panel.offsets[:-1][sample.panel.owner]
    cells = (frame.dataset.columns[key[0]].levels[0][frame.source_rows(key)] for key in columns_in(nodes))
    return all(np.array_equal(own, own[firsts]) for own in cells)


def _marks(sample: Sample) -> Bools:
    """Return what was shown, what came first and what came last, each as (alternatives, choices)."""
    stages = [stage for stage in sample.stages if not stage.picks_several]
    (shown, best), *later = (stage.tables(sample.frame) for stage in stages)
    left = shown & ~best
    for _, picked in later:
        left &= ~picked
    worst = left & (left.sum(axis=0) == 1)  # what a full ranking leaves
    if stages[-1].sign < 0:
        worst = np.where(later[-1][1].any(axis=0), later[-1][1], worst)
    return np.array([shown, best, worst])


def _out_of_100(
    quantity: Quantity, estimates: Estimates, confidence: float
) -> tuple[float, float | None, tuple[float, float] | None]:
    """Return a share as a score, with its error and its interval. One that has no meaning is NaN."""
    share, error, ends = estimated_share(quantity.mean, estimates, confidence) or (math.nan, math.nan, None)
    return 100 * share, finite(100 * error), ends and (100 * ends[0], 100 * ends[1])


def item_scores(valuer: Valuer, estimates: Estimates, confidence: float) -> dict[str, Score]:
    """Return them from the highest; none for a model that has no items, or has a price."""
    model, likelihood = valuer.model, valuer.likelihood
    if likelihood is None or not (model.is_ranked or model.choice.worst) or model.outputs.wtp.cost:
        return {}
    try:
        items = _as_levels(valuer, likelihood.sample) or _as_alternatives(likelihood)
        scale = model.structure.first_scale
        scales = (likelihood.scope.formula(scale, "the scale", Context(None, latent)) for latent in valuer.shares)
        by_class = list(map(_shares, scales, items.utilities))
        if not _hold_only_traits([shares[0] for shares in by_class], likelihood.sample):
            return {}
        everybody = valuer.covered(np.ones(len(likelihood.sample.frame), dtype=bool), "the scores")
        quantities = [valuer.of_classes("score", nodes, everybody) for nodes in zip(*by_class, strict=True)]
    except InputError:  # a column differs between the rows of a choice
        return {}
    marks, scores = _marks(likelihood.sample), {}
    for name, quantity, places in zip(items.names, quantities, items.places, strict=True):
        whole = _out_of_100(quantity, estimates, confidence)
        if math.isnan(whole[0]):
            return {}
        within = {
            latent: _out_of_100(replace(quantity, by_class=[pair]), estimates, confidence)
            for latent, pair in zip(model.classes, cycle(quantity.by_class))
        }
        shown, best, worst = (marks & places).sum(axis=(1, 2)).tolist()
        scores[name] = Score(
            *whole,
            shown=shown,
            best=best,
            worst=worst,
            by_class={latent: score for latent, (score, _, _) in within.items()},
            class_intervals={latent: interval for latent, (_, _, interval) in within.items()},
        )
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
