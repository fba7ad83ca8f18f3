"""New starts made from a finished fit, for the faults that iteration cannot mend: snapshots that
number their roles differently, empty roles, and persistence that is only chance."""

from __future__ import annotations

from collections.abc import Callable
from math import lgamma

import numpy as np

from ...model.matrices import symmetric
from ..estimate import Estimate, GaussianEstimate
from ..solver import Solver, State
from ..variational.collapsed import Collapsed, CollapsedState
from ..variational.partial_views import unsmoothed
from .alignment import share_told_apart
from .clustering import k_means
from .starts import Recipe, aligned_orders, points_for

# From the solver, its fit and a seed. None says that the fault is not there.
Repair = Callable[[Solver, Estimate, int], State | None]
_DOUBTFUL = 2.0  # a ρ below this multiple of the chance level may be all chance
_MOSTLY = 0.75
_NEGLIGIBLE = 0.02
_SHRINKAGE = 0.6  # in standard errors; it evens out the bias at ρ = 0 and that at a small ρ
_FORGETTING_ITERATIONS = 8  # for each snapshot to lose what it borrowed from its neighbours


def empty_roles(present: np.ndarray, memberships: np.ndarray) -> np.ndarray:
    """Roles that are no node's main role at any time."""
    dominant = memberships.argmax(axis=2)[present]
    return np.flatnonzero(np.bincount(dominant, minlength=memberships.shape[2]) == 0)


def has_catch_all(state: CollapsedState) -> bool:
    """Whether most edges stay within one of many roles, and yet most of some role's leave it."""
    estimate = state.estimate
    if state.edge_shares is None or len(estimate.modes) > 1 or not estimate.layout.independent:
        return False
    flows = symmetric(state.edge_shares.sum(axis=(0, 1)))
    leads = 2 * flows.diagonal() - flows.sum(axis=1)
    return bool(leads.min() < 0 < leads.sum())


def realigned(solver: Solver, estimate: Estimate, seed: int) -> State | None:
    """For a fit in which some snapshots have their roles swapped."""
    graph, n_roles = solver.graph, max(layout.n_roles for layout in solver.layouts)
    if len(graph.present) == 1 or n_roles == 1:
        return None
    # Smoothing has pulled each snapshot towards its neighbours, however they are numbered.
    own = unsmoothed(estimate, solver.resources.n_threads)
    orders = list(map(_mostly_unchanged, aligned_orders(solver, own)))
    is_renumbered = np.hstack([one != np.arange(one.shape[1]) for one in orders]).any(axis=1)
    # A stray edge or two can be explained better under any numbering but their own.
    if graph.degrees[is_renumbered].sum() / 2 < n_roles:
        return None
    return solver.begin_renumbered(estimate, orders)


def _mostly_unchanged(orders: np.ndarray) -> np.ndarray:
    """The same alignment, under which most snapshots keep their numbering."""
    distinct, counts = np.unique(orders, axis=0, return_counts=True)
    return orders[:, np.argsort(distinct[counts.argmax()])]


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
    return solver.begin(solver.start_at(by_mode))


def corrected_persistence(solver: Collapsed, estimate: GaussianEstimate) -> float | None:
    """For one mode: a ρ that does not rest on the numbering, or None if the fitted one stands.

    Where B treats some roles alike, only the nodes that two snapshots share say which is which. The
    search takes the numbering under which those nodes move least, so they seem to keep their roles
    even if they do not, and the more so the fewer they are.
    """
    graph, K, fitted = solver.graph, solver.layout.n_roles, estimate.prior.persistence
    seen = graph.degrees > 0
    n_shared = np.count_nonzero(seen[:-1] & seen[1:], axis=1)
    if K == 1 or n_shared.max(initial=0) < 2:
        return None
    if not _NEGLIGIBLE < fitted < _DOUBTFUL * chance_level(n_shared, K):
        return None
    n_threads = solver.resources.n_threads
    if share_told_apart(solver.likelihood, estimate.means.memberships, n_threads) > _MOSTLY:
        return None
    independent = solver.begin_holding(estimate, persistence=0.0)
    solver.infer(independent, _FORGETTING_ITERATIONS)
    corrected = persistence_of_likeness(_scaled_logits(independent.estimate), seen)
    return corrected if corrected < fitted - _NEGLIGIBLE else None


def _scaled_logits(estimate: GaussianEstimate) -> np.ndarray:
    """Centred logits (T, N, K) about their prior mean, over the root of their total variance."""
    logits, to_centred, prior = estimate.layout.logits, estimate.layout.to_centred, estimate.prior
    deviations = estimate.layout.centred_logits(estimate.q.mean - prior.node_means())
    variances = np.einsum(
        "kl,tlm,km->t", to_centred, prior.covariance[:, logits, logits], to_centred
    )
    return deviations / np.sqrt(variances)[:, None, None]


def chance_level(n_shared: np.ndarray, K: int) -> float:
    """About the largest correlation that K! numberings of so many shared nodes give by chance."""
    typical = n_shared.sum() / np.count_nonzero(n_shared)
    return float(np.sqrt(lgamma(K + 1) / (typical * (K - 1))))


def persistence_of_likeness(means: np.ndarray, seen: np.ndarray) -> float:
    """ρ, from whether two nodes that are alike at one snapshot are alike at the next.

    `means`, (T, N, K), are posterior means x of states whose prior has a total variance of one.
    The likeness x_i' x_j is the same under any numbering. If C is the covariance of x, and R is
    its trace, the product of the likeness at two adjacent times has mean ρ² R² tr(C²).
    """
    x, shared = means * seen[..., None], seen[:-1] & seen[1:]
    squares = np.einsum("tnk,tnk->tn", x, x)
    # Each sum over pairs i ≠ j is one over all i and j, less that over i = j.
    across = ((x[:-1].mT @ x[1:]) ** 2).sum() - np.vdot(squares[:-1], squares[1:])
    within = ((x.mT @ x) ** 2).sum() - np.vdot(squares, squares)
    if within <= 0:
        return 0.0
    ratio = across / _n_pairs(shared) / (within / _n_pairs(seen))
    # The root of a ratio near zero magnifies its noise, so such a ratio is shrunk towards zero.
    noise = _SHRINKAGE * np.sqrt(2 / _n_pairs(shared))
    if ratio <= noise:
        return 0.0
    reliability = squares.sum() / np.count_nonzero(seen)
    return float(np.sqrt(ratio - noise**2 / ratio) / reliability)


def _n_pairs(chosen: np.ndarray) -> int:
    n = np.count_nonzero(chosen, axis=1)
    return max(int(n @ (n - 1)), 1)
