"""Later picks in a table with a row for each choice: columns that never agree with one another."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ....arrays import Bools, Ints
from ....formula.syntax import literal, quote_name
from ....messages import listing
from ...dataset import Column, Dataset, code_of, spelled_code
from ...grouping import group_rows
from ..joins import needs_design
from ..layout import LaterPicks, Layout, Option, few_valued, option_name
from ..levels import in_level_order
from ..people import find_people
from ..review.layouts import reviewed, wide_layout
from ..wide import detect_wide
from ..wide_columns import CHOICE_NAME
from .columns import by_columns, labels_in, with_options
from .evidence import (
    CLEARLY,
    NEARLY_ALL,
    Coded,
    FirstChoices,
    asking,
    first_choices,
    noting,
    place_in,
    says_best,
    says_pick,
    says_worst,
    skipping,
    without,
)

_HEAD, _MAX_COLUMNS = 1000, 300
_BY_CHANCE = 0.15  # of the agreements that chance would give, which slips in the answers may make up


def _cells(data: Dataset, names: Sequence[str]) -> Ints:
    """Return (columns, rows): a number for each value, whichever column it is in, and -1 for an empty cell or a 0."""
    known, found = {"0": -1}, []
    for column in (data.columns[name] for name in names):
        ranks, levels = column.levels
        numbers = np.array([known.setdefault(level.casefold(), len(known)) for level in levels])
        found.append(np.where(column.missing[:_HEAD], -1, numbers[ranks[:_HEAD]]))
    return np.array(found)


def _groups(data: Dataset) -> list[list[str]]:
    """Return the groups of columns that share three values or more, yet do not hold the same one in a row."""
    names = [name for name in few_valued(data) if len(set(data.columns[name].distinct) - {"0"}) > 1][:_MAX_COLUMNS]
    if len(names) < 2:
        return []
    cells, groups = _cells(data, names), list[list[int]]()
    counts = np.array([np.bincount(own + 1, minlength=cells.max() + 2)[1:] for own in cells], dtype=float)
    expected = counts @ counts.T / cells.shape[1]

    def clashes(k: int, group: Sequence[int]) -> float:
        if (chance := expected[k, group].sum()) < 2:
            return np.inf
        return float(((cells[group] == cells[k]) & (cells[k] >= 0)).sum() / chance)

    for k in range(len(names)):
        home = next((group for group in groups if clashes(k, group) <= _BY_CHANCE), None)
        if home is None:
            groups.append([k])
        else:
            home.append(k)
    shared = (group for group in groups if len(group) > 1 and max(counts[group].any(axis=0).sum(), len(group)) > 2)
    return [[names[k] for k in group] for group in shared]


def _levels(data: Dataset, names: Sequence[str]) -> list[str]:
    return in_level_order(level for name in names for level in data.columns[name].distinct)


def _in_order(names: Sequence[str], plain: Layout) -> list[str]:
    """Put the first choice first and the worst last. What the names leave open follows the table."""
    is_unnamed = not any(map(says_pick, names))

    def place(name: str) -> float:
        is_first = says_best(name) or (is_unnamed and name == plain.choice)
        return np.inf if says_worst(name) else place_in(name) or (1 if is_first else 1.5 + names.index(name))

    return sorted(names, key=place)


def _with_places(layout: Layout, names: Sequence[str], formulas: Sequence[str], size: int, lead: float) -> Layout:
    """Read the picks after the first as further places, but for a last that is the worst of `size` alternatives.

    `lead` says whether the last column names good alternatives or bad ones.
    """
    first, *_, last = formulas
    is_named = says_worst(names[-1]) or (says_pick(names[-1]) and (lead > -CLEARLY or len(names) == size))
    is_worst = len(names) < size and (says_worst(names[-1]) if is_named else lead < 0 or not (lead or names[2:]))
    as_ranking = tuple(part for formula in formulas for part in ("ranking", formula))
    as_worst = (*(as_ranking[:-2] if names[2:] else ("choice", first)), "worst", last)
    if is_worst:
        layout = replace(layout, picks=LaterPicks(ranking=tuple(formulas[:-1]) if names[2:] else (), worst=last))
        cause = f"'{names[0]}' is taken to name the best alternative, and '{names[-1]}' the worst."
    else:
        layout = replace(layout, picks=LaterPicks(ranking=tuple(formulas)))
        cause = f"{listing(names, 8)} are taken to name the alternatives in order, from the best."
    if is_named:
        return noting(layout, cause)
    others = {"The last column is the next best": as_ranking} if is_worst else {"The last is the worst": as_worst}
    others = others if len(names) < size else {}
    others |= {} if names[2:] else {f"'{names[1]}' is the best": ("choice", last, "worst", first)}
    return asking(layout, f"{cause} Is that right?", "Yes", others)


def _by_place(data: Dataset, names: Sequence[str]) -> tuple[Layout, FirstChoices] | None:
    """Each column holds the code of the alternative in one place."""
    table = without(data, names[1:])
    layout = reviewed(table, with_options(wide_layout(table, names[0]), _levels(data, names)))
    marks = np.array([data.columns[names[-1]].matches(spelled_code(one.code)) == 1 for one in layout.options])
    is_answered = ~data.columns[names[-1]].missing
    if len(layout.options) < 3 or layout.opt_out or marks[:, is_answered].any(axis=0).mean() < NEARLY_ALL:
        return None
    first = first_choices(table, layout)
    last = np.where(marks.any(axis=0), marks.argmax(axis=0), -1)[first.sample.first_rows]
    layout = _with_places(layout, names, list(map(quote_name, names)), len(layout.options), first.lead(last))
    return skipping(layout, bool(layout.picks.worst) and not is_answered.all()), first


def _by_alternative(data: Dataset, names: Sequence[str]) -> tuple[Layout, FirstChoices] | None:
    """Each column holds the place of one alternative."""
    ranks = np.nan_to_num(np.array([data.columns[name].numbers for name in names]))
    counts = (ranks > 0).sum(axis=0)
    is_ranking = (ranks.max(axis=0) == counts) & (ranks.sum(axis=0) == counts * (counts + 1) / 2)
    if not counts.any() or is_ranking[counts > 0].mean() < NEARLY_ALL or any(map(place_in, names)):
        return None
    firsts = np.where(counts > 0, np.where(ranks > 0, ranks, np.inf).argmin(axis=0), -1)
    if not (found := by_columns(data, names, firsts)):
        return None
    layout, table, columns = found
    layout = replace(layout, options=tuple(replace(o, rank=columns[o.name]) for o in layout.options))
    return layout, first_choices(table, layout)


def _either_way(data: Dataset, names: Sequence[str], plain: Layout) -> tuple[Layout, FirstChoices] | None:
    """`rank1` may hold the code of the first choice, or the place of the first alternative."""
    ordered = _in_order(names, plain)
    is_by_place = says_best(ordered[0]) and says_worst(ordered[-1])
    ranks = None if is_by_place else _by_alternative(data, names)
    if not ranks:
        return _by_place(data, ordered)
    is_filled = np.array([np.nan_to_num(data.columns[name].numbers) > 0 for name in names])
    is_open = all(label.isdigit() for label in labels_in(data, names)) and not (is_filled[1:] > is_filled[:-1]).any()
    places = _by_place(data, ordered) if is_open else None
    cause = f"{listing(names, 8)} are taken to hold each alternative's place in a ranking, with 1 for the best."
    if not places:
        return noting(ranks[0], cause), ranks[1]
    margin, as_ranks = places[1].gain - ranks[1].gain, tuple(part for n in names for part in ("ranks", quote_name(n)))
    if abs(margin) > CLEARLY**2:
        return places if margin > 0 else (noting(ranks[0], cause), ranks[1])
    question = f"Does '{names[0]}' hold the place of the first alternative, or the number of the one that came first?"
    if margin > 0 or says_best(names[0]):
        return asking(places[0], question, "The one that came first", {"The first one's place": as_ranks}), places[1]
    as_places = tuple(part for name in names for part in ("ranking", quote_name(name)))
    return asking(ranks[0], question, "The first one's place", {"The one that came first": as_places}), ranks[1]


def _of_items(data: Dataset, shown: Sequence[str], names: Sequence[str]) -> Layout | None:
    """Some columns list the items of a set. Each pick names one, by its own number or by its position in the set."""
    items, cells = _levels(data, shown), _cells(data, [*shown, *names])
    picks, positions = cells[len(shown) :], [str(k + 1) for k in range(len(shown))]
    is_by_item = (picks[:, None] == cells[: len(shown)]).any(axis=1)[picks >= 0].mean() > NEARLY_ALL
    if len(items) <= len(shown) or not (is_by_item or set(_levels(data, names)) <= set(positions)):
        return None
    others = detect_wide(without(data, [*shown, *names[1:]]), names[0]).attributes
    if any(len(columns) == len(shown) for columns in others.values()):
        return None  # profiles, of which these columns are one attribute
    formulas = list(map(quote_name, names))
    if not is_by_item:
        is_text = any(data.columns[name].is_text for name in shown)
        formulas = [_item_at(formula, shown, items if is_text else ()) for formula in formulas]
    words = {level: data.columns[name].worded(level) for name in shown for level in data.columns[name].distinct}
    options = tuple(Option(option_name(words[item], "item"), code_of(item), shown_in=tuple(shown)) for item in items)
    layout = Layout(choice=names[0], formula=formulas[0], options=options, is_labelled=True)
    layout = layout.with_people(find_people(data, {*shown, *names}))
    how = "their own numbers" if is_by_item else "their positions in the set"
    layout = noting(layout, f"{listing(shown, 8)} are taken to list the items shown, and the picks to give {how}.")
    layout = _with_places(layout, names, formulas, len(shown), 0.0)
    needed = names if layout.picks.worst else names[:1]
    return skipping(layout, any(data.columns[name].missing.any() for name in needed))


def _item_at(position: str, shown: Sequence[str], words: Sequence[str]) -> str:
    """Return the formula for the item at a position. `words` are the items, if they are no numbers."""
    tests = "".join(f"if({position} == {k}, {quote_name(name)}, " for k, name in enumerate(shown, start=1))
    return f"{tests}{literal('?') if words else -1}{')' * len(shown)}"


def _repeats(choice: Column, is_first: Bools) -> bool:
    """Whether the choice only says which of some columns holds a 1."""
    pairs = np.bincount(group_rows(choice, Column(is_first.argmax(axis=0).astype(float))))
    is_same = np.sort(pairs)[-len(is_first) :].sum() > 0.97 * len(choice.numbers)
    return bool(is_same and is_first.any(axis=0).mean() > NEARLY_ALL and len(choice.distinct) <= len(is_first))


def wide_picks(data: Dataset, plain: Layout) -> Iterator[Coded]:
    """Yield the readings with later picks. `plain` is the one without."""
    groups = sorted(_groups(data), key=lambda names: (plain.choice not in names, not any(map(says_pick, names))))
    for shown in (names for names in groups if len(names) > 2):
        layouts = (_of_items(data, shown, _in_order(own, Layout())) for own in groups if own is not shown)
        yield from (Coded(layout, data) for layout in layouts if layout)
    is_plain = bool(CHOICE_NAME.search((plain.choice or "").casefold()))
    has_choice = is_plain or bool(plain.kept and "fit" not in plain.doubts and not plain.codes_guessed)
    for names in groups[:4]:
        is_named = any(map(says_pick, names))
        if has_choice and plain.choice not in names and (is_plain or not is_named):
            places = np.array([data.columns[name].numbers == 1 for name in names])
            if plain.choice in data.columns and _repeats(data.columns[plain.choice or ""], places):
                ranks = _by_alternative(without(data, [plain.choice or ""]), names)
                cause = f"{listing(names, 8)} are taken to hold each alternative's place in a ranking."
                yield from [Coded(noting(ranks[0], cause), ranks[1].sample.data)] if ranks else []
        elif found := _either_way(data, names, plain):
            layout, first = found
            is_sure = is_named or first.gain > CLEARLY**2 / 2 + len(layout.kept)
            if not (is_sure and layout.kept) and needs_design(without(data, names), None):
                continue  # a questionnaire, of which this is just one more question
            if not (is_sure or "picks" in layout.doubts):
                layout = asking(layout, f"Are {listing(names, 8)} a ranking?", "Yes", {})
            yield Coded(layout, first.sample.data)
