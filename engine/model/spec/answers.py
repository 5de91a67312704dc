"""What a model explains: a choice, a numeric answer, and any named ones. `model/answers` has what each does."""

from collections.abc import Callable, Mapping
from dataclasses import field, replace
from typing import Annotated, Self

from ...data.dataset import spelled_code
from ...formula.syntax import quote_name
from ...frozen import frozen
from ...messages import InputError, counted
from .design import Levels
from .records import Formula, FormulaPair, key_group, required_key, updated

LINKS = ("logit", "probit", "cloglog")
AMOUNT_DISTRIBUTIONS = ("normal", "logistic", "lognormal", "log-logistic", "weibull")
MAX_ORDERED_LEVELS = 101  # a scale from 0 to 100


@frozen(kw_only=True)
class Answer:
    """One thing that people were asked. A row's log-likelihood is the sum over a model's answers."""

    def renamed(self, moved: Callable[[str], str]) -> Self:
        """Follow parameters that are renamed, wherever it names them outside a formula."""
        return self

    def scaled(self, factor: str) -> Self:
        """Return it with its error divided by a formula. The utilities have a scale of their own."""
        return self

    @property
    def implied_parameters(self) -> tuple[str, ...]:
        """The parameters that it brings with it, which need no entry of their own."""
        return ()

    @property
    def compares_alternatives(self) -> bool:
        """Whether it explains itself by the alternatives' utilities, and so can take the place of a choice."""
        return False


@frozen(kw_only=True)
class DualResponse:
    """After a forced choice, the question whether the person would really take it."""

    none: str = required_key("the alternative that stands for taking nothing")
    takes: Formula = required_key("the formula that is 1 where the person would take what they chose")


@frozen(kw_only=True)
class Choice(Answer):
    """What is picked from the alternatives on offer: one of them, and perhaps further ones in turn."""

    choice: Formula | None = None  # in a wide table, its code
    chosen: Formula | None = None  # in a long table, the mark of its row
    opt_out: str | None = None  # in a long table, the alternative without rows that is chosen where no row is
    ranking: tuple[Formula, ...] = ()  # in a wide table, the codes of the first, the second, and so on
    rank: Formula | None = None  # in a long table, each row's place
    worst: Formula | None = None  # in a wide table its code, and in a long one the mark of its row
    dual: DualResponse | None = None

    @property
    def formula(self) -> str | None:
        """The one that tells the first pick."""
        return self.chosen or self.choice or self.rank or next(iter(self.ranking), None)

    @property
    def rowless(self) -> str | None:
        """The alternative that needs no rows in a long table."""
        return self.dual.none if self.dual else self.opt_out


@frozen(kw_only=True)
class AskedAmount:
    """How an amount was asked for: openly, or as the band that a card or bids put it in."""

    observed: Formula | None = None
    between: FormulaPair = ()  # the lower and the upper end; where they are equal the answer is exact
    when: Formula | None = None
    censored_below: Formula | None = None
    censored_above: Formula | None = None
    truncated_below: Formula | None = None


@frozen(kw_only=True)
class AmountError:
    """The distribution of an amount. Unless it is normal, `mean` and `sd` are its location and its scale: those of
    the logarithm, where amounts are positive."""

    mean: Formula = field(default="0", metadata={"wanted": "a formula or a number"})
    sd: Formula = field(default="1", metadata={"wanted": "a formula or a number"})
    power: Formula | None = None  # the answers are raised to it, as multiples of their median size
    distribution: Annotated[str, AMOUNT_DISTRIBUTIONS] = "normal"


@frozen(kw_only=True)
class ChoiceLink:
    """What ties an amount to the choice. The lead is the chosen alternative's utility less the rest's logsum."""

    correlation: Formula | None = None  # with the error in a probit's V first - V second
    lead_correlation: Formula | None = None  # with the error in the lead
    lead: Formula | None = None  # this times the lead is added to the mean
    expected_lead: Formula | None = None  # ... this times its expectation, given that it is above 0
    selection: Formula | None = None  # ... and this times its error's expectation, from a first fit to the choices
    coefficients: Mapping[str, Formula] = field(default_factory=dict)  # what stands for a parameter in the mean's lead
    answers_only: bool = False  # the choices say who leads, and stay out of the likelihood
    unit: Formula | None = None  # the parameter that sets the logsum's scale against that first fit


@frozen(kw_only=True)
class Response(Answer):
    """A numeric answer: an amount, or the band that it lies in."""

    question: AskedAmount = key_group(AskedAmount)
    error: AmountError = key_group(AmountError)
    link: ChoiceLink = key_group(ChoiceLink)

    def renamed(self, moved: Callable[[str], str]) -> Self:
        return updated(self, coefficients={moved(name): source for name, source in self.link.coefficients.items()})

    def scaled(self, factor: str) -> Self:
        return updated(self, sd=f"({self.error.sd}) / {factor}")


@frozen(kw_only=True)
class NamedAnswer(Answer):
    """One of `[answers]`. Given the random terms, it is independent of the choice and of the others."""

    name: str
    kind: str = field(default="", init=False)
    observed: Formula = required_key("a formula for the answer")
    when: Formula | None = None
    per: Annotated[str, ("row", "person")] = "row"

    @property
    def centre(self) -> str | None:
        """The formula that moves the answer up or down."""
        raise NotImplementedError

    def with_centre(self, formula: str) -> Self:
        raise NotImplementedError


@frozen(kw_only=True)
class OrderedAnswer(NamedAnswer):
    """One of a few levels: P(answer ≤ level k) = F(threshold k - index)."""

    kind: str = field(default="ordered", init=False)
    levels: Levels = required_key("the possible answers, lowest first")
    index: Formula | None = None  # None: the second alternative's utility less the first's
    link: Annotated[str, LINKS] = "logit"
    thresholds: tuple[Formula, ...] = ()  # none: they are parameters

    def __post_init__(self) -> None:
        count = len(self.levels)
        if not 2 <= count <= MAX_ORDERED_LEVELS or len({spelled_code(x).casefold() for x in self.levels}) < count:
            raise InputError(
                "too-large" if count > MAX_ORDERED_LEVELS else "bad-value",
                f"An ordered answer needs from 2 to {MAX_ORDERED_LEVELS} levels, each once.",
                remedy="Correct the list; with more levels, call the answer normal.",
            )
        if self.thresholds and len(self.thresholds) != count - 1:
            cause = f"There are {count} levels and {counted(len(self.thresholds), 'threshold')}."
            raise InputError("bad-value", cause, remedy="Give one threshold fewer than levels, or leave them out.")

    @property
    def implied_parameters(self) -> tuple[str, ...]:
        return () if self.thresholds else tuple(f"{self.name}_cut{k}" for k in range(1, len(self.levels)))

    @property
    def compares_alternatives(self) -> bool:
        return self.index is None

    @property
    def centre(self) -> str | None:
        return self.index

    def with_centre(self, formula: str) -> Self:
        return replace(self, index=formula)

    def scaled(self, factor: str) -> Self:
        """Its thresholds are then formulas, so their parameters need entries."""
        cuts = self.thresholds or map(quote_name, self.implied_parameters)
        index = self.index and f"({self.index}) * {factor}"
        return replace(self, index=index, thresholds=tuple(f"({cut}) * {factor}" for cut in cuts))


@frozen(kw_only=True)
class NormalAnswer(NamedAnswer):
    """A number with a normal error."""

    kind: str = field(default="normal", init=False)
    mean: Formula = required_key("a formula or a number")
    sd: Formula = required_key("a formula or a number")

    @property
    def centre(self) -> str:
        return self.mean

    def with_centre(self, formula: str) -> Self:
        return replace(self, mean=formula)

    def scaled(self, factor: str) -> Self:
        return replace(self, sd=f"({self.sd}) / {factor}")
