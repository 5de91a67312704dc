"""Testing whether the worths of a few whole numbers follow a line, as those of an amount do."""

import math
from dataclasses import replace

import numpy as np

from ....arrays import Floats
from ....messages import listing
from ...dataset import number_in
from ..layout import Layout
from ..levels import is_category, is_numbering
from ..name_hints import is_burden, looks_like_amount, looks_like_income
from .sample import ChoiceSample, Terms
from .terms import MAX_CELLS, MAX_NUMBERED, NUMBERED_LEVELS, columns_of_attribute, values_held


def with_lines(sample: ChoiceSample, terms: Terms) -> tuple[Layout, dict[str, list[Floats]]]:
    """Make an amount of each numbered category whose worths follow a line. Ask where the answers leave it open."""
    layout, terms = sample.layout, dict(terms)
    numbered = [
        name for name in layout.kept if name in layout.levels and not is_category(columns_of_attribute(sample, name))
    ]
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


def with_zigzags(sample: ChoiceSample, terms: Terms) -> tuple[Layout, dict[str, list[Floats]]]:
    """Make a category of a few whole numbers, such as 11, 12 and 21, whose worths clearly rise and fall."""
    layout, terms = sample.layout, dict(terms)
    cells = {name: sample.cells(name) for name in terms if name not in layout.levels and name not in layout.effects}
    cells = {
        name: (ranks, held)
        for name, (ranks, held) in cells.items()
        if 2 < len(held) <= MAX_NUMBERED
        and not (is_numbering(held) or is_burden(name) or looks_like_income(name))
        and all(number_in(level) % 1 == 0 for level in held)
        and held == values_held(sample, name)
        and not any(column.amounts or column.currency for column in columns_of_attribute(sample, name))
    }
    dummies = {name: [(ranks == k) * 1.0 for k in range(1, len(held))] for name, (ranks, held) in cells.items()}
    if not dummies or sum(map(len, {**terms, **dummies}.values())) * sample.rows.size > MAX_CELLS:
        return layout, terms
    fit, places = sample.fit({**terms, **dummies})
    for name, own in dummies.items():
        steps = np.eye(len(own)) - np.eye(len(own), k=-1)
        place = slice(places[name], places[name] + len(own))
        t_ratios = steps @ fit.slopes[place] / np.sqrt(np.diag(steps @ fit.covariance[place, place] @ steps.T))
        if t_ratios.min() < -3 and t_ratios.max() > 3:
            layout, terms[name] = replace(layout, levels={**layout.levels, name: tuple(cells[name][1])}), own
            cause = (
                f"The worths of {listing(cells[name][1], 5)} in '{name}' rise and fall, so they are taken as levels."
            )
            layout = layout.noting(NUMBERED_LEVELS, cause, "Change that on the Model page.")
    return layout, terms
