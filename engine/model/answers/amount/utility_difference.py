"""The chosen alternative's lead: its utility less the logsum of the others on offer. A transfer price measures it."""

import math
from collections.abc import Sequence
from functools import reduce

from ....formula.functions import both, either, log_sum_exp, negation
from ....formula.graph import ONE, Node, select
from ...families.base import BoundAlternative


def has_rival(alternatives: Sequence[BoundAlternative]) -> Node:
    if sum(alternative.available is ONE for alternative in alternatives) > 1:
        return ONE
    return reduce(either, (both(alternative.available, negation(alternative.chosen)) for alternative in alternatives))


def lead_of(alternatives: Sequence[BoundAlternative], logsum: Node = ONE) -> Node:
    """Return V(chosen) - θ ln Σ exp(V(j) / θ) over the other available j. Without any it is NaN, to be masked."""
    if len(alternatives) == 2:
        return select(alternatives[0].chosen, 1, -1) * (alternatives[0].utility - alternatives[1].utility)
    chosen = alternatives[-1].utility
    for alternative in alternatives[:-1]:
        chosen = select(alternative.chosen, alternative.utility, chosen)
    rivals = [select(both(o.available, negation(o.chosen)), o.utility / logsum, -math.inf) for o in alternatives]
    return chosen - logsum * log_sum_exp(rivals)
