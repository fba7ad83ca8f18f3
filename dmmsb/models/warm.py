"""Starts a fit where an earlier one ended."""

from dataclasses import replace

import numpy as np

from .._native import nodes
from ..errors import InputError
from ..inference.driver import Solver
from ..inference.starts import refresh_snapshots
from ..inference.state import GaussianState, Start, log_ratios
from ..network import Network
from .fitted import Fit


def warm_start(earlier: Fit, network: Network, n_roles: int, solver: Solver) -> Start:
    """Nodes and times are matched by label.

    A new node begins at the mean. A new snapshot begins at the forecast from the nearest old
    one, or at its own clusters if that forecast says little.
    """
    for what, before, now in (
        ("number of roles", earlier.n_roles, n_roles),
        ("degree_corrected and counts", earlier.edges, solver.edges),
        ("direction of edges", earlier.network.directed, network.directed),
    ):
        if before != now:
            raise InputError(f"a warm start needs the same {what} as the earlier fit")
    node = earlier.network._nodes.positions(network.nodes)
    if (node < 0).all():
        raise InputError("a warm start needs nodes in common with the earlier fit; there are none")
    time, gap = _nearest_times(
        earlier.network._times.positions(network.times), len(earlier.network.times)
    )
    state, known = earlier.state, (node >= 0)[:, None]
    if not isinstance(state, GaussianState):
        memberships = np.where(known, state.memberships[np.ix_(time, node)], 1 / n_roles)
        return Start(memberships, state.compatibility[time])

    old = state.prior
    # Σ of the first snapshot is of states, and the others' are of changes.
    spread = np.minimum(np.maximum(time, 1), len(old.mean) - 1) * (np.arange(len(time)) > 0)
    prior = replace(
        old,
        mean=old.mean[time],
        mean_covariance=old.mean_covariance[time],
        covariance=old.covariance[spread],
    )
    offsets = known * (state.mean[np.ix_(time, node)] - prior.mean[:, None])
    mean = np.ascontiguousarray(
        prior.mean[:, None] + offsets * (old.persistence**gap)[:, None, None]
    )
    memberships = nodes.softmax(np.ascontiguousarray(mean[..., : n_roles - 1]), 1)
    if (unknown := old.persistence**gap < 0.5).any() and not unknown.all():
        memberships = refresh_snapshots(
            solver.graph, memberships, unknown, solver.resources.n_threads
        )
        mean[unknown, :, : n_roles - 1] = log_ratios(memberships[unknown])
    return Start(memberships, state.compatibility[time], earlier=(mean, prior))


def _nearest_times(found: np.ndarray, n_old: int) -> tuple[np.ndarray, np.ndarray]:
    """For each snapshot, the nearest old one and how far it is. With none shared, these follow."""
    now, shared = np.arange(len(found)), np.flatnonzero(found >= 0)
    if not len(shared):
        return np.full(len(found), n_old - 1), now + 1
    nearest = shared[np.searchsorted((shared[1:] + shared[:-1]) / 2, now)]
    return found[nearest], np.abs(now - nearest)
