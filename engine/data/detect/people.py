"""Which columns are named as a respondent's identifier usually is."""

import re

import numpy as np

from ..dataset import Column, Dataset

LIKE_A_PERSON = re.compile(
    r"^(id|pid|u?uid|case|serial|record)$|^(sys_)?(resp|person|indiv|subject|participant|panel|user|customer)"
)
_AN_ID = re.compile(r"[_. ]id$|(^|[_. ])(h|hh|case|household)id$")
_OF_THE_DESIGN = re.compile(
    r"(^|[_. ])(task|set|card|block|version|design|scenario|question|alt\w*|option|concept|profile)[_. ]id$"
)
_SURELY = re.compile(
    r"^(id|pid|uid|caseid)$"
    r"|^(resp(ondent)?|person|indiv(idual)?|subject|participant|user|customer)[_. ]?(id|no|nr|num(ber)?)?$"
)


def person_columns(data: Dataset) -> list[str]:
    """Return the guesses, the likeliest first."""
    plain = [name for name in data.columns if LIKE_A_PERSON.search(name.casefold())]
    others = [name for name in data.columns if _AN_ID.search(key := name.casefold()) and not _OF_THE_DESIGN.search(key)]
    return plain + sorted(others, key=lambda name: _counts_within_another(data.columns[name]))


def _counts_within_another(column: Column) -> bool:
    """Whether it goes up by one and starts again, as the number of a person's purchase does."""
    steps = np.diff(column.numbers)
    return bool((steps < 0).any() and ((steps == 1) | (column.numbers[1:] == column.numbers[0])).all())


def sure_person_columns(data: Dataset) -> list[str]:
    """Return those that are plain enough to warn of, which `persons` or `task_id` are not."""
    return [name for name in data.columns if _SURELY.search(name.casefold())]
