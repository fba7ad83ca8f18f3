"""New starts made from a finished fit, for the two faults that iteration cannot mend."""

from collections.abc import Callable

import numpy as np

from ..solvers import Solver, Start
from .alignment import align_snapshots, relabelled
from .clustering import k_means
from .spectral import embed
from .starts import start_from

# From the solver, the fit's memberships and a seed. None says that the fault is not there.
Repair = Callable[[Solver, np.ndarray, int], Start | None]


def empty_roles(present: np.ndarray, memberships: np.ndarray) -> np.ndarray:
    """Roles that are no node's main role at any time."""
    dominant = memberships.argmax(axis=2)[present]
    return np.flatnonzero(np.bincount(dominant, minlength=memberships.shape[2]) == 0)


def realigned(solver: Solver, memberships: np.ndarray, seed: int) -> Start | None:
    """For a fit in which some snapshots have their roles swapped."""
    if len(memberships) == 1:
        return None
    orders = align_snapshots(solver.graph, memberships, solver.resources.n_threads)
    distinct, counts = np.unique(orders, axis=0, return_counts=True)
    if len(distinct) == 1:
        return None
    orders = orders[:, np.argsort(distinct[counts.argmax()])]  # most keep their numbering
    return start_from(solver, relabelled(memberships, orders))


def refilled(solver: Solver, memberships: np.ndarray, seed: int) -> Start | None:
    """For a fit with empty roles: each takes a part of one of the largest."""
    graph, n_threads = solver.graph, solver.resources.n_threads
    empty = empty_roles(graph.present, memberships)
    if not len(empty):
        return None
    rng, memberships = np.random.default_rng(seed), memberships.copy()
    points = embed(
        graph, solver.layout.n_roles, across=True, pooled=True, rng=rng, n_threads=n_threads
    )
    for role in empty:
        usual = memberships.sum(axis=0).argmax(axis=1)
        largest = np.bincount(usual).argmax()
        halves, _ = k_means(points, (usual == largest)[None], 2, rng, n_threads)
        moved = halves[0] == 1
        memberships[:, moved, role] += memberships[:, moved, largest]
        memberships[:, moved, largest] = 0
    return start_from(solver, memberships)
