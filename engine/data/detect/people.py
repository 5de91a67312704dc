"""Finding the respondent: by the table's structure, with the column's name as further evidence."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...messages import Doubt, listing
from ..dataset import Column, Dataset
from ..numbering import Numbering, in_order_seen, numbering_column
from .name_hints import looks_like_trait
from .overlooked import SURELY_A_PERSON

LIKE_A_PERSON = re.compile(
    r"^(id|pid|u?uid|case|serial|record)$|^(sys_)?(resp|person|indiv|subject|participant|panel|user|customer)"
)
_AN_ID = re.compile(r"[_. ]id$|(^|[_. ])(h|hh|case|household)id$")
_DESIGN_WORDS = r"task|set|card|block|version|design|scenario|question|alt\w*|option|concept|profile"
_OF_THE_DESIGN = re.compile(rf"(^|[_. ])({_DESIGN_WORDS})[_. ]id$")


def person_columns(data: Dataset) -> list[str]:
    """Return the guesses, the likeliest first."""
    plain = [name for name in data.columns if LIKE_A_PERSON.search(name.casefold())]
    others = [name for name in data.columns if _AN_ID.search(key := name.casefold()) and not _OF_THE_DESIGN.search(key)]
    return plain + sorted(others, key=lambda name: _counts_within_another(data.columns[name]))


def _counts_within_another(column: Column) -> bool:
    """Whether it goes up by one and starts again, as the number of a person's purchase does."""
    steps = np.diff(column.numbers)
    return bool((steps < 0).any() and ((steps == 1) | (column.numbers[1:] == column.numbers[0])).all())


_MIN_PEOPLE, _MAX_EACH = 8, 100  # people in a panel, and choices of each


class People(NamedTuple):
    """The person column, with its numbering if the table lacks it, and the reason or the doubt."""

    column: str | None = None
    numbering: Numbering | None = None
    reason: str = ""
    doubt: Doubt | None = None


def unused_name(data: Dataset, wanted: str) -> str:
    return next(name for k in count() if (name := wanted + "_" * k) not in data.columns)


def is_counter(values: Floats) -> bool:
    """Whether it counts up and starts again many times, as the number of a person's task does."""
    steps = np.diff(values)
    return bool((steps < 0).sum() >= 4 and (steps == 1).mean() >= 0.45 and ((steps == 1) | (steps < 0)).mean() > 0.85)


def _runs(ranks: Ints) -> int:
    return 1 + int(np.count_nonzero(np.diff(ranks)))


def find_people(
    data: Dataset, taken: Collection[str | None], groups: Ints | None = None, situation: str | None = None
) -> People:
    """`groups` numbers the choices of a long table. The `taken` columns have another role."""
    firsts = np.arange(len(data)) if groups is None else np.unique(groups, return_index=True)[1]
    rows, ranks = np.sort(firsts), {}
    for name, column in data.columns.items():
        own = column.levels[0]
        if (name not in taken or name == situation) and (groups is None or (own == own[firsts][groups]).all()):
            ranks[name] = own[rows]
    counters = [name for name in ranks if is_counter(in_order_seen(data.columns[name])[rows].astype(float))]
    merits = {name: _merit(data, name, ranks, counters) for name in ranks if name != situation and name not in counters}
    best = max(merits, key=lambda name: merits[name], default=None)
    if best and merits[best][0] >= 3:
        reason = f"'{best}' is taken to be the person, as its rows look like one person's choices."
        return People(best, reason=reason * (best not in person_columns(data)))
    return _numbered(data, rows, ranks, counters)


def _merit(data: Dataset, name: str, ranks: Mapping[str, Ints], counters: Sequence[str]) -> tuple[float, ...]:
    """Return the points that speak for a column as the person, and then what breaks a tie."""
    own, column = ranks[name], data.columns[name]
    sizes = np.bincount(own)
    sizes, key = sizes[sizes > 0], name.casefold()
    people, each = len(sizes), len(own) / len(sizes)
    is_sure = bool(SURELY_A_PERSON.search(key))
    is_likely = bool(LIKE_A_PERSON.search(key) or (_AN_ID.search(key) and not _OF_THE_DESIGN.search(key)))
    if not 1 < people < len(own) or column.missing.mean() > 0.2:
        return (0,)
    if not is_sure and (people < _MIN_PEOPLE or each > _MAX_EACH or each < (1.05 if is_likely else 1.5)):
        return (0,)
    is_run = _runs(own) <= 1.02 * people
    is_even = each >= 1.5 and np.mean(sizes == np.bincount(sizes).argmax()) >= 0.8

    def tells_apart(other: str) -> bool:
        size = int(ranks[other].max()) + 1
        is_fewer = is_run or size < people
        return size <= 4 * _MAX_EACH and is_fewer and len(np.unique(own * size + ranks[other])) == len(own)

    tasks = counters or [other for other in ranks if other != name and ranks[other].max() < 4 * each][:30]
    has_tasks = each >= 1.5 and any(map(tells_apart, tasks))
    is_whole = column.is_text or bool((column.numbers[~column.missing] % 1 == 0).all())
    is_rising = is_run and is_whole and bool((np.diff(own) >= 0).all())
    points = (3 if is_sure else 2 * is_likely) + 2 * is_run + is_even + 2.5 * has_tasks + is_rising
    return points, is_whole, people


def _numbered(data: Dataset, rows: Ints, ranks: Mapping[str, Ints], counters: Sequence[str]) -> People:
    """Look for people that no column names: in a stratum's code, a task that restarts, or traits that hold still."""
    name = unused_name(data, "person")
    for code in (code for code, own in ranks.items() if len(rows) == len(np.unique(own)) >= 2 * _MIN_PEOPLE):
        for digits in (0,) if data.columns[code].is_text else (1, 2, 3, 4):
            numbering = Numbering(start_of=code, digits=digits)
            if _holds_people(
                data.columns[code].numbers[rows], numbering_column(data, numbering).levels[0][rows], digits
            ):
                return People(name, numbering, f"The person is taken to be the first part of '{code}'.")
    changes = {trait: np.diff(own) != 0 for trait, own in ranks.items() if trait not in counters}
    traits = tuple(trait for trait, steps in changes.items() if _holds_still(ranks[trait], steps))
    for counter in counters:
        starts = np.diff(in_order_seen(data.columns[counter])[rows]) < 0
        still = [trait for trait, steps in changes.items() if steps.any() and not (steps & ~starts).any()]
        people = 1 + int(starts.sum())
        reason = f"No column names the person, so a new one is taken to begin wherever '{counter}' starts again"
        found = People(name, Numbering(restarts=counter), f"{reason}: {people:,} people.")
        if still and set(traits) <= set(still):
            return found
        answers = {"Yes": (), "No, each choice is another person's": ("person",)}
        return found._replace(
            doubt=Doubt(code="person-guessed", question=f"{found.reason} Is that right?", answers=answers)
        )
    if not traits or any(looks_like_trait(name) and name not in traits and np.ptp(ranks[name]) for name in changes):
        return People()
    question = (
        f"No column names the person, but {listing(traits, 3)} stay the same over runs of choices. If people answered "
        "more than once, the errors are too small. Did they?"
    )
    answers = {"No, each choice is another person's": (), "Yes, each run is one person's": ("runs", *traits)}
    return People(doubt=Doubt(code="no-person", question=question, answers=answers))


def _holds_people(codes: Floats, starts: Ints, digits: int) -> bool:
    """Whether the codes' first parts are people. A plain count has no jump where its first part changes."""
    people = len(np.unique(starts))
    if not (people >= _MIN_PEOPLE and 1.9 <= len(codes) / people <= _MAX_EACH):
        return False
    steps = np.diff(np.sort(codes))
    is_new = np.diff(np.sort(codes) // 10.0**digits) != 0
    return not digits or bool((steps[is_new] > 1).mean() > 0.9 and (steps[~is_new] == 1).mean() > 0.8)


def _holds_still(ranks: Ints, steps: Bools) -> bool:
    """Whether a column changes far less often than it would in a shuffled table, yet is not what that is sorted by."""
    by_chance = len(steps) * (1 - np.square(np.bincount(ranks) / len(ranks)).sum())
    return bool(2 * _MIN_PEOPLE <= steps.sum() < 0.55 * by_chance and len(steps) <= _MAX_EACH * steps.sum())


def numbers_the_design(name: str) -> bool:
    """Whether a column seems, by its name, to say which questionnaire a person had."""
    return bool(re.fullmatch(rf"(sys_\w*)?({_DESIGN_WORDS})([_. ]?(id|no|number))?", name.casefold()))
