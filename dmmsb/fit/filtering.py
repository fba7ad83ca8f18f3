"""Carries a fit on through later snapshots, in time that does not depend on its past."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.density import Density
from ..model.likelihood import Likelihood
from ..model.prior import Prior
from ..model.states import Means
from ..runtime.threads import Resources
from .estimate import GaussianEstimate, GaussianMode
from .families import Gaussians
from .search.warm import FORGOTTEN, carried_prior, refreshed
from .solver import WarmMode, WarmStart
from .variational.collapsed import CollapsedState
from .variational.following import Following
from .variational.modes import ModeSolver


class Stretch(NamedTuple):
    """One mode's states at some snapshots."""

    q: Gaussians
    means: Means

    @classmethod
    def of(cls, mode: GaussianMode | Stretch, chosen: slice) -> Stretch:
        means = Means(mode.means.memberships[chosen].copy(), mode.means.features[:, chosen].copy())
        return cls(mode.q.snapshots(chosen), means)

    @classmethod
    def joined(cls, parts: Sequence[Stretch], axis: int) -> Stretch:
        """Along the snapshots (0) or the nodes (1)."""
        memberships = np.concatenate([one.means.memberships for one in parts], axis)
        features = np.concatenate([one.means.features for one in parts], axis + 1)
        return cls(parts[0].q.joined([one.q for one in parts], axis), Means(memberships, features))

    def with_nodes(self, N: int, mean: np.ndarray, covariance: np.ndarray) -> Stretch:
        """Nodes that it lacks are added, with this μ, (T, d), and this covariance."""
        (_, n_known, d), layout = self.q.mean.shape, self.q.layout
        if n_known == N:
            return self
        q = self.q.at(np.repeat(mean[:, None], N - n_known, axis=1), layout)
        q.propagate(np.zeros((d, d)), covariance, 1)
        return Stretch.joined([self, Stretch(q, q.means(1))], axis=1)


class Past(NamedTuple):
    """All that later snapshots need to know. Lists are by mode."""

    last: list[Stretch]  # of the last snapshot
    priors: list[Prior]  # of all snapshots
    likelihood: Likelihood  # for its parameters, and its last B

    @classmethod
    def of(cls, estimate: GaussianEstimate) -> Past:
        last = [Stretch.of(mode, slice(-1, None)) for mode in estimate.modes]
        return cls(last, [mode.prior for mode in estimate.modes], estimate.likelihood)

    @property
    def remembers_edges(self) -> bool:
        """Whether the last snapshot's edges are needed: as the past of ties or of B, or to number
        the roles of a snapshot that owes little to the one before."""
        terms, rho = self.likelihood.terms, max(prior.persistence for prior in self.priors)
        return rho < FORGOTTEN or any(one.has_memory or one.dynamics for one in terms)

    def begin(self, window: Density, resources: Resources) -> tuple[Following, CollapsedState]:
        """On a network of the last snapshot and later ones. Each mode's new nodes come last."""
        T, known, modes, positions = len(window.likelihood.graph.present), [], [], []
        for k, (last, prior) in enumerate(zip(self.last, self.priors, strict=True)):
            one = ModeSolver.of(window, k)
            N, spread = one.graph.present.shape[1], prior.marginal_covariance()[-1]
            known.append(last.with_nodes(N, prior.mean[-1:], spread).q)
            ahead = carried_prior(prior, np.full(T, len(prior.mean) - 1), np.arange(T))
            ahead.covariance[0], ahead.covariance[1:] = spread, prior.usual_step_covariance()
            ahead = replace(ahead, steps=np.ones(T)).with_steps(one.graph.clock.steps)
            kept = prior.persistences ** (ahead.steps.cumsum() - 1)[:, None, None]
            states = ahead.node_means() + kept * (known[-1].mean - prior.mean[-1])
            memberships = one.layout.memberships_of(states, resources.n_threads)
            modes.append(WarmMode(memberships, states, one.rule.continued(ahead)))
            n_known = last.q.mean.shape[1]
            positions.append(np.where(np.arange(N) < n_known, np.arange(N), -1))
        solver = Following(window, resources, known=known)
        nodes = self.likelihood.graph.in_one_numbering(positions)
        likelihood = window.likelihood.continued(
            self.likelihood, np.full(T, -1), nodes, is_held=True
        )
        terms = zip(likelihood.terms, self.likelihood.terms, strict=True)
        likelihood.terms = [new.after(old, np.flatnonzero(nodes >= 0)) for new, old in terms]
        if self.remembers_edges:
            modes = refreshed(solver, modes, window.likelihood.graph.clock.steps.cumsum() - 1)
        return solver, solver.begin_warm(WarmStart(modes, likelihood))

    def followed_by(self, window: GaussianEstimate) -> Past:
        priors = [
            replace(
                old,
                mean=np.vstack([old.mean, new.mean[1:]]),
                mean_covariance=np.vstack([old.mean_covariance, new.mean_covariance[1:]]),
                covariance=np.vstack([old.covariance, new.covariance[1:]]),
                steps=np.append(old.steps, new.steps[1:]),
                persistence=new.persistence,
                activity_persistence=new.activity_persistence,
            )
            for old, new in zip(self.priors, (mode.prior for mode in window.modes), strict=True)
        ]
        terms = zip(window.likelihood.terms, self.likelihood.terms, strict=True)
        likelihood = window.likelihood.with_terms(
            replace(new, dynamics=old.dynamics) for new, old in terms
        )
        return Past(Past.of(window).last, priors, likelihood)
