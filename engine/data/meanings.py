"""What an attribute's name suggests that it is."""

import re

_COST = (
    r"^(price|cost|fare|fee|prijs|preis|prix|precio|kosten)$",
    r"^(tc|co|pf|invc|vcost)$",
    r"price|cost|fare|toll|tax|^(fees|bid|payment|premium|rent|charge|bill)$",
    r"^gc$",
)
_SUM_OF_COSTS = re.compile(r"^g_?c(ost)?$|gen(eral|_?cost)")


def looks_like_cost(name: str) -> bool:
    return any(re.search(pattern, name.casefold()) for pattern in _COST)


def cost_rank(name: str) -> tuple[bool, int, str]:
    """Order names that look like costs, with the likeliest to be plain money first."""
    plainness = next(k for k, pattern in enumerate(_COST) if re.search(pattern, name.casefold()))
    return bool(_SUM_OF_COSTS.search(name.casefold())), plainness, name


def looks_like_time(name: str) -> bool:
    return bool(re.search(r"time|^tt|minutes|duration", name.casefold()))


def is_burden(name: str) -> bool:
    """Whether nobody would want more of it, so that a positive coefficient is a fault and not a taste."""
    is_delay = re.search(r"^(travel|in.?veh\w*|access|walk\w*)?[_. ]?time$|^tt|wait|delay|headway", name.casefold())
    return looks_like_cost(name) or bool(is_delay)
