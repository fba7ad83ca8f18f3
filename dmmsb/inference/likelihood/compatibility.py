"""Updates of B: constant, or following the state-space model of the paper's section 3.2.

    η_1 = ι,    η_t ~ N(b η_(t-1), ψ),    B_t = logistic(η_t), or exp(η_t) where B is a rate.

Each entry has its own ι, and all share b and ψ.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._native.gaussians import StepSums, node_step
from ..._saved import LARGEST, Arrays, Saved
from ..families import MAX_STEP
from .laws import Law

_VARIANCES, _DECAYS = (1e-7, 25.0), (0.0, 1.1)


class Dynamics(NamedTuple):
    decay: float = 1.0  # b
    variance: float = 0.01  # ψ

    def continued(self) -> Dynamics:
        """For a warm start. A ψ near zero would hide any change of B in the new data."""
        return self._replace(variance=max(self.variance, Dynamics().variance))

    def saved(self) -> Arrays:
        return {"decay": np.array(self.decay), "variance": np.array(self.variance)}

    @classmethod
    def restored(cls, saved: Saved) -> Dynamics:
        return cls(saved.number("decay", 0, 2), saved.number("variance", 1 / LARGEST))


class CompatibilityStep(NamedTuple):
    """How a solver updates B."""

    length: float = 1.0  # as a share of the full update
    prior_edges: float = 0.0  # what the prior on each entry is worth
    bounds: tuple[float, float] | None = None  # by default the law's

    def with_prior(
        self, events: np.ndarray, trials: np.ndarray, density: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The prior's mean is the root of the density, and it is shared among the snapshots."""
        T = len(events)
        prior_trials = max(self.prior_edges / density**0.5, 1e-300)
        return events + self.prior_edges / T, trials + prior_trials / T


def constant_update(
    B: np.ndarray, events: np.ndarray, trials: np.ndarray, length: float
) -> np.ndarray:
    """B moved on the log scale towards the paper's M-step. All are (T, K, K)."""
    return (events.sum(axis=0) / trials.sum(axis=0)) ** length * B ** (1 - length)


def smooth_entries(
    eta: np.ndarray, gradient: np.ndarray, precision: np.ndarray, dynamics: Dynamics, length: float
) -> tuple[np.ndarray, StepSums]:
    """A Newton step for each entry's chain, (T, entries), by the smoother that the nodes use."""
    T, (b, psi), mean = len(eta), dynamics, eta[..., None].copy()
    diagonal = np.full((T, 1, 1), 1e-6)  # all but flat for ι
    diagonal[1:] += 1 / psi
    diagonal[:-1] += b * b / psi
    sums = node_step(
        mean=mean,
        factor=np.empty_like(mean),
        gradient=gradient[..., None].copy(),
        precision=precision[..., None].copy(),
        prior_mean=np.zeros((T, 1, 1)),
        diagonal=diagonal,
        coupling=np.full((T, 1, 1), b / psi),
        counted=np.ones(eta.shape, dtype=bool),
        damping=length,
        max_step=MAX_STEP,
        nodes=None,
        n_threads=1,
    )
    return mean[..., 0], sums


class SmoothedUpdate(NamedTuple):
    compatibility: np.ndarray
    dynamics: Dynamics
    divergence: float  # of η from its model


def smoothed_update(
    B: np.ndarray,
    events: np.ndarray,
    trials: np.ndarray,
    length: float,
    dynamics: Dynamics,
    law: Law,
    directed: bool,
) -> SmoothedUpdate:
    """A Newton step for η, and then the steps for b and ψ."""
    T = len(B)
    rows, columns = np.nonzero(np.ones(B.shape[1:]) if directed else np.tri(B.shape[1]))
    n_cells = 1 if directed else np.where(rows == columns, 1, 2)  # that hold each entry
    entries = B[:, rows, columns]
    observed = n_cells * events[:, rows, columns]
    expected = n_cells * trials[:, rows, columns] * entries
    # The larger of the observed and the expected count keeps a step from overshooting.
    precision = np.maximum(expected, observed) * law.dispersion(entries)
    eta, sums = smooth_entries(law.link(entries), observed - expected, precision, dynamics, length)

    (b, psi), n_steps = dynamics, (T - 1) * len(rows)
    squares_before, squares_after = sums.second[:-1].sum(), sums.second[1:].sum()
    lagged = sums.lagged[1:].sum()
    # The expected squares of the innovations are those of their means plus their variances.
    squared_means = float(((eta[1:] - b * eta[:-1]) ** 2).sum())
    variances = squares_after - 2 * b * lagged + b * b * squares_before - squared_means
    # MacKay's form of the EM step has the same fixed point, and reaches a ψ of zero quickly.
    n_determined = max(n_steps - variances / psi, 1e-3)
    variance = np.clip(squared_means / n_determined, psi / 2, psi * 2)
    decay = np.clip(lagged / squares_before, *_DECAYS)

    updated, values = np.empty(B.shape), law.inverse_link(eta)
    updated[:, rows, columns] = values
    if not directed:
        updated[:, columns, rows] = values
    divergence = (squared_means / psi + n_steps * np.log(psi) - sums.log_determinant.sum()) / 2
    return SmoothedUpdate(
        updated, Dynamics(float(decay), float(np.clip(variance, *_VARIANCES))), float(divergence)
    )
