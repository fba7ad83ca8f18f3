"""The Gaussian prior over states (the paper's section 3.2).

    μ_1 ~ N(ν, Φ),    μ_t ~ N(A μ_(t-1), Φ),    x_it = γ_it - m_it ~ N(ρ x_i(t-1), Σ_t),  x_i0 = 0.

A node's prior mean m_it is μ_t, plus z_it′W if there are role covariates. With ρ = 0 and none
of those, this is the paper's model.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._saved import Arrays, Saved
from ..layout import Layout
from ..matrices import diagonals, symmetric
from .effects import RoleEffects
from .moments import Moments

MIN_PERSISTENCE, MAX_PERSISTENCE = 1e-9, 0.999  # if it is learned; EM could never leave zero


def innovation_share(persistence: float) -> float:
    """The share of the states' variance to begin Σ with. EM is slow to leave a very small one."""
    return max(1 - persistence**2, 0.1)


@dataclass(frozen=True)
class Prior:
    mean: np.ndarray  # (T, d): the smoothed μ
    mean_covariance: np.ndarray  # (T, d, d): its uncertainty
    covariance: np.ndarray  # (T, d, d): Σ
    initial_mean: np.ndarray  # ν
    drift: np.ndarray  # Φ
    transition: np.ndarray  # A
    persistence: float  # ρ
    effects: RoleEffects | None = None

    @classmethod
    def constant(cls, T: int, mean: np.ndarray, covariance: np.ndarray, drift: np.ndarray) -> Prior:
        """The same at every snapshot, with μ known and no persistence."""
        covariances = np.tile(covariance, (T, 1, 1))
        return cls(
            mean=np.tile(mean, (T, 1)),
            mean_covariance=np.zeros_like(covariances),
            covariance=covariances,
            initial_mean=mean,
            drift=drift,
            transition=np.eye(len(mean)),
            persistence=0.0,
        )

    def node_means(self) -> np.ndarray:
        """The mean of each node at each time: (T, N, d), or (T, 1, d) if the nodes share it."""
        shared = self.mean[:, None]
        return shared if self.effects is None else shared + self.effects.offsets()

    @cached_property
    def precision(self) -> np.ndarray:
        """The inverse of Σ, (T, d, d)."""
        return symmetric(np.linalg.inv(self.covariance))

    @cached_property
    def precision_blocks(self) -> tuple[np.ndarray, np.ndarray | None]:
        """A node's block tridiagonal precision: the diagonal, and minus the blocks before it."""
        inverse = self.precision
        if not self.persistence:
            return inverse, None
        diagonal = inverse.copy()
        diagonal[:-1] += self.persistence**2 * inverse[1:]
        return diagonal, self.persistence * inverse

    def marginal_covariance(self) -> np.ndarray:
        """Of the states about their means at each time, where Σ is that of their changes."""
        # Σ_t + ρ² Σ_(t-1) + ρ⁴ Σ_(t-2) + ..., where each pass doubles the number of terms.
        spread, lag = self.covariance.copy(), 1
        while lag < len(spread) and self.persistence ** (2 * lag) > 1e-18:
            spread[lag:] += self.persistence ** (2 * lag) * spread[:-lag]
            lag *= 2
        return spread

    def with_persistence(self, persistence: float) -> Prior:
        """With another ρ, and the Σ under which the states have about the same spread."""
        covariance = self.marginal_covariance()
        covariance[1:] *= innovation_share(persistence)
        return replace(self, covariance=covariance, persistence=persistence)

    def divergence(self, moments: Moments) -> float:
        """KL(q || prior), summed over nodes."""
        misfit = np.vdot(self.precision, moments.scatter(self.persistence))
        volume = moments.n @ (np.linalg.slogdet(self.covariance)[1] - self.mean.shape[1])
        return float(misfit + volume - moments.log_determinant) / 2

    def log_density(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of several draws of all states, (draws, T, N, d), and its gradient."""
        innovations = states - self.node_means()
        innovations[:, 1:] -= self.persistence * innovations[:, :-1]
        gradient = -innovations @ self.precision
        volume = states.shape[2] * np.linalg.slogdet(2 * np.pi * self.covariance)[1].sum()
        density = (np.einsum("ctnd,ctnd->c", innovations, gradient) - volume) / 2
        gradient[:, :-1] -= self.persistence * gradient[:, 1:]
        return density, gradient

    def extrapolated(self, earlier: Prior, weight: float) -> Prior:
        """With μ, Σ, ρ and W carried on by `weight` times their move from the earlier prior."""
        # Σ moves by its Cholesky factor, which keeps it positive definite.
        root = np.linalg.cholesky(self.covariance)
        move = weight * (root - np.linalg.cholesky(earlier.covariance))
        np.maximum(diagonals(move), -diagonals(root) / 2, out=diagonals(move))
        root += move
        rho = self.persistence
        if rho != earlier.persistence:  # a ρ that is held may lie outside the limits
            rho += weight * (rho - earlier.persistence)
            rho = min(max(rho, MIN_PERSISTENCE), MAX_PERSISTENCE)
        mean = self.mean + weight * (self.mean - earlier.mean)
        effects = self.effects
        if effects is not None and earlier.effects is not None:
            move = effects.coefficients - earlier.effects.coefficients
            effects = effects.with_coefficients(effects.coefficients + weight * move)
        return replace(self, mean=mean, covariance=root @ root.mT, persistence=rho, effects=effects)

    def change_from(self, earlier: Prior) -> tuple[float, float]:
        """How far Σ has moved, as the root mean square of a relative change, and how far ρ has."""
        relative = earlier.precision @ (self.covariance - earlier.covariance)
        mean_square = np.vdot(relative, relative.mT) / max(self.mean.size, 1)
        return float(np.sqrt(max(mean_square, 0))), abs(self.persistence - earlier.persistence)

    def effects_change_from(self, earlier: Prior) -> float:
        """The largest move of a coefficient."""
        if self.effects is None or earlier.effects is None:
            return 0.0
        return float(np.abs(self.effects.coefficients - earlier.effects.coefficients).max())

    def snapshots(self, chosen: slice | np.ndarray) -> Prior:
        return replace(
            self,
            mean=self.mean[chosen],
            mean_covariance=self.mean_covariance[chosen],
            covariance=self.covariance[chosen],
            effects=self.effects and self.effects.at(self.effects.times[chosen]),
        )

    def shifted(self, shift: np.ndarray) -> Prior:
        return replace(self, mean=self.mean + shift, initial_mean=self.initial_mean + shift)

    def reordered(self, order: np.ndarray, layout: Layout) -> Prior:
        """The same prior, when role k is the one that was `order[k]`."""
        matrix = layout.renumbering(order)
        return self.mapped(matrix, matrix @ self.transition @ np.linalg.inv(matrix))

    def converted(self, old: Layout, new: Layout) -> Prior:
        """The same prior over memberships, for states in another layout."""
        matrix = new.conversion_from(old)
        prior = self.mapped(matrix, new.converted_map(self.transition, old))
        # K logits have a common level, of which K - 1 say nothing. It gets a variance of one.
        common_level = np.eye(new.size) - matrix @ old.conversion_from(new)
        return replace(prior, covariance=prior.covariance + common_level)

    def mapped(self, matrix: np.ndarray, transition: np.ndarray) -> Prior:
        """Of the states times `matrix`."""
        return Prior(
            mean=self.mean @ matrix.T,
            mean_covariance=matrix @ self.mean_covariance @ matrix.T,
            covariance=matrix @ self.covariance @ matrix.T,
            initial_mean=matrix @ self.initial_mean,
            drift=matrix @ self.drift @ matrix.T,
            transition=transition,
            persistence=self.persistence,
            effects=self.effects
            and self.effects.with_coefficients(self.effects.coefficients @ matrix.T),
        )

    def saved(self) -> Arrays:
        optional = {} if self.effects is None else {"coefficients": self.effects.coefficients}
        return optional | {
            "mean": self.mean,
            "mean_covariance": self.mean_covariance,
            "covariance": self.covariance,
            "initial_mean": self.initial_mean,
            "drift": self.drift,
            "transition": self.transition,
            "persistence": np.array(self.persistence),
        }

    @classmethod
    def restored(cls, saved: Saved, shape: tuple[int, ...], layout: Layout) -> Prior:
        """`shape` is (T, N)."""
        T, d = shape[0], layout.size
        return cls(
            mean=saved.array("mean", (T, d)),
            mean_covariance=saved.covariances("mean_covariance", (T, d, d)),
            covariance=saved.covariances("covariance", (T, d, d), invertible=True),
            initial_mean=saved.array("initial_mean", (d,)),
            drift=saved.covariances("drift", (d, d)),
            transition=saved.array("transition", (d, d)),
            persistence=saved.number("persistence", 0, 1),
        )

    def with_saved_effects(self, saved: Saved, effects: RoleEffects | None) -> Prior:
        """With the W that was saved for the design of these effects."""
        return replace(self, effects=effects and effects.restored(saved))
