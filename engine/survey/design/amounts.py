"""Amounts as people type them and as a card shows them: £5, 20 minutes, 10%."""

import math
import re
from collections.abc import Sequence

from ...data.dataset import number_in
from ...data.numbers import FREE, written
from ...messages import InputError

_SIGNS = {"dollars": "$", "euros": "€", "pounds": "£"}
_LEADING = re.compile(r"[A-Z]{0,2}\$|[€£¥₹₩₽₺₪฿]")
_COUNTED = ("second", "minute", "hour", "day", "week", "month", "year", "mile", "kilometre", "metre", "cent")


def amounts_in(texts: Sequence[str]) -> tuple[tuple[float, ...], str] | None:
    """Return the amounts and their one unit; None if any text is a word, or if their units differ."""
    found = [written("0" if FREE.fullmatch(text) else text) for text in texts]
    amounts = [amount for amount in found if amount]
    units = {amount.money or amount.unit for amount in amounts} - {""}
    singulars = {unit.removesuffix("s") for unit in units}
    if len(amounts) < len(texts) or len(singulars) != 1:
        return None
    unit = max(units, key=len)
    mark = "point" if "£" in unit or "$" in unit else None  # elsewhere 1,200 and 1.200 may each be either
    values = tuple(amount.value(amount.mark or mark) for amount in amounts)
    for text in (text for text, value in zip(texts, values, strict=True) if math.isnan(value)):
        cause = f"'{text}' could have decimals or thousands."
        raise InputError("bad-value", cause, remedy="Type it without a thousands separator.")
    return values, unit


def amount_text(level: str, unit: str) -> str:
    """Return a level with its unit. A word stays as it is."""
    if not unit or math.isnan(number := number_in(level)):
        return level
    first, _, rest = unit.partition(" ")
    if _LEADING.fullmatch(sign := _SIGNS.get(first, first)):
        size = level.lstrip("-") if number.is_integer() or round(number, 2) != number else f"{abs(number):.2f}"
        return f"{'-' * (number < 0)}{sign}{size} {rest}".strip()
    if unit.removesuffix("s") in _COUNTED:
        unit = unit.removesuffix("s") + "s" * (abs(number) != 1)
    return f"{level}{unit}" if unit.startswith("%") else f"{level} {unit}"
