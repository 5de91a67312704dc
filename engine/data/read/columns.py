"""From cells of text to named columns of numbers or labels."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints
from ...messages import Message, listing
from ..dataset import LARGEST_EXACT, MISSING_MARKS, Column, number_in, spelled
from ..numbers import FREE, Written, both_readings, written

_MAYBE_THOUSANDS = re.compile(r"\s*[+-]?[1-9][0-9]{0,2}\.[0-9]{3}\s*")
_STORED = re.compile(r"-?[0-9]+\.[0-9]+e(0|[-+][0-9]{2})")  # a number that was given an exponent on its way here
_UNSEEN = dict.fromkeys(map(ord, "\0\u200b\u200e\u200f\ufeff"))
_MAX_CATEGORIES = 30
_LIKE_A_CODE = re.compile(r"[^\W\d_]_?\d|\d[^\W\d_]+\d|_")
_MIN_IDENTIFIERS = 8
_SAMPLED_CELLS = 100
_UNREAD = "Nothing in the file says which, so such numbers are not read."
_AS_THOUSANDS = "Such numbers were read as thousands, going by the decimals in other columns."
_AS_DECIMALS = "Such numbers were read as decimals."
_SET_THE_MARK = "Set the decimal mark under 'How the file is read', or in [data] decimal."


def tidy(cell: str) -> str:
    """Drop stray spaces and what cannot be seen, and give each accent one spelling."""
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", cell.translate(_UNSEEN))
    return " ".join(cell.split())


class ColumnBuilder:
    """Holds plain numbers until the first cell that is not plainly one, and labels from then on."""

    def __init__(self, decimal: str | None) -> None:
        self._decimal = decimal
        self._has_points = decimal == "point"
        self._numbers, self._codes = bytearray(), bytearray()  # they grow in place, and become arrays without a copy
        self._labels: dict[str, int] = {}

    def add(self, cells: Sequence[str], codes: Ints | None = None) -> None:
        """With `codes`, the rows hold `cells[code]`."""
        if not self._codes:
            if (numbers := self._plain_numbers(cells)) is not None:
                self._numbers += (numbers if codes is None else numbers[codes]).data
                return
            distinct, ranks = np.unique(np.frombuffer(self._numbers), return_inverse=True)
            self._add_labels([f"{number:.17e}" for number in distinct.tolist()], ranks)  # so that none is doubted
            self._numbers = bytearray()
        self._add_labels(cells, codes)

    def _plain_numbers(self, cells: Sequence[str]) -> Floats | None:
        try:
            if len(set(cells[:_SAMPLED_CELLS])) < _SAMPLED_CELLS // 2:  # as in most of a survey's columns
                number_of = {cell: float(cell) for cell in set(cells)}
                numbers = np.fromiter(map(number_of.__getitem__, cells), float, len(cells))
                cells = list(number_of)
            else:
                numbers = np.fromiter(map(float, cells), float, len(cells))
        except ValueError:
            return None
        # float() also takes 1_2, nan and inf, and would round long identifiers into one another.
        if "_" in (text := "".join(cells)) or not (np.abs(numbers) < LARGEST_EXACT).all():
            return None
        if not self._has_points and "." in text:
            marked = [cell for cell in cells if "." in cell and "e" not in cell]
            if marked and (self._decimal or all(map(_MAYBE_THOUSANDS.fullmatch, marked))):
                return None
            self._has_points = bool(marked)
        return numbers

    def _add_labels(self, cells: Sequence[str], codes: Ints | None) -> None:
        code_of = {cell: self._labels.setdefault(tidy(cell), len(self._labels)) for cell in dict.fromkeys(cells)}
        own = np.fromiter(map(code_of.__getitem__, cells), np.int64, len(cells))
        self._codes += (own if codes is None else own[codes]).data

    @cached_property
    def _written(self) -> dict[str, Written]:
        """The labels that spell numbers, once all are in. None do among words, or among mixed currencies or units."""
        filled = [label for label in self._labels if label.casefold() not in MISSING_MARKS]
        found = {label: number for label in filled if (number := written(label))}
        if len({number.currency for number in found.values()} - {""}) > 1:
            found = {label: number for label, number in found.items() if not number.currency}
        if len({number.unit for number in found.values()}) > 1:
            found = {label: number for label, number in found.items() if not number.unit}
        if any(number.currency for number in found.values()):
            found |= dict.fromkeys(filter(FREE.fullmatch, filled), Written(0.0, 0.0))
        if not found:
            return {}
        counts = np.bincount(np.frombuffer(self._codes, np.int64))
        numeric, total = (counts[[self._labels[label] for label in labels]].sum() for labels in (found, filled))
        return found if 2 * numeric >= total else {}

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that some cell of the column proves."""
        proven = {number.mark or "" for number in self._written.values()} - {""}
        return proven | {"point"} if self._has_points else proven

    @cached_property
    def two_way(self) -> list[str]:
        """The labels, such as 1,200, that could be read in two ways."""
        return sorted(label for label, number in self._written.items() if math.isnan(number.value(None)))

    @cached_property
    def may_be_grouped(self) -> bool:
        """Whether 1.200 could be 1200 here: it cannot beside a 1500 that is written without a mark."""
        return all(abs(number.by_point) < 1000 for number in self._written.values())

    @cached_property
    def looks_grouped(self) -> bool:
        """Whether 1.200 is unlike a number with decimals here: it stands beside 750, or is a round sum of money."""
        plain = [abs(number.by_point) for number in self._written.values() if number.by_point == number.by_comma]
        doubtful = [self._written[label] for label in self.two_way]
        is_round = all(number.by_comma % 10 == 0 for number in doubtful)
        return any(size >= 100 for size in plain) or (is_round and any(number.currency for number in doubtful))

    def finish(self, mark: str | None) -> Column:
        """Without a decimal mark, a cell that could be read in two ways is no number."""
        if not self._codes:
            return Column(np.frombuffer(self._numbers))
        codes, labels = np.frombuffer(self._codes, np.int64), list(self._labels)
        unread = np.zeros(len(labels), dtype=bool)
        for label, number in self._written.items():
            code, value = self._labels[label], number.value(mark)
            if math.isnan(value):
                unread[code] = True
            elif value != number_in(label) or "e" in label:
                labels[code] = spelled(value)
        labels = [spelled(float(label)) if _STORED.fullmatch(label) else label for label in labels]
        column = Column.of_labels(codes, labels)
        if column.is_text and len(labels) <= 3 * _MAX_CATEGORIES:
            column = _in_one_case(column, codes, labels)
        if unread.any():
            column.numbers[unread[codes]] = np.nan
        return replace(column, currency=max((number.money for number in self._written.values()), default=""))


def _in_one_case(column: Column, codes: Ints, labels: list[str]) -> Column:
    """Give each category its commonest spelling.

    Identifiers may differ by case alone. They are many, or look like codes, or have one run of rows each.
    """
    if len({label.casefold() for label in labels}) == len(labels):
        return column
    used, firsts, counts = np.unique(codes, return_index=True, return_counts=True)
    usual = {labels[code].casefold(): labels[code] for code in used[np.lexsort((-firsts, counts))]}
    in_runs = np.count_nonzero(np.diff(codes)) < len(labels)
    are_codes = len(usual) >= _MIN_IDENTIFIERS and all(map(_LIKE_A_CODE.search, labels))
    if len(usual) > _MAX_CATEGORIES or are_codes or (in_runs and len(labels) >= _MIN_IDENTIFIERS):
        return column
    return replace(Column.of_labels(codes, [usual[label.casefold()] for label in labels]), as_written=column)


def finished(
    names: Sequence[str], builders: Sequence[ColumnBuilder], decimal: str | None, separator: str | None
) -> tuple[list[Column], list[Message]]:
    """Settle 1,200 and 1.200 by the other cells of their column, or else by the other columns, or not at all."""
    in_file = set().union(*(builder.marks for builder in builders))
    columns = []
    examples: dict[str, dict[str, str]] = {}
    for name, builder in zip(names, builders, strict=True):
        mark, note = (decimal, "") if decimal or not builder.two_way else _mark_of(builder, in_file, separator)
        if note:
            examples.setdefault(note, {})[name] = builder.two_way[0]
        columns.append(builder.finish(mark))
    messages = []
    for note, found in examples.items():
        cell = next(iter(found.values()))
        cause = f"In {listing(found)}, '{cell}' could be {both_readings(cell)}. {note}"
        code = "thousands-assumed" if note == _AS_THOUSANDS else "ambiguous-number"
        messages.append(Message(level="note", code=code, cause=cause, remedy=_SET_THE_MARK, subjects=tuple(found)))
    return columns, messages


def _mark_of(builder: ColumnBuilder, in_file: set[str], separator: str | None) -> tuple[str | None, str]:
    """Return the decimal mark of a column with cells that read in two ways, and any note that it needs."""
    if builder.marks:
        return (next(iter(builder.marks)), "") if len(builder.marks) == 1 else (None, _UNREAD)
    proven, has_commas = in_file, any("," in label for label in builder.two_way)
    if not has_commas:
        is_suspect = builder.may_be_grouped and builder.looks_grouped
        if separator == "comma" and proven == {"comma"}:
            proven = set()  # the other column may only list answers, as in "1,3"
        elif proven == {"point"} or (separator == "comma" and "point" in proven):
            return "point", _AS_DECIMALS * is_suspect
        elif separator != "semicolon" and not proven and not is_suspect:
            return "point", _AS_DECIMALS * builder.may_be_grouped
    if len(proven) != 1:
        return None, _UNREAD
    (mark,) = proven
    return mark, _AS_THOUSANDS * (("," if mark == "point" else ".") in builder.two_way[0])


def named(names: Sequence[str], found: Sequence[Column]) -> tuple[dict[str, Column], list[Message]]:
    """Name the columns. Of those with one heading, a mere copy is left out, and the others are numbered."""
    groups: dict[str, list[int]] = {}
    changes = {}
    for k, name in enumerate(names):
        if name in groups and _is_copy(found[k], found[groups[name][0]]):
            changes[k] = f"column {k + 1} is a copy of '{name}', and is left out"
        elif name or not found[k].missing.all():
            groups.setdefault(name or f"column {k + 1}", []).append(k)
    # As in price, time, price, time: each alternative has its columns under the same headings.
    sizes = Counter(len(own) for own in groups.values() if len(own) > 1 and _are_alike([found[k] for k in own]))
    called, taken = {}, set(groups)
    for name, own in groups.items():
        for count, k in enumerate(own, start=1):
            called[k] = name
            if (is_side := sizes[len(own)] > 1) or count > 1:
                called[k] = f"{name}_{count}" if is_side else f"{name} ({count})"
                while called[k] in taken:
                    called[k] += "'"
                taken.add(called[k])
                changes[k] = f"column {k + 1} is called '{called[k]}'"
    columns = {called[k]: found[k] for k in sorted(called)}
    if not changes:
        return columns, []
    more = f"; and {len(changes) - 6:,} more" * (len(changes) > 6)
    cause = f"Some headings are repeated: {'; '.join(changes[k] for k in sorted(changes)[:6])}{more}."
    remedy = "Check that the model uses the columns that you mean."
    return columns, [Message(level="note", code="repeated-heading", cause=cause, remedy=remedy)]


def _is_copy(column: Column, other: Column) -> bool:
    return column.levels[1] == other.levels[1] and np.array_equal(column.levels[0], other.levels[0])


def _are_alike(columns: Sequence[Column]) -> bool:
    """Whether they could be one attribute's: mostly filled, and with several values in common."""
    shared = set(columns[0].distinct).intersection(columns[1].distinct)
    return len(shared) > 2 and all(column.missing.mean() < 0.5 for column in columns[:2])
