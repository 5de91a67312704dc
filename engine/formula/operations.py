"""What each operation of the graph means, in numpy. The kernel must agree with this table.

NaN stands for "unknown", and spreads through comparisons and logic unless the other operand settles the answer.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Floats

# Odeh and Evans (1974), algorithm AS 70: good to 1.5e-8. From the constant upwards.
QUANTILE_ABOVE = (0.322232431088, 1.0, 0.342242088547, 0.0204231210245, 0.453642210148e-4)
QUANTILE_BELOW = (0.0993484626060, 0.588581570495, 0.531103462366, 0.103537752850, 0.38560700634e-2)


def _comparison(compare: Callable[[Floats, Floats], Any]) -> Callable[[Floats, Floats], Floats]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))


def _select(test: Floats, chosen: Floats, otherwise: Floats) -> Floats:
    picked = np.where(test != 0, chosen, otherwise)
    unknown = np.isnan(test)
    return np.where(unknown, np.nan, picked) if unknown.any() else picked


def _and(a: Floats, b: Floats) -> Floats:
    return np.where((a == 0) | (b == 0), 0.0, np.where(np.isnan(a) | np.isnan(b), np.nan, 1.0))


def _or(a: Floats, b: Floats) -> Floats:
    return np.where((np.abs(a) > 0) | (np.abs(b) > 0), 1.0, np.where(np.isnan(a) | np.isnan(b), np.nan, 0.0))


def _normal_quantile(share: Floats) -> Floats:
    t = np.sqrt(-2 * np.log(np.minimum(share, 1 - share)))
    distance = t - np.polyval(QUANTILE_ABOVE[::-1], t) / np.polyval(QUANTILE_BELOW[::-1], t)
    return np.asarray(np.where(share < 0.5, -distance, distance))


OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "divide": np.divide,
    "negate": np.negative,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "floor": np.floor,
    "min": np.minimum,
    "max": np.maximum,
    "==": _comparison(np.equal),
    "!=": _comparison(np.not_equal),
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    "and": _and,
    "or": _or,
    "select": _select,
    # Of data alone, so it never reaches the kernel.
    "power": lambda base, exponent: np.where(np.isnan(base + exponent * 0), np.nan, np.power(base, exponent)),
    # The rest are for model builders, who can promise what makes them cheap.
    "if_less": lambda a, b, chosen, otherwise: np.where(a < b, chosen, otherwise),
    "peak": lambda a, b: np.where(a < b, b, a),  # the larger, with no gradient: a shift that cancels out
    "exp_moderate": np.exp,  # of a number below 700
    "exp_of_zero": np.exp,  # of a number that is nearly always 0
    "log_moderate": np.log,  # of a number between 2^-40 and 2^40
    "normal_quantile": _normal_quantile,  # one operation, so that a kernel compiles it once for all its random terms
    "with_slope": lambda value, _variable, _slope: value,  # its derivative by `variable` is given, not derived
}
