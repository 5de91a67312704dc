"""What an attribute's name suggests that it is."""

import re
from collections.abc import Collection, Iterable

# Words for money, the plainest first. Each is matched by the whole name, and failing that by one of its words.
_WHOLE_COSTS = (
    r"price|cost|fare|fee|prijs|preis|prix|precio|prezzo|preço|pris|kosten|coût|coste|costo",
    r"tc|co|pf|invc|vcost",
    r"koste|kostnad|custo|cena|hinta|fiyat|harga|цена|价格|価格|가격|fees|bid|payment|premium|rent|charge|bill",
    r"gc",
)
_COST_WORD = re.compile(
    r"\w*(price|cost|preis|kosten|prijs)s?|prix|precio|prezzo|preço|coût|coste|costo|(air|bus|rail|train|taxi)?fares?|tolls?|tax(es)?|fees?"
)
_INCOME_WORD = re.compile(
    r"compensation|subsid(y|ies)|wages?|salary|pay|payments?|income|earnings|bonus|rewards?|incentives?|rebate|"
    r"discount|cashback|refund|stipend|grant|allowance|premium|remuneration|voucher|savings?|money|amount"
)
_COUNT_WORD = re.compile(
    r"n|no|nr|nb|num(ber)?|count|ch|changes?|transfers?|interchanges?|stops|(day|week|month|year|hour|minute)s?|"
    r"size|length|distance|freq(uency)?|visits|doses|stars|rooms|seats|warranty|cl"
)
_DELAY_WORD = re.compile(
    r"(travel|trav|journey|trip|ride|walk|wait|access|egress)?time|tt|[io]vtt?|invt|wait(ing)?|delays?|headway"
)
_WELCOME_TIME = {
    "free",
    "leisure",
    "spare",
    "survival",
    "life",
    "battery",
    "talk",
    "standby",
    "saved",
    "saving",
    "savings",
    "on",
    "relief",
    "protection",
    "effect",
    "contact",
    "consultation",
    "opening",
    "of",
    "full",
    "part",
}
_REFERENCE_WORDS = ("current", "ref", "reference", "status", "statusquo", "sq", "today", "own", "rp")
_SUM_OF_COSTS = re.compile(r"^g_?c(ost)?$|gen(eral|_?cost)")
_ASIDE = re.compile(r"\s*[(\[].*[)\]]$")
_CURRENCY = re.compile(r"[$€£]|(?<![A-Za-z])(?:EUR|USD|GBP|CHF|AUD|CAD|NZD|JPY|SEK|NOK|DKK|PLN)(?![A-Za-z])")
_PERIODS = {"daily": "day", "weekly": "week", "monthly": "month", "yearly": "year", "annual": "year"}
_PER = re.compile(r"(?:\bper |/ ?)(hour|day|night|week|month|year|trip|visit|person|household)\b")
_UNITS = {"minute": r"min(s|utes?)?", "hour": r"h|hrs?|hours?", "day": r"days?", "km": r"km"}


def _plain(name: str) -> str:
    """Without the unit, as in "Kosten (€)"."""
    return _ASIDE.sub("", name.casefold())


def currency_in(name: str) -> str:
    return found[0] if (found := _CURRENCY.search(name)) else ""


def period_in(name: str) -> str:
    """Return " per month" for a name such as "Price per month" or "monthly_fee"."""
    words = name.casefold().replace("_", " ")
    periods = _PER.findall(words) or [_PERIODS[word] for word in words.split() if word in _PERIODS]
    return "".join(f" per {period}" for period in periods)


def unit_in(name: str) -> str:
    """Return the unit that ends a name such as "time (min)"."""
    return next((unit for unit, forms in _UNITS.items() if re.search(rf"[(\[]({forms})[)\]]$", name.casefold())), "")


def words_in(name: str) -> list[str]:
    """Split a name at signs, digits and capitals: time_taxi, timeTaxi2 and "Time taxi" all have two words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _ASIDE.sub("", name))
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def _cost_plainness(name: str) -> int | None:
    whole = next((k for k, pattern in enumerate(_WHOLE_COSTS) if re.fullmatch(pattern, _plain(name))), None)
    return 2 if whole is None and any(map(_COST_WORD.fullmatch, words_in(name))) else whole


def looks_like_cost(name: str) -> bool:
    return _cost_plainness(name) is not None


def looks_like_income(name: str) -> bool:
    """Whether it may be money that is paid to the respondent."""
    return any(map(_INCOME_WORD.fullmatch, words_in(name)))


def looks_like_amount(name: str) -> bool:
    """Whether its 1, 2, 3 are more likely counts than codes."""
    return (
        looks_like_time(name)
        or is_delay(name)
        or bool(unit_in(name))
        or any(map(_COUNT_WORD.fullmatch, words_in(name)))
    )


def looks_like_identifier(name: str) -> bool:
    return bool(
        re.search(
            r"(^| )(id|\w+ (id|no|nr)|index|row|order|position|version|block|stratum|strata|str)$",
            " ".join(words_in(name)),
        )
    )


def looks_like_trait(name: str) -> bool:
    return words_in(name) in (["age"], ["income"], ["gender"], ["sex"], ["male"], ["female"])


def cost_rank(name: str) -> tuple[bool, int, str]:
    """Order names that look like costs, with the likeliest to be plain money first."""
    return bool(_SUM_OF_COSTS.search(_plain(name))), _cost_plainness(name) or 0, name


def looks_like_time(name: str) -> bool:
    return any(re.fullmatch(r"\w*time|tt|[io]vtt?|minutes|duration", word) for word in words_in(name))


def is_delay(name: str) -> bool:
    """Whether it is time spent travelling or waiting."""
    words = words_in(name)
    return any(map(_DELAY_WORD.fullmatch, words)) and _WELCOME_TIME.isdisjoint(words)


def looks_like_habit(name: str) -> bool:
    return not {"habit", "inertia"}.isdisjoint(words_in(name))


def shares_a_word(name: str, others: Iterable[str]) -> bool:
    """Whether a name has a word or a number in common with another, as SM_SEATS with SM_TT."""

    def parts(text: str) -> set[str]:
        return {*words_in(text), *re.findall(r"\d+", text)}

    return any(parts(name) & parts(other) for other in others)


def is_burden(name: str) -> bool:
    """Whether nobody would want more of it, so that a positive coefficient is a fault and not a taste."""
    return looks_like_cost(name) or is_delay(name)


def is_named_like_reference(alternative: str) -> bool:
    return any(word in _REFERENCE_WORDS for word in words_in(alternative)[:1])


def likely_reference(alternatives: Collection[str]) -> str:
    """Return the alternative that is named like a status quo, or else the first."""
    return next(filter(is_named_like_reference, alternatives), next(iter(alternatives), ""))
