"""Which columns are named as a respondent's identifier usually is."""

import re

from .dataset import Dataset

LIKE_A_PERSON = re.compile(
    r"^(id|pid|u?uid|case|serial|record)$|^(sys_)?(resp|person|indiv|subject|participant|panel|user|customer)"
)
_SURELY = re.compile(
    r"^(id|pid|uid|caseid)$"
    r"|^(resp(ondent)?|person|indiv(idual)?|subject|participant|user|customer)[_. ]?(id|no|nr|num(ber)?)?$"
)


def person_columns(data: Dataset) -> list[str]:
    """Return the guesses, the likeliest first."""
    patterns = (LIKE_A_PERSON, re.compile(r"[_. ]id$|^(hh|case)id$"))
    return [name for pattern in patterns for name in data.columns if pattern.search(name.casefold())]


def sure_person_columns(data: Dataset) -> list[str]:
    """Return those that are plain enough to warn of, which `persons` or `task_id` are not."""
    return [name for name in data.columns if _SURELY.search(name.casefold())]
