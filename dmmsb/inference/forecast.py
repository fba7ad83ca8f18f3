"""Carries the fitted states forward in time."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._native import nodes
from .collapsed import Collapsed, CollapsedState
from .points import expect, gaussians
from .prior import Prior


class Ahead(NamedTuple):
    """q for one future snapshot."""

    mean: np.ndarray  # (1, N, d)
    factor: np.ndarray  # (1, N, packed)

    def means(self, n_roles: int, n_threads: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The expected memberships, u and v, each (N, K)."""
        _, N, d = self.mean.shape
        memberships, features = (
            np.zeros((1, N, n_roles)),
            np.empty((d + 1 - n_roles, 1, N, n_roles)),
        )
        q, everyone = gaussians(self.mean, self.factor, 64), np.ones((1, N), dtype=bool)
        expect(q, everyone, memberships, features, n_threads)
        ends = features[:, 0] if len(features) else memberships
        return memberships[0], ends[0], ends[-1]


def carry(
    mean: np.ndarray,
    factor: np.ndarray,
    prior: Prior,
    t: int,
    steps: int,
    n_roles: int,
    threads: int,
) -> Ahead:
    """From the states (N, d) and factors at snapshot t to those `steps` later.

    The drift of the mean logits widens the result. That of the mean log activity does not, as
    it would raise every expected rate without bound.
    """
    rho, (centre, wander) = prior.persistence, _carry_mean(prior, t, steps)
    wander[n_roles - 1 :] = wander[:, n_roles - 1 :] = 0
    fresh = steps if rho == 1 else (1 - rho ** (2 * steps)) / (1 - rho**2)
    factor, kept = factor[None].copy(), rho**steps
    noise = fresh * prior.covariance[1:].mean(axis=0) + wander
    nodes.propagate(factor, kept * np.eye(len(centre)), noise, threads)
    return Ahead((centre + kept * (mean - prior.mean[t]))[None], factor)


def _carry_mean(prior: Prior, t: int, steps: int) -> tuple[np.ndarray, np.ndarray]:
    centre, wander = prior.mean[t], prior.mean_covariance[t]
    jump, noise = prior.transition, prior.drift
    while steps:  # by repeated squaring
        if steps % 2:
            centre, wander = jump @ centre, jump @ wander @ jump.T + noise
        if max(np.abs(jump).max(initial=0), np.abs(centre).max(initial=0)) > 1e12:
            break  # an explosive transition: the memberships have long since saturated
        steps, jump, noise = steps // 2, jump @ jump, jump @ noise @ jump.T + noise
    return centre, wander


def filtered(
    solver: Collapsed, state: CollapsedState, times: list[int]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """The means and factors at each time, given only what the edges up to it say."""
    state = replace(state, precision=np.zeros_like(state.factor))
    gradient, found = solver.edge_sums(state, 1.0).gradient, []
    for t in times:
        past = slice(t + 1)
        prior = replace(state.prior, covariance=state.prior.covariance[past])
        mean, factor = state.mean[past].copy(), np.empty_like(state.factor[past])
        nodes.node_step(
            mean, factor, gradient[past], state.precision[past], prior.mean[past],
            *prior.precision_blocks(), solver.graph.present[past], 1.0, 1e9,
            solver.resources.n_threads,
        )  # fmt: skip
        found.append((mean[t].copy(), factor[t].copy()))
    return found
