"""Columns that a model may have overlooked: the person, and survey weights. Every estimation asks for them."""

import re

import numpy as np

from ...arrays import Ints
from ..dataset import Dataset

SURELY_A_PERSON = re.compile(
    r"^(id|pid|uid|caseid)$"
    r"|^(resp(ondent)?|person|indiv(idual)?|subject|participant|user|customer)[_. ]?(id|no|nr|num(ber)?)?$"
)
_WEIGHT = re.compile(r"(weights?|gewicht|(^|[^a-z])(wt|wgt|poids|ponderation|peso|vikt))($|[^a-z])")


def sure_person_columns(data: Dataset) -> list[str]:
    """Return the names of a person that are plain enough to warn of, which `persons` or `task_id` are not."""
    return [name for name in data.columns if SURELY_A_PERSON.search(name.casefold())]


def weight_columns(data: Dataset, rows: Ints, owners: Ints) -> list[str]:
    """Return the columns that look like survey weights: above 0, one for each person, and so named or averaging 1."""
    found = []
    for name, column in data.columns.items():
        is_named, head = bool(_WEIGHT.search(name.casefold())), column.numbers[rows[:2000]]
        if column.codes is not None or not (is_named or abs(head.mean() - 1) < 0.2) or not (head > 0).all():
            continue
        values = column.numbers[rows]
        own = np.zeros(owners.max() + 1)
        own[owners] = values
        is_scaled = min(abs(own.mean() - 1), abs(values.mean() - 1)) < 0.002 and bool((values % 1).any())
        is_only_a_weight = is_named and (bool((values % 1).any()) or not 30 < values.mean() < 250)  # and no body's
        found += [name] * bool(
            np.ptp(values) > 0 and np.mean(own[owners] == values) > 0.8 and (is_scaled or is_only_a_weight)
        )
    return found
