"""Reading a wide table's column names as attributes and alternatives, and matching those to the choice's codes."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, permutations

import numpy as np

from .dataset import Column, Dataset

MOST_ALTERNATIVES = 60
CHOICE_NAME = re.compile(r"choice|chosen|choose|select|decision|pick|choix|wahl|keuze|^(y|res|resp|response|answer)$")
NONE_NAME = re.compile(r"none\b.*|neither\b.*|no[_ ]?(choice|buy|purchase)|opt[_ -]?out")
AVAILABLE_NAME = re.compile(r"av|avail\w*")
_SPLITS = (
    re.compile(r"(.+)[_. ]([^_. ]+)"),
    re.compile(r"([^_. ]+)[_. ](.+)"),
    re.compile(r"(.*[^\d_. ])(\d+)"),
    re.compile(r"(.*[a-z])([A-Z][A-Za-z]*)"),
    re.compile(r"([^\W\d_]+[_. ](?:[A-Za-z]|\d+))[_. :-]+(.+)"),  # Option A Delivery days
)

Grid = dict[str, dict[str, str]]  # attribute -> alternative -> column


def labels_of(grid: Grid) -> list[str]:
    return list(dict.fromkeys(label for columns in sorted(grid.values(), key=len, reverse=True) for label in columns))


def grids_of(data: Dataset) -> Iterator[Grid]:
    """Yield each way of reading the column names as attribute and alternative, in either order."""
    for split in _SPLITS:
        pieces = [(name, match.groups()) for name in data.columns if (match := split.fullmatch(name))]
        for side in (0, 1):
            grid: Grid = defaultdict(dict)
            for name, parts in pieces:
                grid[parts[side]][parts[1 - side]] = name
            shared = Counter(label for columns in grid.values() if len(columns) > 1 for label in columns)
            labels = {label for label, count in shared.items() if 2 * count >= max(shared.values())}
            kept = {
                name: {label: column for label, column in columns.items() if label in labels}
                for name, columns in grid.items()
                if not CHOICE_NAME.search(name.casefold())
            }
            if 2 <= len(labels) <= MOST_ALTERNATIVES:
                yield {name: columns for name, columns in kept.items() if columns}


def completed(data: Dataset, grid: Grid, answers: Sequence[str]) -> Grid:
    """Add the attributes of several words that a split at one space missed, now that the alternatives are known."""
    # In "Fast rail travel time", the alternative is the "Fast rail" that people chose, and not "Fast rail travel".
    stems = tuple(f"{label} " for label in labels_of(grid) if label in answers)
    labels = [label for label in labels_of(grid) if label in answers or not label.startswith(stems)]
    labels.sort(key=len, reverse=True)
    kept = {name: {key: column for key, column in columns.items() if key in labels} for name, columns in grid.items()}
    grid = {name: columns for name, columns in kept.items() if columns}
    used = {column for columns in grid.values() for column in columns.values()}
    either = "|".join(map(re.escape, labels))
    split = re.compile(rf"(?P<first>{either})[_. ](?P<after>.+)|(?P<before>.+?)[_. ](?P<last>{either})")
    more: Grid = defaultdict(dict)
    for name in data.columns:
        if name not in used and (found := split.fullmatch(name)):
            more[found["after"] or found["before"]][found["first"] or found["last"]] = name
    missed = (name for name in more if name not in grid and " " in name and not CHOICE_NAME.search(name.casefold()))
    return grid | {name: more[name] for name in missed if len(more[name]) > 1}


def _bare(label: str) -> str:
    """Return what tells an option apart: "Option B" is b, and "alt02" is 2."""
    found = re.fullmatch(r"(?:alt|a|opt|option|alternative|concept)?0*(\d+)|\w+[_ ](\d+|[a-z])", label.casefold())
    return found[1] or found[2] if found else label.casefold()


def _spelling(label: str, levels: Sequence[str]) -> str | None:
    same = [level for level in levels if level.casefold() == label.casefold()]
    return next(iter(same + [level for level in levels if _bare(level) == _bare(label)]), None)


def overlap(choice: Column, grid: Grid) -> int:
    return sum(_spelling(label, choice.distinct) is not None for label in labels_of(grid))


def merit(grid: Grid, choice: Column | None) -> tuple[float, ...]:
    labels = labels_of(grid)
    cells = sum(map(len, grid.values()))
    misread = any(AVAILABLE_NAME.fullmatch(label.casefold()) for label in labels)
    if choice is None:
        return not misread, cells, -len(labels)
    spelled = overlap(choice, grid) >= max(2, len(labels) / 2)
    real_codes = [level for level in choice.distinct if level not in ("0", "-1", "99")]
    return spelled, not misread, len(labels) in (len(choice.distinct), len(real_codes)), cells


def matched_codes(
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

    def is_spare(level: str) -> bool:
        return level in ("0", str(len(labels) + 1)) or bool(NONE_NAME.fullmatch(level.casefold()))

    usual = sorted(range(len(choice.distinct)), key=lambda rank: (is_spare(choice.distinct[rank]), -counts[rank]))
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
