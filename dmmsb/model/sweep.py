"""The pair sweep, and the paper's statistics from it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._native.pairs import correct_sweep, direct_sweep
from ..network.graph import Graph
from . import series
from .matrices import symmetric

TOLERANCE = 2e-8
_FEW_NODES = 64  # for so few, visiting their pairs costs no more than the series over everyone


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
    ends, directed, plan = graph.ends_present, graph.directed, None
    if method != "direct":
        forced = method == "series"
        plan = series.plan(memberships, compatibility, ends, directed, tolerance, forced, n_threads)
    sums = tuple(np.zeros(memberships.shape) for _ in range(graph.n_sides))
    log_likelihood = np.zeros(len(memberships))
    left_to_visit = ends if plan is None else plan.high
    if left_to_visit is not None:
        rows, columns = left_to_visit
        row_sums = sums[0]
        column_sums = sums[1] if directed else np.zeros(memberships.shape)
        log_likelihood += direct_sweep(
            memberships=memberships,
            no_link=1 - compatibility,
            rows=rows,
            columns=columns,
            symmetric=not directed,
            row_sums=row_sums,
            column_sums=column_sums,
            n_threads=n_threads,
        )
        if not directed:
            row_sums += column_sums
    if plan is not None:
        log_likelihood += series.add_series(plan, memberships, compatibility, ends, sums, n_threads)
    return Swept(sums, log_likelihood)


def sweep_for(
    nodes: np.ndarray | None,
    graph: Graph,
    memberships: np.ndarray,
    compatibility: np.ndarray,
    n_threads: int,
    tolerance: float,
) -> Swept:
    """A sweep whose sums are right for these nodes, and whose log-likelihood is right for None."""
    if nodes is None or len(nodes) > _FEW_NODES:
        return sweep(graph, memberships, compatibility, n_threads, tolerance=tolerance)
    wanted = np.zeros_like(graph.present)
    wanted[:, nodes] = graph.present[:, nodes]
    sums = tuple(np.zeros(memberships.shape) for _ in range(graph.n_sides))
    for own_sums, B in zip(sums, (compatibility, compatibility.mT), strict=False):
        direct_sweep(
            memberships=memberships,
            no_link=np.ascontiguousarray(1 - B),
            rows=wanted,
            columns=graph.present,
            symmetric=False,
            row_sums=own_sums,
            column_sums=np.zeros(memberships.shape),
            n_threads=n_threads,
        )
    return Swept(sums, np.zeros(len(wanted)))


def statistics(
    graph: Graph, memberships: np.ndarray, compatibility: np.ndarray, swept: Swept, n_threads: int
) -> Statistics:
    found = correct_sweep(
        graph, memberships, compatibility, swept.sums[0], swept.sums[-1], n_threads
    )
    edge_sums, non_edge_sums = found.edge_sums, found.non_edge_sums
    if not graph.directed:  # each pair was seen from both ends
        edge_sums, non_edge_sums = symmetric(edge_sums) / 2, symmetric(non_edge_sums) / 2
    edge_mass = compatibility * edge_sums
    pair_mass = edge_mass + (1 - compatibility) * non_edge_sums
    log_likelihood = graph.share * (swept.log_likelihood + found.log_likelihood)
    return Statistics(found.role_counts, edge_mass, pair_mass, log_likelihood)
