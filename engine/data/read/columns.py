"""From cells of text to a column of numbers or labels."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints
from ..dataset import LARGEST_EXACT, MISSING_MARKS, Column, number_in, spelled
from ..numbers import FREE, Written, written

_MAYBE_THOUSANDS = re.compile(r"\s*[+-]?[1-9][0-9]{0,2}\.[0-9]{3}\s*")
_STORED = re.compile(r"-?[0-9]+\.[0-9]+e(0|[-+][0-9]{2})")  # a number that was given an exponent on its way here
_UNSEEN = dict.fromkeys(map(ord, "\0\u200b\u200e\u200f\ufeff"))
_MAX_CATEGORIES = 30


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
        self._numbers: list[Floats] = []
        self._codes: list[Ints] = []
        self._labels: dict[str, int] = {}

    def add(self, cells: Sequence[str]) -> None:
        if not self._codes:
            if (numbers := self._plain_numbers(cells)) is not None:
                self._numbers.append(numbers)
                return
            for earlier in self._numbers:  # the exponent keeps them from being doubted
                self._add_labels([f"{number:.17e}" for number in earlier.tolist()])
            self._numbers = []
        self._add_labels(cells)

    def _plain_numbers(self, cells: Sequence[str]) -> Floats | None:
        try:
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

    def _add_labels(self, cells: Sequence[str]) -> None:
        code_of = {cell: self._labels.setdefault(tidy(cell), len(self._labels)) for cell in dict.fromkeys(cells)}
        self._codes.append(np.fromiter(map(code_of.__getitem__, cells), np.int64, len(cells)))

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
        counts = np.bincount(np.concatenate(self._codes))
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
        return [label for label, number in self._written.items() if math.isnan(number.value(None))]

    def finish(self, mark: str | None) -> Column:
        """Without a decimal mark, a cell that could be read in two ways is no number."""
        if not self._codes:
            return Column(np.concatenate(self._numbers))
        codes, labels = np.concatenate(self._codes), list(self._labels)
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
            column = _in_one_case(codes, labels)
        column.numbers[unread[codes]] = np.nan
        return replace(column, currency=max((number.money for number in self._written.values()), default=""))


def _in_one_case(codes: Ints, labels: list[str]) -> Column:
    """Give each category its commonest spelling. Identifiers, which are many, may differ by case alone."""
    usual = {labels[code].casefold(): labels[code] for code in np.argsort(-np.bincount(codes), kind="stable")[::-1]}
    if len(usual) <= _MAX_CATEGORIES:
        labels = [usual[label.casefold()] for label in labels]
    return Column.of_labels(codes, labels)
