"""The pair sweep, and the paper's statistics from it."""

from typing import NamedTuple

import numpy as np

from .._native import pairs
from .graph import Graph


class Swept(NamedTuple):
    """Every ordered pair of present nodes, the diagonal too, taken as a non-edge."""

    sums: tuple[np.ndarray, ...]  # by side, (T, N, K): the sum of π_j / (1 - p)
    log_likelihood: np.ndarray  # (T,)


class Statistics(NamedTuple):
    role_counts: np.ndarray  # (T, N, K): the expected m_i
    edge_mass: np.ndarray  # (T, K, K): the sum of e δ
    pair_mass: np.ndarray  # (T, K, K): the sum of δ
    log_likelihood: np.ndarray  # (T,)


def sweep(
    graph: Graph, memberships: np.ndarray, compatibility: np.ndarray, n_threads: int
) -> Swept:
    """Sweep memberships (T, N, K) under B (T, K, K)."""
    rows, columns = np.zeros_like(memberships), np.zeros_like(memberships)
    present, symmetric = graph.present, not graph.directed
    log_likelihood = pairs.direct_sweep(
        memberships, compatibility, present, present, symmetric, rows, columns, n_threads
    )
    return Swept((rows + columns,) if symmetric else (rows, columns), log_likelihood)


def statistics(
    graph: Graph, memberships: np.ndarray, compatibility: np.ndarray, swept: Swept, n_threads: int
) -> Statistics:
    counts, sums, change = pairs.correct_sweep(
        graph, memberships, compatibility, swept.sums, n_threads
    )
    if not graph.directed:
        sums = (sums + sums.swapaxes(2, 3)) / 4
    edge_mass = compatibility * sums[:, 0]
    pair_mass = edge_mass + (1 - compatibility) * sums[:, 1]
    return Statistics(counts, edge_mass, pair_mass, graph.share * (swept.log_likelihood + change))
