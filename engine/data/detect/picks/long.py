"""Later picks in a table with a row for each alternative: a column of ranks, or a second mark in each choice."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from ....arrays import Bools, Ints
from ....formula.syntax import literal, quote_name
from ...dataset import Column, Dataset, code_of
from ...grouping import group_rows, positions_within
from ..choice_coding import long_codings
from ..layout import LaterPicks, Layout, few_valued, is_flag, table_for
from ..long import complete_long, long_layouts
from ..name_hints import looks_like_cost
from ..people import is_counter
from ..review.layouts import reviewed
from .evidence import (
    CLEARLY,
    NEARLY_ALL,
    Coded,
    asking,
    first_choices,
    noting,
    place_in,
    says_best,
    says_pick,
    says_rank,
    says_worst,
    skipping,
    without,
)

_MAX_TRIED = 5
_ENOUGH = 30  # choices, for what never happens in them to be a rule


class _Mark(NamedTuple):
    """One way of reading a column as a mark on some rows. `words` are all that names it."""

    column: str
    formula: str
    rows: Bools
    words: str


def _level_mark(data: Dataset, name: str, level: str) -> _Mark:
    column, quoted = data.columns[name], quote_name(name)
    test = f"{quoted} == {literal(code_of(level))}"
    signs = {"1": "best", "-1": "worst"} if "-1" in column.distinct and says_pick(name) else {"-1": "worst"}
    word = signs.get(level) or column.worded(level)
    formula = f"not ({quoted} == '') and {test}" if column.missing.any() else test
    return _Mark(name, formula, column.matches(level) == 1, word if says_pick(word) else name)


def _marks(data: Dataset) -> Iterator[_Mark]:
    """Yield the marks that stand on half of the rows at most."""
    few = [name for name, column in data.columns.items() if column.missing.any() and len(column.distinct) == 1]
    few += few_valued(data)
    for name in few:
        column, found = data.columns[name], []
        if is_flag(column) and not column.missing.any():
            found = [_Mark(name, quote_name(name), column.numbers == 1, name)]
        elif len(column.distinct) <= 3:
            found = [_level_mark(data, name, level) for level in column.distinct if level != "0"]
        for other in few if says_best(name) or says_worst(name) else ():  # every row names the one that was picked
            if other != name and len(column.distinct) > 2 and set(column.distinct) <= set(data.columns[other].distinct):
                rows = column.folded() == data.columns[other].folded()
                found.append(_Mark(name, f"{quote_name(name)} == {quote_name(other)}", rows, name))
        yield from (mark for mark in found if 0 < mark.rows.mean() <= 0.5)


def _may_be_ranks(column: Column) -> bool:
    numbers = np.nan_to_num(column.numbers)
    ones, twos = (int(np.count_nonzero(numbers == place)) for place in (1, 2))
    return not column.is_text and twos > 0 and 0.5 < twos / max(ones, 1) < 1.2 and not (numbers % 1).any()


def _are_ranks(column: Column, groups: Ints, first: Bools) -> bool:
    """Whether the places in a choice run from 1, which is the first choice's."""
    ranks = np.nan_to_num(column.numbers)
    counts = np.bincount(groups, ranks > 0)
    is_ranking = (np.bincount(groups, ranks) == counts * (counts + 1) / 2) & (np.bincount(groups, ranks == 1) == 1)
    return bool(is_ranking[counts > 0].mean() > NEARLY_ALL and np.mean(ranks[first] == 1) > 0.97)


def _moves(mark: _Mark, groups: Ints) -> bool:
    """Whether it falls now on this row of a choice and now on that, as a count or a constant does not."""
    places = np.bincount(positions_within(groups)[mark.rows])
    return bool(places.max() < NEARLY_ALL * places.sum())


def _is_later(mark: _Mark, groups: Ints, first: Bools) -> bool:
    """Whether it marks one row of a choice, but not the chosen one."""
    counts, is_named = np.bincount(groups, mark.rows), says_pick(mark.words)
    is_one = np.mean(counts == 1) > (0.5 if is_named else NEARLY_ALL) and np.mean(counts > 1) < 0.05
    is_apart = first[mark.rows].mean() <= (0.05 if is_named else 0.005) and (is_named or len(counts) >= _ENOUGH)
    return bool(is_one and is_apart and (is_named or _moves(mark, groups)))


def _choices_of(data: Dataset, layout: Layout) -> Ints:
    columns = table_for(data, layout).columns
    return group_rows(*(columns[name] for name in (layout.situation, layout.person) if name))


def _after(first: _Mark, data: Dataset, marks: list[_Mark], groups: Ints) -> tuple[str | None, list[_Mark]]:
    """Return the column of ranks, and the further marks, that go with a first choice.

    A column of just 1 and 2 holds two marks, of which the second may be the worst.
    """
    ranks = (name for name in few_valued(data) if _may_be_ranks(data.columns[name]) and not says_worst(name))
    ranks = (name for name in ranks if says_rank(name) or len(set(data.columns[name].distinct) - {"0"}) > 2)
    rank = next((name for name in ranks if _are_ranks(data.columns[name], groups, first.rows)), None)
    return rank, [mark for mark in marks if mark.column != rank and _is_later(mark, groups, first.rows)]


def _firsts(data: Dataset, plain: Layout, marks: list[_Mark]) -> Iterator[_Mark]:
    """Yield what may mark the first choice, the likeliest first."""
    own = [mark for mark in marks if plain.alternative and mark.column == plain.choice and not plain.formula]
    for coding in long_codings(data) if plain.alternative and plain.formula else ():
        rows = coding.table.columns[coding.name].numbers == 1
        own += [_Mark(coding.name, coding.formula, rows, coding.name)] * (coding.formula == plain.formula)
    ranks = [name for name in few_valued(data) if _may_be_ranks(data.columns[name])]
    ranks = [name for name in ranks if says_rank(name) or not is_counter(data.columns[name].numbers)]
    counts = {(mark.column, int(mark.rows.sum())) for mark in marks if says_worst(mark.words)}
    signed = [
        mark
        for mark in marks
        if not says_worst(mark.words)
        and any(name == mark.column and 0.8 < n / mark.rows.sum() < 1.2 for name, n in counts)
    ]
    others = [*signed, *(_level_mark(data, name, "1") for name in ranks)]
    named = [mark for mark in marks if says_best(mark.words) and (mark.words != mark.column or not own)]
    named += [mark for mark in others if says_pick(mark.column)]
    if own and says_best(own[0].words):
        yield own[0]
        return
    yield from named
    yield from (mark for mark in own if not says_worst(mark.words))
    yield from (mark for mark in marks if own and says_worst(own[0].words) and mark.column != own[0].column)
    yield from others if not own or "fit" in plain.doubts or not plain.kept else ()


def _as_items(table: Dataset, layout: Layout, groups: Ints) -> Layout:
    """Where all that describes a row is which item it shows, the items are the alternatives."""
    positions = Column(positions_within(groups).astype(float))
    columns = {name: table.columns[name] for name in layout.attributes}
    moving = [n for n, own in columns.items() if group_rows(own, positions).max() > positions.numbers.max()]
    if not moving or any(map(looks_like_cost, moving)):
        return layout if moving else replace(layout, attributes={})
    item = max(moving, key=lambda name: columns[name].is_text)
    is_one = group_rows(*(columns[name] for name in moving)).max() + 1 == len(columns[item].distinct)
    is_distinct = group_rows(columns[item], Column(groups.astype(float))).max() + 1 == len(table)
    if not (is_one and is_distinct and (found := complete_long(table, replace(layout, alternative=item))).options):
        return layout
    return replace(found, attributes={}, is_labelled=True)


def _read(data: Dataset, known: Layout, first: _Mark, marks: list[_Mark]) -> Coded | None:
    def laid_out(hidden: list[str]) -> tuple[Dataset, Layout | None]:
        table = without(data, hidden, {first.column: Column(first.rows.astype(float))})
        return table, next(long_layouts(table, replace(known, choice=first.column)), None)

    table, layout = laid_out([])
    if layout is None or layout.opt_out:
        return None
    groups = _choices_of(table, layout)
    if len(groups) < 2.2 * (groups.max() + 1) and not says_rank(first.column):
        return None  # of two, the second says nothing new
    if not (says_pick(first.words) or _moves(first, groups)):
        return None
    rank, later = _after(first, data, marks, groups)
    if not (rank or later):
        return None
    table, layout = laid_out([*filter(None, [rank]), *(mark.column for mark in later)])
    if layout is None:
        return None
    layout = reviewed(table, _as_items(table_for(table, layout), layout, groups))
    layout = replace(layout, formula=first.formula)
    layout = skipping(layout, not np.bincount(groups, first.rows).all())
    worst = next((mark for mark in later if says_worst(mark.words)), None)
    if rank:
        layout = replace(layout, picks=LaterPicks(rank=quote_name(rank), worst=worst and worst.formula))
        cause = f"'{rank}' is taken to hold each alternative's place in a ranking, with 1 for the best."
        is_sure = says_pick(rank) or rank != first.column or first_choices(table, layout).gain > CLEARLY**2
        return Coded(noting(layout, cause) if is_sure else asking(layout, f"{cause} Is that right?", "Yes", {}), table)
    return Coded(_with_marks(table, layout, first, later, groups), table)


def _with_marks(table: Dataset, layout: Layout, first: _Mark, later: list[_Mark], groups: Ints) -> Layout:
    """Read further marks as the next places, but for a last that is the worst."""
    later = sorted(later, key=lambda mark: np.inf if says_worst(mark.words) else place_in(mark.words) or 0)
    last, is_named = later[-1], says_worst(later[-1].words) or place_in(later[-1].words) is not None

    def as_rank(marks: list[_Mark]) -> str:
        return "".join(f"if({mark.formula}, {k}, " for k, mark in enumerate(marks, start=1)) + "0" + ")" * len(marks)

    is_worst = says_worst(last.words)
    if not is_named:
        found = first_choices(table, layout)
        marked = last.rows[found.sample.rows] & found.sample.offered
        is_worst = found.lead(np.where(marked.any(axis=1), marked.argmax(axis=1), -1)) < 0
    places = [first, *later[: -1 if is_worst else None]]
    picks = LaterPicks(rank=as_rank(places) if places[1:] else None, worst=last.formula if is_worst else None)
    layout = skipping(replace(layout, picks=picks), is_worst and not np.bincount(groups, last.rows).all())
    other = "worst" if is_worst else "next"
    cause = f"The best row is taken to be where {first.formula}, and the {other} where {last.formula}."
    if is_named:
        return noting(layout, cause)
    others = {
        "The second mark is the next best": ("rank", as_rank([first, last])),
        "The second mark is the worst": ("chosen", first.formula, "worst", last.formula),
        "The second is the best, and the first the worst": ("chosen", last.formula, "worst", first.formula),
    }
    del others["The second mark is the worst" if is_worst else "The second mark is the next best"]
    return asking(layout, f"{cause} Is that right?", "Yes", others)


def long_picks(data: Dataset, plain: Layout, known: Layout) -> Iterator[Coded]:
    """Yield the readings with later picks. `plain` is the one without, and `known` settles some columns."""
    marks, groups = list(_marks(data)), _choices_of(data, plain) if plain.alternative and plain.situation else None
    if groups is not None:
        marks = [mark for mark in marks if np.mean(np.bincount(groups, mark.rows) > 1) < 0.05]
    firsts = {mark.formula: mark for mark in _firsts(data, plain, marks) if known.choice in (None, mark.column)}
    for first in islice(firsts.values(), _MAX_TRIED):
        # An ordinary table is not laid out a second time.
        if groups is None or first.column != plain.choice or any(_after(first, data, marks, groups)):
            yield from filter(None, [_read(data, known, first, marks)])
