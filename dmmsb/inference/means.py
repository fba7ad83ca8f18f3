"""What the likelihood needs of each node's state: its memberships, and its features."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._saved import ROUNDING, Arrays, Saved
from .layout import Layout


class Totals(NamedTuple):
    """Sums over the present nodes of each snapshot."""

    features: np.ndarray  # (T, 2, K): as senders, and as receivers
    products: np.ndarray  # (T, K, K): π π'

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
