"""Wide tables in which each alternative has answers of its own: a column for its rank, or for its marks."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ....arrays import Ints
from ....formula.syntax import literal, quote_name
from ....messages import listing
from ...dataset import Column, Dataset, code_of
from ..layout import LaterPicks, Layout, Option, option_name
from ..review.layouts import reviewed, wide_layout
from ..wide_columns import grids_of
from .evidence import NEARLY_ALL, Coded, noting, says_best, says_worst, without


def labels_in(data: Dataset, names: Sequence[str]) -> list[str]:
    """Return what tells the columns' names apart, as "bus" does in `rank_bus`."""
    for own in (own for grid in grids_of(data) for own in grid.values() if set(own.values()) == set(names)):
        return [label.strip("[]()") or label for label in sorted(own, key=lambda label: names.index(own[label]))]
    parts = [re.findall(r"[^\W\d_]+|\d+", name) for name in names]
    shared = set(parts[0]).intersection(*parts[1:])
    labels = [" ".join(part for part in own if part not in shared) for own in parts]
    return labels if len(set(filter(None, labels))) == len(names) else list(names)


def with_options(layout: Layout, levels: Sequence[str]) -> Layout:
    """Without attributes the options are known only from the answers, and some may never have come first."""
    options = tuple(Option(option_name(level), code_of(level)) for level in levels)
    return layout if layout.attributes else replace(layout, options=options, unmatched_codes=())


def by_columns(data: Dataset, names: Sequence[str], firsts: Ints) -> tuple[Layout, Dataset, dict[str, str]] | None:
    """Lay out a table, given each alternative's column and which came first in each row, or -1.

    Return the layout, the table with that choice in the place of the columns, and each option's column.
    """
    labels = labels_in(data, names)
    table = without(data, names, {names[0]: Column.of_labels(firsts % (len(labels) + 1), [*labels, ""])})
    columns = {option_name(label).casefold(): name for label, name in zip(labels, names, strict=True)}
    layout = wide_layout(table, names[0])
    if {option.name.casefold() for option in layout.options} != columns.keys():
        layout = replace(layout, attributes={}, codes_guessed=False)  # they are of something else
    layout = reviewed(table, with_options(layout, labels))
    return None if layout.opt_out else (layout, table, {o.name: columns[o.name.casefold()] for o in layout.options})


def _marked(data: Dataset, names: Sequence[str], mark: int) -> Ints:
    """Return the one column that holds the mark in each row, or -1."""
    marks = np.array([data.columns[name].numbers == mark for name in names])
    return np.where(marks.sum(axis=0) == 1, marks.argmax(axis=0), -1)


def _code_of_marked(data: Dataset, options: Sequence[Option], names: Sequence[str], mark: int) -> str:
    formula = literal("?") if any(isinstance(option.code, str) for option in options) else "-1"
    for option, name in reversed(list(zip(options, names, strict=True))):
        guard = f"not missing({quote_name(name)}) and " * bool(data.columns[name].missing.any())
        formula = f"if({guard}{quote_name(name)} == {mark}, {literal(option.code)}, {formula})"
    return formula


def marked_picks(data: Dataset, plain: Layout) -> Iterator[Coded]:
    """Yield the readings in which each alternative has a column of 1, 0 and -1, or one for best and one for worst."""
    held = {name: set(column.distinct) for name, column in data.columns.items()}
    signed = [name for name, own in held.items() if own - {"0"} and own <= {"-1", "0", "1"}]
    is_signed = [name for name in signed if "-1" in held[name] and not (plain.kept and says_best(plain.choice or ""))]
    flags = [name for name in signed if "-1" not in held[name]]
    for best, worst, mark in (
        (is_signed, is_signed, -1),
        ([*filter(says_best, flags)], [*filter(says_worst, flags)], 1),
    ):
        if not 2 < len(best) == len(worst) or labels_in(data, best) != labels_in(data, worst):
            continue
        firsts, lasts = _marked(data, best, 1), _marked(data, worst, mark)
        is_whole = (firsts >= 0) & (lasts >= 0)
        if is_whole.mean() < NEARLY_ALL or not (found := by_columns(without(data, {*worst} - {*best}), best, firsts)):
            continue
        layout, table, columns = found
        own = [columns[option.name] for option in layout.options]
        is_shown = (name if data.columns[name].missing.mean() > 1 - NEARLY_ALL else None for name in own)
        has_zeros = all("0" in held[name] for name in own)  # an empty cell then means that it was not shown
        layout = replace(
            layout,
            options=tuple(
                replace(o, filled_in=name if has_zeros else None)
                for o, name in zip(layout.options, is_shown, strict=True)
            ),
            formula=_code_of_marked(data, layout.options, own, 1),
            picks=LaterPicks(
                worst=_code_of_marked(data, layout.options, [worst[best.index(name)] for name in own], mark)
            ),
        )
        yield Coded(
            noting(layout, f"{listing(dict.fromkeys([*best, *worst]), 6)} are taken to mark the best and the worst."),
            table,
        )
