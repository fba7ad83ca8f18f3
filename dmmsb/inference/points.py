"""Quadrature over each node's Gaussian."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._native import quadrature


class Gaussians(NamedTuple):
    mean: np.ndarray  # (T, N, d)
    factor: np.ndarray  # (T, N, d (d + 1) / 2)
    designs: np.ndarray  # (designs, d, P)


class Expected(NamedTuple):
    """Sums over the present nodes of each snapshot."""

    totals: np.ndarray  # (T, 2, K): the features of each side
    products: np.ndarray  # (T, K, K): π π'


@lru_cache(maxsize=16)
def designs(d: int, least: int = 8) -> np.ndarray:
    """Sets of points with a standard normal's first three moments, in opposite pairs.

    Nodes take the sets in turn, so that their errors do not line up. There are at least 2d
    points, in whole vectors.
    """
    half = -(-max(2 * d, least) // 8) * 4
    draws = np.random.default_rng(d).standard_normal((quadrature.DESIGNS, half, d))
    if half > 2 * d:  # enough points to spread each coordinate evenly over its quantiles
        draws = ndtri((draws.argsort(axis=1) + 0.5) / half)
    left, _, right = np.linalg.svd(draws, full_matrices=False)
    points = (left @ right).mT * np.sqrt(half)
    return np.ascontiguousarray(np.concatenate([points, -points], axis=2))


def gaussians(mean: np.ndarray, factor: np.ndarray, least: int = 8) -> Gaussians:
    return Gaussians(mean, factor, designs(mean.shape[2], least))


def expect(
    q: Gaussians, present: np.ndarray, memberships: np.ndarray, features: np.ndarray, n_threads: int
) -> tuple[float, Expected]:
    """Refill the memberships (T, N, K), and activity times membership (activities, T, N, K).

    Returns how far the memberships moved in all, in total variation, and their new sums.
    """
    T, _, K = memberships.shape
    sums = quadrature.expectations(q, present, memberships, list(features), n_threads)
    high, low = np.maximum(*np.ogrid[:K, :K]), np.minimum(*np.ogrid[:K, :K])
    products = sums[:, 1 + 2 * K + high * (high + 1) // 2 + low]
    return float(sums[:, 0].sum()), Expected(sums[:, 1 : 1 + 2 * K].reshape(T, 2, K), products)


def intervals(
    mean: np.ndarray, factor: np.ndarray, n_roles: int, level: float, n_threads: int
) -> tuple[np.ndarray, np.ndarray]:
    q = gaussians(mean, factor, max(128, 8 * mean.shape[2]))
    return quadrature.intervals(q, n_roles, float(ndtri((1 + level) / 2)), n_threads)
