"""Numbers as people write them: with a decimal comma, thousands separators, a currency or a unit."""

import math
import re
import unicodedata
from typing import NamedTuple

_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺₪₫฿¢]|EUR|USD|GBP|CHF|AUD|CAD|NZD|JPY|CNY|INR|[SND][EOK]K|PLN|kr\.?|zł|Kč|Fr\.)"
_UNIT = r"(?:%|min(?:s|utes?)?\.?|h|hrs?|hours?|days?|years?|km|m|miles?|kg|km/h|mph|kWh|cents?)"
_RATE = r"(?:per |an? |/ ?)(?:hour|day|night|week|month|year|trip|visit|person|household)"
_WRITTEN = re.compile(
    rf"(?P<sign>[-+]?)(?P<before>{_CURRENCY})? ?(?P<inner>-?)(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?)"
    rf"(?P<exponent>[eE][-+]?[0-9]+)? ?(?P<after>{_CURRENCY})? ?(?P<unit>{_RATE}|{_UNIT})?"
)
_GROUPED = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([{other}' ])[0-9]{{3}}(?:\1[0-9]{{3}})*"
        rf"|[1-9][0-9]?(?:{indian}[0-9]{{2}})+,[0-9]{{3}})"
        rf"(?:[{mark}][0-9]+)?"
    )
    for mark, other, indian in ((".", ",", ","), (",", ".", "(?!)"))
}
FREE = re.compile(r"(?i)free|nothing|no (extra |additional )?(charge|cost|fee)")  # among amounts, 0
_PLAIN_SIGNS = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{RIGHT SINGLE QUOTATION MARK}", "--'")


class Written(NamedTuple):
    """What a cell is worth if decimals follow a point, and if they follow a comma. Either may be NaN."""

    by_point: float
    by_comma: float
    currency: str = ""
    unit: str = ""

    @property
    def money(self) -> str:
        return f"{self.currency} {self.unit}".strip() if self.currency else ""

    @property
    def mark(self) -> str | None:
        """The decimal mark, if the cell can be read with only one of them."""
        return "comma" if math.isnan(self.by_point) else "point" if math.isnan(self.by_comma) else None

    def value(self, mark: str | None) -> float:
        """Without a mark, NaN for a cell such as 1,200, which could be either."""
        mark = mark or self.mark
        if mark is None:
            return self.by_point if self.by_point == self.by_comma else math.nan
        return self.by_point if mark == "point" else self.by_comma


def written(cell: str) -> Written | None:
    text = cell if cell.isascii() or "²" in cell else unicodedata.normalize("NFKC", cell).translate(_PLAIN_SIGNS)
    is_owed = text.startswith("(") and text.endswith(")")  # as accounts write a negative amount
    found = _WRITTEN.fullmatch(text[1:-1] if is_owed else text)
    if not found:
        return None
    currency, signs = found["before"] or found["after"] or "", found["sign"] + found["inner"] + "-" * is_owed
    if len(signs) > 1 or (is_owed and not currency):
        return None
    digits, exponent = found["digits"], found["exponent"] or ""
    if exponent:  # never grouped, so either mark is a decimal one
        values = [_value(signs, digits.replace(",", "."), exponent, ".")] * 2
    else:
        values = [_value(signs, digits, "", mark) for mark in ".,"]
    return None if all(map(math.isnan, values)) else Written(values[0], values[1], currency, found["unit"] or "")


def both_readings(cell: str) -> str:
    """Return "2.4 or 2400" for a cell such as 2,400, and nothing for any that does not read in two ways."""
    number = written(cell)
    if number is None or not math.isnan(number.value(None)):
        return ""
    return "{:g} or {:g}".format(*sorted(number[:2], key=abs))


def _value(sign: str, digits: str, exponent: str, mark: str) -> float:
    if not _GROUPED[mark].fullmatch(digits):
        return math.nan
    value = float(sign + re.sub(rf"[^0-9{mark}]", "", digits).replace(",", ".") + exponent)
    return value if math.isfinite(value) else math.nan
