"""Starts a fit where an earlier one ended."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...model.likelihood import Likelihood
from ...model.prior import Prior
from ..estimate import Estimate, GaussianMode
from ..solver import Solver, Start, State, WarmMode, WarmStart
from .starts import refresh_snapshots

_LARGEST_MEAN = 50.0  # holds an explosive transition
FORGOTTEN = 0.5  # a forecast says little if a node keeps a smaller share of its deviation


@dataclass(frozen=True)
class WarmOpening:
    """A new node begins at the mean. A new snapshot begins at the forecast from the nearest old
    one, or at its own clusters if that forecast says little."""

    earlier: Estimate
    # By mode, each node's position in the earlier fit, or -1: (N,), or (T, N) for slots.
    nodes: list[np.ndarray]
    times: np.ndarray  # (T,): likewise

    @classmethod
    def at(cls, earlier: Estimate) -> Self:
        """For the same nodes and snapshots."""
        nodes = [np.arange(own.shape[1]) for own in earlier.memberships]
        return cls(earlier, nodes, np.arange(len(earlier.means.memberships)))

    def _likelihood(self, solver: Solver, nearest: np.ndarray) -> Likelihood:
        earlier = self.earlier.likelihood
        nodes = earlier.graph.in_one_numbering(self.nodes)  # these mean nothing for slots
        return solver.likelihood.continued(earlier, nearest, nodes)

    def __call__(self, solver: Solver, position: int, seed: int) -> State:
        if isinstance(self.earlier.prior, Prior):
            return solver.begin_warm(self.start(solver))
        nearest, _ = _nearest_times(self.times, len(self.earlier.means.memberships))
        likelihood = self._likelihood(solver, nearest)
        known = self.earlier.means.memberships[np.ix_(nearest, self.nodes[0])]
        shares = np.where(self.nodes[0][:, None] >= 0, known, 1 / solver.layout.n_roles)
        return solver.begin(Start([shares], likelihood, alpha=self.earlier.prior.alpha))

    def start(self, solver: Solver) -> WarmStart:
        """From an earlier fit with a Gaussian prior."""
        nearest, steps = _nearest_times(self.times, len(self.earlier.means.memberships))
        likelihood = self._likelihood(solver, nearest)
        modes, n_threads = [], solver.resources.n_threads
        for old, nodes, layout in zip(self.earlier.modes, self.nodes, solver.layouts, strict=True):
            prior = carried_prior(old.prior, nearest, steps)
            states = _carried_states(old, nodes, nearest, steps, prior)
            if layout != old.layout:
                states = states @ layout.conversion_from(old.layout).T
                prior = prior.converted(old.layout, layout)
            modes.append(WarmMode(layout.memberships_of(states, n_threads), states, prior))
        return WarmStart(refreshed(solver, modes, steps), likelihood)


def refreshed(solver: Solver, modes: list[WarmMode], steps: np.ndarray) -> list[WarmMode]:
    """A snapshot that is too many steps from a fitted one gets clusters of its own."""
    forgotten = max(mode.prior.persistence for mode in modes) ** np.abs(steps) < FORGOTTEN
    if forgotten.all() or not forgotten.any():
        return modes
    fresh = refresh_snapshots(solver, [mode.memberships for mode in modes], forgotten)
    for mode, layout, shares in zip(modes, solver.layouts, fresh, strict=True):
        mode.states[forgotten, :, layout.logits] = layout.logits_of(shares[forgotten])
    return [mode._replace(memberships=own) for mode, own in zip(modes, fresh, strict=True)]


def carried_prior(old: Prior, nearest: np.ndarray, steps: np.ndarray) -> Prior:
    # The first Σ is of states and the others are of changes, so each comes from its own kind.
    source = np.minimum(np.maximum(nearest, 1), len(old.mean) - 1)
    source[0] = 0
    prior = replace(
        old.snapshots(nearest),
        covariance=old.covariance[source],
        steps=old.steps[source],
        effects=None,
    )
    for t in np.flatnonzero(steps > 0):  # A carries μ forward
        before = prior.mean[t - 1] if steps[t] > 1 else prior.mean[t]
        prior.mean[t] = (old.transition @ before).clip(-_LARGEST_MEAN, _LARGEST_MEAN)
    return prior


def _carried_states(
    old: GaussianMode, nodes: np.ndarray, nearest: np.ndarray, steps: np.ndarray, prior: Prior
) -> np.ndarray:
    """A node keeps what its covariates added, and a share of the rest of its deviation."""
    known, node_means = (nearest[:, None], nodes), old.prior.node_means()
    kept = old.prior.persistences ** np.abs(steps)[:, None, None]
    deviations = kept * (old.q.mean - node_means)[known]
    if old.prior.effects is not None:
        deviations += (node_means - old.prior.mean[:, None])[known]
    deviations[np.broadcast_to(nodes < 0, deviations.shape[:2])] = 0
    return np.ascontiguousarray(prior.node_means() + deviations)


def _nearest_times(found: np.ndarray, n_old: int) -> tuple[np.ndarray, np.ndarray]:
    """Each snapshot's nearest old one, and the steps from it. With none shared, all follow."""
    now, shared = np.arange(len(found)), np.flatnonzero(found >= 0)
    if not len(shared):
        return np.full(len(found), n_old - 1), now + 1
    nearest = shared[np.searchsorted((shared[1:] + shared[:-1]) / 2, now)]
    return found[nearest], now - nearest
