"""The Dirichlet prior over memberships, of Airoldi, Blei, Fienberg and Xing (2008)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, gammaln, log_softmax, zeta

from ..._saved import LARGEST, Arrays, Saved
from ..layout import Layout
from .gaussian import Prior

_ALPHAS = 1e-2, 1e4


def log_beta(alpha: np.ndarray) -> np.ndarray:
    return gammaln(alpha).sum(axis=-1) - gammaln(alpha.sum(axis=-1))


@dataclass(frozen=True)
class DirichletPrior:
    alpha: np.ndarray  # (K,)

    def updated(self, mean_logs: np.ndarray) -> DirichletPrior:
        """The M-step, from the mean over nodes of E log π.

        It is one Newton step, whose Hessian is diagonal plus a constant. No α moves by more than
        half of itself.
        """
        alpha = self.alpha
        if len(alpha) == 1:
            return self
        gradient = digamma(alpha.sum()) - digamma(alpha) + mean_logs
        diagonal, constant = zeta(2, alpha), zeta(2, alpha.sum())
        shared = (gradient / diagonal).sum() / (1 / constant - (1 / diagonal).sum())
        step = (gradient + shared) / diagonal
        step /= max(1, 2 * np.abs(step / alpha).max())
        return DirichletPrior((alpha + step).clip(*_ALPHAS))

    def divergence(self, concentration: np.ndarray, expected_logs: np.ndarray) -> np.ndarray:
        """KL(q || prior) for each node whose q is a Dirichlet."""
        cross = ((concentration - self.alpha) * expected_logs).sum(axis=-1)
        return log_beta(self.alpha) - log_beta(concentration) + cross

    def log_density(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of several draws of all logits, (draws, 1, N, K - 1), and its gradient.

        The change of variables from memberships to logits raises each power by one.
        """
        logs = log_softmax(np.pad(states, [(0, 0)] * 3 + [(0, 1)]), axis=3)
        density = (logs @ self.alpha - log_beta(self.alpha)).sum(axis=(1, 2))
        return density, (self.alpha - self.alpha.sum() * np.exp(logs))[..., :-1]

    def as_gaussian(self) -> Prior:
        """With the same mean and covariance of the logits."""
        others, last = self.alpha[:-1], self.alpha[-1]
        covariance = np.diag(zeta(2, others)) + zeta(2, last)
        return Prior.constant(1, digamma(others) - digamma(last), covariance, covariance)

    def reordered(self, order: np.ndarray, layout: Layout) -> DirichletPrior:
        return DirichletPrior(self.alpha[order])

    def saved(self) -> Arrays:
        return {"alpha": self.alpha}

    @classmethod
    def restored(cls, saved: Saved, shape: tuple[int, ...], layout: Layout) -> DirichletPrior:
        return cls(saved.array("alpha", (layout.n_roles,), 1 / LARGEST))
