"""What speaks for a column as a later pick: its name, and how it goes with the utilities of the first choice."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....arrays import Floats, Ints
from ...dataset import Column, Dataset
from ..layout import Layout, table_for
from ..name_hints import words_in
from ..review.sample import ChoiceSample, sampled
from ..review.terms import with_terms
from ..wide_columns import CHOICE_NAME

NEARLY_ALL = 0.9  # of the rows fit a pattern; the others get their message when the model is estimated
CLEARLY = 3.0  # a z-score
_BEST = re.compile(r"best|most|top|first|favou?rite|b")
_WORST = re.compile(r"worst|least|last|bottom|w|worse|pire|peor|schlechteste?")
_RANK = re.compile(r"rank\w*|rang\w*|place|pref\w*|priority")
_BOTH = re.compile(r"bws?|maxdiff|bestworst")
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")


def has_word(pattern: re.Pattern[str], name: str) -> bool:
    return any(map(pattern.fullmatch, words_in(name)))


def says_worst(name: str) -> bool:
    return has_word(_WORST, name) or has_word(_BOTH, name)


def says_best(name: str) -> bool:
    return (has_word(_BEST, name) or bool(CHOICE_NAME.search(name.casefold()))) and not says_worst(name)


def says_rank(name: str) -> bool:
    return has_word(_RANK, name)


def place_in(name: str) -> int | None:
    """Return the place that a name such as `second_pref` or `choice_2nd` spells out."""
    if spelled := [_ORDINALS.index(word) + 1 for word in words_in(name) if word in _ORDINALS]:
        return spelled[0]
    return int(found[1]) if (found := re.search(r"(\d+)(st|nd|rd|th)", name.casefold())) else None


def says_pick(name: str) -> bool:
    return says_best(name) or says_worst(name) or says_rank(name) or place_in(name) is not None


def without(data: Dataset, names: Collection[str], first: Mapping[str, Column] | None = None) -> Dataset:
    """Return the table without the columns of the picks, and with one that holds the `first` choice."""
    kept = {name: column for name, column in data.columns.items() if name not in names}
    return replace(data, columns={**kept, **(first or {})})


class Coded(NamedTuple):
    """A layout, and the table in which its `choice` column holds the first choice as it stands."""

    layout: Layout
    table: Dataset


class FirstChoices(NamedTuple):
    """A quick logit of the first choices. `utilities` is (choices, options), with -inf for what is not on offer."""

    sample: ChoiceSample
    utilities: Floats
    gain: float  # in log-likelihood, from the attributes

    def lead(self, picks: Ints) -> float:
        """Return the z by which a later pick is better than the others that the first choice has left."""
        left = self.sample.offered & ~self.sample.chosen
        entries = np.flatnonzero((picks >= 0) & left[np.arange(len(picks)), picks])
        values, left = self.utilities[entries], left[entries]
        gaps = values[np.arange(len(entries)), picks[entries]] - np.where(left, values, 0).sum(axis=1) / left.sum(
            axis=1
        )
        return z_score(gaps)


def z_score(scores: Floats) -> float:
    return float(scores.sum() / math.sqrt(max(np.square(scores).sum(), 1e-12)))


def first_choices(table: Dataset, layout: Layout) -> FirstChoices:
    """`layout` must have been reviewed."""
    sample = sampled(table_for(table, layout), layout)
    terms = with_terms(sample)[1] if layout.kept else {}
    fit, every = sample.fit(terms)[0], [*(term for own in terms.values() for term in own), *sample.constants()]
    utilities = np.zeros(sample.rows.shape)
    for slope, term in zip(fit.slopes, every, strict=True):
        utilities += slope * np.nan_to_num(term)
    gain = fit.log_likelihood - sample.fit({})[0].log_likelihood
    return FirstChoices(sample, np.where(sample.offered, utilities, -np.inf), gain)


def asking(layout: Layout, cause: str, guess: str, others: Mapping[str, tuple[str, ...]]) -> Layout:
    """Ask what some columns hold. Each of the `others` lists keys of `[data]`, each followed by its formula."""
    answers = {guess: (), **{words: ("picks", *keys) for words, keys in others.items()}}
    return layout.asking("picks", "picks-guessed", cause, answers | {"Use only the first choice": ("picks",)})


def noting(layout: Layout, cause: str) -> Layout:
    return layout.noting("picks-guessed", cause, "If that is wrong, change it on the Data page.")


def skipping(layout: Layout, has_gaps: bool) -> Layout:
    if layout.skips_gaps or not has_gaps:
        return layout
    cause = "Choices that lack one of their answers are left out. The table of fit counts them."
    return replace(layout, skips_gaps=True).noting("rows-left-out", cause)
