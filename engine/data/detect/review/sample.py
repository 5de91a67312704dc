"""A few thousand of a table's choices, as arrays, against which guesses are held."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from ....arrays import Bools, Floats, Ints
from ....frozen import frozen
from ...dataset import Column, Dataset, spelled_code
from ...grouping import group_rows
from ..layout import Layout, is_blank
from ..levels import in_level_order
from ..quick_logit import QuickFit, quick_fit, spread_out

Terms = Mapping[str, list[Floats]]  # by attribute


@frozen(eq=False)
class ChoiceSample:
    """`rows` and `offered` are (choices, options). A choice that has no answer is -1."""

    data: Dataset
    layout: Layout
    rows: Ints
    offered: Bools
    choices: Ints

    def having(self, layout: Layout) -> "ChoiceSample":
        """Return it under a layout that has the same options."""
        return replace(self, layout=layout)

    def _columns(self, attribute: str) -> Iterator[tuple[int, Column]]:
        columns = self.layout.attributes[attribute]
        return ((k, self.data.columns[columns[o.name]]) for k, o in enumerate(self.layout.options) if o.name in columns)

    def term(self, attribute: str) -> Floats:
        """Return an attribute's amounts, with 0 for an option that lacks it."""
        values = np.zeros(self.rows.shape)
        for k, column in self._columns(attribute):
            cells = column.numbers[self.rows[:, k]]
            values[:, k] = [column.amounts.get(code, np.nan) for code in cells] if column.amounts else cells
        return values

    def cells(self, attribute: str) -> tuple[Ints, list[str]]:
        """Return the rank of each cell among the attribute's values, and those; -1 where it is empty or not shown."""
        found, own = np.full(self.rows.shape, -1), {}
        for k, column in self._columns(attribute):
            is_shown = self.offered[:, k] & ~column.missing[self.rows[:, k]]
            present, places = np.unique(column.levels[0][self.rows[is_shown, k]], return_inverse=True)
            own[k] = is_shown, [column.levels[1][rank] for rank in present], places
        levels = in_level_order(level for _, held, _ in own.values() for level in held)
        rank_of = {level: rank for rank, level in enumerate(levels)}
        for k, (is_shown, held, places) in own.items():
            found[is_shown, k] = np.array([rank_of[level] for level in held], dtype=np.int64)[places]
        return found, levels

    def shows(self, attribute: str) -> Bools:
        """Return where an option is on offer and has the attribute."""
        return self.offered & [option.name in self.layout.attributes[attribute] for option in self.layout.options]

    @cached_property
    def chosen(self) -> Bools:
        return np.asarray(np.arange(self.rows.shape[1]) == self.choices[:, None])

    @cached_property
    def first_rows(self) -> Ints:
        return np.asarray(self.rows.max(axis=1))

    @cached_property
    def owners(self) -> Ints | None:
        """Each choice's person, where people made several."""
        person = self.data.columns.get(self.layout.person or "")
        owners = person.levels[0][self.first_rows] if person else None
        return owners if owners is not None and len(np.unique(owners)) < 0.9 * len(owners) else None

    def varies_within_people(self, values: Ints | Floats) -> bool:
        """`values` has an entry, or a row, for each choice."""
        if self.owners is None:
            return False
        _, firsts, owners = np.unique(self.owners, return_index=True, return_inverse=True)
        return not np.array_equal(values, values[firsts][owners], equal_nan=True)

    def constants(self) -> list[Floats]:
        names = [option.name for option in self.layout.options]
        return [np.broadcast_to(np.equal(names, name) * 1.0, self.rows.shape) for name in self.layout.constants]

    def fit(self, terms: Terms, choices: Ints | None = None) -> tuple[QuickFit, dict[str, int]]:
        """Return the fit, and the place of each attribute's first term."""
        every = [*(term for found in terms.values() for term in found), *self.constants()]
        fit = quick_fit(every, self.offered, self.choices if choices is None else choices)
        return fit, dict(zip(terms, accumulate(map(len, terms.values()), initial=0), strict=False))


def sampled(data: Dataset, layout: Layout) -> ChoiceSample:
    choice, options = data.columns[layout.choice or ""], layout.options
    codes = [spelled_code(option.code) for option in options]
    if layout.alternative:
        groups = group_rows(*(data.columns[name] for name in (layout.situation, layout.person) if name))
        rows = np.full((groups.max() + 1, len(options)), -1)
        for k, code in enumerate(codes):
            own = np.flatnonzero(data.columns[layout.alternative].matches(code) == 1)
            rows[groups[own], k] = own
        rows = rows[spread_out(len(rows))]
        offered, marks = rows >= 0, (rows >= 0) & (choice.numbers[rows] == 1)
        is_answered = ~(offered & choice.missing[rows]).any(axis=1)
    else:
        rows = np.repeat(spread_out(len(data))[:, None], len(options), axis=1)
        offered, marks = rows >= 0, np.column_stack([choice.matches(code)[rows[:, 0]] == 1 for code in codes])
        is_answered = marks.any(axis=1)
    for k, option in enumerate(options):
        if option.available:
            offered[:, k] &= data.columns[option.available].numbers[rows[:, k]] != 0
        if option.blank:
            is_bare = np.all([is_blank(data.columns[name])[rows[:, k]] for name in option.blank], axis=0)
            offered[:, k] &= ~is_bare
            marks[:, k] &= ~(is_bare & bool(layout.opt_out))
    if layout.opt_out:
        offered[:, -1], marks[:, -1] = True, is_answered & ~marks[:, :-1].any(axis=1)
    return ChoiceSample(data, layout, rows, offered, np.where(marks.any(axis=1), marks.argmax(axis=1), -1))
