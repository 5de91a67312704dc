"""Telling the attributes from other columns that differ between alternatives: identifiers, answers and traits."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ....arrays import Bools, Floats, Ints
from ...dataset import MAX_LEVELS, code_of, number_in
from ..layout import Layout, Option
from ..name_hints import is_burden, looks_like_cost, looks_like_identifier
from .sample import ChoiceSample, sampled

_ENOUGH = 30  # choices, for what never happens in them to be a rule
_FEW_CHOICES = 300
_LIKE_AN_ANSWER = re.compile(r"rating|rank|score|certain|confiden|prefer|prob|util|predict|worst")


def screened(sample: ChoiceSample) -> ChoiceSample:
    """Leave out what is no attribute, and then find the options that have none."""
    for step in (_without_traits, _without_answers, _without_identifiers, _without_products):
        sample = sample.having(step(sample))
    return sampled(sample.data, _with_blank_options(sampled(sample.data, sample.layout)))


def _without_traits(sample: ChoiceSample) -> Layout:
    """In a wide table, `kids2` and a battery `Q1`, `Q2` … end like the columns of numbered alternatives."""
    layout, found = sample.layout, []
    if layout.alternative or len(layout.described) < 2:
        return layout
    cells = {name: sample.cells(name)[0] for name in layout.kept}
    moving = {name for name in cells if sample.varies_within_people(cells[name])}
    for name, columns in layout.kept.items():
        is_lone, is_still = len(columns) == 1, bool(moving) and name not in moving
        stems = {re.sub(r"\d+$", "", column) for column in columns.values()}
        relatives = sum(re.sub(r"\d+$", "", column) in stems for column in sample.data.columns)
        if layout.has_numbered_options:
            is_trait = is_still or (is_lone and not moving) or (len(stems) == 1 and relatives > len(layout.options) + 1)
        else:
            is_trait = is_lone and not looks_like_cost(name) and (is_still or _has_other_subjects(sample, name))
        found += [name] * is_trait
    return (
        layout.without(found, "it describes the person, and not an alternative") if len(found) < len(cells) else layout
    )


def _has_other_subjects(sample: ChoiceSample, name: str) -> bool:
    """Whether its name also goes with what is no alternative, as `NbCar` stands beside `NbChild`."""
    ((option, column),) = sample.layout.attributes[name].items()
    start = column.removesuffix(option)
    return start != column and sum(other.startswith(start) for other in sample.data.columns) > 2


def _without_answers(sample: ChoiceSample) -> Layout:
    """A copy of the answer, or what follows from it, all but always puts the chosen alternative first or last."""
    layout, is_answered = sample.layout, np.asarray((sample.chosen & sample.offered).any(axis=1))
    for name, columns in layout.kept.items():
        cells, levels = sample.cells(name)
        shown = sample.shows(name) & is_answered[:, None]
        if len(columns) == 1:  # it is set against the other alternatives, which lack it
            shown, cells = (
                sample.offered & is_answered[:, None],
                np.where(sample.shows(name), 2 * cells, len(levels) - 1),
            )
        elif len(levels) <= 12 and any(isinstance(code_of(level), str) for level in levels):
            rates = np.bincount(cells[shown] + 1, sample.chosen[shown]) / np.maximum(np.bincount(cells[shown] + 1), 1)
            cells = np.argsort(np.argsort(rates))[np.minimum(cells + 1, len(rates) - 1)]
        own = np.where(sample.chosen & shown, cells, -9).max(axis=1, keepdims=True)
        below, above = (((cells < own) & shown).any(axis=1), ((cells > own) & shown).any(axis=1) & (own[:, 0] > -9))
        if (telling := int((below | above).sum())) < _ENOUGH:
            continue
        against = min(below.sum(), above.sum()) / telling
        has_twos = (np.sum((cells == 1) & shown, axis=1) > 1).sum() >= _ENOUGH
        if levels == ["0", "1"] and not (own == 0).any() and len(columns) > 1 and has_twos:
            options = (replace(o, available=o.available or columns.get(o.name)) for o in layout.options)
            cause = f"Nothing is chosen where '{name}' is 0, so that is taken to mean 'not on offer'."
            layout = replace(layout, options=tuple(options), spare=(*layout.spare, name)).noting("codes-guessed", cause)
        elif against < 0.005 and not (looks_like_cost(name) and against):
            layout = layout.without([name], "it gives the answer away, so it must have been made from it")
        elif against < 0.12 and not looks_like_cost(name) and len(columns) > 1:
            is_answer = bool(against < 0.02 or _LIKE_AN_ANSWER.search(name.casefold()))
            answers = [("It is an answer", ("omit", name)), ("It is an attribute", ("use", name))]
            cause = f"'{name}' foretells nearly every choice. Was it shown to people, or is it one of their answers?"
            if is_answer or against < 0.05:
                layout = replace(layout, spare=(*layout.spare, *[name] * is_answer))
                layout = layout.asking(
                    f"attribute {name}", "attribute-guessed", cause, dict(answers[:: 1 if is_answer else -1])
                )
    return layout


def _without_identifiers(sample: ChoiceSample) -> Layout:
    """A profile's number has more values than any attribute, and fixes them all. A row's number is never repeated."""
    layout = sample.layout
    cells = {name: sample.cells(name) for name in layout.kept}
    found = [name for name in cells if looks_like_identifier(name) and len(cells[name][1]) > MAX_LEVELS]
    for name in sorted(cells, key=lambda name: -len(cells[name][1])):
        ranks, levels = cells[name]
        others = [other for other in cells if other not in (name, *found)]
        if name in found or not others or looks_like_cost(name) or any(number_in(level) % 1 > 0 for level in levels):
            continue
        numbers, shown = sample.term(name), ranks >= 0
        found += [name] * (_counts_on(numbers, shown) or _names_profiles(name, cells, others))
    return layout.without(found, "it only numbers the profiles or the rows")


def _counts_on(numbers: Floats, shown: Bools) -> bool:
    """Whether it goes up by one from each alternative to the next."""
    steps = np.diff(numbers)[shown[:, 1:] & shown[:, :-1]]
    return len(steps) >= 8 and bool(np.mean(steps == 1) > 0.95)


def _names_profiles(name: str, cells: Mapping[str, tuple[Ints, list[str]]], others: Sequence[str]) -> bool:
    ranks, levels = cells[name]
    shown = ranks >= 0
    _, firsts, places = np.unique(ranks[shown], return_index=True, return_inverse=True)
    if len(places) >= _ENOUGH and len(firsts) == len(places):
        return True
    if looks_like_identifier(name) and (np.sort(ranks, axis=1) == np.arange(ranks.shape[1])).all():
        return True  # the place in which it was shown
    patterns = {re.sub(r"\d+", "#", level) for level in levels}
    is_placed = len(np.unique((ranks * ranks.shape[1] + np.arange(ranks.shape[1]))[shown])) == len(levels)
    if is_placed and len(levels) > ranks.shape[1] > 1 and len(patterns) == 1 and patterns.pop().count("#") > 1:
        return True  # as in set3.alt2
    is_finest = len(levels) > max(len(cells[other][1]) for other in others)
    if not (is_finest and (len(others) > 1 or looks_like_identifier(name))):
        return False
    if len(places) - len(firsts) < 10:
        return looks_like_identifier(name)
    # A column that is the same for each alternative throughout is fixed by anything that tells them apart.
    moving = [cells[other][0] for other in others if (np.diff(np.sort(cells[other][0], axis=0), axis=0) > 0).any()]
    fixed = [np.array_equal(own[shown], own[shown][firsts][places]) for own in moving]
    return len(levels) > ranks.shape[1] and sum(fixed) >= max(len(fixed) - looks_like_identifier(name), 1)


def _without_products(sample: ChoiceSample) -> Layout:
    """Leave out an attribute or a constant times a trait, such as price × income: it has no value of its own."""
    layout, found = sample.layout, list[str]()
    amounts = {name: np.where(sample.shows(name), sample.term(name), 0)[:_FEW_CHOICES] for name in layout.kept}
    amounts = {name: term for name, term in amounts.items() if np.isfinite(term).all() and term.any()}
    used = {column for columns in layout.attributes.values() for column in columns.values()}
    rows, offered = sample.first_rows[:_FEW_CHOICES], sample.offered[:_FEW_CHOICES]
    traits = np.array([own.numbers[rows] for name, own in sample.data.columns.items() if name not in used])
    constants = [offered * (np.arange(offered.shape[1]) == k) * 1.0 for k in range(offered.shape[1])]

    def is_product(term: Floats, factor: Floats) -> bool:
        counts = factor.any(axis=1)
        ratios = (term * factor).sum(axis=1) / np.maximum(np.square(factor).sum(axis=1), 1e-300)
        if not (counts.any() and np.allclose(term, ratios[:, None] * factor, rtol=1e-4, atol=0)):
            return False
        if np.ptp(ratios[counts]) <= 1e-3 * np.abs(ratios).max():
            return False
        # Against a dummy any column has a ratio, so there the trait must be in the table too.
        is_amount = (np.ptp(np.where(factor, factor, factor.max(axis=1, keepdims=True)), axis=1) > 0).mean() > 0.3
        is_finer = len(np.unique(term)) > len(np.unique(factor)) or (term.any(axis=1) < counts).any()
        return bool((is_amount and is_finer) or np.isclose(traits[:, counts], ratios[counts]).all(axis=1).any())

    for name, term in amounts.items() if len(amounts) <= 40 else ():
        factors = [factor for other, factor in amounts.items() if other not in (name, *found)]
        factors += constants * bool(layout.alternative and not is_burden(name))
        found += [name] * any(is_product(term, factor) for factor in factors)
    return layout.without(found, "it is another term times a trait. Add that as an interaction")


def _with_blank_options(sample: ChoiceSample) -> Layout:
    """An option whose attributes are all 0 or empty is "none of these", wherever it stands; or is not on offer."""
    layout, names = sample.layout, [option.name for option in sample.layout.options]
    blank = sample.offered & [name in layout.described for name in names]
    chosen = sample.chosen
    cells = {name: sample.cells(name) for name in layout.kept}
    empty = {
        name: (ranks < 0) | (ranks == levels.index("0") if "0" in levels else False)
        for name, (ranks, levels) in cells.items()
    }
    for own in empty.values():
        blank &= own
    always = [name for k, name in enumerate(names) if blank[:, k].any() and (blank == sample.offered)[:, k].all()]
    if always or not blank.any():
        return layout.with_bare(always if len(always) < len(layout.described) else ())
    # It is no profile that happens to have the lowest level of everything, if some attribute is 0 nowhere else.
    is_telling = any(
        len(cells[name][1]) > 2 and not (empty[name] & sample.shows(name) & ~blank).any() for name in cells
    )
    counts = blank.sum(axis=1)
    is_opt_out = (blank & chosen).any() and not layout.opt_out and np.mean(counts == 1) > 0.98 and "none" not in names
    if not is_opt_out and not is_telling:
        return layout
    if not is_opt_out and (blank & chosen).any():
        cause = "People chose options of nothing but zeros or gaps. They count as ordinary ones. Is that right?"
        return layout.asking("none", "codes-guessed", cause, {"Yes": ()})
    options = tuple(
        replace(o, blank=tuple(dict.fromkeys(c[o.name] for c in layout.kept.values() if o.name in c)))
        if blank[:, k].any()
        else o
        for k, o in enumerate(layout.options)
    )
    if not is_opt_out:
        cause = "An alternative that has nothing but zeros or gaps is never chosen, so it is taken not to be on offer."
        return replace(layout, options=options).noting("codes-guessed", cause)
    layout = replace(layout, options=(*options, Option("none", "none")), opt_out="none")
    return layout.noting("codes-guessed", "The option of nothing but zeros or gaps is taken to be 'none of these'.")
