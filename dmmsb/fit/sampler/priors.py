"""The priors that only a sampler needs, on what a fit takes as parameters. Each is weak beside a
few dozen nodes. docs/method.md lists them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._native.coordinates import against_idle_roles
from ..estimate import GaussianEstimate
from ..steps.likelihood import least_degree
from ..steps.prior import PRIOR_NODES, TYPICAL_ROLE_VARIANCE

# Of each coordinate of μ at the first snapshot. A wider prior would be mostly of empty roles.
FIRST_MEAN_VARIANCE = TYPICAL_ROLE_VARIANCE
LEVEL_VARIANCE = 9.0  # of the mean that B's entries share, about the link of the density
TYPICAL_SPREAD = 0.5  # the variance of B's entries about that mean
TYPICAL_DRIFT = 0.01  # the variance of a step of μ, or of a changing B
LEAST_CHANGE = 1e-3  # is added to 1 - ρ², so that single precision can hold a node's changes
_SOFTNESS = 0.1  # the shortfall in an idle role's log degree that costs half a nat


def draw_variance(squares: Any, n: Any, typical: Any, rng: np.random.Generator) -> np.ndarray:
    """Given the sum of n squares, under an inverse Gamma prior that is worth two typical ones."""
    return (squares + PRIOR_NODES * typical) / rng.chisquare(n + PRIOR_NODES, np.shape(squares))


@dataclass
class Walk:
    """Values (T, M) that step as x_t ~ N(A x_(t-1), Δ φ). The columns of a group share a φ."""

    steps: np.ndarray  # (T,): Δ
    transition: np.ndarray  # A, (M, M); or its diagonal
    groups: np.ndarray  # (M,)
    variances: np.ndarray  # φ, by group

    def __post_init__(self) -> None:
        self.variances = self.variances.clip(TYPICAL_DRIFT / 10)  # a fit's may be all but zero

    def precisions(self) -> np.ndarray:
        """Of each step, (T - 1, M)."""
        return 1 / np.outer(self.steps[1:], self.variances[self.groups])

    def band(self) -> np.ndarray:
        """About its precision, for the later values, column by column: (2, M (T - 1))."""
        own, A = self.precisions().T, self.transition
        later, kept = np.zeros(own.shape), (A if A.ndim == 1 else A.diagonal())[:, None]
        later[:, :-1] = own[:, 1:]
        return np.array([own + kept**2 * later, -kept * later]).reshape(2, -1)

    def draw_variances(self, values: np.ndarray, rng: np.random.Generator) -> None:
        A = self.transition
        changes = values[1:] - (values[:-1] * A if A.ndim == 1 else values[:-1] @ A.T)
        squares = np.bincount(self.groups, (1 / self.steps[1:]) @ changes**2)
        n = np.bincount(self.groups) * len(changes)
        self.variances = draw_variance(squares, n, TYPICAL_DRIFT, rng)


class NoIdleRoles(NamedTuple):
    """The fit's rule that no role may be idle, as a prior on B: see `least_degree`. A role's degree
    is taken among partners whose roles have the sizes that the fit found."""

    senders: np.ndarray  # (T or 1, K)
    receivers: np.ndarray
    is_two_mode: bool
    least: float  # a logarithm

    @classmethod
    def of(cls, estimate: GaussianEstimate) -> NoIdleRoles:
        graph, changes = estimate.likelihood.graph, estimate.likelihood.terms[0].dynamics

        def totals(end: int) -> np.ndarray:
            found = estimate.modes[end].means.totals(graph.by_mode[end].present).features[:, end]
            return found.copy() if changes else found.sum(axis=0)[None]

        return cls(totals(0), totals(-1), graph.is_two_mode, float(np.log(least_degree(graph))))

    def log_density(self, B: np.ndarray) -> tuple[float, np.ndarray]:
        """Of the sum of all relations' B, and its gradient."""
        return against_idle_roles(B, *self, _SOFTNESS)
