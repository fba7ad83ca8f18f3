"""New starts made from a finished fit, for the two faults that iteration cannot mend."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..estimate import Estimate
from ..mode import GaussianMode
from ..partial_views import unsmoothed
from ..prior import Prior
from ..solvers import Collapsed, Solver, State, WarmMode, WarmStart
from .alignment import relabelled
from .clustering import k_means
from .starts import Recipe, aligned_orders, points_for, start_from

# From the solver, its fit and a seed. None says that the fault is not there.
Repair = Callable[[Solver, Estimate, int], State | None]


def empty_roles(present: np.ndarray, memberships: np.ndarray) -> np.ndarray:
    """Roles that are no node's main role at any time."""
    dominant = memberships.argmax(axis=2)[present]
    return np.flatnonzero(np.bincount(dominant, minlength=memberships.shape[2]) == 0)


def realigned(solver: Solver, estimate: Estimate, seed: int) -> State | None:
    """For a fit in which some snapshots have their roles swapped."""
    graph, n_roles = solver.graph, max(layout.n_roles for layout in solver.layouts)
    if len(graph.present) == 1 or n_roles == 1:
        return None
    own = estimate.memberships
    if isinstance(estimate.prior, Prior):
        # Smoothing has pulled each snapshot towards its neighbours, however they are numbered.
        own = unsmoothed(estimate, solver.resources.n_threads)
    orders = list(map(_mostly_unchanged, aligned_orders(solver, own)))
    is_renumbered = np.hstack([one != np.arange(one.shape[1]) for one in orders]).any(axis=1)
    # A stray edge or two can be explained better under any numbering but their own.
    if graph.degrees[is_renumbered].sum() / 2 < n_roles:
        return None
    memberships = relabelled(estimate.memberships, orders)
    if not isinstance(solver, Collapsed):
        return solver.begin(start_from(solver, memberships))
    modes = list(map(_renumbered, estimate.modes, memberships, orders))
    return solver.begin_warm(WarmStart(modes, estimate.likelihood))


def _mostly_unchanged(orders: np.ndarray) -> np.ndarray:
    """The same alignment, under which most snapshots keep their numbering."""
    distinct, counts = np.unique(orders, axis=0, return_counts=True)
    return orders[:, np.argsort(distinct[counts.argmax()])]


def _renumbered(mode: GaussianMode, memberships: np.ndarray, orders: np.ndarray) -> WarmMode:
    """With these orders of its roles, (T, K), which the memberships have. Σ and ρ stay."""
    distinct, which = np.unique(orders, axis=0, return_inverse=True)
    maps = np.array([mode.layout.renumbering(order).T for order in distinct])[which.ravel()]
    states, mean = mode.q.mean @ maps, (mode.prior.mean[:, None] @ maps)[:, 0]
    return WarmMode(memberships, states, replace(mode.prior, mean=mean))


def refilled(solver: Solver, estimate: Estimate, seed: int) -> State | None:
    """For a fit with empty roles: each takes a part of one of the largest."""
    by_mode = estimate.memberships
    empty = [
        empty_roles(one.present, own)
        for one, own in zip(solver.graph.by_mode, by_mode, strict=True)
    ]
    if not any(map(len, empty)):
        return None
    rng, n_threads = np.random.default_rng(seed), solver.resources.n_threads
    by_mode = [own.copy() for own in by_mode]
    embedded = points_for(solver, Recipe(across=True, pooled=True, normalised=False), rng)
    for memberships, points, roles in zip(by_mode, embedded, empty, strict=True):
        for role in roles:
            # A point stands for a node at all snapshots, or else for one state.
            usual = memberships.sum(axis=0, keepdims=True) if len(points) == 1 else memberships
            main = usual.argmax(axis=2).reshape(1, -1)
            largest = np.bincount(main[0]).argmax()
            halves, _ = k_means(points.reshape(*main.shape, -1), main == largest, 2, rng, n_threads)
            moved = np.broadcast_to(halves.reshape(points.shape[:2]) == 1, memberships.shape[:2])
            memberships[moved, role] += memberships[moved, largest]
            memberships[moved, largest] = 0
    return solver.begin(start_from(solver, by_mode))
