"""Planted networks whose ties last. They are drawn pair by pair, apart from `dmmsb.simulate`."""

from __future__ import annotations

import numpy as np
from scipy.special import softmax

import dmmsb
from tests.planted.groups import Planted

COMPATIBILITY = 0.2 * np.eye(3) + 0.006
_SPREAD, _BOND_SHAPE = 2.5, 0.3


def drifting_memberships(rho: float, N: int, T: int, rng: np.random.Generator) -> np.ndarray:
    logits = _SPREAD * rng.standard_normal((T, N, len(COMPATIBILITY)))
    for t in range(1, T):
        logits[t] = rho * logits[t - 1] + np.sqrt(1 - rho**2) * logits[t]
    return softmax(logits, axis=2)


def _values(memberships: np.ndarray) -> np.ndarray:
    return memberships @ COMPATIBILITY @ memberships.mT


def planted(edges: np.ndarray, memberships: np.ndarray, directed: bool) -> Planted:
    edges = edges * ~np.eye(edges.shape[1], dtype=bool)
    edges = edges if directed else np.triu(edges) + np.triu(edges).mT
    return Planted(dmmsb.Network.from_arrays(edges, directed), memberships)


def lasting(
    kappa: float,
    rho: float,
    seed: int,
    directed: bool = True,
    N: int = 250,
    T: int = 10,
    n_switches: int = 0,
) -> Planted:
    """A pair copies its last state with probability κ, and is otherwise drawn from its roles.

    The first `n_switches` nodes pass from one pure role to another, halfway through.
    """
    rng = np.random.default_rng(seed)
    memberships = drifting_memberships(rho, N, T, rng)
    roles = np.arange(n_switches) + (np.arange(T) >= T // 2)[:, None]
    memberships[:, :n_switches] = np.eye(3)[roles % 3]
    edges = rng.random((T, N, N)) < _values(memberships)
    for t in range(1, T):
        edges[t] = np.where(rng.random((N, N)) < kappa, edges[t - 1], edges[t])
    return planted(edges, memberships, directed)


def bonds(rho: float, seed: int, directed: bool = True, N: int = 250, T: int = 10) -> Planted:
    """No pair copies anything, but each has a factor of its own on its rate, for all time."""
    rng = np.random.default_rng(seed)
    memberships = drifting_memberships(rho, N, T, rng)
    rates = rng.gamma(_BOND_SHAPE, 1 / _BOND_SHAPE, (N, N)) * _values(memberships)
    return planted(rng.poisson(rates) > 0, memberships, directed)


def uneven_counts(
    shape: float, scale: float, seed: int, directed: bool = True, N: int = 250, T: int = 10
) -> Planted:
    """Negative binomial counts of a fixed shape, which is not our law. B is times `scale`."""
    rng = np.random.default_rng(seed)
    memberships = drifting_memberships(0.9, N, T, rng)
    rates = rng.gamma(shape, 1 / shape, (T, N, N)) * scale * _values(memberships)
    return planted(rng.poisson(rates), memberships, directed)


def urn(rho: float, seed: int, directed: bool = True, N: int = 250, T: int = 10) -> Planted:
    """A pair links with probability (2 p + Y) / (2 + H), at a decay of 0.75."""
    rng = np.random.default_rng(seed)
    memberships = drifting_memberships(rho, N, T, rng)
    return planted(by_urn(_values(memberships), rng), memberships, directed)


def by_urn(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    edges, links, chances = np.zeros(values.shape, dtype=bool), 0.0, 0.0
    for t, p in enumerate(values):
        edges[t] = rng.random(p.shape) < (2 * p + links) / (2 + chances)
        links, chances = 0.75 * links + edges[t], 0.75 * chances + 1
    return edges


def lognormal_bonds(seed: int, N: int = 100, T: int = 10) -> Planted:
    """Counts. No role moves, and each pair has a factor of its own, of sd 1.5 in its logarithm."""
    rng = np.random.default_rng(seed)
    memberships = drifting_memberships(1, N, T, rng)
    rates = 10 * rng.lognormal(0, 1.5, (N, N)) * _values(memberships)
    return planted(rng.poisson(rates), memberships, True)
