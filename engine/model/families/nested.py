"""Nested and cross-nested logit."""

from collections.abc import Sequence

from ...formula.functions import log
from ...formula.graph import ONE, select
from .base import Branch, Offer
from .tree import Limb, descend, fork

_LOG_OF_NO_SHARE = -1e4  # finite, so that a nest with nothing else on offer stays a number


def root(offers: Sequence[Offer], branches: Sequence[Branch], *, normalised: bool) -> Limb:
    """A nest is worth U + θ ln Σ exp((V + ln α) / θ); not normalised, its members are not divided by θ."""

    def gather(branch: Branch, members: list[Limb]) -> Limb:
        shares = (branch.shares.get(name, ONE) for name in branch.members)
        worths = [
            m.worth + select(share, log(share), _LOG_OF_NO_SHARE) for m, share in zip(members, shares, strict=True)
        ]
        logsum = ONE if normalised and len(members) == 1 else branch.logsum  # where it would only cancel out
        inverse = 1 / logsum if normalised else ONE
        inner = fork([member._replace(worth=worth * inverse) for member, worth in zip(members, worths, strict=True)])
        return inner._replace(worth=branch.utility + logsum * inner.worth)

    return descend(offers, branches, gather)
