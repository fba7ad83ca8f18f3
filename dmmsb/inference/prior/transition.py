"""The transition matrix A of the mean logits: the identity, given, or learned."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._native.kalman import Smoothed
from ..layout import Layout

_RIDGE = 0.01  # pulls A towards the identity where μ never went


class Transition(NamedTuple):
    """Log activities always follow a random walk."""

    layout: Layout
    given: np.ndarray | None = None  # on the logits against the last role
    learned: bool = False

    @property
    def names_roles(self) -> bool:
        """Whether renumbering the roles would change the given matrix."""
        A = self.given
        return A is not None and A.size > 0 and not np.allclose(A, A[0, 0] * np.eye(len(A)))

    def initial(self) -> np.ndarray:
        """(d, d)."""
        if self.given is None:
            return np.eye(self.layout.size)
        against_last = replace(self.layout, independent=False)
        return self._in_layout(against_last.acting_on_logits(self.given), against_last)

    def _in_layout(self, matrix: np.ndarray, source: Layout) -> np.ndarray:
        return self.layout.converted_map(matrix, source) if self.layout.independent else matrix

    def continued(self, earlier: np.ndarray) -> np.ndarray:
        """After an earlier fit, one that is learned goes on from that fit's."""
        return earlier if self.learned else self.initial()

    def update(self, matrix: np.ndarray, smoothed: Smoothed) -> np.ndarray:
        """The M-step: a regression of each μ on the one before."""
        if not self.learned:
            return matrix
        logits, (mean, covariance, lag) = self.layout.logits, smoothed
        ridge = self.layout.covariance(role_variance=_RIDGE)
        before = mean[:-1].T @ mean[:-1] + covariance[:-1].sum(axis=0) + ridge
        across = mean[:-1].T @ mean[1:] + lag.sum(axis=0) + ridge
        fitted = np.linalg.solve(before[logits, logits], across[logits, logits]).T
        return self._in_layout(self.layout.acting_on_logits(fitted), self.layout)
