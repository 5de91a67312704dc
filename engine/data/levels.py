"""What the values in an attribute's columns stand for: amounts, or the levels of a category."""

import math
import re
from collections.abc import Iterable, Sequence

from .dataset import Column, number_in
from .layout import MOST_LEVELS, code_of
from .numbers import Written, written

_LIKE_A_BASE = re.compile(r"(?i)(none|no|not|without|current|today|status.?quo|base|basic|standard|poor|low|small)\b")
_NOTHING = re.compile(r"(?i)free|none|nothing|no (charge|cost|fee)")


def _is_labelled(column: Column) -> bool:
    """Whether every value has a label. A 0, as "none of these" holds, may lack one."""
    codes = [number_in(level) for level in column.distinct if level != "0"] if column.value_labels else []
    return bool(codes) and all(code in column.value_labels for code in codes)


def _labelled_amounts(column: Column) -> dict[float, Written]:
    labels = {code: column.value_labels.get(code) for code in map(number_in, column.distinct[: MOST_LEVELS + 1])}
    found = {code: written("0" if _NOTHING.fullmatch(label) else label) for code, label in labels.items() if label}
    amounts = {code: amount for code, amount in found.items() if amount and not math.isnan(amount.value(None))}
    kinds = {(amount.currency, amount.unit) for amount in amounts.values() if amount.value(None)}
    return amounts if len(amounts) == len(found) and len(kinds) == 1 else {}


def amounts_of(column: Column) -> dict[float, float]:
    """Return the amount for each code, where the labels are such as "$3.99" and the codes only number them."""
    found = _labelled_amounts(column) if _is_labelled(column) and len(column.distinct) <= MOST_LEVELS else {}
    amounts = {code: amount.value(None) for code, amount in found.items()}
    return amounts if any(code != amount for code, amount in amounts.items()) else {}


def currency_of(column: Column) -> str:
    return column.currency or max((amount.currency for amount in _labelled_amounts(column).values()), default="")


def is_category(columns: Sequence[Column]) -> bool:
    """Words make a category, and so do numbers that are labelled with words. A 0 or 1 serves as it is."""
    if any(column.is_text for column in columns):
        return True
    is_worded = all(map(_is_labelled, columns)) and not all(map(_labelled_amounts, columns))
    return is_worded and not all(set(column.distinct) <= {"0", "1"} for column in columns)


def levels_in(columns: Iterable[Column]) -> list[str]:
    """Return numbers by size, and then words: first one such as "none" or "low", which makes the natural base."""
    levels = dict.fromkeys(level for column in columns for level in column.distinct)
    return sorted(
        levels, key=lambda level: (isinstance(code := code_of(level), str), not _LIKE_A_BASE.match(level), code)
    )


def level_name(columns: Iterable[Column], level: str) -> str:
    """Return the level's label, if the columns agree on one."""
    labels = {column.worded(level) for column in columns} - {level}
    return labels.pop() if len(labels) == 1 else level
