"""What the likelihood needs of each node's state: its memberships, and its features."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._saved import ROUNDING, Arrays, Saved
from .layout import Layout


class Totals(NamedTuple):
    """Sums over the present nodes of each snapshot."""

    features: np.ndarray  # (T, 2, K): as senders, and as receivers
    products: np.ndarray  # (T, K, K): π π'

    def where(self, is_observed: np.ndarray) -> Totals:
        """Zero at the other snapshots."""
        return Totals(*(part * is_observed[:, None, None] for part in self))

    def replacing(self, before: Totals, after: Totals) -> Totals:
        """When the part that some nodes contribute has changed."""
        return Totals(
            self.features + after.features - before.features,
            self.products + after.products - before.products,
        )


@dataclass
class Means:
    """Means under q. A pair's value is u_i' B v_j, with u the `senders` and v the `receivers`."""

    memberships: np.ndarray  # (T, N, K): π
    features: np.ndarray  # (activities, T, N, K): each activity times π

    @classmethod
    def around(cls, memberships: np.ndarray, layout: Layout) -> Means:
        """With room for the features, which a family then fills."""
        return cls(memberships, np.empty((layout.n_activities, *memberships.shape)))

    @classmethod
    def at(cls, states: np.ndarray, layout: Layout, n_threads: int) -> Means:
        """Of states (T, N, d) that are known exactly."""
        memberships = layout.memberships_of(states, n_threads)
        activities = np.moveaxis(np.exp(states[..., layout.activities].clip(-40, 40)), 2, 0)
        return cls(memberships, np.ascontiguousarray(activities[..., None] * memberships))

    @property
    def senders(self) -> np.ndarray:
        return self.features[0] if len(self.features) else self.memberships

    @property
    def receivers(self) -> np.ndarray:
        return self.features[-1] if len(self.features) else self.memberships

    def of(self, nodes: np.ndarray) -> Means:
        return Means(self.memberships[:, nodes], self.features[:, :, nodes])

    def activities(self) -> list[np.ndarray]:
        """Each one's mean, (T, N)."""
        return [side.sum(axis=2) for side in self.features]

    def totals(self, present: np.ndarray) -> Totals:
        weights = present[:, None, :].astype(np.float64)
        features = np.concatenate([weights @ self.senders, weights @ self.receivers], axis=1)
        return Totals(features, (weights * self.memberships.mT) @ self.memberships)

    def reorder(self, order: np.ndarray) -> None:
        self.memberships = self.memberships.take(order, axis=2)
        self.features = self.features.take(order, axis=3)

    def saved(self) -> Arrays:
        optional = {"features": self.features} if len(self.features) else {}
        return {"memberships": self.memberships} | optional

    @classmethod
    def restored(cls, saved: Saved, shape: tuple[int, ...], layout: Layout) -> Means:
        """`shape` is (T, N)."""
        memberships = saved.array("memberships", (*shape, layout.n_roles), 0, 1 + ROUNDING)
        sum_to_one = np.abs(memberships.sum(axis=2) - 1).max() < ROUNDING
        saved.require(sum_to_one, "memberships", "do not sum to one")
        means = cls.around(memberships, layout)
        if layout.n_activities:
            means.features = saved.array("features", means.features.shape, low=0)
            saved.require(means.features.any(axis=3).all(), "features", "have an activity of zero")
        return means


@dataclass
class TwoModeMeans:
    """Both modes' means, for all nodes in one numbering. A target sends nothing and a source
    receives nothing, so a pair within a mode has a value of zero, and adds nothing to any sum."""

    sources: Means
    targets: Means

    @cached_property
    def senders(self) -> np.ndarray:
        n_targets = self.targets.memberships.shape[1]
        return np.pad(self.sources.senders, ((0, 0), (0, n_targets), (0, 0)))

    @cached_property
    def receivers(self) -> np.ndarray:
        n_sources = self.sources.memberships.shape[1]
        return np.pad(self.targets.receivers, ((0, 0), (n_sources, 0), (0, 0)))

    @cached_property
    def memberships(self) -> np.ndarray:
        """(T, N + M, the larger K). The mode with fewer roles has zeros for the rest."""
        (T, N, K), (_, M, L) = self.sources.memberships.shape, self.targets.memberships.shape
        both = np.zeros((T, N + M, max(K, L)))
        both[:, :N, :K], both[:, N:, :L] = self.sources.memberships, self.targets.memberships
        return both


PairMeans = Means | TwoModeMeans


def paired(by_mode: Sequence[Means]) -> PairMeans:
    """For the values of pairs. It holds only until the means change."""
    return by_mode[0] if len(by_mode) == 1 else TwoModeMeans(*by_mode)
