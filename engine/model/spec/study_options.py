"""What a model file's `[study]` says, for each kind of study."""

import math
from collections.abc import Mapping
from dataclasses import field

from ...frozen import frozen
from ...messages import InputError
from .records import Formula, FormulaPair, Positive, PositiveOrMedian, Share, required_key

MAX_SEARCHED_CLASSES = 12


@frozen(kw_only=True)
class GainsAndLosses:
    """The options of the gains-and-losses study. Attributes are named as in the builder."""

    kind: str = field(default="gains-and-losses", init=False)
    reference: str = required_key("the name of an alternative")
    attributes: tuple[str, ...] = ()  # none: all that are quantities
    costs: tuple[str, ...] = ()  # none: those that are named like costs
    from_zero: bool = True
    inertia: bool = False
    powers: bool = False
    drop_stayers: bool = False  # leave out people who always chose the reference
    ignored: Mapping[str, Formula] = field(default_factory=dict)  # attribute -> formula for who ignored it
    segment: str | None = None


@frozen(kw_only=True)
class Pooling:
    """The test of whether revealed and stated choices may be pooled. It has no options."""

    kind: str = field(default="pooling", init=False)


@frozen(kw_only=True)
class Picks:
    """The test of whether later picks may be pooled with the first choice. It has no options."""

    kind: str = field(default="picks", init=False)


@frozen(kw_only=True)
class Bids:
    """The options of the study of bids and payment cards."""

    kind: str = field(default="bids", init=False)
    between: FormulaPair = ()  # none: the model's own numeric answer
    traits: tuple[str, ...] = ()  # the columns that move the value
    ceiling: Positive | None = None  # where the truncated mean is cut; None: at the highest bid
    first_only: bool = False  # leave out the answers to a second bid


@frozen(kw_only=True)
class Trees:
    """The options of the tree search."""

    kind: str = field(default="trees", init=False)
    holdback: Share = 0.0


@frozen(kw_only=True)
class Valuation:
    """The options of the valuation study. `time` and `cost` have a formula for each of the two alternatives."""

    kind: str = field(default="valuation", init=False)
    time: FormulaPair = required_key("two formulas, one for each alternative")
    cost: FormulaPair = required_key("two formulas, one for each alternative")
    covariates: Mapping[str, PositiveOrMedian] = field(default_factory=dict)  # a reference value, or "median"
    time_per: Positive = 1.0  # units of the columns in one of the value's: 60 for minutes to hours
    cost_per: Positive = 1.0
    more: bool = False  # the attribute is a good, not a burden
    equal_only: bool = False  # keep only the pairs whose other attributes are equal
    boxcox: bool = False
    scale_power: bool = False


@frozen(kw_only=True)
class TransferPrice:
    """The options of the transfer-price study. `unit` is the parameter in whose attribute `answer` is measured."""

    kind: str = field(default="transfer-price", init=False)
    answer: Formula
    unit: str = required_key("the parameter in whose attribute the answer is measured")
    asked: Formula | None = None  # the rows whose answers count
    never: Formula | None = None  # the rows of those who would never switch
    ceiling: Positive | None = None  # what "never" is known to exceed; None: the largest answer given
    bands: float = 0.0  # the answers are rounded to multiples of this
    shares: Mapping[str, Positive] = field(default_factory=dict)  # of the population, for a choice-based sample
    direction: Formula | None = None  # the rows in which the change was put the other way round
    size: bool = False  # test whether large changes count in proportion
    inertia: bool = False  # in stated choices, for the alternative that the person uses today

    def __post_init__(self) -> None:
        if not 0 <= self.bands < math.inf:
            cause = f"The width of a band is {self.bands:g}."
            raise InputError("bad-value", cause, remedy="Give a width above 0, or 0 for none.")


@frozen(kw_only=True)
class Segments:
    """The options of the study of one model by segment."""

    kind: str = field(default="segments", init=False)
    column: str = required_key("the column that tells the segments apart")


@frozen(kw_only=True)
class Validation:
    """How the people are split, to be predicted from the others. A `holdback` takes the place of the folds."""

    kind: str = field(default="validation", init=False)
    folds: int = 5
    holdback: Share = 0.0


@frozen(kw_only=True)
class Jackknife:
    """Errors from leaving people out in turn. It has no options."""

    kind: str = field(default="jackknife", init=False)


@frozen(kw_only=True)
class People:
    """Each person's fit, and the values without those who seem to answer at random. It has no options."""

    kind: str = field(default="people", init=False)


@frozen(kw_only=True)
class Classes:
    """The options of the search over latent classes. `show` and `names` change no fit."""

    kind: str = field(default="classes", init=False)
    most: int = 5
    show: int | None = None  # the number of classes that the tables describe; None: the best
    names: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # by model, the largest class first

    def __post_init__(self) -> None:
        if not 2 <= self.most <= MAX_SEARCHED_CLASSES:
            raise InputError(
                "too-large" if self.most > 2 else "bad-value",
                f"The largest number of classes is {self.most:,}.",
                remedy=f"Give a number from 2 to {MAX_SEARCHED_CLASSES}.",
            )
        if self.show is not None and not 2 <= self.show <= self.most:
            cause = f"The search has no model with {self.show:,} classes to show."
            raise InputError("bad-value", cause, remedy=f"Give a number from 2 to {self.most}.")
        counts = {self.key(count): count for count in range(2, MAX_SEARCHED_CLASSES + 1)}
        for key, names in self.names.items():
            if key not in counts:
                cause = f"The search has no model '{key}' whose classes could be named."
                raise InputError("bad-value", cause, remedy='Write, say, classes-2 = ["Thrifty", "Hurried"].')
            if not len(names) == len({name.strip() for name in names} - {""}) == counts[key]:
                cause = f"The {counts[key]} classes need {counts[key]} different names."
                raise InputError("bad-value", cause, remedy="Give each class a name of its own.")

    @staticmethod
    def key(count: int) -> str:
        """Return the study's name for its model with so many classes."""
        return f"classes-{count}"

    def names_of(self, count: int) -> tuple[str, ...]:
        return self.names.get(self.key(count)) or tuple(f"Class {k + 1}" for k in range(count))


Study = (
    Bids
    | Classes
    | GainsAndLosses
    | Jackknife
    | People
    | Picks
    | Pooling
    | Segments
    | TransferPrice
    | Trees
    | Validation
    | Valuation
)


def study_key(study: Study) -> str:
    """Return the name under which a model keeps a study's findings: its kind, and for segments their column."""
    return f"'{study.column}' segments" if isinstance(study, Segments) else study.kind
