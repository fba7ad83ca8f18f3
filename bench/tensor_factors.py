"""The usual model of several relations, as a baseline that can leave hidden pairs out."""

import numpy as np

_UPDATES, _TINY = 500, 1e-12


def tensor_factors(
    counts: np.ndarray, trials: np.ndarray, K: int, n_starts: int, seed: int
) -> np.ndarray:
    """Rates u W v' of several relations, (L, N, N), under which each count is Poisson with a mean
    of its trials times its rate (De Bacco, Power, Larremore and Moore 2017). They are the likeliest
    that multiplicative updates reach from these starts."""
    rng, (L, N, _), fits = np.random.default_rng(seed), counts.shape, []

    def ratios(u: np.ndarray, W: np.ndarray, v: np.ndarray) -> np.ndarray:
        return counts / (u @ W @ v.T + _TINY)

    for _ in range(n_starts):
        u, W, v = rng.random((N, K)), rng.random((L, K, K)), rng.random((N, K))
        for _ in range(_UPDATES):
            u *= (ratios(u, W, v) @ v @ W.mT).sum(0) / ((trials @ v @ W.mT).sum(0) + _TINY)
            v *= (ratios(u, W, v).mT @ u @ W).sum(0) / ((trials.mT @ u @ W).sum(0) + _TINY)
            W *= u.T @ ratios(u, W, v) @ v / (u.T @ trials @ v + _TINY)
        fits.append(u @ W @ v.T)
    return max(fits, key=lambda rates: (counts * np.log(rates + _TINY) - trials * rates).sum())
