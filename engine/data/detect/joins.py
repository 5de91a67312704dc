"""Guessing the columns by which a survey joins its design, or a table of people."""

import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ..dataset import Dataset
from ..grouping import group_rows
from ..join.design import DesignJoin
from ..join.joined import PeopleJoin, matching_ranks
from .layout import by_name
from .people import person_columns
from .wide_columns import MAX_ALTERNATIVES

_MIN_TASKS = 4
_BLOCK = re.compile(r"block|version|^vers?($|[_. ])|^set$|questionnaire|^qes$")
_TASK = re.compile(r"task|situation|question(?!naire)|scenario|card|choice.?set|^cs$|^set$")
_CONCEPT = re.compile(r"^(concept|alt|alternative|option|profile)([_. ]?(id|no|number))?$")
_ANSWER = re.compile(r"cbc|choice|task|dce|random|card|scenario")


def in_task_order(names: Iterable[str]) -> tuple[str, ...]:
    """Q2 comes before Q10. Names that differ in more than their numbers stay as they are."""
    names = tuple(names)
    if len({_stem(name) for name in names}) > 1:
        return names
    return tuple(sorted(names, key=lambda name: [int(digits[:18]) for digits in re.findall(r"\d+", name)]))


def _stem(name: str) -> str:
    return re.sub(r"\d+", "#", name.casefold())


def _families(survey: Dataset) -> dict[str, list[str]]:
    """Group the columns with few values whose names differ only in their numbers."""
    families = defaultdict(list)
    for name, column in survey.columns.items():
        if len(column.distinct) <= MAX_ALTERNATIVES and "#" in _stem(name):
            families[_stem(name)].append(name)
    return families


def needs_design(survey: Dataset, choice: str | None) -> bool:
    """Whether the table seems to have a column of answers for each task, and so no one column of choices."""
    families = [names for names in _families(survey).values() if len(names) >= _MIN_TASKS]
    is_repeated = any(len(survey.columns[name].distinct) < len(survey) / 2 for name in person_columns(survey)[:1])
    return not is_repeated and any(choice is None or choice in names for names in families)


def guess_design(survey: Dataset, design: Dataset, file: str) -> DesignJoin:
    block = next(iter(by_name(design, _BLOCK)), None)
    task = next((name for name in by_name(design, _TASK) if name != block), None)
    concept = next(iter(by_name(design, _CONCEPT)), None)
    blocks = design.columns[block].levels[0] if block else np.zeros(len(design), dtype=np.int64)
    keys = [design.columns[name] for name in (block, task) if name]
    tasks = np.unique(group_rows(*keys), return_index=True)[1] if task else np.arange(len(design))
    each = int(np.bincount(blocks[tasks]).max())
    families = _families(survey)
    stem = max(
        families,
        key=lambda s: (len(families[s]) in (each, len(tasks)), bool(_ANSWER.search(s)), len(families[s])),
        default="",
    )
    answers, version = in_task_order(families.get(stem, ())), None
    if block and len(answers) != len(tasks):
        named = by_name(survey, _BLOCK)

        def merit(name: str) -> tuple[float, ...]:
            found = matching_ranks(survey.columns[name], design.columns[block])
            return name.casefold() == block.casefold(), float(np.mean(found >= 0)), len(np.unique(found))

        # A column with another name may hold the same few numbers by chance, so it is left to the user.
        version = max(named, key=merit, default=None)
    return DesignJoin(file=file, answers=answers, version=version, block=block, task=task, concept=concept)


def guess_people(survey: Dataset, people: Dataset, file: str, person: str | None) -> PeopleJoin:
    folded = {name.casefold() for name in people.columns}
    shared = [name for name in survey.columns if name.casefold() in folded]
    ours = list(
        dict.fromkeys([*([person] if person and person in survey.columns else []), *person_columns(survey), *shared])
    )
    theirs = [name for name, column in people.columns.items() if len(column.distinct) > 0.9 * len(people)]
    likely = person_columns(people)

    def merit(pair: tuple[str, str]) -> tuple[float, ...]:
        share = float(np.mean(matching_ranks(survey.columns[pair[0]], people.columns[pair[1]]) >= 0))
        return share > 0.5, pair[0].casefold() == pair[1].casefold(), pair[1] in likely, share

    pairs = [(a, b) for a in ours[:5] or list(survey.columns)[:1] for b in theirs[:20] or list(people.columns)[:1]]
    by, key = max(pairs, key=merit)
    return PeopleJoin(file=file, by=by, key=key)
