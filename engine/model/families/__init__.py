"""Which family a model belongs to."""

from collections.abc import Sequence

from ...formula.graph import Node
from ..spec.model import Model
from . import elimination, logit, nested, probit
from .base import Branch, Offer


def log_probability(model: Model, offers: Sequence[Offer], branches: Sequence[Branch]) -> Node:
    """Return the log-probability of the chosen alternative. Each branch comes after those that it holds."""
    if model.kind == "probit":
        return probit.log_probability(offers)
    if not branches:
        return logit.log_probability(offers)
    if model.kind == "heba":
        return elimination.log_probability(offers, branches)
    return nested.root(offers, branches, normalised=model.nesting == "normalised").log_probability


def logsum(model: Model, offers: Sequence[Offer], branches: Sequence[Branch]) -> Node:
    """Return the expected utility of the best alternative, but for a constant. Only a logit, nested or not, has it."""
    return nested.root(offers, branches, normalised=model.nesting == "normalised").worth
