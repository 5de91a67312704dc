"""Recognising how a survey asked for an amount, from its column names and values."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools
from ..dataset import Column, Dataset, number_in, spelled

ROLES = {
    "open": ("amount",),
    "card": ("ticked",),
    "band": ("low", "high"),
    "single": ("bid", "first"),
    "double": ("bid", "higher", "lower", "first", "second"),
    "paired": ("bid", "higher", "lower", "both"),
}
PAIRS = ("yy", "yn", "ny", "nn")
MAX_AMOUNTS = 40
_YES_AND_NO = (("yes", "no"), ("y", "n"), ("true", "false"), ("1", "0"), ("1", "2"))
_BID = r"(?<![a-z])bid|bid(?![a-z])"
_AMOUNT = r"wtp|wta|willing|card|ticked"
_ANSWER = r"answer|^ans|accept|vote|yes|agree|response|wtp|pay|choice|^(y|r|resp)[_. ]?\d?$"
_HIGH, _LOW = r"high|up|max|hi\b|(bid|[_. ])[hu]$", r"low|down|min|lo\b|(bid|[_. ])[ld]$"


@dataclass(frozen=True, kw_only=True)
class Question:
    """`columns` has a column for each of the kind's `ROLES`, in their order."""

    kind: str
    columns: tuple[str, ...]
    amounts: tuple[float, ...] = ()  # on a payment card, rising
    yes: str = "1"
    no: str = "0"
    skips_gaps: bool = False  # a row whose entry is empty, or not one of those expected, has no answer

    @property
    def by_role(self) -> Mapping[str, str]:
        return dict(zip(ROLES[self.kind], self.columns, strict=True))


def expected_entries(question: Question) -> dict[str, tuple[str, ...]]:
    """Return the columns that hold one of a few entries, with those entries."""
    either = (question.yes, question.no)
    entries = {"ticked": tuple(map(spelled, question.amounts)), "first": either, "second": either, "both": PAIRS}
    return {name: entries[role] for role, name in question.by_role.items() if role in entries}


def strays(question: Question, data: Dataset) -> Iterator[tuple[str, Bools]]:
    """Yield each column with entries that the question does not allow for, and their rows."""
    expected = expected_entries(question)
    for name in question.columns if question.kind == "band" else expected:
        if column := data.columns.get(name):
            matches = [column.matches(level) == 1 for level in expected.get(name, ())]
            is_allowed = np.any(matches, axis=0) if matches else ~np.isnan(column.numbers)
            if column.amounts:
                is_allowed = np.isin(column.numbers, list(column.amounts))
            if (rows := ~is_allowed & ~column.missing).any():
                yield name, rows


def yes_and_no(column: Column) -> tuple[str, str] | None:
    """Return the values that seem to stand for yes and for no. One more, such as "don't know", is allowed."""
    levels = {text.casefold(): level for level in column.distinct[:4] for text in (level, column.worded(level))}
    levels = levels if len(column.distinct) <= 3 else {}
    return next(((levels[yes], levels[no]) for yes, no in _YES_AND_NO if {yes, no} <= levels.keys()), None)


def amounts_in(column: Column) -> tuple[float, ...]:
    numbers = sorted(column.amounts.values()) or map(number_in, column.distinct[: MAX_AMOUNTS + 1])
    return tuple(dict.fromkeys(number for number in numbers if number >= 0))


def _named(pattern: str, names: Iterable[str]) -> list[str]:
    return [name for name in names if re.search(pattern, name.casefold())]


def likely_columns(data: Dataset) -> dict[str, str]:
    """Return a column for each role that the table's names or values point to."""
    flags = [name for name, column in data.columns.items() if yes_and_no(column)]
    numeric = [name for name, column in data.columns.items() if not column.is_text and name not in flags]
    bids, amounts, answers = _named(_BID, numeric), _named(_AMOUNT, numeric), _named(_ANSWER, flags)
    higher, lower = _named(_HIGH, bids), _named(_LOW, bids)
    plain = [name for name in bids if name not in higher + lower]
    ends = amounts + _named(r"^(low|lower|high|upper)$|bound", numeric)
    found = {
        "amount": amounts,
        "ticked": _named("card|tick", amounts) or amounts,
        "low": _named(_LOW, ends),
        "high": _named(_HIGH, ends),
        "bid": plain,
        "higher": higher or plain[1:],
        "lower": lower or plain[1:],
        "first": answers,
        "second": answers[1:],
        "both": [
            name
            for name, column in data.columns.items()
            if len({level.casefold() for level in column.distinct[:9]}.intersection(PAIRS)) > 2
        ],
    }
    return {role: names[0] for role, names in found.items() if names}


def guess_question(data: Dataset) -> Question | None:
    """Return the fullest question for which the table has all the columns."""
    likely = likely_columns(data)
    kinds = ["paired", "double", "single", "band", "card", "open"]
    if not _named("card|tick", [likely.get("ticked", "")]):
        kinds.remove("card")
    for kind in kinds:
        if likely.keys() >= set(ROLES[kind]):
            columns = tuple(likely[role] for role in ROLES[kind])
            amounts = amounts_in(data.columns[columns[0]]) if kind == "card" else ()
            if kind == "card" and not 2 <= len(amounts) <= MAX_AMOUNTS:
                continue
            yes, no = ("first" in ROLES[kind] and yes_and_no(data.columns[likely["first"]])) or ("1", "0")
            question = Question(kind=kind, columns=columns, amounts=amounts, yes=yes, no=no)
            has_strays = any(strays(question, data))
            if kind == "band":
                return None if has_strays else question
            answers = expected_entries(question) or columns
            return replace(question, skips_gaps=has_strays or any(data.columns[a].missing.any() for a in answers))
    return None
