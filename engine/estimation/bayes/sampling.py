"""Running the chains: the warm-up, and then on until they agree."""

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...model.spec.model import MIN_ITERATIONS
from ...progress import Monitor, Progress
from ..posterior import Posterior, Traces
from .chains import CHAINS, Chains
from .convergence import mixing

MAX_R_HAT, MIN_EFFECTIVE_SIZE = 1.01, 400
_WINDOWS = (5, 10, 15, 25, 35, 40)  # iterations of the warm-up, after each of which the moves are shaped anew
_SETTLING = 20  # ... and then those in which only their lengths adapt
WARM_UP = sum(_WINDOWS) + _SETTLING
_FIRST_CHECK, _MAX_AUTOMATIC = 300, 20_000
_MAX_STORED = 2_000  # iterations; beyond them every other one is dropped
_KEPT = 4_000  # draws
_REPORT_EVERY, _LONGEST_TRACE = 10, 400


@dataclass
class _Record:
    """Every `spacing`th iteration's parameters, and the sums that give each person's posterior."""

    thetas: list[Floats]
    sums: Floats
    squares: Floats
    done: int = 0
    spacing: int = 1

    def add(self, thetas: Floats, tastes: Floats) -> None:
        if self.done % self.spacing == 0:
            self.thetas.append(thetas.copy())
        if len(self.thetas) > _MAX_STORED:
            self.thetas, self.spacing = self.thetas[::2], 2 * self.spacing
        self.sums += tastes.sum(axis=0)
        self.squares += np.einsum("cpk,cpk->pk", tastes, tastes)
        self.done += 1


def _iterations_needed(done: int, r_hats: Floats, sizes: Floats) -> int:
    """Both R-hat's excess over 1 and the inverse of the effective size fall in proportion to the length."""
    shortfall = max((r_hats.max() - 1) / (MAX_R_HAT - 1), MIN_EFFECTIVE_SIZE / sizes.min())
    return math.ceil(done * min(1.1 * shortfall, _MAX_AUTOMATIC))


def have_mixed(r_hats: Floats, sizes: Floats) -> bool:
    return bool((r_hats < MAX_R_HAT).all() and (sizes > MIN_EFFECTIVE_SIZE).all())


def _traces(fits: list[Floats]) -> Traces:
    spacing = math.ceil(len(fits) / _LONGEST_TRACE)
    return Traces(np.array(fits[::spacing]), spacing, WARM_UP)


def sample(chains: Chains, log_signs: Floats, iterations: int | None, monitor: Monitor) -> Posterior:
    """Run the chains for so many iterations after the warm-up, or else until they have mixed.

    `log_signs` has, for each taste, 0 or the sign of its lognormal.
    """
    fits: list[Floats] = []
    expected = iterations or 3 * _FIRST_CHECK

    def advance(stage: str, tuning: float = 0.0) -> None:
        chains.advance(tuning)
        fits.append(chains.state.log_values.sum(axis=1))
        if len(fits) % _REPORT_EVERY == 0:
            monitor.report(Progress(stage, fraction=min(len(fits) / (WARM_UP + expected), 1), partial=_traces(fits)))

    for window in _WINDOWS:
        for _ in range(window):
            advance("Warming up the chains", tuning=0.6)
        chains.reshape()
    for done in range(_SETTLING):
        advance("Warming up the chains", tuning=0.6 / (1 + done / 3))

    record = _Record([], *np.zeros((2, *chains.state.normals.shape[1:])))
    stage, target = "Sampling", iterations or _FIRST_CHECK
    while True:
        while record.done < target and not (monitor.should_finish and record.done >= MIN_ITERATIONS):
            advance(stage)
            tastes = chains.tastes()
            tastes[:, :, log_signs != 0] = np.exp(tastes[:, :, log_signs != 0]) * log_signs[log_signs != 0]
            record.add(chains.state.thetas, tastes)
        thetas = np.array(record.thetas)
        r_hats, sizes = mixing(thetas)
        if iterations or monitor.should_finish or have_mixed(r_hats, sizes) or record.done >= _MAX_AUTOMATIC:
            break
        expected = min(_iterations_needed(record.done, r_hats, sizes), _MAX_AUTOMATIC)
        stage, target = f"Sampling: R-hat {r_hats.max():.3f}", min(expected, 2 * record.done)

    means, every = record.sums / (record.done * CHAINS), thetas.reshape(-1, thetas.shape[2])
    return Posterior(
        draws=thetas[:: math.ceil(len(every) / _KEPT)],
        mean=every.mean(axis=0),
        covariance=np.atleast_2d(np.cov(every.T)),
        r_hats=r_hats,
        effective_sizes=sizes,
        iterations=record.done,
        taste_means=means,
        taste_sds=np.sqrt(np.maximum(record.squares / (record.done * CHAINS) - means**2, 0)),
        traces=_traces(fits),
    )
