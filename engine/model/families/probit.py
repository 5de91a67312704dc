"""Binary probit."""

from collections.abc import Sequence

from ...formula.functions import both, log_normal_cdf
from ...formula.graph import Node, select
from ...messages import InputError
from .base import BoundAlternative


def log_probability(alternatives: Sequence[BoundAlternative]) -> Node:
    """Return ln Φ(V chosen - V other), or 0 where only one alternative is available."""
    if len(alternatives) != 2:
        raise InputError(
            "bad-value",
            f"A probit takes two alternatives, and the model has {len(alternatives)}.",
            place="In [model] kind.",
            remedy="Use a logit.",
        )
    first, second = alternatives
    margin = select(first.chosen, 1, -1) * (first.utility - second.utility)
    return select(both(first.available, second.available), log_normal_cdf(margin), 0)
