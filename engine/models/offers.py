"""What a model family is given, and must return."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..formula.graph import Node


class Offer(NamedTuple):
    """One alternative in one choice."""

    name: str
    utility: Node
    available: Node
    chosen: Node


# Returns the log-probability of the chosen alternative.
Family = Callable[[Sequence[Offer]], Node]
