"""Which columns are named as a respondent's identifier usually is."""

import re

from .dataset import Dataset

_PERSON = re.compile(
    r"^(id|pid|uid|caseid)$"
    r"|^(resp(ondent)?|person|indiv(idual)?|subject|participant|user|customer)[_. ]?(id|no|nr|num(ber)?)?$"
)


def person_columns(data: Dataset) -> list[str]:
    return [name for name in data.columns if _PERSON.search(name.casefold())]
