"""Recognising how a survey asked for an amount, from its column names and values."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import permutations, product

import numpy as np

from ...arrays import Bools, Floats
from ...frozen import frozen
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
_ROWS_TRIED, _MAX_BID_COLUMNS = 3000, 12
_CLEARLY = 4.0  # a z-score
_YES_AND_NO = (("yes", "no"), ("y", "n"), ("true", "false"), ("1", "0"), ("1", "2"))
_BID = r"(?<![a-z])bid|bid(?![a-z])"
_AMOUNT = r"wtp|wta|willing|card|ticked"
_ANSWER = r"answer|^ans|accept|vote|yes|agree|response|wtp|pay|choice|^(y|r|resp)[_. ]?\d?$"
_HIGH, _LOW = r"high|up|max|hi\b|(bid|[_. ])[hu]$", r"low|down|min|lo\b|(bid|[_. ])[ld]$"


@frozen(kw_only=True)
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
    """Return two bids that the values show; or else the fullest question for which the names point to all columns."""
    if found := two_bids(data):
        return found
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
            if kind == "band":
                return None if any(strays(question, data)) else question
            return _with_gaps_noted(question, data)
    return None


def _with_gaps_noted(question: Question, data: Dataset) -> Question:
    has_gaps = any(data.columns[name].missing.any() for name in expected_entries(question) or question.columns)
    return replace(question, skips_gaps=has_gaps or any(strays(question, data)))


def _possible_bids(data: Dataset) -> dict[str, Floats]:
    """Return the first rows of the columns that hold a few amounts above 0, and not the numbers of some levels."""
    found = {}
    for name, column in data.columns.items():
        if not column.is_text and 2 <= len(column.distinct) <= MAX_AMOUNTS:
            amounts = amounts_in(column)
            if len(amounts) == len(column.distinct) and amounts[0] > 0 and amounts[-1] - amounts[0] >= len(amounts):
                found[name] = column.numbers[:_ROWS_TRIED]
    return found


def _follows_from(amounts: Floats, *causes: Floats) -> bool:
    """Whether rows with the same causes have the same amount, in a table long enough for that to be no accident."""
    rows = np.column_stack([*causes, amounts])
    rows = rows[~np.isnan(rows).any(axis=1)]
    kinds = len(np.unique(rows, axis=0))
    return 4 * kinds <= len(rows) and kinds == len(np.unique(rows[:, :-1], axis=0))


def two_bids(data: Dataset) -> Question | None:
    """Look for a second bid that is set by the first: higher after one answer, and lower after the other."""
    answers = {name: column for name, column in data.columns.items() if len(column.distinct) == 2 or yes_and_no(column)}
    bids = _possible_bids(data) if len(answers) > 1 else {}
    for (bid, amounts), (again, seconds) in permutations(bids.items(), 2):
        if (amounts == seconds).any() or not _follows_from(seconds, amounts, np.sign(seconds - amounts)):
            continue
        for first, column in answers.items():
            said = column.levels[0][:_ROWS_TRIED]
            after = [said[rows] for rows in (seconds > amounts, seconds < amounts)]
            if not all(len(ranks) for ranks in after):
                break
            ranks = [int(np.bincount(side).argmax()) for side in after]
            yes, no = (column.levels[1][rank] for rank in ranks)
            is_set = yes != no and not ((after[0] == ranks[1]).any() or (after[1] == ranks[0]).any())
            # Each bid may follow from the other, and then only the meaning of yes, or their order, tells them apart.
            is_first = (
                yes_and_no(column) == (yes, no) if yes_and_no(column) else [*bids].index(bid) < [*bids].index(again)
            )
            alike = [name for name, other in answers.items() if name != first and {yes, no} <= set(other.distinct)]
            if is_set and is_first and alike:
                second = _nearest(first, alike, data)
                question = Question(kind="double", columns=(bid, again, again, first, second), yes=yes, no=no)
                return _with_gaps_noted(question, data)
    return None


def _nearest(first: str, names: Sequence[str], data: Dataset) -> str:
    """Return the column that is most likely to hold the answer after `first`: one named like it, or else the next."""
    place, stem = list(data.columns).index, re.sub(r"\d|first|second", "", first.casefold())

    def distance(name: str) -> tuple[bool, bool, int]:
        is_unlike = re.sub(r"\d|first|second", "", name.casefold()) != stem
        return is_unlike, place(name) < place(first), abs(place(name) - place(first))

    return min(names, key=distance)


def is_card(column: Column) -> bool:
    """Whether it holds a ladder of round amounts that starts at 0 and whose steps widen."""
    amounts = np.array(() if column.is_text or len(column.distinct) > MAX_AMOUNTS // 2 else amounts_in(column))
    if not 5 < len(amounts) < len(column.numbers) / 5 or amounts[0] != 0:
        return False
    steps, large = np.diff(amounts), amounts[amounts > 15]
    widens = 2 * steps[0] < steps[-1] < 0.9 * amounts[-1] and (steps[1:] >= steps[:-1] / 2).all()
    return bool(widens and large.size and not (large % 5).any())


def unnamed_question(data: Dataset) -> Question | None:
    """Look, by values alone, for an amount that fewer accept as it rises, or else for a payment card."""
    bids, falls = _possible_bids(data), {}
    answers = {name: codes for name, column in data.columns.items() if (codes := yes_and_no(column))}
    for (bid, amounts), (name, (yes, _)) in product(bids.items(), answers.items()):
        accepts = data.columns[name].matches(yes)[:_ROWS_TRIED]
        if (rows := ~np.isnan(amounts + accepts)).sum() > 1 and np.ptp(amounts[rows]) * np.ptp(accepts[rows]):
            falls[bid, name] = -np.corrcoef(np.log(amounts[rows]), accepts[rows])[0, 1] * np.sqrt(rows.sum())
    sets = (
        (bid, higher, lower)
        for bid, higher, lower in permutations(list(bids)[:_MAX_BID_COLUMNS], 3)
        if ((bids[lower] < bids[bid]) & (bids[bid] < bids[higher])).all()
    )
    three = next((s for s in sets if all(_follows_from(bids[other], bids[s[0]]) for other in s[1:])), ())
    if three and (both := likely_columns(data).get("both")):
        return _with_gaps_noted(Question(kind="paired", columns=(*three, both)), data)
    if clear := [pair for pair, z in falls.items() if z > _CLEARLY and pair[:1] == (three or pair)[:1]]:
        bid, first = max(clear, key=falls.__getitem__)
        question = Question(kind="single", columns=(bid, first), yes=answers[first][0], no=answers[first][1])
        if three and (alike := [name for name in answers if name != first and answers[name] == answers[first]]):
            both_answers = sorted((first, _nearest(first, alike, data)), key=list(data.columns).index)
            question = replace(question, kind="double", columns=(*three, *both_answers))
        return _with_gaps_noted(question, data)
    card = next((name for name, column in data.columns.items() if is_card(column)), None)
    return _with_gaps_noted(card_question(data, card), data) if card else None


def card_question(data: Dataset, name: str) -> Question:
    return Question(kind="card", columns=(name,), amounts=amounts_in(data.columns[name]))


def is_borne_out_by_names(question: Question) -> bool:
    if "bid" not in question.by_role:
        return question.kind == "band" or bool(_named(_AMOUNT, question.columns))
    answers = [name for role, name in question.by_role.items() if role in ("first", "second")]
    return bool(_named(_BID, question.columns)) and _named(_ANSWER, answers) == answers
