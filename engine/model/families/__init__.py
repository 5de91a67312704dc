"""Which family a model belongs to."""

from collections.abc import Sequence

from ...formula.graph import Node
from ..spec.model import Model
from . import elimination, logit, nested, probit
from .base import BoundAlternative, BoundNest


def log_probability(model: Model, alternatives: Sequence[BoundAlternative], nests: Sequence[BoundNest]) -> Node:
    """Return the log-probability of the chosen alternative. Each branch comes after those that it holds."""
    if model.kind == "probit":
        return probit.log_probability(alternatives)
    if not nests:
        return logit.log_probability(alternatives)
    if model.kind == "heba":
        return elimination.log_probability(alternatives, nests)
    return nested.root(alternatives, nests, normalised=model.nesting == "normalised").log_probability


def logsum(model: Model, alternatives: Sequence[BoundAlternative], nests: Sequence[BoundNest]) -> Node:
    """Return the expected utility of the best alternative, but for a constant. Only a logit, nested or not, has it."""
    return nested.root(alternatives, nests, normalised=model.nesting == "normalised").inclusive_value
