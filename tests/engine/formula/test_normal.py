"""The normal's probabilities against scipy's, near and far, in the interpreter and in the kernel."""

import itertools

import numpy as np
import pytest
from scipy import integrate, special

from worthwhile.engine.formula.derivatives import gradient
from worthwhile.engine.formula.graph import apply, leaf, parameter
from worthwhile.engine.formula.interpreter import Panel, evaluate
from worthwhile.engine.formula.kernel.evaluator import Evaluator, Runner
from worthwhile.engine.formula.normal import FAR, log_normal_between, log_normal_strip, logistic_to_normal

BANDS = [(-1, 0.5), (0.2, 0.21), (-FAR, -3), (2, FAR), (-FAR, 1), (9, 9.5), (-30, -29), (-FAR, -12), (-FAR, FAR)]


def worked_out(function, cases, compiled):
    """Return the function and its derivatives, with a row for each case."""
    cases = np.array(cases, dtype=float).reshape(len(cases), -1)
    shifts = [parameter(f"shift {k}") for k in range(cases.shape[1])]
    value = function(*(leaf("supplied", k) + shift for k, shift in enumerate(shifts)))
    if not compiled:
        found = evaluate([value, *gradient(value, shifts)], lambda n: cases[:, n.value] if n.is_data else 0.0)
        return found[0], np.array(found[1:]).T
    value, panel = apply("sum_rows", value), Panel(np.arange(len(cases) + 1))
    evaluator = Evaluator(value, gradient(value, shifts), lambda node: cases[:, node.value].copy(), panel, Runner())
    return evaluator({shift.value: 0.0 for shift in shifts})


def by_quadrature(low, high, margin, rho):
    def height(z):
        return -z * z / 2 - np.log(2 * np.pi) / 2 + special.log_ndtr((margin + rho * z) / np.sqrt(1 - rho * rho))

    grid = np.linspace(max(low, -70), min(high, 70), 40_001)
    top = height(grid).max()
    kept = np.flatnonzero(height(grid) > top - 40)
    cuts = np.linspace(grid[max(kept[0] - 1, 0)], grid[min(kept[-1] + 1, len(grid) - 1)], 12)
    parts = (integrate.quad(lambda z: np.exp(height(z) - top), *cut, epsabs=0)[0] for cut in itertools.pairwise(cuts))
    return top + np.log(sum(parts))


@pytest.mark.parametrize("compiled", [False, True])
def test_a_band_keeps_its_digits_in_both_tails(compiled):
    found, slopes = worked_out(log_normal_between, BANDS, compiled)
    assert found == pytest.approx([by_quadrature(*band, 50, 0) for band in BANDS], rel=1e-9, abs=1e-10)
    densities = np.exp(-0.5 * np.square(BANDS) - found[:, None]) / np.sqrt(2 * np.pi)
    assert slopes == pytest.approx(densities * [-1, 1], rel=1e-9)


@pytest.mark.parametrize("compiled", [False, True])
def test_a_band_with_a_choice_is_a_bivariate_probability_at_any_correlation(compiled):
    rhos = (-0.999, -0.8, -0.3, 0, 0.7, 0.72, 0.95, 0.999)
    cases = [(*band, margin, rho) for band in BANDS for margin in (-6, -0.4, 2) for rho in rhos]
    found, _ = worked_out(log_normal_strip, cases, compiled)
    assert found == pytest.approx([by_quadrature(*case) for case in cases], rel=2e-7, abs=1e-8)


def test_the_bivariate_derivatives_equal_differences():
    cases = np.array([(-0.7, high, 0.3, rho) for high in (0.4, FAR) for rho in (-0.9, -0.2, 0, 0.5, 0.99)])
    slopes = worked_out(log_normal_strip, cases, True)[1]
    for k, step in enumerate(1e-6 * np.eye(4)):
        up, down = (worked_out(log_normal_strip, cases + way * step, False)[0] for way in (1, -1))
        assert slopes[:, k] == pytest.approx((up - down) / 2e-6, abs=1e-6)


@pytest.mark.parametrize("compiled", [False, True])
def test_a_logit_margin_has_the_normal_margin_of_the_same_probability(compiled):
    margins = np.array([-300, -40, -5, -0.1, 0, 0.1, 3, 25])
    found, slopes = worked_out(logistic_to_normal, margins, compiled)
    assert special.log_ndtr(-np.abs(found)) == pytest.approx(-np.logaddexp(0, np.abs(margins)), rel=1e-10)
    up, down = (worked_out(logistic_to_normal, margins + way * 1e-4, False)[0] for way in (1, -1))
    assert slopes[:, 0] == pytest.approx((up - down) / 2e-4, rel=1e-5)
