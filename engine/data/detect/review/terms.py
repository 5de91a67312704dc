"""Settling each attribute's terms: an amount, a category or effects codes, and what repeats the others."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ....arrays import Floats
from ....messages import listing
from ...dataset import MAX_LEVELS, Column
from ..layout import Layout
from ..levels import in_level_order, is_category, is_numbering
from ..name_hints import cost_rank, looks_like_cost
from ..quick_logit import MAX_CHOICES, centred
from .sample import ChoiceSample

NUMBERED_LEVELS = "levels-guessed"
MAX_CELLS, _MAX_TERMS = 2e7, 400  # choices × alternatives × terms, and terms; past either nothing is fitted
MAX_NUMBERED = 12  # levels
_MANY_GAPS = 0.3  # of the choices


def with_terms(sample: ChoiceSample) -> tuple[Layout, dict[str, list[Floats]]]:
    """Settle the categories and the constants. A layout that is too large for a quick fit gets no terms.

    Numbered levels come out as categories, for `with_lines` to test.
    """
    for step in (_with_gaps, _with_steady, _without_copies, _with_levels):
        sample = sample.having(step(sample))
    layout = sample.layout
    count = len(layout.constants) + sum(len(layout.levels.get(name, "x")) for name in layout.kept)
    return (layout, {}) if sample.rows.size * count > MAX_CELLS or count > _MAX_TERMS else _without_overlaps(sample)


def _with_gaps(sample: ChoiceSample) -> Layout:
    """An option that never has a value lacks the attribute. Other gaps leave their choices out."""
    layout, attributes, sparse = sample.layout, dict(sample.layout.attributes), []
    for name in layout.kept:
        shown = sample.shows(name)
        gaps = shown & (sample.cells(name)[0] < 0)
        lacking = (gaps == shown).all(axis=0) & shown.any(axis=0)
        attributes[name] = {
            o.name: attributes[name][o.name]
            for k, o in enumerate(layout.options)
            if o.name in attributes[name] and not lacking[k]
        }
        sparse += [name] * bool(gaps[:, ~lacking].any(axis=1).mean() > _MANY_GAPS)
    layout = replace(
        layout,
        attributes={name: columns for name, columns in attributes.items() if columns},
        spare=(*layout.spare, *sparse),
    )
    for name in sparse:
        cause = f"'{name}' is empty in many choices, so the model leaves it out. Add it, without those choices?"
        layout = layout.asking(f"attribute {name}", "attribute-guessed", cause, {"No": (), "Yes": ("use", name)})
    return layout


def _with_steady(sample: ChoiceSample) -> Layout:
    """A status quo gets a constant. A level that only it has is part of that constant."""
    layout, attributes = sample.layout, dict(sample.layout.attributes)
    cells = {name: sample.cells(name) for name in layout.kept}
    steady = {
        k: option.name
        for k, option in enumerate(layout.options)
        if option.name in layout.described
        and sample.offered[:, k].sum() > 1
        and not any(np.ptp(ranks[sample.offered[:, k], k]) for ranks, _ in cells.values())
    }
    for name, (ranks, levels) in cells.items() if len(steady) < len(layout.described) else ():
        others = np.unique(np.delete(ranks, list(steady), axis=1))
        held = [levels[rank] for rank in others if rank >= 0]
        is_coded = is_category(columns_of_attribute(sample, name)) or is_numbering(held) or held == ["-1", "1"]
        for k, option in steady.items():
            if is_coded and not looks_like_cost(name) and ranks[:, k].max() not in others and (others >= 0).sum() > 1:
                attributes[name] = {own: column for own, column in attributes[name].items() if own != option}
    return replace(layout, steady=tuple(steady.values()), attributes=attributes)


def columns_of_attribute(sample: ChoiceSample, name: str) -> list[Column]:
    return [sample.data.columns[column] for column in dict.fromkeys(sample.layout.attributes[name].values())]


def _without_copies(sample: ChoiceSample) -> Layout:
    """Of columns that say the same in other codes, keep money, then words, then amounts. Drop dummies of money."""
    layout, cells = sample.layout, {name: sample.cells(name) for name in sample.layout.kept}
    same, found = defaultdict(list), []
    for name, (ranks, levels) in cells.items():
        _, firsts, places = np.unique(ranks, return_index=True, return_inverse=True)
        if 2 < len(levels) <= min(MAX_LEVELS, ranks.size / 4) and levels != ["-1", "0", "1"]:
            same[firsts[places].tobytes()].append(name)

    def merit(name: str) -> tuple[bool, ...]:
        is_worded, is_code = is_category(columns_of_attribute(sample, name)), is_numbering(cells[name][1])
        return looks_like_cost(name) and not (is_worded or is_code), is_worded, not is_code, looks_like_cost(name)

    for names in same.values():
        found += [name for name in names if name != max(names, key=merit)]
    for cost in (name for name in cells if looks_like_cost(name) and name not in found and len(cells[name][1]) > 2):
        for name, (ranks, levels) in cells.items():
            marked = cells[cost][0][ranks == 1] if levels == ["0", "1"] else np.zeros(0)
            if marked.size and not np.ptp(marked) and marked[0] >= 0 and cells[cost][1][marked[0]] != "0":
                found += [name] * np.array_equal(ranks == 1, cells[cost][0] == marked[0])
    return layout.without(found, "it repeats another column in other codes")


def values_held(sample: ChoiceSample, name: str) -> list[str]:
    """Return an attribute's values in the whole table, but for those that only an option without it has."""
    layout, levels = sample.layout, sample.cells(name)[1]
    if len(sample.rows) < MAX_CHOICES or len(levels) > MAX_LEVELS:
        return levels
    is_partial = len(layout.attributes[name]) < len(layout.options) or any(
        o.blank or o.available for o in layout.options
    )
    lacking = {
        level for column in columns_of_attribute(sample, name) for level in column.distinct[: 2 * MAX_LEVELS]
    } - {*levels}
    rare = (
        v
        for v in lacking
        if not is_partial or max(np.mean(c.matches(v) == 1) for c in columns_of_attribute(sample, name)) < 1e-3
    )
    return in_level_order([*levels, *rare])


def _with_levels(sample: ChoiceSample) -> Layout:
    """Words make a category, and so do small whole numbers. Columns that share their -1s are effects codes."""
    layout, levels, minuses = sample.layout, {}, defaultdict(list)
    held = {name: values_held(sample, name) for name in layout.kept}
    for name in (
        name for name in held if "-1" in held[name] and "1" in held[name] and {*held[name]} <= {"-1", "0", "1"}
    ):
        minuses[(sample.term(name) == -1).tobytes()].append(name)
    effects = tuple(name for names in minuses.values() for name in names if len(names) > 1 or "0" not in held[name])
    for name in (name for name in held if name not in effects):
        columns = columns_of_attribute(sample, name)
        is_code = 2 < len(held[name]) <= MAX_NUMBERED and is_numbering(held[name]) and not looks_like_cost(name)
        if is_category(columns) or (is_code and not any(column.amounts or column.currency for column in columns)):
            bases = {
                held_by
                for k, o in enumerate(layout.options)
                if o.name in layout.steady
                for held_by in _level_of(sample, name, k)
            }
            levels[name] = tuple(sorted(held[name], key=lambda level: level not in bases))
    layout = replace(layout, levels=levels, effects=effects)
    if many := [name for name in levels if len(levels[name]) > MAX_LEVELS]:
        cause = f"The model leaves out {listing(many)}, with over {MAX_LEVELS} different words. Is it no attribute?"
        layout = replace(layout, spare=(*layout.spare, *many)).asking(
            "words", "attribute-guessed", cause, {"It is none": ()}
        )
    if effects:
        cause = (
            f"{listing(effects)} hold -1 and 1, and are taken as effects codes. Each is valued against the base level."
        )
        layout = layout.noting(NUMBERED_LEVELS, cause)
    return layout


def _level_of(sample: ChoiceSample, name: str, option: int) -> list[str]:
    ranks, levels = sample.cells(name)
    return [levels[rank] for rank in [ranks[:, option].max()] if rank >= 0]


def _without_overlaps(sample: ChoiceSample) -> tuple[Layout, dict[str, list[Floats]]]:
    """Leave out what the other terms already say: exactly, or for a second cost, such as a generalised one, nearly.

    A code comes after the dummies, so that of a code beside its own dummies it is the code that goes.
    """
    layout, basis = sample.layout, np.zeros((0, sample.rows.size))
    costs = sorted(filter(looks_like_cost, layout.kept.keys() - layout.levels.keys()), key=cost_rank)

    def adds(term: Floats, least: float = 1e-9) -> bool:
        nonlocal basis
        whole = centred(term, sample.offered).ravel()
        rest = whole - basis.T @ (basis @ whole)
        if is_new := bool(rest @ rest > least * (whole @ whole)):
            basis = np.vstack([basis, rest / np.linalg.norm(rest)])
        return is_new

    def turn(name: str) -> int:
        if name in costs:
            return 4 * (name != costs[0])
        if name in layout.levels:
            return 1 if is_category(columns_of_attribute(sample, name)) else 3
        return 2 if name in layout.effects or len(sample.cells(name)[1]) <= 2 else 3

    for constant in sample.constants():
        adds(constant)
    terms, levels, lost = {}, dict(layout.levels), {}
    for name in sorted(layout.kept, key=turn):
        if name in levels:
            ranks, shown = sample.cells(name)
            dummies = {level: (ranks == shown.index(level)) * 1.0 for level in levels[name] if level in shown}
            base = next(iter(dummies))
            # A level that the sample happens to lack keeps its term, or it would pass for the base.
            kept = [v for v in levels[name] if v != base and (v not in dummies or adds(dummies[v]))]
            lost[name] = [level for level in levels[name] if level not in (base, *kept)]
            levels[name], terms[name] = (base, *kept), [dummies.get(level, np.zeros(ranks.shape)) for level in kept]
        else:
            term = (sample.term(name) == 1) * 1.0 if name in layout.effects else sample.term(name)
            is_unread = np.isnan(term[sample.shows(name)]).all()  # it stays, so that the estimation says why
            terms[name] = [term] * bool(is_unread or adds(term, 0.2 if name in costs[1:] else 1e-9))
    spare = [name for name in layout.kept if not terms[name]]
    layout = replace(layout, levels=levels).without(
        spare, "the other terms say the same, as they do of the base in a set of dummies"
    )
    for name in (name for name in lost if lost[name] and terms[name]):
        cause = f"The level {listing(lost[name])} of '{name}' cannot be told from the other terms, so it has no value."
        layout = layout.noting("attribute-left-out", cause)
    return layout, {name: terms[name] for name in layout.kept}
