"""Families for q, the approximate posterior of each node's state, and what a solver may ask of one.

Where a method takes `nodes`, that is an increasing int32 array. It then reads and changes those
nodes alone, and its sums are over them. None means all nodes.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from scipy.special import betaincinv, digamma

from .._native.edges import EdgeSums
from .._native.gaussians import ExpectationSums, Intervals
from .._native.momentum import MomentChanges
from .._saved import LARGEST, Arrays, Saved
from ..model.edge_terms import EdgeTerm, Ends
from ..model.prior import Prior
from ..model.states import Layout, Means
from .steps.prior import Moments

MAX_STEP = 1.5  # a full Newton step overshoots near a corner of the simplex


@dataclass
class Evidence:
    """What the likelihood says of each state: a quadratic about its mean. Each term adds to it."""

    gradient: np.ndarray  # (T, N, d)
    precision: np.ndarray  # (T, N, ...), in the family's own form
    precision_weight: float = 1.0  # of what is added; the rest is the precision from before
    skew_discount: float = 0.0  # the share of a one-sided curvature that is left out

    @classmethod
    def empty(cls, q: Gaussians) -> Evidence:
        return cls(np.zeros(q.mean.shape), np.zeros(q.precision_shape))

    @classmethod
    def renewing(
        cls, q: Gaussians, precision: np.ndarray, weight: float, nodes: np.ndarray | None = None
    ) -> Evidence:
        """Once every term has added to it, `precision` has moved by `weight` to its new value."""
        if nodes is None:
            precision *= 1 - weight
        else:
            precision[:, nodes] *= 1 - weight
        return cls(np.zeros(q.mean.shape), precision, weight)


class Family(ABC):
    name: ClassVar[str]  # in saved files
    layout: Layout

    @abstractmethod
    def intervals(self, level: float, n_threads: int) -> Intervals:
        """Central intervals of the memberships."""

    @abstractmethod
    def draw(self, t: int, rng: np.random.Generator) -> Means:
        """States drawn at one snapshot, which is the only one of the result."""

    @abstractmethod
    def reorder(self, order: np.ndarray, n_threads: int) -> None:
        """Renumber the roles, so that role k is the one that was `order[k]`."""

    @abstractmethod
    def saved(self) -> Arrays: ...

    @classmethod
    @abstractmethod
    def restored(cls, saved: Saved, shape: tuple[int, ...], layout: Layout) -> Self:
        """From what `saved` gave. `shape` is (T, N)."""


class Gaussians(Family):
    """q(γ) is Gaussian for each node and time. Only the family knows how it holds covariances."""

    mean: np.ndarray  # (T, N, d)
    # Of the Newton step. A pair's ends step at once, so with momentum more would oscillate.
    damping: ClassVar[float] = 0.5

    @classmethod
    @abstractmethod
    def at(cls, mean: np.ndarray, layout: Layout) -> Self:
        """With no spread, until a step gives it one."""

    @classmethod
    @abstractmethod
    def covariance_size(cls, layout: Layout) -> int:
        """How many numbers hold one state's covariance, or its precision."""

    @abstractmethod
    def rearranged(self, change: Callable[[np.ndarray], np.ndarray]) -> Self:
        """With this change to the snapshots and nodes of each array (T, N, ...)."""

    @classmethod
    @abstractmethod
    def joined(cls, parts: Sequence[Self], axis: int) -> Self:
        """Along the snapshots (0) or the nodes (1)."""

    def snapshots(self, chosen: slice) -> Self:
        """A copy of some snapshots."""
        return self.rearranged(lambda array: array[chosen].copy())

    @property
    def precision_shape(self) -> tuple[int, ...]:
        """Of the precisions of all states, in the form that `Evidence` holds."""
        return (*self.mean.shape[:2], self.covariance_size(self.layout))

    @abstractmethod
    def precisions(self, matrix: np.ndarray) -> np.ndarray:
        """This (d, d) precision for every state, in that form."""

    @abstractmethod
    def roots(self) -> np.ndarray:
        """Each covariance's Cholesky factor, as blocks on its diagonal: (T, N, blocks, b, b)."""

    @abstractmethod
    def expect(
        self,
        means: Means,
        present: np.ndarray,
        n_threads: int,
        *,
        nodes: np.ndarray | None = None,
        least_points: int = 8,
    ) -> ExpectationSums:
        """Refill `means` by quadrature."""

    def means(self, n_threads: int, least_points: int = 8) -> Means:
        """Of every state, in new arrays."""
        states = self.mean.shape[:2]
        found = Means.around(np.zeros((*states, self.layout.n_roles)), self.layout)
        self.expect(found, np.ones(states, dtype=bool), n_threads, least_points=least_points)
        return found

    @abstractmethod
    def add_edges(
        self,
        evidence: Evidence,
        terms: Sequence[EdgeTerm],
        ends: Ends,
        n_threads: int,
        nodes: np.ndarray | None = None,
    ) -> list[EdgeSums]:
        """Add what these relations say of each state, by quadrature over the state."""

    @abstractmethod
    def step(
        self,
        evidence: Evidence,
        prior: Prior,
        counted: np.ndarray,
        n_threads: int,
        *,
        damping: float = 1.0,
        max_step: float = MAX_STEP,
        nodes: np.ndarray | None = None,
    ) -> Moments:
        """A Newton step for each node's chain of states, which also sets the covariances.

        Returns the moments of the states that `counted`, (T, N), marks.
        """

    @abstractmethod
    def extrapolate(
        self, previous: np.ndarray, weight: float, prior: Prior, counted: np.ndarray, n_threads: int
    ) -> MomentChanges:
        """Carry the means on by `weight` times their move from `previous`, which takes their
        place before that. Returns what it adds to the moments of the counted states."""

    @abstractmethod
    def spread(self, prior: Prior, present: np.ndarray) -> np.ndarray:
        """The covariance of the states across nodes, (T, d, d)."""

    @abstractmethod
    def summed_covariances(self, present: np.ndarray) -> np.ndarray:
        """Of the states of these nodes, (T, d, d)."""

    def scatter(self, prior: Prior, present: np.ndarray) -> np.ndarray:
        """Their spread as q has it, for where the prior's Σ is not free to say."""
        deviations = (self.mean - prior.node_means()) * present[..., None]
        second = deviations.mT @ deviations + self.summed_covariances(present)
        # One more node, from the prior, keeps this defined where few are present.
        return (second + prior.marginal_covariance()) / (present.sum(axis=1) + 1)[:, None, None]

    @abstractmethod
    def propagate(self, matrix: np.ndarray, noise: np.ndarray, n_threads: int) -> None:
        """Replace each covariance S by matrix S matrix' + noise. The means stay."""


@dataclass
class Dirichlets(Family):
    layout: Layout
    concentration: np.ndarray  # (1, N, K)

    name = "dirichlet"

    def memberships(self) -> np.ndarray:
        return self.concentration / self.concentration.sum(axis=2, keepdims=True)

    def expected_logs(self) -> np.ndarray:
        """E log π."""
        return digamma(self.concentration) - digamma(self.concentration.sum(axis=2, keepdims=True))

    def intervals(self, level: float, n_threads: int) -> Intervals:
        own = self.concentration
        if self.layout.n_roles == 1:
            return Intervals(np.ones_like(own), np.ones_like(own))
        others = own.sum(axis=2, keepdims=True) - own
        return Intervals(
            betaincinv(own, others, (1 - level) / 2), betaincinv(own, others, (1 + level) / 2)
        )

    def draw(self, t: int, rng: np.random.Generator) -> Means:
        gammas = np.maximum(rng.gamma(self.concentration[t : t + 1]), 1e-300)
        return Means.around(gammas / gammas.sum(axis=2, keepdims=True), self.layout)

    def reorder(self, order: np.ndarray, n_threads: int) -> None:
        self.concentration = self.concentration.take(order, axis=2)

    def saved(self) -> Arrays:
        return {"family": np.array(self.name), "concentration": self.concentration}

    @classmethod
    def restored(cls, saved: Saved, shape: tuple[int, ...], layout: Layout) -> Self:
        saved.choice("family", [cls.name])
        return cls(layout, saved.array("concentration", (*shape, layout.n_roles), 1 / LARGEST))
