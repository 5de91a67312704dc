"""Names, sums of money and values, as a client reads them."""

import math
import re
from collections.abc import Sequence

from ....analysis.wtp.inference import ValueResult
from ....analysis.wtp.tables import percent
from ....analysis.wtp.wording import AMONG_PAYERS, Wording
from ....frozen import frozen
from ....model.likelihood.attribute_changes import ANY_BASE
from ....output.table import Cell, Styled, shown, with_unit

INDENT = "\N{NO-BREAK SPACE}" * 3  # which every format keeps
_TYPICAL = " to the typical person"
_SIDES = ("to pay", "to accept")
# (people like it, they pay and are not paid) -> what they do
_STEPS = {(True, True): "getting", (False, True): "avoiding", (True, False): "giving up", (False, False): "accepting"}


def readable(name: str) -> str:
    """Return a name such as "travel_time" as "Travel time". One with a space or a capital is as its author wants it."""
    words = name if " " in name else name.replace("_", " ").strip() or name
    return words[0].upper() + words[1:] if words.islower() else words


def quoted(words: str) -> str:
    return f"“{words}”"


@frozen
class Money:
    """A unit such as "£ per month": the sign before a figure or the word after it, and the period."""

    before: str
    after: str
    period: str

    @staticmethod
    def of(unit: str) -> "Money":
        currency, *period = re.split(r"\s*/\s*| per ", unit, maxsplit=1)
        before, _, after = Wording(money=currency).amount(1).partition("1.00")
        return Money(before, after, "".join(f" per {words}" for words in period))

    def style(self, size: float) -> str:
        """Return a table's style for figures of about this size: whole from 100, and with two digits at least."""
        size = abs(size) if math.isfinite(size) else 1
        decimals = 0 if size >= 100 else 2 if size >= 0.1 or not size else min(1 - math.floor(math.log10(size)), 8)
        return with_unit(f",.{decimals}f", self.before, self.after)

    def words(self, amount: float) -> str:
        return shown(amount, self.style(amount)) + self.period


def _is_sided_step(wording: Wording) -> bool:
    """Whether it is a step in an amount, such as having any toll, with one value to pay and one to accept."""
    return wording.is_step and any(side in wording.parts for side in _SIDES)


@frozen
class Line:
    """How a value is shown: a level by its worth against the base, and an amount in the direction that people like."""

    found: ValueResult
    attribute: str
    change: str  # the level, or "one hour less", with whom it is for; of a yes or no, nothing
    base: str  # what a level is set against, if that has a name
    money: Money
    factor: int  # which turns the value, or that of a group, into the figure that is shown

    @staticmethod
    def of(found: ValueResult) -> "Line":
        if (wording := found.wording) is None:
            return Line(found, found.title or readable(found.name), "", "", Money.of(found.unit), 1)
        factor, change = found.sign, wording.level
        is_amount = wording.base is None and not wording.is_yes_or_no
        if is_amount:
            factor = -1 if (found.quote.estimate or 0) < 0 and not wording.has_direction else 1
            is_more = (found.sign * factor > 0) == wording.is_payment
            change = f"{'accepting ' * (not wording.is_payment)}{wording.per} {'more' if is_more else 'less'}"
        elif _is_sided_step(wording):
            is_liked = found.sign * (found.quote.estimate or 0) >= 0
            factor = found.sign if is_liked else -found.sign
            change = f"{_STEPS[is_liked, wording.is_payment]} {quoted(wording.level.removeprefix('being '))}"
        says_its_side = is_amount or _is_sided_step(wording)
        parts = [part for part in wording.parts if not says_its_side or part not in _SIDES]
        change = (change + f" ({', '.join(parts)})" * bool(parts)).lstrip()
        base = wording.base if wording.base and wording.base != ANY_BASE else ""
        return Line(found, readable(wording.attribute), change, base, Money.of(wording.money), factor)

    @property
    def label(self) -> str:
        return ": ".join(filter(None, (self.attribute, self.change)))

    @property
    def worth(self) -> float:
        return self.factor * (self.found.quote.estimate or 0)

    @property
    def tested_worth(self) -> float:
        """The size of the worth of a level, or of an amount over its range in the survey; 0 if that is not known."""
        if not (wording := self.found.wording):
            return 0.0
        return abs(self.worth) * (wording.span[2] if wording.span else wording.base is not None)

    @property
    def is_median(self) -> bool:
        return self.found.quote.statistic == "median"

    @property
    def ends(self) -> tuple[float, float] | None:
        """The interval, where it has two ends."""
        if not (interval := self.found.quote.interval) or not interval.is_bounded:
            return None
        low, high = sorted((self.factor * interval.low, self.factor * interval.high))
        return low, high

    @property
    def is_clear(self) -> bool:
        return self.ends is not None and self.ends[0] * self.ends[1] > 0

    def cell(self, figure: float | None) -> Cell:
        return Styled(figure, self.money.style(self.worth))

    def headline(self) -> str:
        """Say what it is worth, without the interval."""
        whose = _TYPICAL if self.is_median else " on average" * bool(self.found.distribution)
        if not (wording := self.found.wording):
            is_statistic = self.found.label in ("mean", "median")
            opening = f"The {self.found.name} value is" if is_statistic else f"{self.attribute} is valued at"
            return f"{opening} {self.money.words(self.worth)}{whose.replace(' to ', ' by ')}"
        whose += AMONG_PAYERS * (AMONG_PAYERS in wording.aside)
        if self.base:
            gap = f"{self.money.words(abs(self.worth))} {'more' if self.worth >= 0 else 'less'}"
            return f"{self.attribute}: {quoted(self.change)} is worth {gap} than {quoted(self.base)}{whose}"
        is_level = wording.base is not None and not _is_sided_step(wording)
        change = quoted(self.change) if is_level and wording.level else self.change
        verb = "is worth" if wording.is_payment or is_level else "takes a payment of"
        return f"{self.attribute}{': ' * bool(change)}{change} {verb} {self.money.words(self.worth)}{whose}"

    def sentence(self, confidence: float) -> str:
        if self.ends is None:
            return f"{self.headline()}, but the survey puts no limits on this, so do not rely on it."
        low, high = (-self.ends[1], -self.ends[0]) if self.base and self.worth < 0 else self.ends
        start, end = shown(self.cell(low)).removesuffix(self.money.after), shown(self.cell(high))
        interval = f"{percent(confidence)} interval {start} to {end}"
        return f"{self.headline()} ({interval}){'' if self.is_clear else ', but it may be nothing'}."


def shared_words(lines: Sequence[Line]) -> str:
    """Return what a table's heading says of all its values, such as " per month to the typical person"."""
    periods = {line.money.period for line in lines}
    return (periods.pop() if len(periods) == 1 else "") + _TYPICAL * all(line.is_median for line in lines)


def row_label(line: Line, words: str, shared: str) -> str:
    """Add to a row's words what its table's heading does not say."""
    own = (line.money.period, _TYPICAL * line.is_median)
    return words + "".join(f",{part}" for part in own if part not in shared)
