"""What a model explains: a choice, a numeric answer, or both. `model/answers` has what each kind does."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Self

from .records import Formula, FormulaPair, key_group, required_key, updated


@dataclass(frozen=True, kw_only=True)
class Answer:
    """One thing that people were asked. A row's log-likelihood is the sum over a model's answers."""

    def renamed(self, moved: Callable[[str], str]) -> Self:
        """Follow parameters that are renamed, wherever it names them outside a formula."""
        return self


@dataclass(frozen=True, kw_only=True)
class DualResponse:
    """After a forced choice, the question whether the person would really take it."""

    none: str = required_key("the alternative that stands for taking nothing")
    takes: Formula = required_key("the formula that is 1 where the person would take what they chose")


@dataclass(frozen=True, kw_only=True)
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


@dataclass(frozen=True, kw_only=True)
class AskedAmount:
    """How an amount was asked for: openly, or as the band that a card or bids put it in."""

    observed: Formula | None = None
    between: FormulaPair = ()  # the lower and the upper end; where they are equal the answer is exact
    when: Formula | None = None
    censored_below: Formula | None = None
    censored_above: Formula | None = None
    truncated_below: Formula | None = None


@dataclass(frozen=True, kw_only=True)
class NormalError:
    """The normal distribution of an amount."""

    mean: Formula = field(default="0", metadata={"wanted": "a formula or a number"})
    sd: Formula = field(default="1", metadata={"wanted": "a formula or a number"})
    power: Formula | None = None  # the answers are raised to it, as multiples of their median size


@dataclass(frozen=True, kw_only=True)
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


@dataclass(frozen=True, kw_only=True)
class Response(Answer):
    """A numeric answer with a normal error."""

    question: AskedAmount = key_group(AskedAmount)
    error: NormalError = key_group(NormalError)
    link: ChoiceLink = key_group(ChoiceLink)

    def renamed(self, moved: Callable[[str], str]) -> Self:
        return updated(self, coefficients={moved(name): source for name, source in self.link.coefficients.items()})
