"""What each coordinate of a node's state means."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._native.logits import softmax


@dataclass(frozen=True)
class Layout:
    """A state γ is the logits of the roles against the last role, and then any log activities.

    A directed network has two activities, as sender and as receiver, and an undirected one has one.
    """

    n_roles: int
    n_activities: int = 0

    @property
    def n_logits(self) -> int:
        return self.n_roles - 1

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
        return identity[:-1] - identity[-1]

    @property
    def to_centred(self) -> np.ndarray:
        """The matrix that takes a state's logits to K logits that sum to zero."""
        return np.eye(self.n_roles)[:, :-1] - 1 / self.n_roles

    def covariance(self, role_variance: float, activity_variance: float = 1.0) -> np.ndarray:
        """Of a state, (d, d), when all K logits and the log activities are independent."""
        matrix = activity_variance * np.eye(self.size)
        matrix[self.logits, self.logits] = role_variance * (np.eye(self.n_logits) + 1)
        return matrix

    def role_variance(self, covariance: np.ndarray) -> float:
        """Of each of K independent logits that spread as far as states with this covariance."""
        centred = self.to_centred @ covariance[self.logits, self.logits] @ self.to_centred.T
        return float(np.trace(centred)) / max(self.n_logits, 1)

    def acting_on_logits(self, matrix: np.ndarray) -> np.ndarray:
        """The map of states, (d, d), that applies `matrix` to the logits and keeps the rest."""
        whole = np.eye(self.size)
        whole[self.logits, self.logits] = matrix
        return whole

    def renumbering(self, order: np.ndarray) -> np.ndarray:
        """The map of states, (d, d), under which role k is the one that was `order[k]`."""
        with_last_logit_zero = np.eye(self.n_roles)[:, :-1]
        return self.acting_on_logits(self.from_all_logits @ with_last_logit_zero[order])

    def logits_of(self, memberships: np.ndarray) -> np.ndarray:
        floored = np.maximum(memberships, 1e-300)
        return np.log(floored[..., :-1] / floored[..., -1:])

    def states_of(self, memberships: np.ndarray, activities: Sequence[np.ndarray]) -> np.ndarray:
        """States (T, N, d), from memberships (T, N, K) and each activity (T, N)."""
        logs = [np.log(activity)[..., None] for activity in activities]
        return np.concatenate([self.logits_of(memberships), *logs], axis=2)

    def memberships_of(self, states: np.ndarray, n_threads: int) -> np.ndarray:
        """(T, N, K), of states (T, N, d)."""
        return softmax(np.ascontiguousarray(states[..., self.logits]), n_threads)
