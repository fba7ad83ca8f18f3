"""What each coordinate of a node's state means, and what the likelihood needs of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._native.logits import softmax
from .._saved import ROUNDING, Arrays, Saved, within


@dataclass(frozen=True)
class Layout:
    """A state γ is the logits of the roles, and then any log activities.

    The logits are against the last role, which has none. If the coordinates are to be independent,
    under q and the prior, then no role can be singled out, and each has a logit of its own.

    A directed network has two activities, as sender and as receiver, and an undirected one has one.
    """

    n_roles: int
    n_activities: int = 0
    independent: bool = False

    @property
    def n_logits(self) -> int:
        return self.n_roles if self.independent else self.n_roles - 1

    @property
    def size(self) -> int:
        """d."""
        return self.n_logits + self.n_activities

    @property
    def logits(self) -> slice:
        return slice(0, self.n_logits)

    @property
    def activities(self) -> slice:
        return slice(self.n_logits, self.size)

    @property
    def is_logit(self) -> np.ndarray:
        """(d,)."""
        return np.arange(self.size) < self.n_logits

    @property
    def from_all_logits(self) -> np.ndarray:
        """The matrix that takes a logit for each of the K roles to those of a state."""
        identity = np.eye(self.n_roles)
        return self.to_centred if self.independent else identity[:-1] - identity[-1]

    @property
    def to_centred(self) -> np.ndarray:
        """The matrix that takes a state's logits to K logits that sum to zero."""
        return np.eye(self.n_roles, self.n_logits) - 1 / self.n_roles

    def covariance(self, role_variance: float, activity_variance: float = 1.0) -> np.ndarray:
        """Of a state, (d, d), when all K logits and the log activities are independent."""
        matrix = activity_variance * np.eye(self.size)
        of_last_role = 0 if self.independent else 1
        matrix[self.logits, self.logits] = role_variance * (np.eye(self.n_logits) + of_last_role)
        return matrix

    def centred_logits(self, states: np.ndarray) -> np.ndarray:
        """The K logits that sum to zero, (..., K), of states (..., d)."""
        return states[..., self.logits] @ self.to_centred.T

    def centred(self, covariance: np.ndarray) -> np.ndarray:
        """The covariance of the K centred logits, from that of states (..., d, d)."""
        return self.to_centred @ covariance[..., self.logits, self.logits] @ self.to_centred.T

    def role_variance(self, covariance: np.ndarray) -> float:
        """Of each of K independent logits that spread as far as states with this covariance."""
        return float(np.trace(self.centred(covariance))) / max(self.n_roles - 1, 1)

    def acting_on_logits(self, matrix: np.ndarray) -> np.ndarray:
        """The map of states, (d, d), that applies `matrix` to the logits and keeps the rest."""
        whole = np.eye(self.size)
        whole[self.logits, self.logits] = matrix
        return whole

    def renumbering(self, order: np.ndarray) -> np.ndarray:
        """The map of states, (d, d), under which role k is the one that was `order[k]`."""
        if self.independent:
            return self.acting_on_logits(np.eye(self.n_roles)[order])
        with_last_logit_zero = np.eye(self.n_roles)[:, :-1]
        return self.acting_on_logits(self.from_all_logits @ with_last_logit_zero[order])

    def conversion_from(self, other: Layout) -> np.ndarray:
        """The map from another layout's states, for the same roles and activities, to these."""
        matrix = np.zeros((self.size, other.size))
        matrix[self.logits, other.logits] = self.from_all_logits @ other.to_centred
        matrix[self.activities, other.activities] = np.eye(self.n_activities)
        return matrix

    def converted_map(self, matrix: np.ndarray, other: Layout) -> np.ndarray:
        """The map of these states that does what `matrix` does to another layout's.

        It leaves the common level of K logits alone.
        """
        there, back = self.conversion_from(other), other.conversion_from(self)
        return there @ matrix @ back + (np.eye(self.size) - there @ back)

    def logits_of(self, memberships: np.ndarray) -> np.ndarray:
        floored = np.maximum(memberships, 1e-300)
        if self.independent:
            logs = np.log(floored, out=floored)
            logs -= logs.mean(axis=-1, keepdims=True)
            return logs
        return np.log(floored[..., :-1] / floored[..., -1:])

    def states_of(self, memberships: np.ndarray, activities: Sequence[np.ndarray]) -> np.ndarray:
        """States (T, N, d), from memberships (T, N, K) and each activity (T, N)."""
        logs = [np.log(activity)[..., None] for activity in activities]
        return np.concatenate([self.logits_of(memberships), *logs], axis=2)

    def memberships_of(self, states: np.ndarray, n_threads: int) -> np.ndarray:
        """(T, N, K), of states (T, N, d)."""
        logits = states[..., self.logits]
        if self.independent:
            logits = logits[..., :-1] - logits[..., -1:]
        return softmax(np.ascontiguousarray(logits), n_threads)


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


def saved_by_mode(parts: Sequence[Arrays]) -> Arrays:
    """The first mode's arrays under their own names, and the second's under `targets`."""
    return parts[0] | (within("targets", parts[1]) if len(parts) > 1 else {})


def part_of_mode(saved: Saved, position: int) -> Saved:
    return saved.part("targets") if position else saved
