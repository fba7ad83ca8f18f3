"""A fit with some roles split, or some merged, for a solver with that many roles to begin at."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...model.prior import Prior
from ...model.states import Layout, Means
from ..estimate import GaussianEstimate, GaussianMode
from ..solver import State, WarmMode, WarmStart
from ..variational.collapsed import Collapsed
from .moves import Prospects, inherited_likelihood, prospects, split_logits, without_merges


class _Changed(NamedTuple):
    """One mode's new roles."""

    parents: np.ndarray  # the old role that each comes from
    means: Means
    logits: np.ndarray  # (T, N, K): one for each


@dataclass
class Resizing:
    """Both modes of a two-mode network gain or lose as many roles."""

    estimate: GaussianEstimate
    prospects: list[Prospects]  # by mode

    @classmethod
    def of(
        cls, solver: Collapsed, estimate: GaussianEstimate, rng: np.random.Generator
    ) -> Resizing:
        found = [
            prospects(estimate, mode, population.passes, rng, solver.resources.n_threads)
            for mode, population in enumerate(solver.density.populations)
        ]
        return cls(estimate, found)

    def n_splits_worth(self, cost: float) -> int:
        """That a blockmodel of the edges between the roles expects to gain more than this."""
        gains = np.sum([np.sort(one.gains) for one in self.prospects], axis=0)
        return int(np.count_nonzero(gains > cost))

    def n_merges_worth(self, cost: float) -> int:
        """Likewise, that it expects to lose less."""
        losses = [[one.losses[pair] for pair in _merges(one.losses)] for one in self.prospects]
        return int(np.count_nonzero(np.sum(losses, axis=0) < cost))

    def begin(self, solver: Collapsed) -> State:
        """With the best splits, or the cheapest merges, that give this solver's number of roles."""
        old = self.estimate
        n = solver.layout.n_roles - old.layout.n_roles
        by_mode = zip(old.modes, self.prospects, strict=True)
        changed = [_split(*one, n) if n > 0 else _merged(*one, -n) for one in by_mode]
        parents, means, _ = map(list, zip(*changed, strict=True))
        if old.layout.n_roles == 1:  # its prior says nothing of roles
            return solver.begin(solver.start_beside([one.memberships for one in means], old))
        modes = list(map(_warm_mode, old.modes, changed, solver.layouts))
        likelihood = inherited_likelihood(old, means, parents, solver.resources.n_threads)
        return solver.begin_warm(WarmStart(modes, likelihood))


def _split(old: GaussianMode, found: Prospects, n: int) -> _Changed:
    roles = np.argsort(-found.gains, kind="stable")[:n]
    in_first_half = found.in_first_half[..., roles]

    def shared_out(by_role: np.ndarray) -> np.ndarray:
        second = by_role[..., roles] * ~in_first_half
        shared = np.concatenate([by_role, second], axis=-1)
        shared[..., roles] -= second
        return shared

    logits = old.layout.centred_logits(old.q.mean)
    usual = old.layout.centred_logits(old.prior.mean[:, None])
    logits[..., roles], second = split_logits(logits[..., roles], usual[..., roles], in_first_half)
    means = Means(shared_out(old.means.memberships), shared_out(old.means.features))
    parents = np.append(np.arange(old.layout.n_roles), roles)
    return _Changed(parents, means, np.concatenate([logits, second], axis=2))


def _merged(old: GaussianMode, found: Prospects, n: int) -> _Changed:
    kept, freed = np.transpose(_merges(found.losses)[:n])
    parents = np.delete(np.arange(old.layout.n_roles), freed)

    def joined(by_role: np.ndarray, add: np.ufunc = np.add) -> np.ndarray:
        result = by_role.copy()
        result[..., kept] = add(by_role[..., kept], by_role[..., freed])
        return result.take(parents, axis=-1)

    means = Means(joined(old.means.memberships), joined(old.means.features))
    return _Changed(parents, means, joined(old.layout.centred_logits(old.q.mean), np.logaddexp))


def _warm_mode(old: GaussianMode, changed: _Changed, layout: Layout) -> WarmMode:
    """Each role's logit has its parent's prior. The halves of a role are given room to differ."""
    before, inherits = old.layout, np.zeros((layout.size, old.layout.size))
    inherits[layout.logits, before.logits] = (
        layout.from_all_logits @ before.to_centred[changed.parents]
    )
    inherits[layout.activities, before.activities] = np.eye(layout.n_activities)
    states = old.q.mean @ inherits.T
    shift = -states.mean(axis=1)
    states[..., layout.logits] = changed.logits @ layout.from_all_logits.T
    shift += states.mean(axis=1)

    prior: Prior = replace(old.prior, effects=None).mapped(inherits, np.eye(layout.size))
    if not layout.independent:
        halves = layout.from_all_logits[:, np.bincount(changed.parents)[changed.parents] > 1]
        variances = np.array([before.role_variance(one) for one in old.prior.covariance])
        prior.covariance[:, layout.logits, layout.logits] += (
            variances[:, None, None] / 2 * (halves @ halves.T)
        )
    prior = replace(prior, mean=prior.mean + shift, initial_mean=prior.initial_mean + shift[0])
    return WarmMode(changed.means.memberships, states, prior)


def _merges(losses: np.ndarray) -> list[tuple[int, int]]:
    """Pairs of roles, the cheapest first. No two share a role."""
    K, pairs = len(losses), []
    left = np.where(np.tri(K, k=-1, dtype=bool), losses, np.inf)
    for _ in range(K // 2):
        pairs.append(divmod(int(left.argmin()), K))
        left = without_merges(left, list(pairs[-1]))
    return pairs
