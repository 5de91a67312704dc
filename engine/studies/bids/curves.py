"""The share of people who would pay each amount, under a fitted distribution, and the truncated mean from it."""

import numpy as np

from ...analysis.analyse import Analysis
from ...arrays import Floats
from ...formula.graph import ZERO, constant, leaf
from ...formula.interpreter import Program
from ...formula.normal import FAR
from ...frozen import frozen
from ...model.answers.amount.shapes import SHAPES
from ...model.edit.responses import mean_terms
from .models import AnsweredBands

_POINTS = 48  # of the quadrature
_DRAWS = 2000
_MAX_PROFILES = 40  # beyond so many different sets of traits, people with like values are taken together


@frozen(eq=False)
class Curve:
    """A fitted distribution over the people. `traits` is (groups of people, the terms of the location)."""

    analysis: Analysis
    traits: Floats
    weights: Floats
    terms: list[int]  # where each term's coefficient stands among the estimates
    scale: int

    @staticmethod
    def of(analysis: Analysis, bands: AnsweredBands) -> "Curve":
        model, estimates = analysis.model, analysis.fit.estimates
        assert model.response is not None
        terms = mean_terms(model)
        places = [estimates.names.index(term.coefficient or "") for term in terms]
        traits, weights = np.column_stack([bands.values(term.expression) for term in terms]), bands.weights
        groups = np.unique(traits, axis=0, return_inverse=True)[1].ravel()
        if groups.max() >= _MAX_PROFILES:
            ranks = np.argsort(np.argsort(traits @ estimates.values[places], kind="stable"))
            groups = np.unique(ranks * _MAX_PROFILES // len(ranks), return_inverse=True)[1]
        sizes = np.bincount(groups, weights)
        means = np.column_stack([np.bincount(groups, weights * trait) / sizes for trait in traits.T])
        return Curve(analysis, means, sizes / sizes.sum(), places, estimates.names.index(model.response.error.sd))

    def _above(self, amounts: Floats, points: Floats) -> Floats:
        """Return (points, amounts): the share whose value is at least each amount, at each set of parameters."""
        assert self.analysis.model.response is not None
        shape = SHAPES[self.analysis.model.response.error.distribution]
        standardised = leaf("supplied", "standardised amount")
        program = Program([shape.error.log_between(standardised, constant(FAR), ZERO)])
        ends = np.log(np.maximum(amounts, 1e-300)) if shape.is_positive else amounts
        found = np.zeros((len(points), len(amounts)))
        for traits, weight in zip(self.traits, self.weights, strict=True):
            z = (ends - (points[:, self.terms] @ traits)[:, None]) / np.abs(points[:, [self.scale]])
            found += weight * np.exp(program.run({standardised: z}.__getitem__)[0])
        return found

    def shares(self, amounts: Floats) -> Floats:
        return np.asarray(self._above(amounts, self.analysis.fit.estimates.values[None])[0])

    def truncated_mean(self, ceiling: float) -> tuple[float, float, float]:
        """Return the mean of values held between 0 and the ceiling, which is the area under the curve up to there,
        and its interval over parameters drawn from their robust covariance."""
        estimates = self.analysis.fit.estimates
        generator = np.random.default_rng([self.analysis.model.estimation.seed % 2**64, 4])
        errors = np.sqrt(np.maximum(np.diag(estimates.robust), 1e-300))
        sizes, axes = np.linalg.eigh(estimates.robust / np.outer(errors, errors))
        moves = generator.standard_normal((_DRAWS // 2, len(sizes))) @ (axes * np.sqrt(np.maximum(sizes, 0))).T * errors
        nodes, weights = np.polynomial.legendre.leggauss(_POINTS)
        root = (nodes + 1) / 2  # the amounts are its cubes, as a curve may fall steeply near 0
        points = estimates.values + np.vstack([0 * errors, moves, -moves])
        areas = self._above(ceiling * root**3, points) @ (1.5 * ceiling * weights * root**2)
        low, high = np.quantile(areas[1:], [0.025, 0.975])
        return float(areas[0]), float(low), float(high)
