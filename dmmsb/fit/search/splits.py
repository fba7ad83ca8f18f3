"""For each role, the best way to cut its members in two."""

from __future__ import annotations

from math import ceil

import numpy as np

from ...network.graph import Graph
from ..guesses import partner_sums
from .eras import timeless_sums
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
        sums = timeless_sums(
            graph.softened, range(graph.n_sides), weights * vectors, ones, n_threads
        )
        return np.einsum("tnk,tnk->nk", weights, sums)

    degrees = among_members(np.ones(memberships.shape[1:])).clip(0)
    total = np.maximum(degrees.sum(axis=0), 1e-300)
    # Adding the usual degree keeps stray corners of a role out of its leading vector.
    usual = total / np.maximum(weights.mean(axis=0).sum(axis=0), 1e-300)
    scale = 1 / np.sqrt(degrees + usual + 1e-9)

    def residual(vectors: np.ndarray) -> np.ndarray:
        scaled = scale * vectors
        return scale * (among_members(scaled) - degrees * (_dots(degrees, scaled) / total))

    return _leading_vectors(residual, rng.standard_normal(degrees.shape) * degrees * scale) > 0


def two_mode_halves(
    graph: Graph,
    mode: int,
    memberships: np.ndarray,
    passes: bool,
    rng: np.random.Generator,
    n_threads: int,
) -> np.ndarray:
    """As `halves`, for one of two modes, whose members are close if they share partners.

    If the mode `passes` through slots, each snapshot has halves of its own: (T, N, K).
    """
    batches = np.array_split(memberships, ceil(memberships.shape[2] / _ROLES_AT_ONCE), axis=2)
    found = [_two_mode_halves(graph, mode, batch, passes, rng, n_threads) for batch in batches]
    return np.concatenate(found, axis=-1)


def _two_mode_halves(
    graph: Graph,
    mode: int,
    memberships: np.ndarray,
    passes: bool,
    rng: np.random.Generator,
    n_threads: int,
) -> np.ndarray:
    """By the leading singular vector of the members' edges, less what their degrees explain."""
    weights, K = memberships**2 / (memberships**2 + _MEMBER**2), memberships.shape[2]
    shape = memberships.shape if passes else memberships.shape[1:]

    def to_partners(vectors: np.ndarray) -> np.ndarray:
        return partner_sums(graph, 1 - mode, weights * vectors.reshape(shape), n_threads)

    def from_partners(values: np.ndarray) -> np.ndarray:
        sums = weights * partner_sums(graph, mode, values, n_threads)
        return sums.reshape(-1, K) if passes else sums.sum(axis=0)

    of_partners = to_partners(np.ones(shape))
    degrees = from_partners(np.ones_like(of_partners))
    by_time = np.maximum(of_partners.sum(axis=1, keepdims=True), 1e-300)
    scale = 1 / np.sqrt(degrees + _dots(degrees, degrees) / (degrees.sum(axis=0) + 1e-300) + 1e-9)
    shares = of_partners / by_time
    partner_scale = 1 / (of_partners + (shares * of_partners).sum(axis=1, keepdims=True) + 1e-9)

    def squared_residual(vectors: np.ndarray) -> np.ndarray:
        sums = to_partners(scale * vectors)
        sums = partner_scale * (sums - shares * sums.sum(axis=1, keepdims=True))
        return scale * from_partners(sums - (shares * sums).sum(axis=1, keepdims=True))

    first = rng.standard_normal(degrees.shape) * degrees * scale
    return _leading_vectors(squared_residual, first).reshape(shape) > 0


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
