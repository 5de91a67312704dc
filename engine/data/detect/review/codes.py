"""Matching the codes in the choice's column to the alternatives, by availability and fit."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, permutations

import numpy as np

from ....arrays import Floats, Ints
from ....formula.syntax import literal
from ...dataset import spelled_code
from ..layout import Layout
from ..name_hints import is_burden
from .sample import ChoiceSample, Terms

CLEARLY_BETTER = 5.0  # in log-likelihood
_MAX_FITS = 120
_MANY = 8  # alternatives


def with_best_codes(sample: ChoiceSample, terms: Terms) -> Layout:
    """Match choice codes to alternatives.

    Keep the matches with the fewest unavailable choices, then those in which the fewest costs and times attract, and
    take the best fit. Ask if another fits as well.
    """
    layout, choices = sample.layout, sample.choices
    described, is_numbered = layout.described, layout.has_numbered_options
    movable = [k for k, o in enumerate(layout.options) if o.name in described or not isinstance(o.code, str)]
    bare = [k for k in movable if layout.options[k].name not in described]
    ranks = sorted(movable, key=lambda k: (isinstance(code := layout.options[k].code, str), code))
    rising = tuple(movable[ranks.index(k)] for k in movable)  # the codes in the order of the columns

    def candidates() -> Iterator[Ints]:
        shifts = (movable[k:] + movable[:k] for k in (0, 1, -1))
        for order in dict.fromkeys(
            [
                *[rising] * (not is_numbered),
                *map(tuple, shifts),
                *islice(permutations(movable), 0 if is_numbered else 720),
            ]
        ):
            if [k for k in order if k in bare] == bare:  # those without attributes are all alike
                goes_to = np.append(np.arange(len(layout.options)), -1)
                goes_to[movable] = order
                yield goes_to

    def clashes(goes_to: Ints) -> int:
        return int(((choices >= 0) & ~sample.offered[np.arange(len(choices)), goes_to[choices]]).sum())

    def codes_under(goes_to: Ints) -> list[float | str]:
        return [layout.options[k].code for k in np.argsort(goes_to[:-1])]

    fewest = min(map(clashes, candidates()))
    allowed = list(islice((goes_to for goes_to in candidates() if clashes(goes_to) == fewest), _MAX_FITS))
    # With a constant for each, a match cannot win by the shares alone.
    fits = [sample.having(replace(layout, is_labelled=True)).fit(terms, goes_to[choices]) for goes_to in allowed]
    burdens = [[fit.t_ratio(place) for name, place in places.items() if is_burden(name)] for fit, places in fits]
    faults = [sum(t > 2 for t in own) for own in burdens]
    by_fit = sorted(range(len(fits)), key=lambda k: -fits[k][0].log_likelihood)
    sensible = [k for k in by_fit if faults[k] == min(faults) and any(t < -2 for t in burdens[k])] or by_fit
    near = [k for k in sensible if fits[k][0].log_likelihood >= fits[sensible[0]][0].log_likelihood - CLEARLY_BETTER]
    best, *rivals = sorted(near)
    rivals += by_fit[:1] * (fits[by_fit[0]][0].log_likelihood > fits[best][0].log_likelihood + CLEARLY_BETTER)
    if rivals and faults[0] <= min(faults) + 1 and any(t < -2 for t in burdens[0]):
        best, rivals = 0, [best, *rivals]  # where the answers leave it open, the plainest match is the likeliest
    found = [codes_under(allowed[k]) for k in dict.fromkeys([best, *rivals[:3], *[0] * bool(rivals)])]
    words = [
        ", ".join(f"{literal(c)} = {o.name}" for c, o in zip(codes, layout.options, strict=True)) for codes in found
    ]
    options = tuple(replace(option, code=code) for option, code in zip(layout.options, found[0], strict=True))
    layout = replace(layout, options=options)
    is_mirror = is_numbered and len(options) == 2  # swapping the two turns every sign, and changes no value
    if is_mirror or (not rivals and len(allowed) < _MAX_FITS):
        return layout.noting("codes-guessed", f"The codes are matched by availability and fit: {words[0]}.")
    answers = {text: ("codes", *map(spelled_code, codes)) for text, codes in zip(words, found, strict=True)}
    return layout.asking(
        "codes", "codes-guessed", f"Which code stands for which alternative? The guess is {words[0]}.", answers
    )


def with_spare_codes_asked(layout: Layout) -> Layout:
    """Ask of an alternative that has only a number, unless that follows the others'."""
    for option in layout.options if not layout.alternative else ():
        is_made_up = option.name.rstrip("0123456789") in ("none", "other") and not isinstance(option.code, str)
        if is_made_up and option.name not in layout.described:
            cause = f"The choice {literal(option.code)} has no attributes"
            if float(option.code) >= len(layout.options) - 1 or not layout.has_numbered_options:
                layout = layout.noting("codes-guessed", f"{cause}, and is taken to be the alternative '{option.name}'.")
            else:
                answers = {"None of these": (), "No answer": ("no answer", option.name)}
                layout = layout.asking(
                    "none", "codes-guessed", f"{cause}. Does it mean 'none of these', or no answer?", answers
                )
    return layout


def with_labels_tested(sample: ChoiceSample, terms: Terms) -> Layout:
    """Give numbered alternatives constants if they differ in kind, as modes do, and people tell them apart.

    Among many alternatives, of which some are never chosen, none can have one.
    """
    layout, varied = sample.layout, sample.layout.described - set(sample.layout.steady)
    own = [k for k, option in enumerate(layout.options) if option.name in varied]
    if not sample.chosen[:, own].any(axis=0).all():
        if len(own) < _MANY or layout.has_numbered_options:
            return layout
        return replace(layout, is_labelled=False).noting(
            "codes-guessed", "Some alternatives are never chosen, so none has a constant."
        )
    if not (layout.has_numbered_options and len(own) > 1):
        return layout

    def gap(term: Floats) -> float:
        cells = [np.nan_to_num(term[sample.offered[:, k], k]) for k in own if sample.offered[:, k].any()]
        return float(np.ptp([one.mean() for one in cells]) / max(np.mean([one.std() for one in cells]), 1e-12))

    labelled, gaps = replace(layout, is_labelled=True), (gap(terms[name][0]) for name in terms if is_burden(name))
    if max(gaps, default=0) < 0.8 and np.ptp(sample.offered[:, own].mean(axis=0)) < 0.2:
        return layout
    gain = sample.having(labelled).fit(terms)[0].log_likelihood - sample.fit(terms)[0].log_likelihood
    cause = "The alternatives have only numbers, but differ in kind, so each has a constant."
    return labelled.noting("codes-guessed", cause) if gain > CLEARLY_BETTER + len(own) else layout
