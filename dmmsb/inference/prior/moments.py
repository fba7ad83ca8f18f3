"""All that the M-step of the prior needs to know of q."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._native.kalman import Smoothed
from ..matrices import outer, symmetric


class Moments(NamedTuple):
    """Sums over nodes of the moments under q of x, a state less its prior mean."""

    n: np.ndarray  # (T,): nodes in each sum
    first: np.ndarray  # (T, d)
    second: np.ndarray  # (T, d, d)
    lagged: np.ndarray  # (T, d, d): x_(t-1) x_t'
    log_determinant: float  # of all the nodes' covariances

    def about(self, shift: np.ndarray) -> Moments:
        """The moments about a μ that has moved by `shift`, (T, d)."""
        first = self.first - self.n[:, None] * shift
        second = self.second - outer(self.first, shift) - outer(shift, first)
        lagged = self.lagged.copy()
        lagged[1:] -= outer(self.first[:-1], shift[1:]) + outer(shift[:-1], first[1:])
        return self._replace(first=first, second=second, lagged=lagged)

    def widened(self, smoothed: Smoothed) -> Moments:
        """The moments about a μ that is itself uncertain."""
        n = self.n[:, None, None]
        lagged = self.lagged.copy()
        lagged[1:] += n[1:] * smoothed.lag_covariance
        return self._replace(second=self.second + n * smoothed.covariance, lagged=lagged)

    def scatter(self, persistence: float) -> np.ndarray:
        """Sums of squares of the innovations x_t - ρ x_(t-1)."""
        scatter = self.second.copy()
        if persistence:
            scatter[1:] += persistence * (persistence * self.second[:-1] - 2 * self.lagged[1:])
        return symmetric(scatter)
