"""How a choice survey is laid out: the record that every guess about a table fills in."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import field, replace

import numpy as np

from ...arrays import Bools, Ints
from ...frozen import frozen
from ...messages import Doubt, Message, listing
from ..dataset import TRUTH_WORDS, Column, Dataset, code_of
from ..grouping import POSITION, with_positions
from ..numbering import Numbering, with_numbering
from .people import People
from .questions import Question
from .wide_columns import (
    MAX_ALTERNATIVES,
    NONE_NAME,
)

_UNLABELLED = re.compile(
    r"(?i)(option|alt|alternative|a|route|choice|concept)?[ _]?\d+|((option|alt)[ _]?)?[a-z]|left|right"
    r"|(?!mode|brand|site|supplier|provider)[^\W\d_]+[ _](\d+|[a-z])"
)


@frozen
class Option:
    name: str
    code: float | str
    available: str | None = None
    blank: tuple[str, ...] = ()  # it is not on offer where these columns are all empty or 0
    shown_in: tuple[str, ...] = ()  # it is on offer only where one of these columns holds its code
    filled_in: str | None = None  # it is on offer only where this column is not empty
    rank: str | None = None  # the column of its place in a ranking


@frozen(kw_only=True)
class LaterPicks:
    """The formulas for what was picked besides the first choice, as a model's `[data]` has them."""

    ranking: tuple[str, ...] = ()
    rank: str | None = None
    worst: str | None = None
    takes: str | None = None


@frozen(kw_only=True)
class Layout:
    """All names are of columns. `alternative` is set for a long table, whose `choice` marks the chosen row."""

    choice: str | None = None
    formula: str | None = None  # what a model says for `choice`, if that is not the column as it stands
    person: str | None = None
    alternative: str | None = None
    situation: str | None = None
    numbering: Mapping[str, Numbering] = field(
        default_factory=dict
    )  # of the person or the situation, if it is no column
    options: tuple[Option, ...] = ()
    attributes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # attribute -> option -> column
    unmatched_codes: tuple[str, ...] = ()  # values of `choice` that belong to no option
    codes_guessed: bool = False
    has_choice: bool = True  # or else the table holds amounts or bids
    question: Question | None = None  # how those were asked for
    scale: tuple[str, ...] = ()  # if `choice` is a rating: its levels, from the first option's end to the second's
    opt_out: str | None = None  # the last option, if it is chosen where no row is, or where a blank option is
    picks: LaterPicks = field(default_factory=LaterPicks)
    # What a review against the answers adds:
    levels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # of the categories, with the base first
    effects: tuple[str, ...] = ()  # attributes that are one level each of a category, as effects codes
    steady: tuple[str, ...] = ()  # options that are the same in every choice, as a status quo is
    is_labelled: bool | None = None  # whether each option has a constant, if their names do not settle that
    spare: tuple[str, ...] = ()  # attributes that are left out
    goods: tuple[str, ...] = ()  # attributes of which people want more
    cost: str | None = None
    received: bool = False
    free_with: Mapping[str, str] = field(default_factory=dict)  # option -> the column that marks who pays nothing
    skips_gaps: bool = False
    notes: tuple[Message, ...] = ()
    doubts: Mapping[str, Doubt] = field(default_factory=dict)

    @property
    def kept(self) -> dict[str, Mapping[str, str]]:
        return {name: columns for name, columns in self.attributes.items() if name not in self.spare}

    @property
    def has_later_picks(self) -> bool:
        return self.picks != LaterPicks() or any(option.rank for option in self.options)

    @property
    def described(self) -> set[str]:
        """The options that have attributes."""
        return {option for columns in self.kept.values() for option in columns}

    @property
    def has_numbered_options(self) -> bool:
        varied = self.described - set(self.steady)
        return bool(varied) and all(map(is_unlabelled, varied))

    @property
    def constants(self) -> list[str]:
        """The options that get a constant: all but the first if they have names, else "none" and a status quo."""
        names, varied = [option.name for option in self.options], self.described - set(self.steady)
        is_labelled = not self.has_numbered_options if self.is_labelled is None else self.is_labelled
        found = names[1:] if is_labelled else [name for name in names if name not in varied]
        return [] if self.scale else found  # a scale has thresholds in their place

    def noting(self, code: str, cause: str, remedy: str = "") -> "Layout":
        return replace(self, notes=(*self.notes, Message(level="note", code=code, cause=cause, remedy=remedy)))

    def asking(self, key: str, code: str, cause: str, answers: Mapping[str, tuple[str, ...]]) -> "Layout":
        """Add a question. `key` says what it is about, and the first answer is the guess."""
        return replace(self, doubts={**self.doubts, key: Doubt(code=code, question=cause, answers=answers)})

    def without(self, names: Collection[str], reason: str) -> "Layout":
        """Leave some attributes out, and say why."""
        if not names:
            return self
        cause, remedy = f"The model leaves out {listing(names, 12)}: {reason}.", "Tick it under Attributes to have it."
        return replace(self, spare=(*self.spare, *names)).noting("attribute-left-out", cause, remedy)

    def with_bare(self, options: Collection[str]) -> "Layout":
        """Take all attributes from some options."""
        kept = {name: {o: c for o, c in own.items() if o not in options} for name, own in self.attributes.items()}
        return replace(self, attributes={name: columns for name, columns in kept.items() if columns})

    def with_people(self, found: People) -> "Layout":
        layout = replace(self, person=found.column)
        if found.column and found.numbering:
            layout = replace(layout, numbering={**self.numbering, found.column: found.numbering})
        if found.doubt:
            return replace(layout, doubts={**self.doubts, "person": found.doubt})
        return layout.noting("person-guessed", found.reason) if found.reason else layout


def is_unlabelled(name: str) -> bool:
    return bool(_UNLABELLED.fullmatch(name))


def by_name(data: Dataset, pattern: re.Pattern[str], names: Iterable[str] | None = None) -> list[str]:
    return [name for name in (data.columns if names is None else names) if pattern.search(name.casefold())]


def is_flag(column: Column) -> bool:
    return len(column.distinct) == 2 and all(
        level in ("0", "1") or level.casefold() in TRUTH_WORDS for level in column.distinct
    )


def few_valued(data: Dataset) -> list[str]:
    return [name for name, column in data.columns.items() if 2 <= len(column.distinct) <= MAX_ALTERNATIVES]


def is_none(name: str, cells: Iterable[tuple[Column, Ints | slice]]) -> bool:
    """Whether an option is "none of these": by its name, or because all its attributes are empty or 0."""
    return bool(NONE_NAME.fullmatch(name.casefold())) or all(is_blank(column)[rows].all() for column, rows in cells)


def is_blank(column: Column) -> Bools:
    return np.asarray(column.missing | (column.numbers == 0))


def option_name(label: str, prefix: str = "option") -> str:
    return label if isinstance(code_of(label), str) else f"{prefix}{label}"


def table_for(data: Dataset, layout: Layout) -> Dataset:
    """Return the table with the columns that the layout adds to it."""
    data = with_numbering(data, layout.numbering)
    return with_positions(data, (layout.situation, layout.person)) if layout.alternative == POSITION else data
