"""How each solver's prior begins, and its M-step."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..layout import Layout
from .gaussian import MAX_PERSISTENCE, MIN_PERSISTENCE, Prior, innovation_share
from .mean_dynamics import LEAST_VARIANCE, update_means
from .moments import Moments
from .transition import Transition

_PRIOR_NODES = 2  # what the prior on Σ is worth
_POOLED_NODES = 200  # what the Σ of all snapshots is worth to each one
_FIRST_PERSISTENCE = 0.5
_LEAST_DRIFT = 0.01  # of each logit, at a warm start


@dataclass(frozen=True)
class RegularisedRule:
    """The default: ρ in closed form, and Σ held off zero by a prior."""

    layout: Layout
    persistence: float | None  # None: learned
    transition: Transition
    # Whether the roles outnumber the partners' roles. The edges then say little of where a role's
    # corner lies, and the bound would favour one that is small and even. So all get one variance.
    has_surplus_roles: bool = False

    @cached_property
    def typical(self) -> np.ndarray:
        """The Σ that its prior favours, (d, d)."""
        return self.layout.covariance(role_variance=4.0, activity_variance=1.0)

    @cached_property
    def coefficient_precision(self) -> np.ndarray:
        """Of the prior on each covariate's row of W, which is as wide as the typical Σ. It keeps W
        finite where a covariate tells the roles exactly."""
        return np.linalg.inv(self.typical[self.layout.logits, self.layout.logits])

    @cached_property
    def _free_entries(self) -> np.ndarray:
        """Of Σ. A role's rates trade off against its members' activity, unless the prior holds
        activity independent of the roles."""
        if self.layout.independent:
            return np.eye(self.layout.size, dtype=bool)
        return np.equal.outer(self.layout.is_logit, self.layout.is_logit)

    def first(self, states: np.ndarray, guess: float | None = None) -> Prior:
        """The prior to begin with, around these states (T, N, d), and perhaps a guess at ρ."""
        rho = (guess or _FIRST_PERSISTENCE) if self.persistence is None else self.persistence
        prior = Prior.constant(
            len(states), states.mean(axis=(0, 1)), self.typical, self.typical / 4
        )
        prior.covariance[1:] *= innovation_share(rho)
        return replace(prior, persistence=rho, transition=self.transition.initial())

    def continued(self, earlier: Prior) -> Prior:
        """The prior to begin with, after an earlier fit."""
        rho = self.persistence
        if rho is None:
            rho = max(earlier.persistence, MIN_PERSISTENCE)
        # A Σ of changes suits only the ρ that it was fitted with.
        prior = earlier if abs(rho - earlier.persistence) < 1e-6 else earlier.with_persistence(rho)
        prior = replace(prior, covariance=prior.covariance * self._free_entries, persistence=rho)
        return _continued(prior, self.layout, self.transition)

    def update(
        self, prior: Prior, moments: Moments, hold_persistence: bool = False
    ) -> tuple[Prior, Moments]:
        """The new prior, and the moments about its mean."""
        rho, inverse = prior.persistence, prior.precision[1:]
        prior, moments = update_means(prior, moments, self.transition)
        if self.persistence is None and not hold_persistence and moments.n.any():
            ratio = np.vdot(inverse, moments.lagged[1:]) / np.vdot(inverse, moments.second[:-1])
            rho = float(np.clip(ratio, MIN_PERSISTENCE, MAX_PERSISTENCE))
        scatter, n = moments.scatter(rho) * self._free_entries, moments.n[:, None, None]
        # With persistence the first Σ is of states, and the others are of their changes.
        covariance = np.empty_like(scatter)
        for span in (slice(1), slice(1, None)) if rho else (slice(None),):
            pooled = (scatter[span].sum(axis=0) + _PRIOR_NODES * self.typical) / (
                n[span].sum() + _PRIOR_NODES
            )
            covariance[span] = (scatter[span] + _POOLED_NODES * pooled) / (n[span] + _POOLED_NODES)
        if self.has_surplus_roles:
            self._even_out(covariance)
        return replace(prior, covariance=covariance, persistence=rho), moments

    def _even_out(self, covariance: np.ndarray) -> None:
        layout, logits = self.layout, self.layout.logits
        variances = layout.centred(covariance).trace(axis1=1, axis2=2) / (layout.n_roles - 1)
        even = layout.covariance(role_variance=1.0)[logits, logits]
        covariance[:, logits, logits] = variances[:, None, None] * even


@dataclass(frozen=True)
class PaperRule:
    """The paper's: no persistence, and no prior on Σ."""

    layout: Layout
    transition: Transition

    def first(self, n_snapshots: int, mean: np.ndarray) -> Prior:
        wide = 10 * np.eye(self.layout.size)
        prior = Prior.constant(n_snapshots, mean, wide, wide)
        return replace(prior, transition=self.transition.initial())

    def continued(self, earlier: Prior) -> Prior:
        """The prior to begin with, after an earlier fit."""
        return _continued(earlier.with_persistence(0.0), self.layout, self.transition)

    def update(self, prior: Prior, moments: Moments) -> Prior:
        """A snapshot without nodes keeps the Σ that it had."""
        prior, moments = update_means(prior, moments, self.transition)
        n = moments.n[:, None, None]
        fitted = moments.scatter(0) / np.maximum(n, 1) + LEAST_VARIANCE * np.eye(self.layout.size)
        return replace(prior, covariance=np.where(n > 0, fitted, prior.covariance))


def _continued(earlier: Prior, layout: Layout, transition: Transition) -> Prior:
    """EM cannot leave a Φ that has shrunk to nothing, however far μ moves in the new data."""
    drift = earlier.drift + layout.covariance(_LEAST_DRIFT, _LEAST_DRIFT)
    return replace(earlier, drift=drift, transition=transition.continued(earlier.transition))
