"""For each role, the best way to cut its members in two."""

from math import ceil

import numpy as np

from ..._native.neighbours import neighbour_sums
from ..graph import Graph
from .spectral import Operator

_MEMBER = 0.1  # a node with this share of a role counts as half a member
_LANCZOS_STEPS = 12
_ROLES_AT_ONCE = 16  # the basis for all of them would outweigh the fit


def halves(
    graph: Graph, memberships: np.ndarray, rng: np.random.Generator, n_threads: int
) -> np.ndarray:
    """Whether each node is in the first half of each role, (N, K), alike at all snapshots.

    The halves are the signs of the leading eigenvector of the role's residual: the edges among its
    members, less what their degrees lead one to expect. One sparse product serves several roles.
    """
    batches = np.array_split(memberships, ceil(memberships.shape[2] / _ROLES_AT_ONCE), axis=2)
    return np.hstack([_halves(graph, batch, rng, n_threads) for batch in batches])


def _halves(
    graph: Graph, memberships: np.ndarray, rng: np.random.Generator, n_threads: int
) -> np.ndarray:
    squares, ones = memberships**2, np.ones(graph.present.shape)
    weights = np.divide(squares, squares + _MEMBER**2, out=squares)

    def among_members(vectors: np.ndarray) -> np.ndarray:
        sums = neighbour_sums(graph.softened.edges, weights * vectors, ones, n_threads)
        return np.einsum("tnk,tnk->nk", weights, sums)

    degrees = among_members(np.ones(memberships.shape[1:]))
    total = np.maximum(degrees.sum(axis=0), 1e-300)
    # Adding the usual degree keeps stray corners of a role out of its leading vector.
    usual = total / np.maximum(weights.mean(axis=0).sum(axis=0), 1e-300)
    scale = 1 / np.sqrt(degrees + usual + 1e-9)

    def residual(vectors: np.ndarray) -> np.ndarray:
        scaled = scale * vectors
        return scale * (among_members(scaled) - degrees * (_dots(degrees, scaled) / total))

    return _leading_vectors(residual, rng.standard_normal(degrees.shape) * degrees * scale) > 0


def _dots(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("nk,nk->k", a, b)


def _leading_vectors(operator: Operator, first: np.ndarray) -> np.ndarray:
    """Of a symmetric operator for each column, by Lanczos' method."""
    tridiagonal = np.zeros((first.shape[1], _LANCZOS_STEPS, _LANCZOS_STEPS))
    basis = np.empty((_LANCZOS_STEPS, *first.shape), dtype=np.float32)
    following = first
    for step in range(_LANCZOS_STEPS):
        length = np.sqrt(_dots(following, following))
        current = following / np.maximum(length, 1e-12)
        following = operator(current)
        tridiagonal[:, step, step] = _dots(current, following)
        following -= tridiagonal[:, step, step] * current
        if step:
            tridiagonal[:, step, step - 1] = length
            following -= length * basis[step - 1]
        basis[step] = current
    coefficients = np.linalg.eigh(tridiagonal)[1][:, :, -1]
    return np.einsum("snk,sk->nk", basis, coefficients.T.astype(np.float32, order="C"))
