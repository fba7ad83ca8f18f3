"""The pair sweep in linear time, by a polynomial for w = 1 / (1 - p).

On [0, P] the Chebyshev series of w is (1 + 2 Σ r^m T_m(2p/P - 1)) / √(1 - P), with
r = (1 - √(1 - P)) / (1 + √(1 - P)). Cut after degree n, its error is at most
2 r^(n+1) / ((1 - r) √(1 - P)). Since w ≥ 1 and every term of the sweep is positive, that bounds
the relative error of each sum, and of the log-likelihood, which integrates the polynomial.

p_ij ≤ min(max B'π_i, max Bπ_j), so only pairs whose two nodes both exceed P are left to the
direct sweep.
"""

from __future__ import annotations

from functools import cache, lru_cache
from math import comb
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from .._native import series

_MOST_DEGREE = 12
_MOST_MOMENTS = 200_000
# Costs, in vector operations.
_CALL_COST = 4e5  # of one round of calls from Python
_NODE_COST = 40  # of the series for each node and role, at any degree
_LEAST_WORTH_PLANNING = 2 * _CALL_COST


class Monomials(NamedTuple):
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
    for step in 0.5 ** np.arange(1, 50):  # bisection, for all degrees at once
        limits[error_bound(limits + step, np.array(usable)) <= tolerance] += step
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


class _Monomial(NamedTuple):
    parent: int
    variable: int  # the last one; those of a monomial never decrease
    power: int  # of that variable
    multiplicity: float


def _next_degree(level: list[_Monomial], first: int, degree: int, n_roles: int) -> list[_Monomial]:
    """The monomials of `degree`, from those of the degree before, which are stored from `first`."""
    children = []
    for position, parent in enumerate(level, start=first):
        for variable in range(parent.variable, n_roles):
            power = parent.power + 1 if variable == parent.variable else 1
            multiplicity = parent.multiplicity * degree / power
            children.append(_Monomial(position, variable, power, multiplicity))
    return children


@lru_cache(maxsize=32)
def monomials(n_roles: int, highest_degree: int) -> Monomials:
    level, degrees = [_Monomial(0, 0, 0, 1.0)], []
    tiles: list[np.ndarray] = []
    for degree in range(highest_degree + 1):
        first = len(tiles) * series.TILE
        for begin in range(0, len(level), series.TILE):
            tiles.append(np.array(level[begin : begin + series.TILE]))
            degrees.append(degree)
        if degree < highest_degree:
            level = _next_degree(level, first, degree + 1, n_roles)
    table = np.array([np.pad(tile, ((0, series.TILE - len(tile)), (0, 0))) for tile in tiles])
    parent, variable, _, multiplicity = np.moveaxis(table, 2, 0)
    return Monomials(
        parent=parent.astype(np.int32, order="C"),
        variable=variable.astype(np.int32, order="C"),
        multiplicity=multiplicity,
        tile_size=np.array([len(tile) for tile in tiles], dtype=np.int32),
        tile_degree=np.array(degrees),
        ends_degree=np.diff(degrees, append=-1) != 0,
    )


def plan(
    memberships: np.ndarray,
    compatibility: np.ndarray,
    ends: tuple[np.ndarray, np.ndarray],
    directed: bool,
    tolerance: float,
    forced: bool,
    n_threads: int,
) -> Plan | None:
    """The cheapest degree and split, or None if the direct sweep is cheaper.

    `ends` mark the rows and the columns, each (T, N).
    `forced` never gives None, and plans as if the network were large.
    """
    T, N, K = memberships.shape
    n_sides = 2 if directed else 1
    pair_cost = (3 * K + 4) / 8 * n_sides / 2
    n_rows, n_columns = (N if ends[0] is ends[1] else int(end.sum()) / T for end in ends)
    direct_cost = pair_cost * T * n_rows * n_columns
    if forced:
        pair_cost, direct_cost = pair_cost * max(1, 1e5 / N), np.inf
    if direct_cost < max(_LEAST_WORTH_PLANNING, T * N * _NODE_COST * K):
        return None
    limits, highest = _limits(K, tolerance), float(compatibility.max())
    n_monomials = np.array([comb(degree + K, degree) for degree in range(len(limits))])
    costs = T * N * (n_monomials * (K + 2) * (1 + n_sides) / 6 + _NODE_COST * K) + _CALL_COST
    split_cost = T * N * 4 * K * K + _CALL_COST
    degree = int(np.searchsorted(limits, highest))  # the least that serves every pair
    if degree < len(limits) and costs[degree] < min(direct_cost, costs[0] + 4 * split_cost):
        return Plan(degree, highest, None)
    if direct_cost < costs[0] + split_cost:
        return None

    by_side = (np.ascontiguousarray(compatibility.mT), compatibility)[:n_sides]
    levels = [
        series.levels(memberships, marked, B, limits, n_threads)
        for marked, B in zip(ends, by_side, strict=False)
    ]
    rows, columns = levels[0], levels[-1]
    n_direct_pairs = (rows.n_above * columns.n_above).sum(axis=0)
    costs = costs + np.where(n_direct_pairs > 0, pair_cost * n_direct_pairs + split_cost, 0)
    degree = int(costs.argmin())
    if costs[degree] > 0.9 * direct_cost:
        return None
    high = (rows.by_node > degree, columns.by_node > degree) if n_direct_pairs[degree] else None
    return Plan(degree, min(float(limits[degree]), highest), high)


def add_series(
    chosen: Plan,
    memberships: np.ndarray,
    compatibility: np.ndarray,
    ends: tuple[np.ndarray, np.ndarray],
    sums: tuple[np.ndarray, ...],
    n_threads: int,
) -> np.ndarray:
    """Add all pairs but high rows by high columns to each side's sums; return their logs (T,)."""
    table = monomials(memberships.shape[2], chosen.degree)
    weights = (
        coefficients(chosen.limit, chosen.degree)[table.tile_degree, None] * table.multiplicity
    )

    def moments(marked: np.ndarray) -> np.ndarray:
        return series.moments(table, memberships, marked, n_threads) * weights[:, None, :]

    of_rows, log_likelihood = moments(ends[0]), np.zeros(len(memberships))
    of_partners = of_rows if ends[1] is ends[0] else moments(ends[1]), of_rows
    for side, out in enumerate(sums):
        matrix = np.ascontiguousarray(compatibility if side else compatibility.mT) / chosen.limit
        groups = [(ends[side], of_partners[side])]
        if chosen.high is not None:
            own, other = chosen.high[side], chosen.high[1 - side]
            groups = [
                (ends[side] & ~own, of_partners[side]),
                (own, moments(ends[1 - side] & ~other)),
            ]
        for marked, partners in groups:
            logs = series.add_sums(table, memberships, marked, matrix, partners, out, n_threads)
            if side == 0:  # the other side holds the same pairs
                log_likelihood += chosen.limit * logs
    return log_likelihood
