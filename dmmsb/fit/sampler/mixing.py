"""Effective sample sizes and R-hat, as Vehtari and others (2021) define them: on the normal
scores of the ranks, with each chain split in two. Draws are (chains, n, ...)."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri


def _halves(draws: np.ndarray) -> np.ndarray:
    """(2 chains, n // 2, quantities)."""
    n = draws.shape[1] // 2
    return np.concatenate([draws[:, :n], draws[:, -n:]]).reshape(2 * len(draws), n, -1)


def _scores(draws: np.ndarray) -> np.ndarray:
    """Equal draws share their mean rank. SciPy's `rankdata` would take half a second to import."""
    columns = draws.reshape(-1, draws.shape[2]).T
    ranks = [
        (np.searchsorted(ordered, own) + np.searchsorted(ordered, own, "right") + 1) / 2
        for own, ordered in zip(columns, np.sort(columns), strict=True)
    ]
    return ndtri((np.transpose(ranks) - 3 / 8) / (columns.shape[1] + 1 / 4)).reshape(draws.shape)


def _variances(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Within a chain, and over all."""
    n, within = draws.shape[1], draws.var(axis=1, ddof=1).mean(axis=0).clip(1e-12)
    return within, within * (n - 1) / n + draws.mean(axis=1).var(axis=0, ddof=1)


def r_hat(draws: np.ndarray) -> np.ndarray:
    """The larger of that of the draws, and that of their distances from the median."""
    halves = _halves(draws)
    distances = np.abs(halves - np.median(halves, axis=(0, 1)))
    ratios = [np.divide(*_variances(_scores(one))[::-1]) for one in (halves, distances)]
    return np.sqrt(np.max(ratios, axis=0)).reshape(draws.shape[2:])


def effective_size(draws: np.ndarray) -> np.ndarray:
    """Of the bulk, by Geyer's initial monotone sequence."""
    scores = _scores(_halves(draws))
    (n_chains, n, _), (within, overall) = scores.shape, _variances(scores)
    spectrum = np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * n, axis=1)
    covariances = np.fft.irfft(np.abs(spectrum) ** 2, axis=1)[:, :n].mean(axis=0) / n
    correlations = 1 - (within - covariances) / overall
    correlations[0] = 1
    n_pairs = max((n - 1) // 2, 1)
    even, pairs = (
        correlations[: 2 * n_pairs : 2],
        correlations[: 2 * n_pairs].reshape(n_pairs, 2, -1).sum(axis=1),
    )
    counts = np.logical_and.accumulate(pairs > 0)
    counts[-1] = False
    last = counts.sum(axis=0), np.arange(pairs.shape[1])
    tail = np.where(pairs[last] >= 0, even[last], even[last].clip(0))
    time = 2 * (np.minimum.accumulate(pairs) * counts).sum(axis=0) - 1 + tail
    return (n_chains * n / time.clip(1 / np.log10(n_chains * n))).reshape(draws.shape[2:])
