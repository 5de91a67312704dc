"""Which of a design's columns may number its versions, tasks and concepts, or its products."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ..dataset import Column, Dataset
from ..grouping import POSITION, group_rows
from ..join.design import GAP, TASK_AND_CONCEPT, DesignJoin
from ..join.products import listed_rows, product_numbers
from .wide_columns import MAX_ALTERNATIVES, grids_of, labels_of

_BLOCK_NAME = re.compile(r"block|version|^vers?($|[_. ])|^set$|questionnaire|^qes$")
_TASK_NAME = re.compile(r"task|situation|question(?!naire)|scenario|card|choice.?set|^cs$|^set$|^qes$")
_CONCEPT_NAME = re.compile(r"^(concept|alt|alternative|option|profile)([_. ]?(id|no|number))?$")
_NAMES = {"block": _BLOCK_NAME, "task": _TASK_NAME, "concept": _CONCEPT_NAME}
_LEADING, _MAX_COUNTERS, _MIN_PRODUCTS = 4, 6, 6
_NEARLY_ALL = 0.8


def stem(name: str) -> str:
    return re.sub(r"\d+", "#", name.casefold())


def named_as(role: str, name: str | None) -> bool:
    return bool(name and _NAMES[role].search(name.casefold()))


def _is_numbering(column: Column) -> bool:
    """Whether it holds words, or whole numbers that leave none out."""
    return column.is_text or bool(np.ptp(column.numbers) + 1 == len(column.distinct) and not (column.numbers % 1).any())


def _is_regular(column: Column) -> bool:
    """Whether it goes through its values in a fixed order and at a steady pace, as a design's numbering does."""
    ranks = column.levels[0]
    starts = np.flatnonzero(np.diff(ranks, prepend=-1))
    lengths, values = np.diff(starts, append=len(ranks)), ranks[starts]
    steps = len(np.unique(values[:-1] * len(ranks) + values[1:]))
    return bool(np.bincount(lengths).max() >= _NEARLY_ALL * len(lengths) and steps <= len(column.distinct) + 1)


def tasks_in(design: Dataset, join: DesignJoin) -> tuple[int, int, int]:
    """Return the most tasks in a version, the tasks in all, and the most rows in a task."""
    blocks = design.columns[join.block] if join.block else Column(np.zeros(len(design)))
    tasks = design.columns[join.task] if join.task else Column(np.arange(len(design), dtype=float))
    if join.task and join.task == join.concept:
        tasks = Column.of_labels(tasks.levels[0], [re.sub(r"\D*\d+$", "", level) for level in tasks.levels[1]])
    _, firsts, sizes = np.unique(group_rows(blocks, tasks), return_index=True, return_counts=True)
    return int(np.bincount(blocks.levels[0][firsts]).max()), len(firsts), int(sizes.max())


def _fits(design: Dataset, join: DesignJoin) -> bool:
    """Whether the keys tell the rows apart, in tasks of about one size."""
    keys = [name for name in (join.block, join.task, join.concept) if name and name != POSITION]
    if join.concept and join.concept == join.task:
        levels = design.columns[join.concept].distinct
        if not all(re.fullmatch(TASK_AND_CONCEPT, level) for level in levels) or not design.columns[keys[-1]].is_text:
            return False
    elif len(set(keys)) < len(keys) or (join.concept and not join.task):
        return False
    if join.task and join.concept != POSITION:
        columns = [design.columns[name] for name in keys]
        if np.prod([float(len(column.distinct)) for column in columns]) < len(design):
            return False
        if group_rows(*columns).max() + 1 < len(design):
            return False
    if not join.concept:
        return len(join.shown) != 1
    _, tasks, size = tasks_in(design, join)
    size = size if join.concept in (POSITION, join.task) else len(design.columns[join.concept].distinct)
    is_full = len(design) >= (0.3 if named_as("concept", join.concept) else _NEARLY_ALL) * tasks * size
    return 2 <= size <= MAX_ALTERNATIVES and is_full and len(join.shown) < 2


def plainness(join: DesignJoin) -> int:
    """Rank the ways of keying one design: by their names, and with no key that the order of the rows can stand for."""
    named = sum(named_as(role, getattr(join, role)) for role in _NAMES)
    spare = bool(join.task and not (join.concept or join.asked or named_as("task", join.task)))
    return 2 * named - spare - (join.concept == POSITION)


def keyings(design: Dataset, join: DesignJoin, in_survey: Collection[str]) -> list[DesignJoin]:
    """Return every way in which the design's columns could be its keys, the plainest first."""
    whole = {name: c for name, c in design.columns.items() if not c.missing.any() and name not in join.shown}
    regular = [name for name, column in whole.items() if len(column.distinct) > 1 and _is_regular(column)]
    leading = [name for name in list(whole)[:_LEADING] if not whole[name].is_text and _is_numbering(whole[name])]
    counters = [name for name in whole if name in leading or name in regular][:_MAX_COUNTERS]

    def options(role: str, more: Iterable[str]) -> list[str | None]:
        return [*dict.fromkeys([*[name for name in whole if named_as(role, name)][:3], *more]), None]

    numbering = [name for name in counters if _is_numbering(whole[name])]
    shared = [name for name in whole if name.casefold() in in_survey][:2]
    roles = options("block", [*shared, *counters]), options("task", numbering), options("concept", numbering)
    found = [replace(join, block=block, task=task, concept=concept) for block, task, concept in product(*roles)]

    # Versions hold tasks, and those concepts. So each changes more often, or in shuffled rows stands further right.
    pace = {name: np.count_nonzero(np.diff(whole[name].levels[0])) for name in regular}
    slowest = min(regular, key=pace.__getitem__, default=None)

    amounts = {name: column for name, column in design.columns.items() if len(column.distinct) > 2}  # not dummies
    is_wide = len(join.shown) > 1 or _width(replace(design, columns=amounts), 2) > 0

    def is_likely(one: DesignJoin) -> bool:
        keys = {role: name for role in _NAMES if (name := getattr(one, role)) in whole}
        unnamed = [name for role, name in keys.items() if not named_as(role, name)]
        if any(named_as(role, name) for role in _NAMES for name in unnamed if one.task != one.concept):
            return False
        is_sorted = one.task in regular or one.block in regular
        places = [pace.get(name, len(design)) if is_sorted else list(whole).index(name) for name in keys.values()]
        is_attribute = is_sorted and one.concept in unnamed and one.concept not in regular
        if is_wide and one.concept in unnamed:
            return False
        is_inner = one.block in unnamed and one.block not in shared and is_sorted and one.block != slowest
        is_nested = places == sorted(places) or not unnamed or (one.block not in unnamed and not one.concept)
        return is_nested and not (is_attribute or is_inner) and _fits(design, one)

    ways = list(filter(is_likely, found))
    if not any(one.concept for one in ways) and (join.shown or not _width(design, 2)):
        unnumbered = (replace(one, concept=POSITION) for one in found if not one.concept)
        ways += filter(is_likely, unnumbered)
    # A profile's number tells a task's rows apart too, but it has more values than a task has places.
    long = [one for one in ways if one.concept in whole and one.concept != one.task]
    sparse = [one for one in long if len(whole[one.concept or ""].distinct) > tasks_in(design, one)[2]]
    ways = [one for one in ways if one not in sparse or len(sparse) == len(long)]
    return sorted(ways, key=lambda one: -plainness(one))


def _shown(sets: Dataset, numbers: Column) -> tuple[str, ...]:
    """The numbers of versions and tasks are among the products' too, but they count, and stand alone."""
    listed = []
    for name, column in sets.columns.items():
        is_listed = listed_rows(column, numbers) >= 0
        if is_listed.any() and np.mean(is_listed | column.missing | (column.numbers == 0)) > _NEARLY_ALL:
            listed.append(name)
    families = defaultdict(list)
    for name in listed:
        families[re.sub(r"(?<![^\W\d_])[a-z]$", "#", stem(name))].append(name)

    def uncounted(names: Iterable[str]) -> Iterator[str]:
        return (name for name in names if not (_is_numbering(sets.columns[name]) and _is_regular(sets.columns[name])))

    family = max(families.values(), key=len, default=[])
    if 1 < len(family) < len(sets.columns) and len(list(uncounted(family))) >= len(family) - 1:
        return tuple(family)
    rest = list(uncounted(name for name in listed if not (named_as("block", name) or named_as("task", name))))
    widest = max((len(sets.columns[name].distinct) for name in rest), default=0)
    return tuple(
        name
        for name in rest
        if len(rest) > 2 or not named_as("concept", name) or len(sets.columns[name].distinct) == widest
    )


def with_product_columns(join: DesignJoin, sets: Dataset, products: Dataset) -> DesignJoin:
    """Guess the list's column of numbers, and the columns of the design that hold them."""
    unique = [name for name, column in products.columns.items() if len(column.distinct) == len(products)]
    for name in (*unique[:_LEADING], None):
        numbers = product_numbers(products, name)
        shown = _shown(sets, numbers)
        used = {level for one in shown for level in sets.columns[one].distinct}
        if shown and (name is None or 4 * len(used) >= min(len(products), len(sets))):
            return replace(join, product=name, shown=shown)
    return replace(join, product=next(iter(unique), None), shown=(GAP,))


def are_product_numbers(columns: Sequence[Column]) -> bool:
    """Whether a joined design's one attribute only numbers products: it counts, and no task has a number twice."""
    numbers = np.sort([column.numbers for column in columns], axis=0)
    used = np.unique(numbers[~np.isnan(numbers)])
    is_count = len(used) >= _MIN_PRODUCTS and not (used % 1).any() and np.ptp(used) < 2 * len(used)
    return bool(is_count and not (np.diff(numbers, axis=0) == 0).any())


def width_of(design: Dataset, ways: Iterable[DesignJoin]) -> int:
    """Return how many alternatives stand side by side in a row, going by the headings; 0 if none seem to."""
    ways = list(ways)
    keys = {name for way in ways if way.concept for name in (way.block, way.task, way.concept)}
    rest = replace(design, columns={name: column for name, column in design.columns.items() if name not in keys})
    return _width(rest, 1 + any(way.concept not in (None, POSITION) for way in ways))


def _width(design: Dataset, attributes: int) -> int:
    grids = (grid for grid in grids_of(design) if sum(len(columns) > 1 for columns in grid.values()) >= attributes)
    best = max(grids, key=lambda grid: (sum(map(len, grid.values())), -len(labels_of(grid))), default={})
    return len(labels_of(best))
