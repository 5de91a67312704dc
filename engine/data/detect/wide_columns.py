"""Reading a wide table's column names as attributes and alternatives, and matching those to the choice's codes."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, pairwise, permutations

import numpy as np

from ..dataset import Column, Dataset, number_in, spelled_code

MAX_ALTERNATIVES = 60
CHOICE_NAME = re.compile(
    r"choice|chose|choose|select|decision|pick|choix|wahl|keuze|elecci|scelta|escolha|wyb[oó]r|выбор|选择|選択|"
    r"^(valg?|y|res|resp|response|answer|best|depvar)$"
)
NONE_NAME = re.compile(r"none\b.*|neither\b.*|no[_ ]?(choice|buy|purchase)|opt[_ -]?out")
_NO_ANSWER = re.compile(r"(i )?(don.?t|do not) know.*|no answer|not (sure|answered)|refus\w*|missing|skipped")
USUAL_SHARE = 0.02  # an answer that is rarer than this is more likely "no answer" than an alternative
AVAILABLE_NAME = re.compile(r"av|avail\w*")
_SPLITS = (
    re.compile(r"(.+)[_. ]([^_. ]+)"),
    re.compile(r"([^_. ]+)[_. ](.+)"),
    re.compile(r"(.*[^\d_. ])(\d+)"),
    re.compile(r"(.*[a-z])([A-Z][A-Za-z]*)"),
    re.compile(r"([^\W\d_]+[_. ](?:[A-Za-z]|\d+))[_. :-]+(.+)"),  # Option A Delivery days
    re.compile(r"([^\W_]{2,})([A-Fa-f])"),  # PRICEA
)

WideColumns = dict[str, dict[str, str]]  # attribute -> alternative -> column


def labels_of(grid: WideColumns) -> list[str]:
    return list(dict.fromkeys(label for columns in sorted(grid.values(), key=len, reverse=True) for label in columns))


def grids_of(data: Dataset) -> Iterator[WideColumns]:
    """Yield each way of reading the column names as attribute and alternative, in either order."""
    for split in _SPLITS:
        pieces = [(name, match.groups()) for name in data.columns if (match := split.fullmatch(name))]
        for side in (0, 1):
            grid: WideColumns = defaultdict(dict)
            for name, parts in pieces:
                grid[parts[side]][parts[1 - side]] = name
            shared = Counter(label for columns in grid.values() if len(columns) > 1 for label in columns)
            labels = {label for label, count in shared.items() if 2 * count >= max(shared.values())}
            # Those of another family, as in `shop.id` and `shop.hid`, never stand beside the commonest.
            first = [label for label, _ in shared.most_common(1)]
            labels &= {label for columns in grid.values() if columns.keys() & first for label in columns}
            kept = {
                name: {label: column for label, column in columns.items() if label in labels}
                for name, columns in grid.items()
                if not (CHOICE_NAME.search(name.casefold()) and len(re.findall(r"[^\W_]+", name)) < 2)
            }
            is_full = sum(len(columns) == len(labels) for columns in kept.values()) > 1
            if 2 <= len(labels) <= MAX_ALTERNATIVES and (split is not _SPLITS[-1] or (is_full and side == 0)):
                yield {name: columns for name, columns in kept.items() if columns}


def grid_by_answers(data: Dataset, choice: Column) -> WideColumns:
    """Find the alternatives that people chose in the column names, as "Park & ride" in `park_ride_time`."""
    header = "\n".join(data.columns).lower()
    words = (re.findall(r"[^\W_]+", choice.worded(level).lower()) for level in choice.distinct)
    patterns = [r"[\W_]+".join(w) for w in words if w and not w[0].isdigit() and all(part in header for part in w)]
    if len(patterns) < 2:
        return {}
    either = "|".join(sorted(patterns, key=len, reverse=True))
    grid = _split_at(data, either, "[_. :-]+")
    if any(len(columns) > 1 for columns in grid.values()):
        return grid
    # With nothing in between, as in `pbeach`, only a full set of longer words is more than chance.
    grid = _split_at(data, either, "") if min(map(len, patterns)) > 2 else {}
    return {name: columns for name, columns in grid.items() if len(columns) == len(choice.distinct)}


def _split_at(data: Dataset, either: str, between: str) -> WideColumns:
    split = re.compile(rf"(?i)(?P<first>{either}){between}(?P<after>.+)|(?P<before>.+?){between}(?P<last>{either})")
    grid: WideColumns = defaultdict(dict)
    labels: dict[str, str] = {}
    for name in data.columns:
        if (found := split.fullmatch(name)) and not CHOICE_NAME.search(name.casefold()):
            label = found["first"] or found["last"]
            grid[found["after"] or found["before"]][labels.setdefault(_bare(label), label)] = name
    return dict(grid)


def completed(data: Dataset, grid: WideColumns, answers: Sequence[str]) -> WideColumns:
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
    more: WideColumns = defaultdict(dict)
    for name in data.columns:
        if name not in used and (found := split.fullmatch(name)):
            more[found["after"] or found["before"]][found["first"] or found["last"]] = name
    missed = (name for name in more if name not in grid and " " in name and not CHOICE_NAME.search(name.casefold()))
    return grid | {name: more[name] for name in missed if len(more[name]) > 1}


def _bare(label: str) -> str:
    """Return what tells an option apart: "Option B" is b, and "alt02" is 2."""
    found = re.fullmatch(
        r"(?:alt|a|opt|option|alternative|concept|choice)?0*(\d+)|\w+[_ ](\d+|[a-z])", label.casefold()
    )
    return found[1] or found[2] if found else re.sub(r"(?<=\w)[\W_]+", "", label.casefold())


def _spelling(label: str, choice: Column) -> str | None:
    """Return the choice's value that spells the label: by its own label first, and exactly before loosely."""
    names = [(choice.worded(level), level) for level in choice.distinct] + [(v, v) for v in choice.distinct]
    same = [level for name, level in names if name.casefold() == label.casefold()]
    alike = [level for name, level in names if _bare(name) == _bare(label)]
    lettered = [level for name, level in names if _position(name) == _bare(label)]
    return next(iter((alike + same if choice.value_labels else same + alike) + lettered), None)


def _position(name: str) -> str | None:
    """Return 2 for "Option B"."""
    found = re.fullmatch(r"\w+[_ ]([a-z])", name.casefold())
    return str(ord(found[1]) - ord("a") + 1) if found else None


def overlap(choice: Column, grid: WideColumns) -> int:
    return sum(_spelling(label, choice) is not None for label in labels_of(grid))


def merit(data: Dataset, grid: WideColumns, choice: Column | None) -> tuple[float, ...]:
    labels = labels_of(grid)
    cells = sum(map(len, grid.values()))
    misread = any(AVAILABLE_NAME.fullmatch(label.casefold()) for label in labels)
    pairs = [pair for columns in grid.values() for pair in pairwise(map(data.columns.__getitem__, columns.values()))]
    alike = sum(_are_alike(*pair) for pair in pairs)
    weight = 2 * alike - len(pairs) + cells / 100
    if choice is None:
        return not misread, weight, -len(labels)
    spelled = overlap(choice, grid) >= max(2, len(labels) / 2)
    levels = [v for v in choice.distinct if not (NONE_NAME.fullmatch(v.casefold()) or is_no_answer(choice, v))]
    real_codes = [level for level in levels if level not in ("0", "-1", "99")]
    is_counted = len(labels) in (len(levels), len(real_codes), len(real_codes) - 1)
    return spelled, not misread, 2 * alike > len(pairs), is_counted, weight


def _are_alike(first: Column, second: Column) -> bool:
    """Whether two columns could hold one attribute: the same levels, or amounts of one size. A blank one fits any."""
    ours, theirs = (set(column.distinct[:50]) - {"0"} for column in (first, second))
    if len(ours & theirs) >= 0.6 * max(len(ours), len(theirs)) or min(len(first.distinct), len(second.distinct)) < 2:
        return True
    if first.is_text or second.is_text:
        return first.is_text and second.is_text and bool(ours & theirs)
    sizes = [np.abs(np.nan_to_num(column.numbers[:5000])).max() for column in (first, second)]
    return min(len(ours), len(theirs)) > 2 and bool(max(sizes) < 5 * min(sizes))


def _left_over(spelled: Mapping[str, str | None], choice: Column) -> dict[str, str]:
    """Pair the one label that no value spells, such as `sq` beside `alt1` and `alt2`, with the one usual value left."""
    labels = [label for label, level in spelled.items() if level is None]
    shares = np.bincount(choice.levels[0]) / len(choice.numbers)
    levels = [
        level
        for level, share in zip(choice.distinct, shares, strict=False)
        if share > USUAL_SHARE and level not in spelled.values() and not is_no_answer(choice, level)
    ]
    is_named = len(labels) == 1 and len(_bare(labels[0])) > 1 and np.isnan(number_in(_bare(labels[0])))
    return {labels[0]: levels[0]} if is_named and len(levels) == 1 else {}


def is_no_answer(choice: Column, level: str) -> bool:
    return bool(_NO_ANSWER.fullmatch(choice.worded(level).casefold()))


def matched_codes(
    data: Dataset, labels: list[str], choice: Column | None, available: Mapping[str, str]
) -> tuple[dict[str, str], bool]:
    """Match labels to the values of the choice column, and say whether that took a guess."""
    if choice is None:
        return {label: label for label in labels}, False
    spelled = {label: _spelling(label, choice) for label in labels}
    found = [level for level in spelled.values() if level]
    zero_based = set(choice.distinct) == set(map(str, range(len(labels)))) and len(found) < len(labels)
    if not (found or choice.is_text) and 0 < len(choice.distinct) < len(labels):  # some were never chosen
        first = min(number_in(choice.distinct[0]), 1)
        return {label: spelled_code(first + k) for k, label in enumerate(labels)}, True
    if not zero_based and (len(found) >= min(2, len(choice.distinct)) or len(choice.distinct) < len(labels)):
        guessed = _left_over(spelled, choice)
        return {label: level or guessed.get(label, label) for label, level in spelled.items()}, bool(guessed)
    counts = np.bincount(choice.levels[0])

    def unlikeliness(rank: int) -> tuple[bool, bool, int]:
        level = choice.distinct[rank]
        is_none = level in ("0", str(len(labels) + 1)) or bool(NONE_NAME.fullmatch(choice.worded(level).casefold()))
        return number_in(level) < 0, is_none, -counts[rank]

    usual = sorted(range(len(choice.distinct)), key=unlikeliness)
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
