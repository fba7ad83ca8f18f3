"""The transition matrix A of the mean logits: the identity, given, or learned."""

from typing import NamedTuple

import numpy as np

from .alignment import climb
from .kalman import Smoothed
from .state import Start, State

_RIDGE = 0.01  # pulls A towards the identity where μ never went


def to_ratios(K: int) -> np.ndarray:
    """From K logits to those against the last role, (K - 1, K)."""
    return np.eye(K)[:-1] - np.eye(K)[-1]


def to_centred(K: int) -> np.ndarray:
    """From logits against the last role to K logits that sum to zero, (K, K - 1)."""
    return np.eye(K)[:, :-1] - 1 / K


class Transition(NamedTuple):
    n_roles: int
    given: np.ndarray | None = None  # (K - 1, K - 1)
    learned: bool = False

    @property
    def names_roles(self) -> bool:
        """Whether renumbering the roles would change the given matrix."""
        A = self.given
        return A is not None and A.size > 0 and not np.allclose(A, A[0, 0] * np.eye(len(A)))

    def initial(self, d: int) -> np.ndarray:
        """For a state of size d. Log activities always follow a random walk."""
        matrix = np.eye(d)
        if self.given is not None:
            matrix[: self.n_roles - 1, : self.n_roles - 1] = self.given
        return matrix

    def update(self, matrix: np.ndarray, smoothed: Smoothed) -> np.ndarray:
        if not self.learned:
            return matrix
        d, (mean, covariance, lag) = self.n_roles - 1, smoothed
        ridge = _RIDGE * (np.eye(d) + 1)
        before = (mean[:-1].T @ mean[:-1] + covariance[:-1].sum(axis=0))[:d, :d] + ridge
        across = (mean[:-1].T @ mean[1:] + lag.sum(axis=0))[:d, :d] + ridge
        matrix = matrix.copy()
        matrix[:d, :d] = np.linalg.solve(before, across).T
        return matrix

    def renumbered(self, state: State) -> Start | None:
        """A start whose roles are numbered so that their sizes best follow the given matrix."""
        assert self.given is not None
        K, A, sizes = self.n_roles, self.given, np.log(state.memberships).mean(axis=1)

        def score(orders: np.ndarray) -> np.ndarray:
            ratios = sizes[:, orders] @ to_ratios(K).T
            return -(((ratios[1:] - ratios[:-1] @ A.T) @ to_centred(K).T) ** 2).sum(axis=(0, 2))

        order = climb(np.arange(K), score)[1]
        if (order == np.arange(K)).all():
            return None
        compatibility = state.compatibility.take(order, axis=1).take(order, axis=2)
        return Start(state.memberships.take(order, axis=2), compatibility)


IDENTITY = Transition(1)
