"""The pair sweep, and the paper's statistics from it."""

from typing import NamedTuple

import numpy as np

from .._native import pairs
from . import series
from .graph import Graph

TOLERANCE = 2e-8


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
    graph: Graph,
    memberships: np.ndarray,
    compatibility: np.ndarray,
    n_threads: int,
    method: str = "auto",
    tolerance: float = TOLERANCE,
) -> Swept:
    """Sweep memberships (T, N, K) under B (T, K, K), to a relative `tolerance`."""
    present, directed, plan = graph.present, graph.directed, None
    if method != "direct":
        forced = method == "series"
        plan = series.plan(
            memberships, compatibility, present, directed, tolerance, forced, n_threads
        )
    sums = tuple(np.zeros(memberships.shape) for _ in graph.edges)
    log_likelihood = np.zeros(len(present))
    if left := (present, present) if plan is None else plan.high:
        columns = sums[1] if directed else np.zeros(memberships.shape)
        log_likelihood += pairs.direct_sweep(
            memberships, compatibility, left[0], left[1], not directed, sums[0], columns, n_threads
        )
        if not directed:
            np.add(sums[0], columns, out=sums[0])
    if plan is not None:
        log_likelihood += series.add_series(
            plan, memberships, compatibility, present, sums, n_threads
        )
    return Swept(sums, log_likelihood)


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
