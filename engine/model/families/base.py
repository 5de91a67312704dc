"""What a model family is given."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...formula.graph import Node


class BoundAlternative(NamedTuple):
    """One alternative in one choice."""

    name: str
    utility: Node
    available: Node
    chosen: Node


class BoundNest(NamedTuple):
    """One nest in one choice."""

    name: str
    members: Sequence[str]
    logsum: Node
    utility: Node
    shares: Mapping[str, Node]
    available: Node  # whether any alternative under it is
