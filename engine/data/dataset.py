"""A table of survey data, held column by column."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import field
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..frozen import frozen
from ..messages import InputError, Message
from .numbers import FREE, Written, written

UNWORKED = "#FORMULA!"  # stands for a workbook's formula that has no stored result
MISSING_MARKS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "#null!", ".", UNWORKED.casefold()})
TRUTH_WORDS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
LARGEST_EXACT = 2.0**53
MAX_LEVELS = 40  # of a column that is taken as a category
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_LIKE_A_NUMBER = re.compile(r"[-+$€£¥ ]*[0-9][0-9.,' \u00a0\u202f]*[$€£¥%]?")


def number_in(text: str) -> float:
    """Return the finite number that a cell spells, or NaN."""
    text = text.replace("\N{MINUS SIGN}", "-")
    value = float(text) if _NUMBER.fullmatch(text) else math.nan
    return value if math.isfinite(value) else math.nan


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def spelled(number: float) -> str:
    return "" if math.isnan(number) else repr(float(number)).removesuffix(".0")


def spelled_code(code: float | str) -> str:
    return code if isinstance(code, str) else spelled(code)


def code_of(level: str) -> float | str:
    return level if np.isnan(number := number_in(level)) else number


def ranked(values: Ints) -> tuple[Ints, Ints]:
    """Return the distinct values in order, and each value's rank. Values that lie close together need no sorting."""
    if not len(values) or int(values.max()) - (low := int(values.min())) > 4 * len(values):
        return np.unique(values, return_inverse=True)
    shifted = values - low if low else values
    is_there = np.zeros(shifted.max() + 1, dtype=bool)
    is_there[shifted] = True
    distinct, rank_of = np.flatnonzero(is_there), np.empty(len(is_there), dtype=np.int64)
    rank_of[distinct] = np.arange(len(distinct))
    return distinct + low, rank_of[shifted]


@frozen(eq=False)
class Column:
    """`numbers` is NaN where a cell is no number. A column that holds any text keeps each cell as `labels[codes]`."""

    numbers: Floats
    codes: Ints | None = None
    labels: tuple[str, ...] = ()
    value_labels: Mapping[float | str, str] = field(default_factory=dict)  # what SPSS, say, calls each code
    description: str = ""  # a variable's label, or the question asked
    currency: str = ""  # the sign that its amounts were written with, and any period: "£ per month"
    as_written: "Column | None" = None  # where spellings that differ in letter case were made one

    @staticmethod
    def of_labels(codes: Ints, labels: Sequence[str]) -> "Column":
        words = {label.casefold() for label in labels} - MISSING_MARKS
        if words <= TRUTH_WORDS.keys():
            numbers = [TRUTH_WORDS.get(label.casefold(), math.nan) for label in labels]
        else:
            numbers = [number_in(label) for label in labels]
        return Column(np.array(numbers, dtype=float)[codes], codes, tuple(labels))

    @staticmethod
    def of_texts(cells: Iterable[str]) -> "Column":
        known: dict[str, int] = {}
        codes = np.array([known.setdefault(cell.strip(), len(known)) for cell in cells], dtype=np.int64)
        return Column.of_labels(codes, list(known))

    def cell(self, row: int) -> str:
        return spelled(self.numbers[row]) if self.codes is None else self.labels[self.codes[row]]

    def worded(self, level: str) -> str:
        """Return a value's label, if it has one."""
        return self.value_labels.get(code_of(level)) or level

    def captioned(self, level: str) -> str:
        """Return a value as it is shown: "Female (2)" if it has a label."""
        return level if (word := self.worded(level)) == level else f"{word} ({level})"

    @cached_property
    def labelled_amounts(self) -> dict[float, Written]:
        """The labels that spell amounts, such as "$3.99", by code; none unless there are several of one kind."""
        found = {
            code: written("0" if FREE.fullmatch(text) or text.casefold() == "none" else text)
            for code, text in self.value_labels.items()
            if not isinstance(code, str)
        }
        amounts = {code: amount for code, amount in found.items() if amount and not math.isnan(amount.value(None))}
        kinds = {(amount.currency, amount.unit) for amount in amounts.values() if amount.value(None)}
        return amounts if len(amounts) > 1 and len(kinds) == 1 else {}

    @cached_property
    def amounts(self) -> dict[float, float]:
        """The amount for each code, where the codes only number the amounts in their labels."""
        amounts = {code: amount.value(None) for code, amount in self.labelled_amounts.items()}
        return amounts if any(code != amount for code, amount in amounts.items()) else {}

    @cached_property
    def missing(self) -> Bools:
        if self.codes is None:
            return np.isnan(self.numbers)
        return np.array([label.casefold() in MISSING_MARKS for label in self.labels], dtype=bool)[self.codes]

    @property
    def counts_rows(self) -> bool:
        return bool((np.diff(self.numbers) == 1).all())

    @cached_property
    def is_text(self) -> bool:
        """Whether most of its cells are words. Neither a few stray ones nor "$2,400" make a column into text."""
        if self.codes is None:
            return False
        is_word = np.array([not _LIKE_A_NUMBER.fullmatch(label) for label in self.labels], dtype=bool)[self.codes]
        return bool(2 * (is_word & np.isnan(self.numbers) & ~self.missing).sum() > (~self.missing).sum())

    def matches(self, text: str) -> Floats:
        """Return 1 where the cell is this text, in any letter case, this number, or a number so labelled; NaN where
        it is missing."""
        wanted = _folded(text)
        if wanted in MISSING_MARKS:
            return self.missing.astype(float)
        number = number_in(wanted)
        labelled = [
            code for code, label in self.value_labels.items() if math.isnan(number) and _folded(label) == wanted
        ]
        if math.isnan(number) and not (labelled or self.is_text) and (amount := written(text.strip())):
            number = amount.value(None)
        if self.currency and FREE.fullmatch(wanted):
            number = 0.0
        if not labelled and wanted in TRUTH_WORDS and np.isin(self.numbers[~self.missing], (0, 1)).all():
            number = TRUTH_WORDS[wanted]
        numbers = [code for code in (number, *labelled) if not isinstance(code, str) and abs(code) < LARGEST_EXACT]
        found = np.isin(self.numbers, numbers)
        if self.codes is not None:
            found |= np.array([_folded(cell) == wanted or cell in labelled for cell in self.labels], bool)[self.codes]
        return np.where(self.missing, np.nan, found) if self.missing.any() else found.astype(float)

    def folded(self) -> Any:
        """Return each cell as lower-case text, with numbers in one spelling."""
        ranks, levels = self.levels
        return np.array([level.casefold() for level in levels], dtype=object)[ranks]

    @cached_property
    def levels(self) -> tuple[Ints, tuple[str, ...]]:
        """Return each cell's rank and the distinct values in order: numbers, then words, then what is missing."""
        if self.codes is None:
            if (np.abs(self.numbers) < 1e15).all() and ((whole := self.numbers.astype(np.int64)) == self.numbers).all():
                codes, ranks = ranked(whole)
                return ranks, tuple(map(str, codes.tolist()))
            distinct, ranks = np.unique(self.numbers, return_inverse=True)
            return ranks.astype(np.int64, copy=False), tuple(map(spelled, distinct.tolist()))
        keys = [_order_of(label) for label in self.labels]
        rank_of = {key: rank for rank, key in enumerate(sorted(set(keys)))}
        return np.array([rank_of[key] for key in keys], dtype=np.int64)[self.codes], tuple(key[-1] for key in rank_of)

    @cached_property
    def distinct(self) -> tuple[str, ...]:
        return tuple(level for level in self.levels[1] if level.casefold() not in MISSING_MARKS)


def _order_of(label: str) -> tuple[int, float, str, str]:
    number = number_in(label)
    if label.casefold() in MISSING_MARKS:
        return 2, 0.0, "", ""
    if math.isnan(number):
        return 1, 0.0, label.casefold(), label
    return 0, number, "", spelled(number) if abs(number) < LARGEST_EXACT else label


@frozen(eq=False)
class Dataset:
    columns: Mapping[str, Column]
    row_numbers: Ints  # as the user's spreadsheet counts them
    messages: tuple[Message, ...] = ()
    second_from: int | None = None  # where the rows of an appended table begin
    one_sided: frozenset[str] = frozenset()  # the columns that only one of the two tables has
    sheets: tuple[str, ...] = ()  # the tables that its file holds
    sheet: str | None = None  # which of them it is

    def __len__(self) -> int:
        return len(self.row_numbers)

    def place(self, rows: Ints, column: str | None = None) -> str:
        """Say where some rows, given by position, are: "Row 7 and 2 more, column 'tt1'."."""
        rows = np.unique(rows)
        table = " of the second table" if self.second_from is not None and rows[0] >= self.second_from else ""
        others = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
        return f"Row {self.row_numbers[rows[0]]}{table}{others}" + (f", column '{column}'." if column else ".")


def from_frame(frame: Any) -> Dataset:
    """Take a pandas DataFrame, or any mapping of names to columns. Its first row counts as row 2, under a header."""
    columns: dict[str, Column] = {}
    for name, series in frame.items():
        if str(name) in columns:
            raise InputError("bad-table", f"Two columns are called '{name}'.", remedy="Rename one of them.")
        values = np.asarray(series)
        if values.dtype.kind in "bf" or (values.dtype.kind in "iu" and not (np.abs(values) >= LARGEST_EXACT).any()):
            numbers = values.astype(float)
            columns[str(name)] = Column(np.where(np.isfinite(numbers), numbers, np.nan))
        else:
            absent = np.asarray(series.isna()) if hasattr(series, "isna") else [cell is None for cell in values]
            cells = zip(values, absent, strict=True)
            columns[str(name)] = Column.of_texts("" if gap else str(cell) for cell, gap in cells)
    lengths = {len(column.numbers) for column in columns.values()}
    if len(lengths) != 1 or lengths == {0}:
        raise InputError("bad-table", "The table is empty, or its columns differ in length.", remedy="Check the table.")
    return Dataset(columns, np.arange(2, lengths.pop() + 2))
