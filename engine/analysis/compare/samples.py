"""Whether two likelihoods are of the same answers, and a part of a sample."""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats
from ...formula.interpreter import Panel
from ...model.likelihood.likelihood import Likelihood
from ...model.likelihood.sample import Sample


def chosen_table(sample: Sample) -> Floats:
    """Return (alternatives, choices), with 1 for what was chosen."""
    return np.array([sample.frame.values(node) for node in sample.chosen.values()])


def part_of(sample: Sample, choices: Bools) -> Sample:
    people, counts = np.unique(sample.panel.owner[choices], return_counts=True)
    return replace(
        sample,
        frame=sample.frame.take(np.flatnonzero(choices)),
        panel=Panel(np.concatenate([[0], np.cumsum(counts)])),
        weights=sample.weights[people],
        identifiers=sample.identifiers and [sample.identifiers[k] for k in people],
    )


def difference(first: Likelihood, second: Likelihood) -> str:
    """Return why two log-likelihoods cannot be compared, or nothing if they can."""
    a, b = first.sample, second.sample
    rows = [sample.frame.dataset.row_numbers[sample.frame.rows] for sample in (a, b)]
    if (first.model.counts_choices, bool(first.answers)) != (second.model.counts_choices, bool(second.answers)):
        return "they do not explain the same thing: choices, a numeric answer, or both"
    if len(rows[0]) != len(rows[1]):
        return f"their rows differ: one has {len(rows[0]):,} choices and the other {len(rows[1]):,}"
    if not np.array_equal(np.sort(rows[0]), np.sort(rows[1])):
        return "their rows differ, though they are as many"
    if not (np.array_equal(rows[0], rows[1]) and np.array_equal(a.panel.offsets, b.panel.offsets)):
        return "they group the rows into people differently; give both the same person column"
    if not np.allclose(a.weights, b.weights, rtol=1e-9, atol=0):
        return "their weights differ"
    if first.model.counts_choices:
        choices = np.array([chosen_table(sample).argmax(axis=0) for sample in (a, b)])
        # The alternatives may have other names, or another order.
        if {len(np.unique(side)) for side in choices} != {np.unique(choices, axis=1).shape[1]}:
            return "the choices in their rows differ"
    if not np.array_equal(_answer_ends(first), _answer_ends(second)):
        return "their numeric answers differ, or are censored or banded differently"
    return ""


def _answer_ends(likelihood: Likelihood) -> Floats:
    if (answers := likelihood.answers) is None:
        return np.empty(0)
    ends = [likelihood.sample.frame.values(end) for end in (answers.low, answers.high)]
    return np.where(answers.rows, ends, np.inf)
