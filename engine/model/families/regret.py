"""Random regret minimisation: people avoid being outdone, attribute by attribute."""

import math
from functools import reduce
from itertools import combinations

from ...formula.functions import both, either, log_sum_exp
from ...formula.graph import ZERO, Node, select, total
from ...formula.normal import softplus
from ...messages import InputError
from . import logit
from .base import ChoiceSet, Family, Setting, plain_utilities

_MAX_COMPARISONS = 5_000  # pairs of alternatives × terms


def _utilities(choice: ChoiceSet) -> list[Node]:
    """Return V(i) = its own utility - Σ μ ln(1 + exp((t(j) - t(i)) / μ)), over terms t and other available j."""
    alternatives, mu = choice.alternatives, choice.settings["regret_scale"]
    pairs = list(combinations(alternatives, 2))
    if (count := len(pairs) * len(alternatives[0].terms)) > _MAX_COMPARISONS:
        cause = f"The model makes {count:,} comparisons in each choice; the limit is {_MAX_COMPARISONS:,}."
        raise InputError("too-large", cause, remedy="Use fewer alternatives or terms, or a logit.")
    regrets = {one.name: ZERO for one in alternatives}
    for first, second in pairs:
        gaps = [theirs - ours for ours, theirs in zip(first.terms, second.terms, strict=True)]
        regret, is_rival = mu * total(softplus(gap / mu) for gap in gaps), both(first.available, second.available)
        regrets[first.name] += select(is_rival, regret, 0)
        regrets[second.name] += select(is_rival, regret - total(gaps), 0)  # ln(1 + exp -x) = ln(1 + exp x) - x
    return [one.utility - choice.scale * (total(one.terms) + regrets[one.name]) for one in alternatives]


def _log_odds(choice: ChoiceSet) -> list[Node]:
    """Return each alternative's log-odds: an attribute also moves the rivals' regret. Two alternatives are a logit."""
    if len(choice.alternatives) < 3:
        return plain_utilities(choice)
    pairs, found = list(zip(choice.alternatives, _utilities(choice), strict=True)), []
    for one, own in pairs:
        rivals = [(other.available, utility) for other, utility in pairs if other is not one]
        best = log_sum_exp([select(available, utility, -math.inf) for available, utility in rivals])
        found.append(select(reduce(either, (available for available, _ in rivals)), own - best, 0))
    return found


def _log_probability(choice: ChoiceSet) -> Node:
    pairs = zip(choice.alternatives, _utilities(choice), strict=True)
    return logit.multinomial([one._replace(utility=utility) for one, utility in pairs])


FAMILY = Family(
    name="regret",
    label="Random regret",
    noun="random regret model",
    methods="In a random regret model, an alternative loses by each attribute on which another beats it, and more than "
    "it gains by the reverse (Chorus 2010; van Cranenburgh, Guevara and Chorus 2015). So a value depends on what else "
    "is on offer: it is the payment that leaves the alternative's own probability as it was.",
    works={
        "Chorus 2010": "Chorus, C. G. (2010). A new model of random regret minimization. European Journal of Transport "
        "and Infrastructure Research 10, 181–196.",
        "van Cranenburgh": "van Cranenburgh, S., Guevara, C. A. and Chorus, C. G. (2015). New insights on random "
        "regret minimization models. Transportation Research A 74, 91–109.",
    },
    log_probability=_log_probability,
    utilities=_log_odds,
    terms_key="regret",
    settings={"regret_scale": Setting("Regret scale", "μ: near 0 only losses count; a large one gives a logit.", "1")},
)
