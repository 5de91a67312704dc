"""Whether two likelihoods are of the same answers, and a part of a sample."""

from collections import Counter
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
    answers = [[one for one in side.answers if one.is_explained] for side in (first, second)]
    if Counter(map(type, answers[0])) != Counter(map(type, answers[1])):
        return "they do not explain the same thing: one has answers, or a kind of answer, that the other has not"
    if len(rows[0]) != len(rows[1]):
        return f"their rows differ: one has {len(rows[0]):,} choices and the other {len(rows[1]):,}"
    if not np.array_equal(np.sort(rows[0]), np.sort(rows[1])):
        return "their rows differ, though they are as many"
    if not (np.array_equal(rows[0], rows[1]) and np.array_equal(a.panel.offsets, b.panel.offsets)):
        return "they group the rows into people differently; give both the same person column"
    if not np.allclose(a.weights, b.weights, rtol=1e-9, atol=0):
        return "their weights differ"
    for ours in answers[0]:  # in whatever order the models list them
        reasons = {theirs: ours.differs_from(theirs) for theirs in answers[1] if type(theirs) is type(ours)}
        if all(reasons.values()):
            return next(iter(reasons.values()))
        answers[1].remove(min(reasons, key=lambda theirs: reasons[theirs]))
    return ""
