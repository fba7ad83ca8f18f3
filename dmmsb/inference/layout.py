"""What each coordinate of a node's state means."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._native.logits import softmax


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
