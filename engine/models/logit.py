"""Multinomial logit."""

import math
from collections.abc import Sequence

from ..formula.functions import shifted_sum_exp
from ..formula.graph import Node, select
from .offers import Offer


def log_probability(offers: Sequence[Offer]) -> Node:
    """Return V(chosen) - ln Σ exp V(j), summed over the available j."""
    shift, rest = shifted_sum_exp([select(offer.available, offer.utility, -math.inf) for offer in offers])
    chosen = offers[-1].utility
    for offer in offers[:-1]:
        chosen = select(offer.chosen, offer.utility, chosen)
    return (chosen - shift) - rest
