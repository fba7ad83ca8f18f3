"""New starts made from a finished fit, for the two faults that iteration cannot mend."""

import numpy as np

from .alignment import align_snapshots, relabelled
from .clustering import k_means
from .graph import Graph
from .spectral import embed
from .starts import start_from
from .state import Start


def empty_roles(present: np.ndarray, memberships: np.ndarray) -> np.ndarray:
    """Roles that are no node's main role at any time."""
    dominant = memberships.argmax(axis=2)[present]
    return np.flatnonzero(np.bincount(dominant, minlength=memberships.shape[2]) == 0)


def realigned(graph: Graph, memberships: np.ndarray, seed: int, n_threads: int) -> Start | None:
    """For a fit in which some snapshots have their roles swapped."""
    if len(memberships) == 1:
        return None
    orders = align_snapshots(graph, memberships, n_threads)
    distinct, counts = np.unique(orders, axis=0, return_counts=True)
    if len(distinct) == 1:
        return None
    orders = orders[:, np.argsort(distinct[counts.argmax()])]  # most keep their numbering
    return start_from(graph, relabelled(memberships, orders), n_threads)


def refilled(graph: Graph, memberships: np.ndarray, seed: int, n_threads: int) -> Start | None:
    """For a fit with empty roles: each takes a part of one of the largest."""
    empty = empty_roles(graph.present, memberships)
    if not len(empty):
        return None
    rng, memberships = np.random.default_rng(seed), memberships.copy()
    points = embed(graph, memberships.shape[2], True, True, rng, n_threads)
    for role in empty:
        usual = memberships.sum(axis=0).argmax(axis=1)
        largest = np.bincount(usual).argmax()
        moved = k_means(points, (usual == largest)[None], 2, rng, n_threads)[0][0] == 1
        memberships[:, moved, role] += memberships[:, moved, largest]
        memberships[:, moved, largest] = 0
    return start_from(graph, memberships, n_threads)


REPAIRS = realigned, refilled
