"""The priors over states. The Gaussian one is that of the paper's section 3.2:

    μ_1 ~ N(ν, Φ),    μ_t ~ N(A μ_(t-1), Φ),    x_it = γ_it - m_it ~ N(ρ x_i(t-1), Σ_t),  x_i0 = 0.

A node's prior mean m_it is μ_t, plus z_it′W if there are role covariates. With ρ = 0 and none
of those, this is the paper's model. Log activities may have a ρ of their own. A step of length Δ
keeps ρ^Δ, and has Δ Φ; its Σ is held in proportion to 1 - ρ^2Δ when it is learned.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import digamma, gammaln, log_softmax, zeta

from .._saved import LARGEST, Arrays, Saved
from ..network.attributes import time_rows
from .matrices import outer, symmetric
from .states import Layout

MIN_PERSISTENCE, MAX_PERSISTENCE = 1e-9, 0.999  # if it is learned; EM could never leave zero


class RoleDesign(NamedTuple):
    """z. Times are as for a pair covariate: one, or one for each snapshot and perhaps more."""

    values: np.ndarray  # (times, N, P), centred at each time
    names: Sequence[str]
    scales: np.ndarray  # (P,): one unit of z is so much of the user's attribute


@dataclass(frozen=True)
class RoleEffects:
    """Role covariates, which add z′W to the prior mean of a node's state."""

    design: RoleDesign
    times: np.ndarray  # (T,): each snapshot's time in the design
    coefficients: np.ndarray  # (P, d): W; zero for the activities

    @classmethod
    def none_yet(cls, design: RoleDesign, n_snapshots: int, size: int) -> RoleEffects:
        return cls(design, np.arange(n_snapshots), np.zeros((len(design.names), size)))

    def covariates(self) -> np.ndarray:
        """(T, N, P), or (1, N, P) if they never change."""
        values = self.design.values
        return values if len(values) == 1 else values[time_rows(values, self.times)]

    def offsets(self) -> np.ndarray:
        """(T or 1, N, d)."""
        return self.covariates() @ self.coefficients

    def at(self, times: np.ndarray) -> RoleEffects:
        return replace(self, times=times)

    def until(self, t: int) -> RoleEffects:
        """As if the covariates stayed as they are at this time."""
        return replace(self, design=self.design._replace(values=self.design.values[: t + 1]))

    def with_coefficients(self, coefficients: np.ndarray) -> RoleEffects:
        return replace(self, coefficients=coefficients)

    def restored(self, saved: Saved) -> RoleEffects:
        return self.with_coefficients(saved.array("coefficients", self.coefficients.shape))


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
        return self.in_layout(against_last.acting_on_logits(self.given), against_last)

    def in_layout(self, matrix: np.ndarray, source: Layout) -> np.ndarray:
        return self.layout.converted_map(matrix, source) if self.layout.independent else matrix

    def continued(self, earlier: np.ndarray) -> np.ndarray:
        """After an earlier fit, one that is learned goes on from that fit's."""
        return earlier if self.learned else self.initial()


def innovation_share(persistence: float) -> float:
    """The share of the states' variance to begin Σ with. EM is slow to leave a very small one."""
    return max(1 - persistence**2, 0.1)


def step_scales(persistences: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The variance of each step's innovation over that of a step of one, (T, d)."""
    rates = 2 * np.log(np.clip(persistences, 1e-300, 1 - 1e-15))
    return np.expm1(steps[:, None] * rates) / np.expm1(rates)


def scaled(covariances: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """With each coordinate's variance multiplied by its scale: (..., d, d) and (..., d)."""
    return covariances * outer(*[np.sqrt(scales)] * 2)


@dataclass(frozen=True)
class Prior:
    mean: np.ndarray  # (T, d): the smoothed μ
    mean_covariance: np.ndarray  # (T, d, d): its uncertainty
    covariance: np.ndarray  # (T, d, d): Σ
    initial_mean: np.ndarray  # ν
    drift: np.ndarray  # Φ
    transition: np.ndarray  # A
    persistence: float  # ρ
    steps: np.ndarray  # (T,): Δ, as the clock has them
    effects: RoleEffects | None = None
    activity_persistence: tuple[float, ...] = ()  # of each; with none, they share the roles'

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
            steps=np.ones(T),
        )

    @property
    def persistences(self) -> np.ndarray:
        """Each coordinate's ρ, (d,)."""
        n_sharing = self.mean.shape[1] - len(self.activity_persistence)
        return np.array([*[self.persistence] * n_sharing, *self.activity_persistence])

    @cached_property
    def kept(self) -> np.ndarray:
        """The share of a deviation that each step keeps, (T, d)."""
        return self.persistences ** self.steps[:, None]

    @cached_property
    def has_even_steps(self) -> bool:
        return bool((self.steps == 1).all())

    def usual_step_covariance(self) -> np.ndarray:
        """Σ for a step of length one, (d, d). With one snapshot, it keeps the states' spread."""
        if len(self.steps) == 1:
            return scaled(self.covariance[0], 1 - self.persistences**2)
        return scaled(self.covariance, 1 / step_scales(self.persistences, self.steps))[1:].mean(
            axis=0
        )

    def with_steps(self, steps: np.ndarray) -> Prior:
        """Each Σ grows or shrinks with its step."""
        if np.array_equal(steps, self.steps):
            return self
        now, before = (step_scales(self.persistences, one) for one in (steps, self.steps))
        return replace(self, steps=steps, covariance=scaled(self.covariance, now / before))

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
        diagonal[:-1] += outer(self.kept, self.kept)[1:] * inverse[1:]
        return diagonal, inverse * self.kept[:, None]

    def marginal_covariance(self) -> np.ndarray:
        """Of the states about their means at each time, where Σ is that of their changes."""
        # Σ_t + ρ² Σ_(t-1) + ρ⁴ Σ_(t-2) + ..., where each pass doubles the number of terms.
        spread, kept, lag = self.covariance.copy(), self.kept.copy(), 1
        while kept[lag:].max(initial=0) > 1e-9:
            spread[lag:] += outer(kept[lag:], kept[lag:]) * spread[:-lag]
            kept[lag:] = kept[lag:] * kept[:-lag]
            lag *= 2
        return spread

    def with_persistence(self, persistence: float) -> Prior:
        """With another ρ for roles and activities alike, and the Σ under which the states have
        about the same spread."""
        covariance = self.marginal_covariance()
        covariance[1:] *= innovation_share(persistence)
        covariance *= step_scales(np.array([persistence]), self.steps)[..., None]
        return replace(
            self, covariance=covariance, persistence=persistence, activity_persistence=()
        )

    def _innovations(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of states (..., T, N, d): x, and x less ρ times the x before."""
        deviations = states - self.node_means()
        innovations = deviations.copy()
        innovations[..., 1:, :, :] -= self.kept[1:, None] * deviations[..., :-1, :, :]
        return deviations, innovations

    def log_density(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of several draws of all states, (draws, T, N, d), and its gradient."""
        _, innovations = self._innovations(states)
        gradient = -innovations @ self.precision
        volume = states.shape[2] * np.linalg.slogdet(2 * np.pi * self.covariance)[1].sum()
        density = (np.einsum("ctnd,ctnd->c", innovations, gradient) - volume) / 2
        gradient[:, :-1] -= self.kept[1:, None] * gradient[:, 1:]
        return density, gradient

    def parameter_gradient(self, states: np.ndarray) -> Arrays:
        """Of the log density of states (T, N, d), in μ, Σ, ρ and W, by their saved names."""
        deviations, innovations = self._innovations(states)
        pulls = innovations @ self.precision
        in_means = -self.log_density(states[None])[1][0]
        slopes = self.steps[1:, None] * self.persistences ** (self.steps[1:, None] - 1)
        in_rho = np.einsum("td,tnd,tnd->d", slopes, pulls[1:], deviations[:-1])
        n_sharing = len(in_rho) - len(self.activity_persistence)
        found = {
            "mean": in_means.sum(axis=1),
            "covariance": (pulls.mT @ pulls - states.shape[1] * self.precision) / 2,
            "persistence": in_rho[:n_sharing].sum(),
            "activity_persistence": in_rho[n_sharing:],
        }
        if self.effects is not None:
            found["coefficients"] = (self.effects.covariates().mT @ in_means).sum(axis=0)
        return found

    def snapshots(self, chosen: slice | np.ndarray) -> Prior:
        return replace(
            self,
            mean=self.mean[chosen],
            mean_covariance=self.mean_covariance[chosen],
            covariance=self.covariance[chosen],
            steps=self.steps[chosen],
            effects=self.effects and self.effects.at(self.effects.times[chosen]),
        )

    def since(self, first: int) -> Prior:
        """The same prior over the states from this snapshot on."""
        covariance = np.concatenate(
            [self.marginal_covariance()[first, None], self.covariance[first + 1 :]]
        )
        steps = np.append(1.0, self.steps[first + 1 :])
        return replace(self.snapshots(slice(first, None)), covariance=covariance, steps=steps)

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
        return replace(
            self,
            mean=self.mean @ matrix.T,
            mean_covariance=matrix @ self.mean_covariance @ matrix.T,
            covariance=matrix @ self.covariance @ matrix.T,
            initial_mean=matrix @ self.initial_mean,
            drift=matrix @ self.drift @ matrix.T,
            transition=transition,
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
            "activity_persistence": np.array(self.activity_persistence, dtype=float),
        }

    @classmethod
    def restored(
        cls, saved: Saved, steps: np.ndarray, layout: Layout, effects: RoleEffects | None
    ) -> Prior:
        """`effects` give the design, for which a W was saved."""
        T, d, of_activities = (
            len(steps),
            layout.size,
            saved.array("activity_persistence", (None,), 0, 1),
        )
        is_whole = len(of_activities) in (0, layout.n_activities)
        saved.require(is_whole, "activity_persistence", "does not suit the activities")
        return cls(
            mean=saved.array("mean", (T, d)),
            mean_covariance=saved.covariances("mean_covariance", (T, d, d)),
            covariance=saved.covariances("covariance", (T, d, d), invertible=True),
            initial_mean=saved.array("initial_mean", (d,)),
            drift=saved.covariances("drift", (d, d)),
            transition=saved.array("transition", (d, d)),
            persistence=saved.number("persistence", 0, 1),
            steps=steps,
            effects=effects and effects.restored(saved),
            activity_persistence=tuple(of_activities.tolist()),
        )


def log_beta(alpha: np.ndarray) -> np.ndarray:
    return gammaln(alpha).sum(axis=-1) - gammaln(alpha.sum(axis=-1))


@dataclass(frozen=True)
class DirichletPrior:
    """Over the memberships of one snapshot, as in Airoldi, Blei, Fienberg and Xing (2008)."""

    alpha: np.ndarray  # (K,)

    persistence: ClassVar[float] = 0.0
    effects: ClassVar[None] = None

    def log_density(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of several draws of all logits, (draws, 1, N, K - 1), and its gradient.

        The change of variables from memberships to logits raises each power by one.
        """
        logs = log_softmax(np.pad(states, [(0, 0)] * 3 + [(0, 1)]), axis=3)
        density = (logs @ self.alpha - log_beta(self.alpha)).sum(axis=(1, 2))
        return density, (self.alpha - self.alpha.sum() * np.exp(logs))[..., :-1]

    def parameter_gradient(self, states: np.ndarray) -> Arrays:
        """In α, for logits (1, N, K - 1)."""
        logs = log_softmax(np.pad(states[0], [(0, 0), (0, 1)]), axis=1)
        return {"alpha": (logs + digamma(self.alpha.sum()) - digamma(self.alpha)).sum(axis=0)}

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
    def restored(
        cls, saved: Saved, steps: np.ndarray, layout: Layout, effects: RoleEffects | None
    ) -> DirichletPrior:
        return cls(saved.array("alpha", (layout.n_roles,), 1 / LARGEST))
