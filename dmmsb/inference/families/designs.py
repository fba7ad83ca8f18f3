"""Quadrature points for a standard normal, in opposite pairs.

Each function gives several sets. Nodes take them in turn, so that their errors do not line up.
"""

from functools import lru_cache
from math import ceil

import numpy as np
from scipy.special import ndtri

from ..._native.gaussians import DESIGNS

OCTET = 8  # points come in multiples of the widest vector
QUANTILES = ndtri((np.arange(OCTET) + 0.5) / OCTET)
QUANTILES /= QUANTILES.std()


@lru_cache(maxsize=16)
def designs(d: int, least_points: int = OCTET) -> np.ndarray:
    """With a standard normal's first three moments, which takes 2d points: (sets, d, points)."""
    n_pairs = ceil(max(2 * d, least_points) / OCTET) * OCTET // 2
    draws = np.random.default_rng(d).standard_normal((DESIGNS, n_pairs, d))
    if n_pairs > 2 * d:  # enough points to spread each coordinate evenly over its quantiles
        draws = ndtri((draws.argsort(axis=1) + 0.5) / n_pairs)
    left, _, right = np.linalg.svd(draws, full_matrices=False)
    points = (left @ right).mT * np.sqrt(n_pairs)
    return np.ascontiguousarray(np.concatenate([points, -points], axis=2))


@lru_cache(maxsize=16)
def octets(d: int, least_points: int = OCTET) -> np.ndarray:
    """With each coordinate on the QUANTILES, in single precision: (sets, octets, d, 8).

    One octet serves any d, as each coordinate visits them in a random order. More points are
    rounded from `designs`, so their coordinates are nearly uncorrelated too.
    """
    if least_points > OCTET:
        halves = np.split(designs(d, least_points), 2, axis=2)[0]
    else:
        halves = np.random.default_rng(d).standard_normal((DESIGNS, d, OCTET // 2))
    positive, ranks = QUANTILES[OCTET // 2 :], np.abs(halves).argsort(axis=2).argsort(axis=2)
    halves = np.copysign(positive[ranks * len(positive) // halves.shape[2]], halves)
    points = np.concatenate([halves, -halves], axis=2).reshape(DESIGNS, d, -1, OCTET)
    return np.ascontiguousarray(points.swapaxes(1, 2), dtype=np.float32)
