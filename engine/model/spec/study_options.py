"""What a model file's `[study]` says, for each kind of study."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class GainsAndLosses:
    """The options of the gains-and-losses study. Attributes are named as in the builder."""

    kind: str = field(default="gains-and-losses", init=False)
    reference: str
    attributes: tuple[str, ...] = ()  # none: all that are quantities
    costs: tuple[str, ...] = ()  # none: those that are named like costs
    from_zero: bool = True
    inertia: bool = False
    powers: bool = False
    drop_stayers: bool = False  # leave out people who always chose the reference
    ignored: Mapping[str, str] = field(default_factory=dict)  # attribute -> formula for who ignored it
    segment: str | None = None


@dataclass(frozen=True, kw_only=True)
class Pooling:
    """The test of whether revealed and stated choices may be pooled. It has no options."""

    kind: str = field(default="pooling", init=False)


@dataclass(frozen=True, kw_only=True)
class Trees:
    """The options of the tree search."""

    kind: str = field(default="trees", init=False)
    holdback: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Valuation:
    """The options of the valuation study. `time` and `cost` have a formula for each of the two alternatives."""

    kind: str = field(default="valuation", init=False)
    time: tuple[str, ...]
    cost: tuple[str, ...]
    covariates: Mapping[str, float | str] = field(default_factory=dict)  # a reference value, or "median"
    time_per: float = 1.0  # units of the columns in one of the value's: 60 for minutes to hours
    cost_per: float = 1.0
    more: bool = False  # the attribute is a good, not a burden
    equal_only: bool = False  # keep only the pairs whose other attributes are equal
    boxcox: bool = False
    scale_power: bool = False


@dataclass(frozen=True, kw_only=True)
class TransferPrice:
    """The options of the transfer-price study. `unit` is the parameter in whose attribute `answer` is measured."""

    kind: str = field(default="transfer-price", init=False)
    answer: str
    unit: str
    asked: str | None = None  # the rows whose answers count
    never: str | None = None  # the rows of those who would never switch
    ceiling: float | None = None  # what "never" is known to exceed; None: the largest answer given
    bands: float = 0.0  # the answers are rounded to multiples of this
    shares: Mapping[str, float] = field(default_factory=dict)  # of the population, for a choice-based sample
    direction: str | None = None  # the rows in which the change was put the other way round
    size: bool = False  # test whether large changes count in proportion
    inertia: bool = False  # in stated choices, for the alternative that the person uses today


@dataclass(frozen=True, kw_only=True)
class Segments:
    """The options of the study of one model by segment."""

    kind: str = field(default="segments", init=False)
    column: str


@dataclass(frozen=True, kw_only=True)
class Validation:
    """How the people are split, to be predicted from the others. A `holdback` takes the place of the folds."""

    kind: str = field(default="validation", init=False)
    folds: int = 5
    holdback: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Jackknife:
    """Errors from leaving people out in turn. It has no options."""

    kind: str = field(default="jackknife", init=False)


Study = GainsAndLosses | Jackknife | Pooling | Segments | TransferPrice | Trees | Validation | Valuation
