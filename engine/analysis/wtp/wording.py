"""A value in the user's own words: its attribute, its level, whom it is for, and what people would pay."""

import math
import re

from ...frozen import frozen

MAX_SET_LEVELS = 20  # an amount with more values was measured or pivoted, and its extremes are rare
AMONG_PAYERS = ", among those who pay"
_SIGNS = {"dollars": "$", "euros": "€", "pounds": "£", "yen": "¥", "$": "$", "€": "€", "£": "£", "¥": "¥"}


@frozen(kw_only=True)
class Wording:
    """A typed value has none but its name. `base` is "" for a yes or no, and None for an amount."""

    attribute: str = ""
    level: str = ""
    base: str | None = None
    parts: tuple[str, ...] = ()  # the class, segment, alternative or side that it is for
    money: str = ""
    per: str = ""  # of an amount: "one hour"
    column_unit: str = ""  # of an amount's own numbers, if it is known: "minutes"
    is_payment: bool = True
    has_direction: bool = False  # it is declared which way is better
    is_step: bool = False  # a term for one value or range of an amount, on top of its slope
    note: str = ""  # what a package holds
    aside: str = ""  # what else a reader must know
    span: tuple[float, float, float] | None = None  # an amount's usual range, and how many of `per` it holds

    @property
    def own_label(self) -> str:
        """What it is called under its attribute."""
        return ", ".join([self.level or self.attribute, *self.parts])

    @property
    def label(self) -> str:
        return f"{self.attribute}: {self.own_label}" if self.level else self.own_label

    @property
    def is_yes_or_no(self) -> bool:
        """Whether it is an amount without a unit that runs from 0 to 1."""
        return (self.span, self.per) == ((0, 1, 1), "one unit")

    def amount(self, size: float) -> str:
        """Return a sum of money, with its sign in front where it has one."""
        currency, *period = self.money.split(" per ", 1)
        digits = 2 if size >= 0.1 or not size else min(2 - math.floor(math.log10(size)), 8)
        figure = f"{size:,.{0 if size >= 1000 else digits}f}"
        money = f"{_SIGNS[currency]}{figure}" if currency in _SIGNS else f"{figure} {currency}"
        return " per ".join([money.rstrip(), *period])

    def sentence(self, worth: float) -> str:
        """Say what people would pay. `worth` is that of having the level, or of having more."""
        money, way = self.amount(abs(worth)), "more" if worth >= 0 else "less"
        if self.base is None and not self.is_yes_or_no:
            opposite = "less" if worth >= 0 else "more"
            words = f"{money} for {self.per} {way}" if self.is_payment else f"{money} to accept {self.per} {opposite}"
        elif self.is_step:
            words = f"{money} {way} for {self.level} than otherwise"
        elif self.base:
            words = f"{money} {way} for {self.level or 'it'} than for {self.base}"
        else:
            words = f"{money} {way} with it than without"
        return words + self.aside


def singular(unit: str) -> str:
    """Return a unit as it stands after "one": "minutes of waiting" as "minute of waiting"."""
    if unit == "%":
        return "percentage point"
    first, space, rest = unit.partition(" ")
    if re.fullmatch(r"[A-Za-z][a-z]*[aeiouy][a-z]*(?<![isu])s", first):  # not "Mbps", "pass" or "bonus"
        first = re.sub(r"(?<=ch|sh|ss)es$|(?<=x)es$|s$", "", re.sub(r"(?<!calor)ies$", "y", first))
    return first + space + rest


def plural(unit: str) -> str:
    """Return "day" as "days". A sign, an abbreviation or a phrase stays as it is."""
    is_word = unit.isascii() and unit.isalpha() and unit.islower() and (len(unit) > 3 or unit == "day")
    return f"{unit}s" if is_word and not unit.endswith(("s", "ch", "sh", "x", "oot")) else unit


def after_a_number(unit: str) -> str:
    return unit if unit in ("", "%") else f" {plural(unit)}"
