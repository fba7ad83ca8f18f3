"""Updates of B: constant, or following the state-space model of the paper's section 3.2.

    η_1 = ι,    η_t ~ N(b η_(t-1), ψ),    B_t = logistic(η_t), or exp(η_t) where B is a rate.

Each entry has its own ι, and all share b and ψ.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from .._native import nodes
from .state import MAX_STEP, State

_FIRST_VARIANCE, _VARIANCES, _DECAYS = 0.01, (1e-7, 25.0), (0.0, 1.1)


class Smoothed(NamedTuple):
    eta: np.ndarray  # (T, entries)
    squares: np.ndarray  # (T,): the sum of E η_t²
    lagged: np.ndarray  # (T,): the sum of E η_(t-1) η_t
    log_determinant: float


def smooth_entries(
    eta: np.ndarray, gradient: np.ndarray, precision: np.ndarray, b: float, psi: float, step: float
) -> Smoothed:
    """A Newton step for each entry's chain, by the smoother that the nodes use."""
    T, mean = len(eta), eta[..., None].copy()
    diagonal = ((np.arange(T) > 0) + b * b * (np.arange(T) < T - 1)) / psi + 1e-6
    sums = nodes.node_step(
        mean, np.empty_like(mean), gradient[..., None].copy(), precision[..., None].copy(),
        np.zeros((T, 1)), diagonal.reshape(T, 1, 1), np.full((T, 1, 1), b / psi),
        np.ones(eta.shape, dtype=bool), step, MAX_STEP, 1,
    )  # fmt: skip
    return Smoothed(mean[..., 0], sums[:, 1], sums[:, 2], float(sums[:, 3].sum()))


@dataclass(frozen=True)
class CompatibilityRule:
    dynamic: bool
    directed: bool
    rates: bool = False
    step: float = 1.0  # of the full update
    prior_events: float = 0.0
    prior_trials: float = 1e-300

    def update(
        self, state: State, events: np.ndarray, trials: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """The new B (T, K, K) from the sums of e δ and of δ, and what its freedom costs."""
        T = len(events)
        events, trials = events + self.prior_events / T, trials + self.prior_trials / T
        if self.dynamic and T > 1:
            return self._follow(state, events, trials)
        ratio = events.sum(axis=0) / trials.sum(axis=0)
        return ratio**self.step * state.compatibility ** (1 - self.step), 0.0

    def _follow(
        self, state: State, events: np.ndarray, trials: np.ndarray
    ) -> tuple[np.ndarray, float]:
        T, K, _ = events.shape
        i, j = np.nonzero(np.ones((K, K)) if self.directed else np.tri(K))
        twice = 1 if self.directed else 1 + (i != j)  # an undirected entry is held in two cells
        B, events, trials = (
            state.compatibility[:, i, j],
            twice * events[:, i, j],
            twice * trials[:, i, j],
        )
        b, psi = state.compatibility_dynamics or (1.0, _FIRST_VARIANCE)
        # The larger of the observed and the expected count keeps a step from overshooting.
        precision = np.maximum(trials * B, events) * (1 if self.rates else 1 - B)
        eta = np.log(B) if self.rates else logit(B)
        found = smooth_entries(eta, events - trials * B, precision, b, psi, self.step)

        n_steps, eta = (T - 1) * len(i), found.eta
        moves = float(((eta[1:] - b * eta[:-1]) ** 2).sum())
        before, lagged = found.squares[:-1].sum(), found.lagged[1:].sum()
        unresolved = found.squares[1:].sum() - 2 * b * lagged + b * b * before - moves
        # MacKay's form of the EM step has the same fixed point, and reaches a ψ of zero quickly.
        variance = np.clip(moves / max(n_steps - unresolved / psi, 1e-3), psi / 2, psi * 2)
        decay = np.clip(lagged / before, *_DECAYS)
        state.compatibility_dynamics = [float(decay), float(np.clip(variance, *_VARIANCES))]

        updated = np.empty((T, K, K))
        updated[:, j, i] = values = np.exp(eta) if self.rates else expit(eta)
        updated[:, i, j] = values  # in a directed network this fills every cell again
        return updated, (moves / psi + n_steps * np.log(psi) - found.log_determinant) / 2
