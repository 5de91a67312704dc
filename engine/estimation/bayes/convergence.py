"""Split R-hat and the bulk effective sample size, on ranks (Vehtari and others 2021)."""

import numpy as np

from ...arrays import Floats


def _normal_scores(draws: Floats) -> Floats:
    """Replace each parameter's draws, from all chains together, by the normal quantiles of their ranks."""
    from scipy.special import ndtri

    flat = draws.reshape(len(draws), -1)
    quantiles = ndtri((np.arange(1, flat.shape[1] + 1) - 3 / 8) / (flat.shape[1] + 1 / 4))
    scores = np.empty_like(flat)
    np.put_along_axis(scores, flat.argsort(axis=1, kind="stable"), quantiles[None], axis=1)
    return scores.reshape(draws.shape)


def _variances(chains: Floats) -> tuple[Floats, Floats]:
    """Return the mean variance within a chain, and an estimate of the posterior's from all of them."""
    within, length = chains.var(axis=2, ddof=1).mean(axis=1), chains.shape[2]
    return within, within * (length - 1) / length + chains.mean(axis=2).var(axis=1, ddof=1)


def _r_hat(chains: Floats) -> Floats:
    within, whole = _variances(chains)
    return np.sqrt(whole / within)


def _effective_size(chains: Floats) -> Floats:
    """Autocorrelations are summed in pairs, for as long as those stay positive and fall."""
    (within, whole), (_, count, length) = _variances(chains), chains.shape
    spectrum = np.fft.rfft(chains - chains.mean(axis=2, keepdims=True), 2 * length)
    covariances = np.fft.irfft((np.abs(spectrum) ** 2).mean(axis=1))[:, : length - length % 2] / (length - 1)
    correlations = 1 - (within[:, None] - covariances) / whole[:, None]
    pairs = np.maximum(np.minimum.accumulate(correlations[:, 0::2] + correlations[:, 1::2], axis=1), 0)
    return np.asarray(count * length / np.maximum(2 * pairs.sum(axis=1) - 1, 1 / np.log10(count * length)))


def mixing(draws: Floats) -> tuple[Floats, Floats]:
    """Return each parameter's R-hat and effective size, from (iterations, chains, parameters) draws.

    R-hat is the larger of that of the draws and that of their distances from the median.
    """
    half = len(draws) // 2
    split = np.ascontiguousarray(np.concatenate([draws[:half], draws[-half:]], axis=1).transpose(2, 1, 0))
    bulk = _normal_scores(split)
    folded = _normal_scores(np.abs(split - np.median(split, axis=(1, 2), keepdims=True)))
    return np.maximum(_r_hat(bulk), _r_hat(folded)), _effective_size(bulk)
