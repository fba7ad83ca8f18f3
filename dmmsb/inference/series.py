"""The pair sweep in linear time, by a polynomial for w = 1 / (1 - p).

On [0, P] the Chebyshev series of w is (1 + 2 Σ r^m T_m(2p/P - 1)) / √(1 - P), with
r = (1 - √(1 - P)) / (1 + √(1 - P)). Cut after degree n, its error is at most
2 r^(n+1) / ((1 - r) √(1 - P)). Since w ≥ 1 and every term of the sweep is positive, that bounds
the relative error of each sum, and of the log-likelihood, which integrates the polynomial.

p_ij ≤ min(max B'π_i, max Bπ_j), so only pairs whose two nodes both exceed P are left to the
direct sweep.
"""

from functools import cache, lru_cache
from math import comb
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from .._native import series

_MOST_DEGREE = 12
_MOST_MOMENTS = 200_000


class Terms(NamedTuple):
    """The monomials up to some degree, in tiles that each hold one degree: (tiles, TILE)."""

    parent: np.ndarray  # each is this earlier monomial
    variable: np.ndarray  # times this variable
    multiplicity: np.ndarray  # its multinomial coefficient
    tile_size: np.ndarray  # (tiles,)
    tile_degree: np.ndarray
    ends_degree: np.ndarray


class Plan(NamedTuple):
    degree: int
    limit: float  # P
    high: tuple[np.ndarray, np.ndarray] | None  # rows and columns above it, (T, N)


def _ratio(limit: np.ndarray | float) -> np.ndarray:
    return np.asarray(limit / (1 + np.sqrt(1 - limit)) ** 2)


def error_bound(limit: np.ndarray | float, degree: np.ndarray | int) -> np.ndarray:
    r = _ratio(limit)
    return 2 * r ** (degree + 1) / ((1 - r) * np.sqrt(1 - limit))


@cache
def _limits(n_roles: int, tolerance: float) -> np.ndarray:
    """The largest P that each usable degree serves."""
    usable = [n for n in range(_MOST_DEGREE + 1) if comb(n + n_roles, n) * n_roles <= _MOST_MOMENTS]
    limits = np.zeros(len(usable))
    for step in 0.5 ** np.arange(1, 50):
        limits += step * (error_bound(limits + step, np.array(usable)) <= tolerance)
    return limits


@cache
def _chebyshev_powers(degree: int) -> np.ndarray:
    """Row m: T_m(2x - 1) in powers of x."""
    rows = [Chebyshev.basis(m, [0, 1]).convert(kind=Polynomial).coef for m in range(degree + 1)]
    return np.array([np.pad(row, (0, degree + 1 - len(row))) for row in rows])


def coefficients(limit: float, degree: int) -> np.ndarray:
    """Of the polynomial, in powers of p / P."""
    weights = 2 * _ratio(limit) ** np.arange(degree + 1)
    weights[0] = 1
    return weights @ _chebyshev_powers(degree) / np.sqrt(1 - limit)


@lru_cache(maxsize=32)
def terms(n_roles: int, degree: int) -> Terms:
    # A monomial is (parent, last variable, power of that variable, multinomial coefficient).
    level, degrees = [(0, 0, 0, 1.0)], []
    tiles: list[np.ndarray] = []
    for m in range(degree + 1):
        first = len(tiles) * series.TILE
        for at in range(0, len(level), series.TILE):
            tiles.append(np.array(level[at : at + series.TILE]))
            degrees.append(m)
        level = [
            (first + place, k, (power := 1 + run * (k == last)), count * (m + 1) / power)
            for place, (_, last, run, count) in enumerate(level if m < degree else [])
            for k in range(last, n_roles)
        ]
    table = np.array([np.pad(tile, ((0, series.TILE - len(tile)), (0, 0))) for tile in tiles])
    return Terms(
        table[..., 0].astype(np.int32),
        table[..., 1].astype(np.int32),
        table[..., 3],
        np.array([len(tile) for tile in tiles], dtype=np.int32),
        np.array(degrees),
        np.diff(degrees, append=-1) != 0,
    )


def plan(
    memberships: np.ndarray,
    compatibility: np.ndarray,
    present: np.ndarray,
    directed: bool,
    tolerance: float,
    forced: bool,
    n_threads: int,
) -> Plan | None:
    """The cheapest degree and split, or None if the direct sweep is cheaper.

    Costs are counted in vector operations. `forced` plans as if the network were large.
    """
    T, N, K = memberships.shape
    a_pair = (3 * K + 4) / 8 * (1 if directed else 0.5) * (max(1, 1e5 / N) if forced else 1)
    direct = np.inf if forced else a_pair * T * N * N
    if direct < 6e5:  # what it costs to plan and call the series at all
        return None
    limits, highest = _limits(K, tolerance), float(compatibility.max())
    n_terms = np.array([comb(n + K, n) for n in range(len(limits))])
    costs = T * N * (n_terms * (K + 2) * (2 + directed) / 6 + 40 * K) + 4e5
    whole = int(np.searchsorted(limits, highest))
    splitting = T * N * 4 * K * K + 4e5
    if whole < len(limits) and costs[whole] < min(direct, costs[0] + 4 * splitting):
        return Plan(whole, highest, None)

    sides = (np.ascontiguousarray(compatibility.mT), compatibility)[: 1 + directed]
    found = [series.levels(memberships, present, side, limits, n_threads) for side in sides]
    left = (found[0][1] * found[-1][1]).sum(axis=0)
    costs = costs + a_pair * left + splitting * (left > 0)
    degree = int(costs.argmin())
    if costs[degree] > 0.9 * direct:
        return None
    high = (found[0][0] > degree, found[-1][0] > degree) if left[degree] else None
    return Plan(degree, min(float(limits[degree]), highest), high)


def add_series(
    chosen: Plan,
    memberships: np.ndarray,
    compatibility: np.ndarray,
    present: np.ndarray,
    sums: tuple[np.ndarray, ...],
    n_threads: int,
) -> np.ndarray:
    """Add all pairs but high rows by high columns to each side's sums; return their logs (T,)."""
    table = terms(memberships.shape[2], chosen.degree)
    weights = (
        coefficients(chosen.limit, chosen.degree)[table.tile_degree, None] * table.multiplicity
    )

    def moments(marked: np.ndarray) -> np.ndarray:
        return series.moments(table, memberships, marked, n_threads) * weights[:, None, :]

    everyone, log_likelihood = moments(present), np.zeros(len(present))
    for side, out in enumerate(sums):
        matrix = np.ascontiguousarray(compatibility if side else compatibility.mT) / chosen.limit
        groups = [(present, everyone)]
        if chosen.high is not None:
            own, other = chosen.high[side], chosen.high[1 - side]
            groups = [(present & ~own, everyone), (own, moments(present & ~other))]
        for marked, partners in groups:
            logs = series.add_sums(table, memberships, marked, matrix, partners, out, n_threads)
            log_likelihood += chosen.limit * logs * (side == 0)
    return log_likelihood
