"""What an attribute's name suggests that it is."""

import re
from collections.abc import Collection

_COST = (
    r"^(price|cost|fare|fee|prijs|preis|prix|precio|prezzo|preço|pris|kosten|coût|coste|costo)$",
    r"^(tc|co|pf|invc|vcost)$",
    r"price|cost|fare|toll|tax|^(fees|bid|payment|premium|rent|charge|bill)$",
    r"^gc$",
)
_SUM_OF_COSTS = re.compile(r"^g_?c(ost)?$|gen(eral|_?cost)")
_ASIDE = re.compile(r"\s*[(\[].*[)\]]$")
_CURRENCY = re.compile(r"[$€£]|(?<![A-Za-z])(?:EUR|USD|GBP|CHF|AUD|CAD|NZD|JPY|SEK|NOK|DKK|PLN)(?![A-Za-z])")
_UNITS = {"minute": r"min(s|utes?)?", "hour": r"h|hrs?|hours?", "day": r"days?", "km": r"km"}


def _plain(name: str) -> str:
    """Without the unit, as in "Kosten (€)"."""
    return _ASIDE.sub("", name.casefold())


def currency_in(name: str) -> str:
    return found[0] if (found := _CURRENCY.search(name)) else ""


def unit_in(name: str) -> str:
    """Return the unit that ends a name such as "time (min)"."""
    return next((unit for unit, forms in _UNITS.items() if re.search(rf"[(\[]({forms})[)\]]$", name.casefold())), "")


def looks_like_cost(name: str) -> bool:
    return any(re.search(pattern, _plain(name)) for pattern in _COST)


def cost_rank(name: str) -> tuple[bool, int, str]:
    """Order names that look like costs, with the likeliest to be plain money first."""
    plainness = next(k for k, pattern in enumerate(_COST) if re.search(pattern, _plain(name)))
    return bool(_SUM_OF_COSTS.search(_plain(name))), plainness, name


def looks_like_time(name: str) -> bool:
    return bool(re.search(r"time|^tt|minutes|duration", name.casefold()))


def is_burden(name: str) -> bool:
    """Whether nobody would want more of it, so that a positive coefficient is a fault and not a taste."""
    is_delay = re.search(r"^(travel|in.?veh\w*|access|walk\w*)?[_. ]?time$|^tt|wait|delay|headway", _plain(name))
    return looks_like_cost(name) or bool(is_delay)


def is_named_like_reference(alternative: str) -> bool:
    return alternative.casefold().startswith(("current", "ref", "status", "sq", "today", "own", "rp"))


def likely_reference(alternatives: Collection[str]) -> str:
    """Return the alternative that is named like a status quo, or else the first."""
    return next(filter(is_named_like_reference, alternatives), next(iter(alternatives), ""))
