"""What the values in an attribute's columns stand for: amounts, or the levels of a category."""

import re
from collections.abc import Iterable, Sequence

from ..dataset import Column, code_of, number_in

_LIKE_A_BASE = re.compile(r"(?i)(none|no|not|without|current|today|status.?quo|base|basic|standard|poor|low|small)\b")
# Opening words that count or grade, each list from the least.
_SCALES = (
    "once one twice two three four five six seven eight nine ten",
    "daily weekly fortnightly monthly quarterly yearly annual",
    "low small mild poor medium moderate fair high large severe good excellent",
)
_JOINING = r"(?:of|for|in|on|by|the|option|alternative|alt|concept|product|choice|[\W_]+)"
_LOOSE_ENDS = re.compile(rf"(?i)^(?:{_JOINING} )+|(?: {_JOINING})+$")
_LONGEST_LABEL = 60


def _is_labelled(column: Column) -> bool:
    """Whether every value has a label. A 0, as "none of these" holds, may lack one."""
    codes = [number_in(level) for level in column.distinct if level != "0"] if column.value_labels else []
    return bool(codes) and all(code in column.value_labels for code in codes)


def _holds_amounts(column: Column) -> bool:
    codes = column.value_labels.keys() & map(number_in, column.distinct)
    return _is_labelled(column) and codes <= column.labelled_amounts.keys()


def currency_of(column: Column) -> str:
    return column.currency or max((amount.money for amount in column.labelled_amounts.values()), default="")


def is_category(columns: Sequence[Column]) -> bool:
    """Whether an attribute's columns hold a category.

    Words make a category, and so do numbers that are labelled with words. A 0 or 1 serves as it is.
    """
    if any(column.is_text for column in columns):
        return True
    is_worded = all(map(_is_labelled, columns)) and not all(map(_holds_amounts, columns))
    return is_worded and not all(set(column.distinct) <= {"0", "1"} for column in columns)


def levels_in(columns: Iterable[Column]) -> list[str]:
    return in_level_order(level for column in columns for level in column.distinct)


def in_level_order(levels: Iterable[str]) -> list[str]:
    """Return numbers by size, and then words: first one such as "none" or "low", which makes the natural base.

    Other words go by the alphabet, unless they all count or grade, as "twice" and "three times" do.
    """
    openings = {level: level.casefold().partition(" ")[0] for level in levels}
    others = {word for level, word in openings.items() if not _LIKE_A_BASE.match(level)}
    scale = next((words for words in map(str.split, _SCALES) if others <= set(words)), [])

    def key(level: str) -> tuple[bool, bool, int, float | str]:
        code, place = code_of(level), scale.index(openings[level]) if openings[level] in scale else -1
        return isinstance(code, str), not _LIKE_A_BASE.match(level), place, code

    return sorted(openings, key=key)


def level_words(columns: Iterable[Column], levels: Iterable[str]) -> list[str]:
    """Return each level's label, where the columns agree on one."""
    columns = list(columns)
    found = ((level, {column.worded(level) for column in columns} - {level}) for level in levels)
    return [labels.pop() if len(labels) == 1 else level for level, labels in found]


def is_numbering(levels: Iterable[str]) -> bool:
    """Whether the values are whole numbers without a gap, from 1, 0 or -1."""
    numbers = sorted(map(number_in, levels))
    return bool(numbers) and numbers[0] in (-1, 0, 1) and numbers == [numbers[0] + k for k in range(len(numbers))]


def shared_label(columns: Sequence[Column]) -> str:
    """Return what the labels of an attribute's variables share: "Price" of "Price of option A" and "... B".

    A label that is as long as a question is no name.
    """
    if not columns or not all(column.description for column in columns):
        return ""
    label = columns[0].description.strip()
    if len({column.description for column in columns}) > 1:
        first, *others = ([word.rstrip(",:") for word in column.description.split()] for column in columns)
        label = _LOOSE_ENDS.sub("", " ".join(word for word in first if all(word in other for other in others)))
        label = "" if re.fullmatch(_JOINING, label.casefold()) else label
    return label if len(label) <= _LONGEST_LABEL else ""
