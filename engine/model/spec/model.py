"""What a model file says. Every formula is kept as the text that its author wrote."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import field, replace
from typing import Annotated, Any

from ...data.dataset import spelled_code
from ...formula.syntax import bracketed
from ...frozen import frozen
from ...messages import Doubt, InputError, counted
from .answers import Answer, Choice, NamedAnswer, OrderedAnswer, Response
from .design import Design, Level, Levels
from .records import Formula, Positive, formulas_in, key_group, keys_of, required_key, updated
from .source import DataSource
from .study_options import Study

FORMAT_VERSION = 1
MAX_DRAWS = 1_000_000
MAX_STARTS = 1_000
MIN_ITERATIONS, MAX_ITERATIONS = 20, 1_000_000
DISTRIBUTIONS = ("normal", "lognormal", "negative lognormal", "uniform", "triangular")
BOUNDED_DISTRIBUTIONS = ("uniform", "triangular")
NESTINGS = ("normalised", "non-normalised")
DIRECTIONS = ("more", "less")
SAMPLINGS = ("adaptive", "plain")
METHODS_OF_ESTIMATION = LIKELIHOOD, BAYES = "likelihood", "bayes"
BEST_WORST = ("sequential", "paired")


@frozen(kw_only=True)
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


@frozen(kw_only=True)
class Alternative:
    """Under a family that compares attribute with attribute, `terms` lists those, and `utility` holds the rest."""

    utility: Formula = "0"
    code: float | str | None = None  # None: the alternative's name
    available: Formula | None = None
    terms: tuple[Formula, ...] | None = None
    rank: Formula | None = None  # its place in a ranking

    @property
    def total(self) -> str:
        """The formula for the sum of all its terms."""
        return " + ".join(map(bracketed, (self.utility, *self.terms))) if self.terms else self.utility

    def rewritten(self, change: Callable[[str], str]) -> "Alternative":
        """Return it with `change` applied to its utility and its terms."""
        return replace(self, utility=change(self.utility), terms=self.terms and tuple(map(change, self.terms)))


@frozen(kw_only=True)
class Nest:
    members: tuple[str, ...] = ()
    logsum: Formula | None = None
    utility: Formula | None = None
    shares: Mapping[str, Formula] = field(default_factory=dict)


@frozen(kw_only=True)
class RandomTerm:
    """Where `mean` or `spread` is None it is a parameter, named by `mean_name` or `spread_name`."""

    distribution: Annotated[str, DISTRIBUTIONS] = "normal"
    mean: Formula | None = None
    spread: Formula | None = None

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


@frozen(kw_only=True)
class LatentClass:
    membership: Formula = "0"
    define: Mapping[str, Formula] = field(default_factory=dict)


@frozen(kw_only=True)
class Value:
    formula: Formula
    unit: str = ""
    label: str = ""  # what tables call it, if not its name


@frozen(kw_only=True)
class Attribute:
    """What some columns mean: one in a long table, or one for each alternative in a wide one."""

    columns: tuple[str, ...] = required_key("its column, or its columns")
    label: str = ""
    unit: str = ""
    levels: Levels = ()  # of a category, as the table holds them; the first is the base
    level_labels: tuple[str, ...] = ()
    better: Annotated[str, DIRECTIONS] | None = None

    def __post_init__(self) -> None:
        if self.level_labels and len(self.level_labels) != len(self.levels):
            cause = f"There are {counted(len(self.levels), 'level')} and {counted(len(self.level_labels), 'label')}."
            raise InputError("bad-value", cause, remedy="Give one label for each level, in the same order.")
        if len(self.levels) == 1 or len(set(self.levels)) < len(self.levels):
            raise InputError("bad-value", "A category needs two levels or more, each once.", remedy="Correct the list.")

    @property
    def level_words(self) -> tuple[str, ...]:
        return self.level_labels or tuple(map(spelled_code, self.levels))


@frozen(kw_only=True)
class AttributeUnit:
    """The value of an attribute is given for `per` units of its column, less of it or (`more`) more of it."""

    per: Positive = 1.0
    name: str = ""
    more: bool | None = None  # None: whichever the attribute calls better, or else less


@frozen(kw_only=True)
class Wtp:
    """Asks for the willingness to pay for every attribute, against the one whose columns `cost` lists."""

    cost: tuple[str, ...] = ()
    against: tuple[str, ...] = ()  # the columns of another amount, to give the values in its unit instead
    received: bool = False  # the money is paid to the respondent
    currency: str = ""
    cost_per: Positive = 1.0  # units of the cost column in one of the currency: 100 for cents
    units: Mapping[str, AttributeUnit] = field(default_factory=dict)


@frozen(kw_only=True)
class Joint:
    """Marks a model of revealed and stated choices. `stated` names the definition that is 1 in the stated rows."""

    stated: str | None = None
    scale_stated_only: bool = False  # multiply stated-only coefficients by the scale, in the hybrid utility
    file: str | None = None  # a second table, put under the first
    columns: Mapping[str, str] = field(default_factory=dict)  # a column of the second table -> its name in the first
    same_people: bool = True  # whether an identifier means one person in both tables


@frozen(kw_only=True)
class Copy:
    """An alternative that a scenario adds: `like` another, but for the `changes` to the columns that it reads."""

    like: str = required_key("the alternative that it is a copy of")
    changes: Mapping[str, Formula] = field(default_factory=dict)


@frozen(kw_only=True)
class Scenario:
    changes: Mapping[str, Formula] = field(default_factory=dict)  # a column -> its new formula
    remove: tuple[str, ...] = ()
    add: Mapping[str, Copy] = field(default_factory=dict)


Profile = Mapping[str, Level]  # by attribute
LIKE = "like"  # the key under which a product names its alternative


@frozen(kw_only=True)
class Market:
    """Products that compete. One that has the key `like` has the utility of the alternative so named."""

    products: Mapping[str, Profile] = required_key("the products, each with its attributes")
    also: tuple[str, ...] = ()  # the alternatives that stay on offer as they are
    shares: Mapping[str, Positive] = field(default_factory=dict)  # known ones, to which it is calibrated
    calibrated_to: str | None = None  # the market with known shares, whose adjustments its products take by name
    focus: str | None = None  # the product whose levels and price are explored
    hold: tuple[str, ...] = ()  # the attributes that the search leaves as they are
    base_cost: float | None = None  # of making one of the product in focus, before what its levels add
    costs: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # by attribute, then by level or "per_unit"


@frozen(kw_only=True)
class Forecast:
    """What all the scenarios share."""

    file: str | None = None  # a table to forecast on, in the survey's place
    weight: Formula | None = None
    segment: str | None = None
    shares: Mapping[str, Positive] = field(default_factory=dict)  # of the market, to which the constants are calibrated
    priced: str | None = None  # the alternative whose demand is drawn against its price
    habit: tuple[str, ...] | None = None  # the coefficients and columns that are 0 in the long run; None: not said
    conditional: bool = False  # each person has the tastes that their own answers point to


@frozen(kw_only=True)
class Estimation:
    draws: int | None = None
    sampling: Annotated[str, SAMPLINGS] = "adaptive"
    seed: int = 0
    starts: int | None = None
    method: Annotated[str, METHODS_OF_ESTIMATION] = LIKELIHOOD
    iterations: int | None = None  # of each chain, after its warm-up; None: until the chains agree

    def __post_init__(self) -> None:
        for name, count, least, most in (
            ("draws", self.draws, 1, MAX_DRAWS),
            ("starts", self.starts, 1, MAX_STARTS),
            ("iterations", self.iterations, MIN_ITERATIONS, MAX_ITERATIONS),
        ):
            if count is not None and not least <= count <= most:
                raise InputError(
                    "too-large" if count > most else "bad-value",
                    f"The number of {name} is {count:,}.",
                    remedy=f"Give a number from {least} to {most:,}.",
                )
        if self.sampling not in SAMPLINGS:
            raise InputError("bad-value", f"There is no sampling '{self.sampling}'.", remedy="Use adaptive or plain.")


@frozen(kw_only=True)
class Structure:
    """What `[model]` says: how the utilities become probabilities."""

    kind: str = "logit"  # a key of `FAMILIES`
    scale: Formula | None = None
    nesting: Annotated[str, NESTINGS] = "normalised"
    correlate: tuple[str, ...] = ()
    settings: Mapping[str, Formula] = field(default_factory=dict)  # those of the family, each a key of its own
    best_worst: Annotated[str, BEST_WORST] = "sequential"
    stage_scales: tuple[Formula, ...] = ()  # of each pick in turn; the last serves the worst, and any further picks

    @property
    def first_scale(self) -> str:
        """The formula that multiplies the utilities in a first choice."""
        own = next(iter(self.stage_scales), "1")
        return (self.scale or "1") if own == "1" else f"{bracketed(self.scale or '1')} * {bracketed(own)}"


@frozen(kw_only=True)
class Outputs:
    """What is asked of a model besides its estimates. None of it changes the fit."""

    attributes: Mapping[str, Attribute] = field(default_factory=dict)
    wtp: Wtp = field(default_factory=Wtp)
    values: Mapping[str, Value] = field(default_factory=dict)
    packages: Mapping[str, Mapping[str, Profile]] = field(default_factory=dict)  # each has a "from" and a "to"
    markets: Mapping[str, Market] = field(default_factory=dict)
    scenarios: Mapping[str, Scenario] = field(default_factory=dict)
    forecast: Forecast = field(default_factory=Forecast)
    study: Study | None = None
    design: Design | None = None
    doubts: Mapping[str, Doubt] = field(default_factory=dict)


@frozen(kw_only=True)
class Model:
    """A model file as a value. The mappings keep the file's order, and are never changed in place."""

    name: str = "Model"
    data: DataSource = field(default_factory=DataSource)
    answers: tuple[Answer, ...] = ()  # the choice comes first, and the named ones last
    structure: Structure = key_group(Structure)
    define: Mapping[str, Formula] = field(default_factory=dict)
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    random: Mapping[str, RandomTerm] = field(default_factory=dict)
    classes: Mapping[str, LatentClass] = field(default_factory=dict)
    alternatives: Mapping[str, Alternative] = field(default_factory=dict)
    nests: Mapping[str, Nest] = field(default_factory=dict)
    joint: Joint = field(default_factory=Joint)
    estimation: Estimation = field(default_factory=Estimation)
    outputs: Outputs = key_group(Outputs)

    @property
    def choice(self) -> Choice:
        """How the choice is read; with nothing set, where that has not been said."""
        return next((answer for answer in self.answers if isinstance(answer, Choice)), Choice())

    @property
    def response(self) -> Response | None:
        return next((answer for answer in self.answers if isinstance(answer, Response)), None)

    @property
    def further_answers(self) -> tuple[Answer, ...]:
        """All its answers but the choice."""
        return tuple(answer for answer in self.answers if not isinstance(answer, Choice))

    def with_data(self, **changes: Any) -> "Model":
        """Return the model with some keys of `[data]` changed, among which are those of the choice."""
        choice = replace(self.choice, **{key: changes.pop(key) for key in keys_of(Choice) if key in changes})
        answers = (*[choice] * (choice != Choice()), *self.further_answers)
        return replace(self, data=updated(self.data, **changes), answers=answers)

    def with_response(self, response: Response | None) -> "Model":
        answers = (*self.choices_only().answers, *filter(None, [response]), *self.named_answers.values())
        return replace(self, answers=answers)

    @property
    def named_answers(self) -> dict[str, NamedAnswer]:
        return {answer.name: answer for answer in self.answers if isinstance(answer, NamedAnswer)}

    @property
    def rating(self) -> OrderedAnswer | None:
        """The answer that the alternatives' utilities explain: a strength of preference, or the rating of one offer."""
        return next((a for a in self.answers if isinstance(a, OrderedAnswer) and a.compares_alternatives), None)

    def with_named_answers(self, named: Iterable[NamedAnswer]) -> "Model":
        others = (answer for answer in self.answers if not isinstance(answer, NamedAnswer))
        return replace(self, answers=(*others, *named))

    def choices_only(self) -> "Model":
        """Return the model without its further answers."""
        return replace(self, answers=tuple(answer for answer in self.answers if isinstance(answer, Choice)))

    def code(self, alternative: str) -> float | str:
        code = self.alternatives[alternative].code
        return alternative if code is None else code

    def code_text(self, alternative: str) -> str:
        """Return an alternative's code as a table spells it."""
        return spelled_code(self.code(alternative))

    @property
    def latent_classes(self) -> list[str | None]:
        """Its classes; a model without any has the one class None."""
        return [*self.classes] or [None]

    @property
    def has_choice(self) -> bool:
        """False for a model of further answers alone."""
        return not self.further_answers or bool(self.alternatives or self.choice.formula or self.data.is_long)

    @property
    def reads_choices(self) -> bool:
        """False also where people said how strongly they prefer an alternative, in place of choosing one."""
        is_replaced = self.answers == self.further_answers and any(one.compares_alternatives for one in self.answers)
        return self.has_choice and (self.is_ranked or not is_replaced)

    @property
    def counts_choices(self) -> bool:
        """Whether the choices are part of the likelihood."""
        return self.reads_choices and not (self.response and self.response.link.answers_only)

    @property
    def is_ranked(self) -> bool:
        """Whether a ranking stands in the place of the choice."""
        return bool(self.choice.ranking or self.choice.rank or any(one.rank for one in self.alternatives.values()))

    @property
    def has_later_picks(self) -> bool:
        """Whether more is known of a choice than which alternative came first."""
        return self.is_ranked or bool(self.choice.worst or self.choice.dual)

    @property
    def pick_formulas(self) -> list[str]:
        """The formulas that say what was picked."""
        return [*formulas_in(self.choice), *(one.rank for one in self.alternatives.values() if one.rank)]

    @property
    def class_names(self) -> tuple[str, ...]:
        """The names to which each class gives its own meaning."""
        return tuple(dict.fromkeys(name for latent in self.classes.values() for name in latent.define))

    @property
    def implied_parameters(self) -> tuple[str, ...]:
        """The means and spreads that random terms bring with them, and the thresholds of ordered answers."""
        names = []
        for name, term in self.random.items():
            names += [term.mean_name(name)] if term.mean is None else []
            names += [term.spread_name(name)] if term.spread is None else []
        return (*names, *(name for answer in self.answers for name in answer.implied_parameters))

    @property
    def own_names(self) -> tuple[str, ...]:
        """Every name that the model itself gives a meaning."""
        groups = (self.define, self.parameters, self.random, self.class_names, self.implied_parameters)
        return tuple(dict.fromkeys(name for key_group in groups for name in key_group))


def with_method(model: Model, method: str) -> Model:
    iterations = model.estimation.iterations if method == BAYES else None
    return replace(model, estimation=replace(model.estimation, method=method, iterations=iterations))
