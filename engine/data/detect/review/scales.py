"""Recognising an answer on a scale: its levels in their order, and whether the attributes move it as they would one."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....arrays import Floats
from ...dataset import Column, Dataset, number_in
from ..layout import Layout
from ..wide_columns import is_no_answer

MIN_LEVELS, MAX_LEVELS = 4, 11  # with three, the middle one may as well be an alternative
SCALE_NAME = re.compile(r"rating|rated?\b|score|likel|strength|prefer|\bpref|scale|liking|intent|appeal")
_CODES = re.compile(r"[789]|7{2,}|8{2,}|9+[789]")
_NEUTRAL = re.compile(
    r"neither.*|neutral|indifferent|no preference|(un|not )(sure|decided)|either|equal\w*|maybe|might.*"
)
_AGAINST = re.compile(r"not?|never|(dis|un)\w+|poor|bad|\w+n['’]t")
_STRENGTHS = {
    **dict.fromkeys(("strongly", "definitely", "surely", "certainly", "extremely", "completely", "totally"), 4),
    **dict.fromkeys(("very", "much", "clearly"), 3),
    **dict.fromkeys(("probably", "somewhat", "slightly", "rather", "fairly", "possibly", "mildly", "weakly"), 1),
}


def _by_number(numbers: dict[str, float]) -> list[str]:
    """Leave out a code below 0, unless the scale runs as far on both sides of it, and one such as 9 after a gap."""
    levels = sorted(numbers, key=numbers.__getitem__)
    while len(levels) > 2 and _CODES.fullmatch(levels[-1]) and numbers[levels[-1]] > numbers[levels[-2]] + 1:
        levels.pop()
    inner = [level for level in levels if numbers[level] >= -numbers[levels[-1]]]
    return inner if numbers[inner[0]] == -numbers[levels[-1]] else [level for level in levels if numbers[level] >= 0]


def _by_words(texts: Sequence[str]) -> list[str]:
    """Order answers such as "strongly disagree" or "probably B". Return nothing if the words do not settle it."""
    words = {text: re.findall(r"[\w'’]+", text.casefold()) for text in texts}
    sided = [text for text in texts if not _NEUTRAL.fullmatch(text.casefold())]
    stems = {text: " ".join(word for word in words[text] if word not in _STRENGTHS) for text in sided}
    against = {text for text in sided if any(map(_AGAINST.fullmatch, words[text]))}
    if not against and len(set(stems.values())) == 2:
        against = {text for text in sided if stems[text] == min(stems.values())}
    scores = dict.fromkeys(texts, 0) | {
        text: next((_STRENGTHS[word] for word in words[text] if word in _STRENGTHS), 2) * (-1 if text in against else 1)
        for text in sided
    }
    return sorted(texts, key=scores.__getitem__) if against and len(set(scores.values())) == len(texts) else []


def likely_levels(columns: Sequence[Column]) -> list[str]:
    """Return the entries of some columns that seem to be a scale's levels, lowest first; none if they have no order."""
    entries = {
        level: None
        for column in columns
        for level in column.distinct
        if not is_no_answer(column, level) or (column.is_text and _NEUTRAL.fullmatch(level.casefold()))
    }
    numbers = {level: number_in(re.sub(r"^(-?\d+)\W+[^\W\d].*", r"\1", level)) for level in entries}
    numbers = {level: number for level, number in numbers.items() if not np.isnan(number)}
    return _by_number(numbers) if numbers and 2 * len(numbers) > len(entries) else _by_words(list(entries))


def positions(column: Column, levels: Sequence[str]) -> Floats:
    """Return each row's place on the scale, or NaN."""
    ranks, held = column.levels
    return np.array([levels.index(level) if level in levels else np.nan for level in held], dtype=float)[ranks]


def halved(data: Dataset, name: str, places: Floats) -> Dataset:
    """Return the table with a choice in the place of the scale: 0 for its lower part, and 1 for its upper.

    A column that all but repeats the answer is left out.
    """
    known = places[~np.isnan(places)]
    cut = min(np.arange(known.max()), key=lambda level: abs(np.mean(known <= level) - 0.5))
    sides = np.where(np.isnan(places), np.arange(len(places)) % 2, places > cut)

    def repeats(column: Column) -> bool:
        rows = ~np.isnan(column.numbers + places)
        varies = rows.sum() > 2 and np.ptp(column.numbers[rows]) > 0 and np.ptp(places[rows]) > 0
        return bool(varies and abs(np.corrcoef(column.numbers[rows], places[rows])[0, 1]) > 0.93)

    others = {key: column for key, column in data.columns.items() if not repeats(column)}
    return replace(data, columns={**others, name: Column(sides.astype(float))})


def moves_steadily(data: Dataset, layout: Layout, places: Floats) -> bool:
    """Whether the second option's attributes look ever better against the first's, from one level to the next.

    The codes of a choice, such as 1 and 2 with 3 for neither, go back and forth instead.
    """
    terms, rows = [np.ones(len(places))], ~np.isnan(places)
    signs = {option.name: sign for option, sign in zip(layout.options, (-1, 1), strict=True)}
    for name, own in layout.kept.items():
        cells = [(signs[option], data.columns[column]) for option, column in own.items()]
        for level in layout.levels.get(name, ("", None))[1:]:
            values = (sign * np.nan_to_num(one.matches(level) if level else one.numbers) for sign, one in cells)
            terms.append(sum(values, np.zeros(len(places))))
    design, steps = np.column_stack(terms)[rows], places[rows].astype(int)
    index = design @ np.linalg.lstsq(design, steps, rcond=None)[0]
    steps = np.unique(steps, return_inverse=True)[1]
    counts = np.bincount(steps)
    means = np.bincount(steps, index) / counts
    explained = index.var() / places[rows].var()
    is_explained = explained * (len(index) - len(terms)) > (1 - explained) * (len(terms) + 4 * np.sqrt(2 * len(terms)))
    falls = np.diff(means) < -2.5 * (index - means[steps]).std() * np.sqrt(1 / counts[1:] + 1 / counts[:-1])
    return bool(is_explained and not falls.any() and np.corrcoef(means[steps], steps)[0, 1] > 0.9)
