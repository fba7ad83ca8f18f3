"""Gaussians whose precision is block tridiagonal in time."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy.linalg import cholesky_banded
from scipy.linalg.lapack import dtbtrs


def chain_precision(inverses: np.ndarray, carried: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of x, where x_t - carried_t x_(t-1) has these inverse covariances; both are (T, d, d).
    Returns the blocks on the diagonal, and those below it."""
    below = -inverses[1:] @ carried[1:]
    diagonal = inverses.copy()
    diagonal[:-1] -= carried[1:].mT @ below
    return diagonal, below


@cache
def _places(d: int) -> tuple[np.ndarray, np.ndarray]:
    """In a block column, of each entry of a band."""
    lags, columns = np.indices((2 * d, d))
    return lags + columns, columns


def draw_chain(
    diagonal: np.ndarray, below: np.ndarray, linear: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """(T, d), from the Gaussian with this precision, whose mean times that is `linear`."""
    T, d = linear.shape
    stacked = np.zeros((T, 3 * d, d))
    stacked[:, :d], stacked[:-1, d : 2 * d] = diagonal, below
    band = stacked[:, *_places(d)].transpose(1, 0, 2).reshape(2 * d, T * d)
    root = cholesky_banded(band, lower=True, check_finite=False)
    whitened = solved(root, linear.ravel()) + rng.standard_normal(T * d)
    return solved(root, whitened, transposed=True).reshape(T, d)


def solved(root: np.ndarray, vector: np.ndarray, transposed: bool = False) -> np.ndarray:
    """With a lower triangular matrix in banded form."""
    return dtbtrs(root, vector, "L", "T" if transposed else "N")[0]
