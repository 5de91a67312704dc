"""Recognising how a choice survey is laid out, from its column names and values."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, permutations

import numpy as np

from ..arrays import Ints
from .dataset import TRUTH_WORDS, Column, Dataset, number_in
from .questions import Question, guess_question

MOST_ALTERNATIVES = 60
_CHOICE = re.compile(r"choice|chosen|choose|select|decision|pick|choix|wahl|keuze|^(y|res|resp|response|answer)$")
_PERSON = re.compile(r"^(id|pid|uid|case)$|^(resp|person|indiv|subject|participant|panel|user|customer)")
_ALTERNATIVE = re.compile(r"^alt|mode|option|concept|brand|product|profile")
_SITUATION = re.compile(r"chid|task|set|situation|obs|question|card|scenario|choice.?id|case")
_AVAILABLE = re.compile(r"av|avail\w*")
_NOT_ATTRIBUTE = re.compile(r"(^|[_. ])(id|block|version|weight|wt)$")
_SPLITS = (
    re.compile(r"(.+)[_. ]([^_. ]+)"),
    re.compile(r"([^_. ]+)[_. ](.+)"),
    re.compile(r"(.*[^\d_. ])(\d+)"),
    re.compile(r"(.*[a-z])([A-Z][A-Za-z]*)"),
)

_Grid = dict[str, dict[str, str]]  # attribute -> alternative -> column


@dataclass(frozen=True)
class Option:
    name: str
    code: float | str
    available: str | None = None


@dataclass(frozen=True, kw_only=True)
class Layout:
    """All names are of columns. `alternative` is set for a long table, whose `choice` marks the chosen row."""

    choice: str | None = None
    person: str | None = None
    alternative: str | None = None
    situation: str | None = None
    options: tuple[Option, ...] = ()
    attributes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # attribute -> option -> column
    unmatched_codes: tuple[str, ...] = ()  # values of `choice` that belong to no option
    codes_guessed: bool = False
    has_choice: bool = True  # or else the table holds amounts or bids
    question: Question | None = None  # how those were asked for


def code_of(level: str) -> float | str:
    return level if np.isnan(number := number_in(level)) else number


def detect(data: Dataset) -> Layout:
    layout = detect_long(data, strictly=True) or detect_wide(data)
    if layout.alternative or (question := guess_question(data)) is None:
        return layout
    # A yes or no to a bid looks like a choice too, but one without other attributes.
    attributes = {column for columns in layout.attributes.values() for column in columns.values()}
    is_plain = attributes <= set(question.columns) and ("bid" in question.by_role or layout.choice is None)
    return detect_amounts(data) if is_plain or question.kind == "paired" else layout


def detect_amounts(data: Dataset) -> Layout:
    question = guess_question(data)
    person = _person(data, len(data), question.columns if question else ())
    return Layout(has_choice=False, question=question, person=person)


def _by_name(data: Dataset, pattern: re.Pattern[str], names: Iterable[str] | None = None) -> list[str]:
    return [name for name in (data.columns if names is None else names) if pattern.search(name.casefold())]


def _first_by_name(data: Dataset, pattern: re.Pattern[str], names: Sequence[str]) -> list[str]:
    return list(dict.fromkeys([*_by_name(data, pattern, names), *names]))


def _is_flag(column: Column) -> bool:
    return len(column.distinct) == 2 and all(
        level in ("0", "1") or level.casefold() in TRUTH_WORDS for level in column.distinct
    )


def _few_valued(data: Dataset) -> list[str]:
    return [name for name, column in data.columns.items() if 2 <= len(column.distinct) <= MOST_ALTERNATIVES]


def _person(data: Dataset, choices: int, taken: Iterable[str | None]) -> str | None:
    names = [name for name in data.columns if name not in set(taken)]
    likely = _by_name(data, _PERSON, names) + [name for name in names if re.search(r"[_. ]id$", name.casefold())]
    return next((name for name in likely if 1 < len(data.columns[name].distinct) < choices), None)


def group_rows(*columns: Column) -> Ints:
    """Number the distinct combinations of some columns, in their sorted order."""
    groups = columns[0].levels[0]
    for column in columns[1:]:
        groups = np.unique(groups * len(column.levels[1]) + column.levels[0], return_inverse=True)[1]
    return groups


def detect_long(data: Dataset, known: Layout | None = None, *, strictly: bool = False) -> Layout | None:
    """Look for a 0/1 column and a grouping in which each group has one chosen row. `known` settles some columns."""
    known = known or Layout()
    flags = [name for name, column in data.columns.items() if _is_flag(column)]
    flags = [known.choice] if known.choice else _by_name(data, _CHOICE, flags) or flags[:3]
    people = [known.person] if known.person else _by_name(data, _PERSON)[:2]
    names = _first_by_name(data, _SITUATION, _first_by_name(data, _PERSON, list(data.columns)))[:12]
    for flag in flags:
        for situation in [known.situation] if known.situation else names:
            for person in (None, *people):
                groups = group_rows(*(data.columns[name] for name in (situation, person) if name))
                ones = np.bincount(groups, data.columns[flag].numbers == 1)
                if 2 * len(ones) <= len(data) * 1.2 and np.mean(ones == 1) > 0.9:
                    alternative = known.alternative or _alternative(data, groups, (flag, situation, person))
                    if alternative:
                        person = known.person or person or _person(data, len(ones), (flag, situation, alternative))
                        found = Layout(choice=flag, person=person, alternative=alternative, situation=situation)
                        return complete_long(data, found)
    if strictly:
        return None
    alternative = known.alternative or next(iter(_first_by_name(data, _ALTERNATIVE, _few_valued(data))), None)
    return complete_long(data, replace(known, alternative=alternative or next(iter(data.columns))))


def _alternative(data: Dataset, groups: Ints, taken: Sequence[str | None]) -> str | None:
    for name in _first_by_name(data, _ALTERNATIVE, _few_valued(data))[:12]:
        ranks, levels = data.columns[name].levels
        if name not in taken and len(np.unique(groups * len(levels) + ranks)) > 0.99 * len(data):
            return name
    return None


def complete_long(data: Dataset, layout: Layout) -> Layout:
    """Fill in the options and attributes that follow from the layout's columns."""
    if not layout.alternative or len((column := data.columns[layout.alternative]).distinct) > MOST_ALTERNATIVES:
        return replace(layout, options=(), attributes={})
    ranks, levels = column.levels
    seen = np.sort(np.unique(ranks, return_index=True)[1])
    in_order = [levels[rank] for rank in ranks[seen]] if column.is_text else levels
    roles = {layout.choice, layout.person, layout.alternative, layout.situation}
    available = next((name for name in data.columns if _AVAILABLE.fullmatch(name.casefold())), None)
    options = tuple(
        Option(_option_name(level), code_of(level), available) for level in in_order if level in column.distinct
    )
    keys = [data.columns[name] for name in (layout.situation, layout.person) if name]
    attributes = {}
    if keys:
        groups = group_rows(*keys)
        first = np.unique(groups, return_index=True)[1][groups]
        for name, candidate in data.columns.items():
            varies = (candidate.levels[0] != candidate.levels[0][first]).any()
            if varies and name not in {*roles, available} and not _NOT_ATTRIBUTE.search(name.casefold()):
                filled = np.bincount(ranks, ~candidate.missing, len(levels)) > 0
                named = {_option_name(level) for level, any_filled in zip(levels, filled, strict=True) if any_filled}
                attributes[name] = {option.name: name for option in options if option.name in named}
    return replace(layout, options=options, attributes=attributes)


def _option_name(label: str) -> str:
    return label if isinstance(code_of(label), str) else f"option{label}"


def detect_wide(data: Dataset, choice: str | None = None) -> Layout:
    grids = [grid for grid in _grids(data) if grid]
    if choice is None:
        in_grid = {column for grid in grids for columns in grid.values() for column in columns.values()}
        named = sorted(_by_name(data, _CHOICE, _few_valued(data)), key=len)
        spelled = [
            name
            for name in _few_valued(data)
            if name not in in_grid and any(_overlap(data.columns[name], grid) == len(_labels(grid)) for grid in grids)
        ]
        choice = next(iter([name for name in named if name in spelled] + named + spelled), None)
    person = _person(data, len(data), [choice])
    column = data.columns[choice] if choice else None
    levels = column.distinct if column and len(column.distinct) <= MOST_ALTERNATIVES else ()
    if not grids:
        options = tuple(Option(_option_name(level), code_of(level)) for level in levels)
        return Layout(choice=choice, person=person, options=options)
    grid = max(grids, key=lambda grid: _merit(grid, column))
    available = next((grid.pop(name) for name in list(grid) if _AVAILABLE.fullmatch(name.casefold())), {})
    labels = _labels(grid) + [label for label in available if label not in _labels(grid)]
    codes, guessed = _codes(data, labels, column if levels else None, available)
    options = tuple(Option(_option_name(label), code_of(codes[label]), available.get(label)) for label in labels)
    left_over = [level for level in levels if level not in codes.values()]
    # A spare word is an alternative without attributes, such as "none"; a spare number is more often "no answer".
    options += tuple(Option(level, level) for level in left_over if isinstance(code_of(level), str))
    return Layout(
        choice=choice,
        person=person,
        options=options,
        attributes={
            name: {_option_name(label): column for label, column in columns.items()} for name, columns in grid.items()
        },
        unmatched_codes=tuple(level for level in left_over if not isinstance(code_of(level), str)),
        codes_guessed=guessed,
    )


def _labels(grid: _Grid) -> list[str]:
    return list(dict.fromkeys(label for columns in sorted(grid.values(), key=len, reverse=True) for label in columns))


def _grids(data: Dataset) -> Iterator[_Grid]:
    """Yield each way of reading the column names as attribute and alternative, in either order."""
    for split in _SPLITS:
        pieces = [(name, match.groups()) for name in data.columns if (match := split.fullmatch(name))]
        for side in (0, 1):
            grid: _Grid = defaultdict(dict)
            for name, parts in pieces:
                grid[parts[side]][parts[1 - side]] = name
            shared = Counter(label for columns in grid.values() if len(columns) > 1 for label in columns)
            labels = {label for label, count in shared.items() if 2 * count >= max(shared.values())}
            kept = {
                name: {label: column for label, column in columns.items() if label in labels}
                for name, columns in grid.items()
                if not _CHOICE.search(name.casefold())
            }
            if 2 <= len(labels) <= MOST_ALTERNATIVES:
                yield {name: columns for name, columns in kept.items() if columns}


def _spelling(label: str, levels: Sequence[str]) -> str | None:
    digits = re.fullmatch(r"(?:alt|a|opt|option)?0*(\d+)", label.casefold())
    wanted = {label.casefold(), digits[1] if digits else ""}
    return next((level for level in levels if level.casefold() in wanted), None)


def _overlap(choice: Column, grid: _Grid) -> int:
    return sum(_spelling(label, choice.distinct) is not None for label in _labels(grid))


def _merit(grid: _Grid, choice: Column | None) -> tuple[float, ...]:
    labels = _labels(grid)
    cells = sum(map(len, grid.values()))
    misread = any(_AVAILABLE.fullmatch(label.casefold()) for label in labels)
    if choice is None:
        return not misread, cells, -len(labels)
    spelled = _overlap(choice, grid) >= max(2, len(labels) / 2)
    real_codes = [level for level in choice.distinct if level not in ("0", "-1", "99")]
    return spelled, not misread, len(labels) in (len(choice.distinct), len(real_codes)), cells


def _codes(
    data: Dataset, labels: list[str], choice: Column | None, available: Mapping[str, str]
) -> tuple[dict[str, str], bool]:
    """Match labels to the values of the choice column, and say whether that took a guess."""
    if choice is None:
        return {label: label for label in labels}, False
    spelled = {label: _spelling(label, choice.distinct) for label in labels}
    found = [level for level in spelled.values() if level]
    zero_based = set(choice.distinct) == set(map(str, range(len(labels)))) and len(found) < len(labels)
    if not zero_based and (len(found) >= min(2, len(choice.distinct)) or len(choice.distinct) < len(labels)):
        return {label: level or label for label, level in spelled.items()}, False
    counts = np.bincount(choice.levels[0])
    usual = sorted(range(len(choice.distinct)), key=lambda rank: (choice.distinct[rank] == "0", -counts[rank]))
    ranks = sorted(usual[: len(labels)])
    clashes = {
        (label, rank): int(((choice.levels[0] == rank) & (data.columns[column].numbers == 0)).sum())
        for label, column in available.items()
        for rank in ranks
    }
    best = min(
        islice(permutations(ranks), 5040),
        key=lambda order: sum(clashes.get(pair, 0) for pair in zip(labels, order, strict=True)),
    )
    return {label: choice.distinct[rank] for label, rank in zip(labels, best, strict=True)}, True
