"""What a model family is given, and what it must say of itself."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field, replace
from typing import NamedTuple

from ...arrays import Floats
from ...formula.graph import ONE, ZERO, Node
from ...frozen import frozen


class BoundAlternative(NamedTuple):
    """One alternative in one choice. `utility` is the sum of all that it has, times the scale."""

    name: str
    utility: Node
    available: Node
    chosen: Node
    terms: tuple[Node, ...] = ()  # those that the file lists by attribute, without the scale


class BoundNest(NamedTuple):
    """One nest in one choice."""

    name: str
    members: Sequence[str]
    logsum: Node
    utility: Node
    shares: Mapping[str, Node]
    available: Node  # whether any alternative under it is


@frozen(eq=False)
class ChoiceSet:
    """All that a family needs to know of one choice. Each nest comes after those that it holds."""

    alternatives: Sequence[BoundAlternative]
    nests: Sequence[BoundNest] = ()
    normalised: bool = True  # whether a nest's members are divided by its θ
    scale: Node = ONE
    settings: Mapping[str, Node] = field(default_factory=dict)  # by the keys of `Family.settings`

    def choosing(self, name: str) -> "ChoiceSet":
        """Return the same choice, as if this alternative were chosen."""
        marked = [one._replace(chosen=ONE if one.name == name else ZERO) for one in self.alternatives]
        return replace(self, alternatives=marked)


class Setting(NamedTuple):
    """A formula under `[model]` that only one family has."""

    label: str
    tip: str
    default: str


class Nesting(NamedTuple):
    """What nests are in a family."""

    noun: str
    methods: str
    by_weight: bool = False  # a nest has the weight of its link, and neither a θ nor shared members
    carried: Callable[[ChoiceSet, str, Node], Node] | None = None  # a member's utility, as the root feels it


class BinaryError(NamedTuple):
    """The error in the difference between two utilities, to which a numeric answer can be tied."""

    to_normal: Callable[[Node], Node]  # from a difference to the q for which Φ(q) is its probability
    mean_if_chosen: Callable[[Node], Node]  # of the error, among those who chose the side that the difference is for
    log_cdf: Callable[[Floats], Floats]
    selection_source: str  # the work that gives `mean_if_chosen`


def plain_utilities(choice: ChoiceSet) -> list[Node]:
    return [alternative.utility for alternative in choice.alternatives]


@frozen(kw_only=True, eq=False)
class Family:
    """One way of turning utilities into probabilities. Everything else asks this record, and never its name."""

    name: str  # `kind` in a model file
    label: str  # on the window's button, and in a model's name
    noun: str  # in a report's sentences
    methods: str  # a report's account of it
    works: Mapping[str, str] = field(default_factory=dict)  # references, each by the words that cite it
    log_probability: Callable[[ChoiceSet], Node]  # of the chosen alternative
    utilities: Callable[[ChoiceSet], list[Node]] = plain_utilities  # what values are slopes of
    logsum: Callable[[ChoiceSet], Node] | None = None  # the expected utility of the best, but for a constant
    alternatives: int | None = None  # how many it takes, if not any number
    takes_later_picks: bool = False  # whether the rest of a ranking is the same model among those that are left
    nesting: Nesting | None = None
    needs_nests: bool = False  # without them it is another family, so it is picked in the tree editor
    error: BinaryError | None = None
    terms_key: str | None = None  # the key under which each alternative lists its terms by attribute
    settings: Mapping[str, Setting] = field(default_factory=dict)

    def at_the_root(self, choice: ChoiceSet, utilities: Sequence[Node]) -> dict[str, Node]:
        """Return the alternatives' utilities with what their nests do to them, so that all are on one scale."""
        carried = self.nesting.carried if self.nesting else None
        pairs = zip(choice.alternatives, utilities, strict=True)
        return {one.name: carried(choice, one.name, utility) if carried else utility for one, utility in pairs}

    @property
    def weighs_nests(self) -> bool:
        return bool(self.nesting and self.nesting.by_weight)
