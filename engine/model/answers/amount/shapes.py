"""The distributions that an amount may have: an error, added to the amount or to its logarithm."""

from typing import NamedTuple

from ....formula.syntax import bracketed
from ...spec.answers import AmountError
from ..errors import ERRORS, EXTREME, ErrorDistribution


class Shape(NamedTuple):
    label: str
    link: str
    is_positive: bool = False
    mean_form: str = "{location}"

    @property
    def error(self) -> ErrorDistribution:
        return ERRORS[self.link]

    def mean(self, location: str, scale: str) -> str:
        """Return the formula for the mean amount."""
        return self.mean_form.format(location=location, scale=bracketed(scale))

    def median(self, location: str, scale: str) -> str:
        middle = f"{location} + log(log(2)) * {bracketed(scale)}" if self.error is EXTREME else location
        return f"exp({middle})" if self.is_positive else middle


SHAPES = {
    "normal": Shape("Normal", "probit"),
    "logistic": Shape("Logistic", "logit"),
    "lognormal": Shape("Lognormal", "probit", True, "exp({location}) * exp({scale} ^ 2 / 2)"),
    "log-logistic": Shape(
        "Log-logistic", "logit", True, "if({scale} < 1, exp({location}) * gamma(1 + {scale}) * gamma(1 - {scale}), inf)"
    ),
    "weibull": Shape("Weibull", "cloglog", True, "exp({location}) * gamma(1 + {scale})"),
}
NORMAL_SHAPE = SHAPES[AmountError().distribution]
