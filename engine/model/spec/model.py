"""What a model file says. Every formula is kept as the text that its author wrote."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace

from ...data.join.design import DesignJoin
from ...data.join.joined import PeopleJoin
from ...data.missing import Codes
from ...data.read.reading import Reading
from ...messages import InputError
from .design import Design
from .study_options import Study

FORMAT_VERSION = 1
MAX_DRAWS = 1_000_000
MAX_STARTS = 1_000
DISTRIBUTIONS = ("normal", "lognormal", "negative lognormal", "uniform", "triangular")
BOUNDED_DISTRIBUTIONS = ("uniform", "triangular")
KINDS = ("logit", "probit", "heba")
NESTINGS = ("normalised", "non-normalised")
SAMPLINGS = ("adaptive", "plain")


@dataclass(frozen=True, kw_only=True)
class Screen:
    """What the survey check leaves out. It has its own formulas, so that editing a utility changes no sample."""

    duplicates: bool = False
    same_side: bool = False
    cheapest: Mapping[str, str] = field(default_factory=dict)  # each alternative's cost
    dominated: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # its attributes, so that more is better

    def renamed(self, old: str, new: str | None) -> "Screen":
        """Follow an alternative that is renamed, or with None removed."""
        return replace(
            self,
            cheapest={to: cost for name, cost in self.cheapest.items() if (to := new if name == old else name)},
            dominated={to: merit for name, merit in self.dominated.items() if (to := new if name == old else name)},
        )


@dataclass(frozen=True, kw_only=True)
class DataSource:
    file: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    missing: Codes = field(default_factory=dict, hash=False)
    keep: str | None = None
    choice: str | None = None
    situation: tuple[str, ...] = ()
    alternative: str | None = None
    chosen: str | None = None
    person: str | None = None
    weight: str | None = None
    drop_always: str | None = None  # leave out the people who chose this alternative every time
    holdback: float = 0.0  # the share of people to leave out at random, for testing forecasts
    opt_out: str | None = None  # in a long table, the alternative without rows that is chosen where no row is
    skip_gaps: bool = False  # leave out the choices that need an empty cell
    screen: Screen = field(default_factory=Screen, hash=False)
    design: DesignJoin | None = None
    people: PeopleJoin | None = None

    @property
    def reading(self) -> Reading:
        return Reading(**{setting.name: getattr(self, setting.name) for setting in fields(Reading)})

    @property
    def is_long(self) -> bool:
        return bool(self.situation or self.alternative or self.chosen)


@dataclass(frozen=True, kw_only=True)
class Parameter:
    start: float = 0.0
    lower: float = -math.inf
    upper: float = math.inf
    fixed: bool = False

    def __post_init__(self) -> None:
        if not (math.isfinite(self.start) and self.lower <= self.start <= self.upper and self.lower < self.upper):
            raise InputError(
                "bad-value",
                f"The start {self.start:g} does not lie between the bounds {self.lower:g} and {self.upper:g}.",
                remedy="Give a finite start, and a lower bound below the upper one.",
            )


@dataclass(frozen=True, kw_only=True)
class Alternative:
    utility: str = "0"
    code: float | str | None = None  # None: the alternative's name
    available: str | None = None


@dataclass(frozen=True, kw_only=True)
class Nest:
    members: tuple[str, ...] = ()
    logsum: str | None = None
    utility: str | None = None
    shares: Mapping[str, str] = field(default_factory=dict)

    @property
    def formulas(self) -> list[str]:
        return [source for source in (self.logsum, self.utility, *self.shares.values()) if source]


@dataclass(frozen=True, kw_only=True)
class RandomTerm:
    """Where `mean` or `spread` is None it is a parameter, named by `mean_name` or `spread_name`."""

    distribution: str = "normal"
    mean: str | None = None
    spread: str | None = None

    @property
    def spread_key(self) -> str:
        return "spread" if self.distribution in BOUNDED_DISTRIBUTIONS else "sd"

    @property
    def log_sign(self) -> int:
        """+1 or -1 for a lognormal of that sign, else 0."""
        return {"lognormal": 1, "negative lognormal": -1}.get(self.distribution, 0)

    def mean_name(self, name: str) -> str:
        return f"{name}_mean"

    def spread_name(self, name: str) -> str:
        return f"{name}_{self.spread_key}"


@dataclass(frozen=True, kw_only=True)
class LatentClass:
    membership: str = "0"
    define: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Response:
    """A numeric answer with a normal error. The lead is the chosen alternative's utility less the rest's logsum."""

    observed: str | None = None
    between: tuple[str, ...] = ()  # the lower and the upper end; where they are equal the answer is exact
    mean: str = "0"
    sd: str = "1"
    when: str | None = None
    censored_below: str | None = None
    censored_above: str | None = None
    truncated_below: str | None = None
    power: str | None = None  # the answers are raised to it, as multiples of their median size
    correlation: str | None = None  # with the error in a probit's V first - V second
    lead_correlation: str | None = None  # with the error in the lead
    lead: str | None = None  # this times the lead is added to the mean
    expected_lead: str | None = None  # ... this times its expectation, given that it is above 0
    selection: str | None = None  # ... and this times its error's expectation, from a first fit to the choices
    coefficients: Mapping[str, str] = field(default_factory=dict)  # what stands for a parameter in the mean's lead
    answers_only: bool = False  # the choices say who leads, and stay out of the likelihood
    unit: str | None = None  # the parameter that sets the logsum's scale against that first fit

    @property
    def formulas(self) -> list[str]:
        single = (getattr(self, key) for key in RESPONSE_FORMULAS)
        return [source for source in (*single, *self.between, *self.coefficients.values()) if source]


RESPONSE_FORMULAS = (
    *("observed", "mean", "sd", "when", "censored_below", "censored_above", "truncated_below", "power"),
    *("correlation", "lead_correlation", "lead", "expected_lead", "selection", "unit"),
)


@dataclass(frozen=True, kw_only=True)
class Value:
    formula: str
    unit: str = ""


@dataclass(frozen=True, kw_only=True)
class AttributeUnit:
    """The value of an attribute is given for `per` units of its column, less of it or (`more`) more of it."""

    per: float = 1.0
    name: str = ""
    more: bool = False


@dataclass(frozen=True, kw_only=True)
class Wtp:
    """Asks for the willingness to pay for every attribute, against the one whose columns `cost` lists."""

    cost: tuple[str, ...] = ()
    currency: str = ""
    cost_per: float = 1.0  # units of the cost column in one of the currency: 100 for cents
    units: Mapping[str, AttributeUnit] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Joint:
    """Marks a model of revealed and stated choices. `stated` names the definition that is 1 in the stated rows."""

    stated: str | None = None
    scale_stated_only: bool = False  # multiply stated-only coefficients by the scale, in the hybrid utility
    file: str | None = None  # a second table, put under the first
    columns: Mapping[str, str] = field(default_factory=dict)  # a column of the second table -> its name in the first
    same_people: bool = True  # whether an identifier means one person in both tables


@dataclass(frozen=True, kw_only=True)
class Copy:
    """An alternative that a scenario adds: `like` another, but for the `changes` to the columns that it reads."""

    like: str
    changes: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    changes: Mapping[str, str] = field(default_factory=dict)  # a column -> its new formula
    remove: tuple[str, ...] = ()
    add: Mapping[str, Copy] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """What all the scenarios share."""

    file: str | None = None  # a table to forecast on, in the survey's place
    weight: str | None = None
    segment: str | None = None
    shares: Mapping[str, float] = field(default_factory=dict)  # of the market, to which the constants are calibrated
    priced: str | None = None  # the alternative whose demand is drawn against its price


@dataclass(frozen=True, kw_only=True)
class Estimation:
    draws: int | None = None
    sampling: str = "adaptive"
    seed: int = 0
    starts: int | None = None

    def __post_init__(self) -> None:
        for name, count, most in (("draws", self.draws, MAX_DRAWS), ("starts", self.starts, MAX_STARTS)):
            if count is not None and not 1 <= count <= most:
                raise InputError(
                    "too-large" if count > most else "bad-value",
                    f"The number of {name} is {count:,}.",
                    remedy=f"Give a number from 1 to {most:,}.",
                )
        if self.sampling not in SAMPLINGS:
            raise InputError("bad-value", f"There is no sampling '{self.sampling}'.", remedy="Use adaptive or plain.")


@dataclass(frozen=True, kw_only=True)
class Model:
    """The mappings keep the file's order, and are never changed in place."""

    name: str = "Model"
    data: DataSource = field(default_factory=DataSource)
    kind: str = "logit"
    scale: str | None = None
    nesting: str = "normalised"
    correlate: tuple[str, ...] = ()
    define: Mapping[str, str] = field(default_factory=dict)
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    random: Mapping[str, RandomTerm] = field(default_factory=dict)
    classes: Mapping[str, LatentClass] = field(default_factory=dict)
    alternatives: Mapping[str, Alternative] = field(default_factory=dict)
    nests: Mapping[str, Nest] = field(default_factory=dict)
    response: Response | None = None
    joint: Joint = field(default_factory=Joint)
    wtp: Wtp = field(default_factory=Wtp)
    values: Mapping[str, Value] = field(default_factory=dict)
    scenarios: Mapping[str, Scenario] = field(default_factory=dict)
    forecast: Forecast = field(default_factory=Forecast)
    estimation: Estimation = field(default_factory=Estimation)
    study: Study | None = None
    design: Design | None = None

    def code(self, alternative: str) -> float | str:
        code = self.alternatives[alternative].code
        return alternative if code is None else code

    @property
    def has_choice(self) -> bool:
        """False for a model of a numeric answer alone."""
        return self.response is None or bool(self.alternatives or self.data.choice or self.data.is_long)

    @property
    def counts_choices(self) -> bool:
        """Whether the choices are part of the likelihood."""
        return self.has_choice and not (self.response and self.response.answers_only)

    @property
    def class_names(self) -> tuple[str, ...]:
        """The names to which each class gives its own meaning."""
        return tuple(dict.fromkeys(name for latent in self.classes.values() for name in latent.define))

    @property
    def implied_parameters(self) -> tuple[str, ...]:
        """The means and spreads that random terms bring with them."""
        names = []
        for name, term in self.random.items():
            names += [term.mean_name(name)] if term.mean is None else []
            names += [term.spread_name(name)] if term.spread is None else []
        return tuple(names)

    @property
    def own_names(self) -> tuple[str, ...]:
        """Every name that the model itself gives a meaning."""
        groups = (self.define, self.parameters, self.random, self.class_names, self.implied_parameters)
        return tuple(dict.fromkeys(name for group in groups for name in group))
