"""What a solver knows between two iterations."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._native import nodes
from .points import intervals
from .prior import Prior

MAX_STEP = 1.5  # a full Newton step overshoots near a corner of the simplex


class Start(NamedTuple):
    memberships: np.ndarray  # (T, N, K), none of them zero
    compatibility: np.ndarray  # (K, K), or (T, K, K) from an earlier fit
    prior_mean: np.ndarray | None = None  # (K - 1,); by default the mean state
    earlier: tuple[np.ndarray, Prior] | None = None  # states and prior, from an earlier fit


@dataclass(kw_only=True)
class State:
    memberships: np.ndarray  # (T, N, K)
    compatibility: np.ndarray  # (T, K, K)
    compatibility_dynamics: list[float] = field(default_factory=list)  # b and ψ, if B changes
    history: list[float] = field(default_factory=list)  # the objective at each iteration
    change: float = np.inf  # what the solver compares with `tol`
    converged: bool = False

    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """u and v, (T, N, K), such that a pair's value is u_i' B v_j."""
        return self.memberships, self.memberships

    def intervals(self, level: float, n_threads: int) -> tuple[np.ndarray, np.ndarray]:
        raise NotImplementedError

    def draw(self, t: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """u and v, (N, K), of states drawn from q at one snapshot."""
        raise NotImplementedError

    def reorder(self, order: np.ndarray, n_threads: int) -> None:
        """Renumber the roles, so that role k is the one that was `order[k]`."""
        self.memberships = self.memberships.take(order, axis=2)
        self.compatibility = self.compatibility.take(order, axis=1).take(order, axis=2)


@dataclass(kw_only=True)
class GaussianState(State):
    """q(γ) is Gaussian for each node and time. The last role's logit is zero, and left out."""

    mean: np.ndarray  # (T, N, d)
    factor: np.ndarray  # (T, N, d (d + 1) / 2): Cholesky factors, packed by rows
    prior: Prior

    def intervals(self, level: float, n_threads: int) -> tuple[np.ndarray, np.ndarray]:
        return intervals(self.mean, self.factor, self.memberships.shape[2], level, n_threads)

    def draw(self, t: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        (N, d), K = self.mean.shape[1:], self.memberships.shape[2]
        states = (
            self.mean[t]
            + (lower_triangles(self.factor[t], d) @ rng.standard_normal((N, d, 1)))[..., 0]
        )
        shares = nodes.softmax(states[None, :, : K - 1].copy(), 1)[0]
        activity = np.exp(states[:, K - 1 :]) if d >= K else np.ones((N, 1))
        return activity[:, :1] * shares, activity[:, -1:] * shares

    def reorder(self, order: np.ndarray, n_threads: int) -> None:
        super().reorder(order, n_threads)
        matrix = np.eye(self.mean.shape[2])
        logits = np.eye(len(order))[order, :-1]
        matrix[: len(order) - 1, : len(order) - 1] = logits[:-1] - logits[-1]
        self.mean = self.mean @ matrix.T
        self.prior = self.prior.mapped(matrix)
        nodes.propagate(self.factor, matrix, 0 * matrix, n_threads)


def relative_change(new: float, old: float) -> float:
    return abs(new - old) / max(abs(new), 1.0)


def log_ratios(memberships: np.ndarray) -> np.ndarray:
    """The logits against the last role, (..., K - 1)."""
    return np.log(memberships[..., :-1] / memberships[..., -1:])


def pack(matrices: np.ndarray) -> np.ndarray:
    rows, columns = np.tril_indices(matrices.shape[-1])
    return np.ascontiguousarray(matrices[..., rows, columns])


def lower_triangles(factor: np.ndarray, d: int) -> np.ndarray:
    """Full factors (..., d, d) from packed ones."""
    lower = np.zeros((*factor.shape[:-1], d, d))
    lower[..., *np.tril_indices(d)] = factor
    return lower


def covariances(factor: np.ndarray, d: int) -> np.ndarray:
    lower = lower_triangles(factor, d)
    return lower @ lower.mT
