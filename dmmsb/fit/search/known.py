"""Starts for a fit in which some nodes' roles are known."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..._native.neighbours import neighbour_sums
from ...model.known import KnownRoles
from ...network.graph import Graph

_N_ROUNDS, _PASSED_ON = 30, 0.9


def numbered_by(known: KnownRoles, memberships: np.ndarray) -> np.ndarray:
    """With the roles in the order that best suits the labels."""
    K = memberships.shape[2]
    votes = np.zeros((K, K))
    np.add.at(votes, known.roles, memberships[:, known.nodes].mean(axis=0))
    found = memberships.take(linear_sum_assignment(votes, maximize=True)[1], axis=2)
    found[:, known.nodes] = np.eye(K)[known.roles]
    return found


def with_spread_labels(
    known: KnownRoles, clusters: np.ndarray, graph: Graph, n_threads: int
) -> np.ndarray:
    """Each node gets the label that reaches it most along the edges (Zhou and others 2003). One
    that none reaches keeps its cluster, and so does one whose cluster has no label."""
    degrees = graph.degrees.sum(axis=0, keepdims=True)
    scale, given = 1 / np.sqrt(degrees.clip(1)), np.zeros((*degrees.shape, known.n_labels))
    given[0, known.nodes, known.roles] = 1
    spread = given
    for _ in range(_N_ROUNDS):
        sums = neighbour_sums(graph.edges, scale[..., None] * spread, scale, n_threads)
        spread = _PASSED_ON * sums + given
    is_taken = spread.any(axis=2) & (clusters.argmax(axis=2) < known.n_labels)
    return np.where(is_taken[..., None], np.eye(clusters.shape[2])[spread.argmax(axis=2)], clusters)
