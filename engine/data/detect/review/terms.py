"""Settling each attribute's terms: an amount, a category or effects codes, and what repeats the others."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from ....arrays import Floats, Ints
from ....messages import listing
from ...dataset import MAX_LEVELS, Column, number_in
from ..layout import Layout
from ..levels import in_level_order, is_category, is_numbering
from ..name_hints import cost_rank, looks_like_amount, looks_like_cost
from ..quick_logit import MAX_CHOICES, centred
from .sample import ChoiceSample, Terms

NUMBERED_LEVELS = "levels-guessed"
_MAX_CELLS, _MAX_TERMS = 2e7, 400  # choices × alternatives × terms, and terms; past either nothing is fitted
_MAX_NUMBERED = 12  # levels
_MANY_GAPS = 0.3  # of the choices

Cells = tuple[Ints, list[str]]


def with_terms(sample: ChoiceSample) -> tuple[Layout, dict[str, list[Floats]]]:
    """Settle the categories and the constants. A layout that is too large for a quick fit gets no terms.

    Numbered levels come out as categories, for `with_lines` to test.
    """
    for step in (_with_gaps, _with_steady, _without_copies, _with_levels):
        sample = sample.having(step(sample))
    layout = sample.layout
    count = len(layout.constants) + sum(len(layout.levels.get(name, "x")) for name in layout.kept)
    return (layout, {}) if sample.rows.size * count > _MAX_CELLS or count > _MAX_TERMS else _without_overlaps(sample)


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
        is_coded = is_category(_columns(sample, name)) or is_numbering(levels[rank] for rank in others if rank >= 0)
        for k, option in steady.items():
            if is_coded and not looks_like_cost(name) and ranks[:, k].max() not in others and (others >= 0).sum() > 1:
                attributes[name] = {own: column for own, column in attributes[name].items() if own != option}
    return replace(layout, steady=tuple(steady.values()), attributes=attributes)


def _columns(sample: ChoiceSample, name: str) -> list[Column]:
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
        is_worded, is_code = is_category(_columns(sample, name)), is_numbering(cells[name][1])
        return looks_like_cost(name) and not (is_worded or is_code), is_worded, not is_code, looks_like_cost(name)

    for names in same.values():
        found += [name for name in names if name != max(names, key=merit)]
    for cost in (name for name in cells if looks_like_cost(name) and name not in found and len(cells[name][1]) > 2):
        for name, (ranks, levels) in cells.items():
            marked = cells[cost][0][ranks == 1] if levels == ["0", "1"] else np.zeros(0)
            if marked.size and not np.ptp(marked) and marked[0] >= 0 and cells[cost][1][marked[0]] != "0":
                found += [name] * np.array_equal(ranks == 1, cells[cost][0] == marked[0])
    return layout.without(found, "it repeats another column in other codes")


def _held(sample: ChoiceSample, name: str) -> list[str]:
    """Return an attribute's values in the whole table, but for those that only an option without it has."""
    layout, levels = sample.layout, sample.cells(name)[1]
    if len(sample.rows) < MAX_CHOICES or len(levels) > MAX_LEVELS:
        return levels
    is_partial = len(layout.attributes[name]) < len(layout.options) or any(
        o.blank or o.available for o in layout.options
    )
    lacking = {level for column in _columns(sample, name) for level in column.distinct[: 2 * MAX_LEVELS]} - {*levels}
    rare = (
        v for v in lacking if not is_partial or max(np.mean(c.matches(v) == 1) for c in _columns(sample, name)) < 1e-3
    )
    return in_level_order([*levels, *rare])


def _with_levels(sample: ChoiceSample) -> Layout:
    """Words make a category, and so do small whole numbers. Columns that share their -1s are effects codes."""
    layout, levels, minuses = sample.layout, {}, defaultdict(list)
    held = {name: _held(sample, name) for name in layout.kept}
    for name in (
        name for name in held if "-1" in held[name] and "1" in held[name] and {*held[name]} <= {"-1", "0", "1"}
    ):
        minuses[(sample.term(name) == -1).tobytes()].append(name)
    effects = tuple(name for names in minuses.values() for name in names if len(names) > 1 or "0" not in held[name])
    for name in (name for name in held if name not in effects):
        columns = _columns(sample, name)
        is_code = 2 < len(held[name]) <= _MAX_NUMBERED and is_numbering(held[name]) and not looks_like_cost(name)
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
            return 1 if is_category(_columns(sample, name)) else 3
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
            terms[name] = [term] * adds(term, 0.2 if name in costs[1:] else 1e-9)
    spare = [name for name in layout.kept if not terms[name]]
    layout = replace(layout, levels=levels).without(
        spare, "the other terms say the same, as they do of the base in a set of dummies"
    )
    for name in (name for name in lost if lost[name] and terms[name]):
        cause = f"The level {listing(lost[name])} of '{name}' cannot be told from the other terms, so it has no value."
        layout = layout.noting("attribute-left-out", cause)
    return layout, {name: terms[name] for name in layout.kept}


def with_lines(sample: ChoiceSample, terms: Terms) -> tuple[Layout, dict[str, list[Floats]]]:
    """Make an amount of each numbered category whose worths follow a line. Ask where the answers leave it open."""
    layout, terms = sample.layout, dict(terms)
    numbered = [name for name in layout.kept if name in layout.levels and not is_category(_columns(sample, name))]
    if not numbered:
        return layout, terms
    held = {name: sample.cells(name)[1] for name in layout.kept}
    if len(held) > 1 and all(is_numbering(levels) and levels[0] == "1" for levels in held.values()):
        cause = "Every attribute holds 1, 2, 3 and so on, which are taken to number its levels."
        return layout.noting(NUMBERED_LEVELS, cause), terms
    (fit, places), lines = sample.fit(terms), []
    for name in (name for name in numbered if name in terms):
        own = slice(places[name], places[name] + len(terms[name]))
        base, *codes = map(number_in, layout.levels[name])
        is_count = looks_like_amount(name) or held[name][0] == "0" or len(held[name]) > 8
        shape = _shape_of(np.array(codes) - base, fit.slopes[own], fit.covariance[own, own], is_count=is_count)
        is_line = shape == "line" or (shape == "curve" and is_count)
        lines += [name] * is_line
        # Kinds may fall on a line by chance, and a count may bend.
        if (
            (shape == "line" and not is_count)
            or (shape == "curve" and is_count)
            or (shape == "bent" and looks_like_amount(name))
        ):
            answers = [("An amount", ("use", name)), ("A category", ("category", name))][:: 1 if is_line else -1]
            lie = "lie near a line" if shape == "line" else "follow no straight line"
            question = f"'{name}' holds {held[name][0]} to {held[name][-1]}, and their worths {lie}. Is it an amount, "
            question += "with one value for each step, or a category, with a value for each level?"
            layout = layout.asking(f"attribute {name}", NUMBERED_LEVELS, question, dict(answers))
    if categories := [name for name in numbered if name not in lines]:
        cause = (
            f"The numbers in {listing(categories)} are taken as levels, as the answers do not show them to be amounts."
        )
        layout = layout.noting(NUMBERED_LEVELS, cause, "Change that on the Model page.")
    terms |= {name: [sample.term(name)] for name in lines}
    return replace(layout, levels={name: own for name, own in layout.levels.items() if name not in lines}), terms


def _shape_of(steps: Floats, worths: Floats, covariance: Floats, *, is_count: bool) -> str:
    """Return "line", "flat", "curve" if the worths go one way, or else "bent". A count may curve a little."""
    precision = np.linalg.pinv(covariance)
    whole = float(worths @ precision @ worths)
    along = float((steps @ precision @ worths) ** 2 / max(float(steps @ precision @ steps), 1e-300))
    degrees = max(len(steps) - 1, 1)
    # Wilson and Hilferty's normal score of a χ².
    score = ((max(whole - along, 0) / degrees) ** (1 / 3) - 1 + 2 / (9 * degrees)) / math.sqrt(2 / (9 * degrees))
    if score > (3.09 if is_count else 2.33) and not (is_count and along > 0.9 * whole):
        rises = np.diff(np.append(worths, 0)[np.argsort(np.append(steps, 0))])
        return "curve" if (rises > 0).all() or (rises < 0).all() else "bent"
    return "line" if along > 3.84 or is_count else "flat"
