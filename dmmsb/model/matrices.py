"""Small helpers for stacks of matrices."""

from __future__ import annotations

import numpy as np


def outer(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., :, None] * b[..., None, :]


def symmetric(matrices: np.ndarray) -> np.ndarray:
    return (matrices + matrices.mT) / 2


def diagonals(matrices: np.ndarray) -> np.ndarray:
    """A view of them, (..., d)."""
    return np.einsum("...kk->...k", matrices)


def diagonal_matrices(entries: np.ndarray) -> np.ndarray:
    """(..., d, d), from their diagonals."""
    matrices = np.zeros((*entries.shape, entries.shape[-1]))
    diagonals(matrices)[...] = entries
    return matrices


def pack(matrices: np.ndarray) -> np.ndarray:
    """The lower triangles by rows, (..., d (d + 1) / 2), as the kernels hold them."""
    rows, columns = np.tril_indices(matrices.shape[-1])
    return np.ascontiguousarray(matrices[..., rows, columns])


def lower_triangles(packed: np.ndarray, d: int) -> np.ndarray:
    """Lower triangular matrices (..., d, d) from packed ones."""
    lower = np.zeros((*packed.shape[:-1], d, d))
    lower[..., *np.tril_indices(d)] = packed
    return lower
