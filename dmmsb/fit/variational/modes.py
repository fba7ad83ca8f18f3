"""The collapsed solver's work on one mode: its states, its prior and its means."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...model.density import Density, Population
from ...model.prior import Prior
from ...model.states import Layout, Means, Totals
from ...network.graph import Graph
from ..estimate import GaussianMode, Mode
from ..families import MAX_STEP, Evidence, Gaussians
from ..gaussians import gaussians_for
from ..solver import WarmMode
from ..steps.prior import Moments, RegularisedRule, extrapolated_prior
from ..steps.regression import RoleRegression

# Where nodes are pure, no Σ is wide enough, and the skew discount would inflate it tenfold and blur
# their roles. So it fades out as the variance of a role's logit grows from the first to the second.
_MIXED_VARIANCE, _PURE_VARIANCE = 9.0, 16.0
# Less leaves the errors of mixed nodes higher; more raises those of nodes that hardly differ.
_WIDENING = 0.25


class Begun(NamedTuple):
    mode: GaussianMode
    precision: np.ndarray
    totals: Totals
    divergence: float


@dataclass
class ModeSolver:
    population: Population
    rule: RegularisedRule
    _regressions: dict[bool, RoleRegression] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, density: Density, mode: int) -> ModeSolver:
        one, has_surplus = density.populations[mode], density.likelihood.has_surplus_roles(mode)
        return cls(
            one,
            RegularisedRule(
                one.layout, one.persistence, one.transition, one.graph.clock.steps, has_surplus
            ),
        )

    @property
    def graph(self) -> Graph:
        return self.population.graph

    @property
    def layout(self) -> Layout:
        return self.rule.layout

    @property
    def family(self) -> type[Gaussians]:
        return gaussians_for(self.layout)

    def counted(self, prior: Prior) -> np.ndarray:
        """The states that the prior is fitted to. A persistent chain runs through absences."""
        return self.graph.ever_present if prior.persistence else self.graph.present

    def regression(self, prior: Prior) -> RoleRegression:
        persists = bool(prior.persistence)
        effects = prior.effects or self.population.role_effects
        assert effects is not None
        if persists not in self._regressions:
            self._regressions[persists] = RoleRegression(
                effects.covariates(),
                self.counted(prior),
                self.layout,
                self.rule.coefficient_precision,
            )
        return self._regressions[persists]

    def with_effects(self, prior: Prior, states: np.ndarray) -> Prior:
        """With the W that suits these states, if there are role covariates."""
        if self.population.role_effects is None:
            return prior
        return self.regression(prior).fitted(
            replace(prior, effects=self.population.role_effects), states
        )

    def divergence(self, prior: Prior, moments: Moments) -> float:
        of_effects = 0.0 if prior.effects is None else self.regression(prior).divergence(prior)
        return moments.divergence(prior) + of_effects

    def share_mixed(self, prior: Prior) -> float:
        """The share of the skew discount that suits this prior."""
        variance = self.layout.role_variance(prior.marginal_covariance().mean(axis=0))
        return float(np.interp(variance, (_MIXED_VARIANCE, _PURE_VARIANCE), (1, 0)))

    def widened(self, prior: Prior) -> Prior:
        """With more variance in the logits. The gain fades as the skew discount does, and also
        where roles persist, as it would then pull ρ down."""
        share = self.share_mixed(prior) * self.graph.share_with_edges * (1 - prior.persistence) ** 2
        covariance, logits = prior.covariance.copy(), self.layout.logits
        covariance[:, logits, logits] *= 1 + share * _WIDENING
        return replace(prior, covariance=covariance)

    def begin(self, start: WarmMode, precision: np.ndarray | None, n_threads: int) -> Begun:
        q = self.family.at(start.states, self.layout)
        mode = Mode(q, Means.around(start.memberships, self.layout), start.prior)
        if precision is None:  # take the edges to be four times as precise as a typical prior
            precision = q.precisions(4 * np.linalg.inv(self.rule.typical))
        # A Newton step sets the covariances to match; capping its length keeps the means.
        evidence = Evidence(np.zeros(start.states.shape), precision)
        moments = self.step(mode, evidence, 1.0, n_threads, max_step=1e-9)
        sums = q.expect(mode.means, self.graph.present, n_threads)
        totals = Totals(sums.features, sums.products)
        return Begun(mode, precision, totals, self.divergence(start.prior, moments))

    def step(
        self,
        mode: GaussianMode,
        evidence: Evidence,
        damping: float,
        n_threads: int,
        nodes: np.ndarray | None = None,
        max_step: float = MAX_STEP,
    ) -> Moments:
        counted = self.counted(mode.prior)
        return mode.q.step(
            evidence,
            mode.prior,
            counted,
            n_threads,
            damping=damping,
            max_step=max_step,
            nodes=nodes,
        )

    def update_prior(
        self, mode: GaussianMode, moments: Moments, holds_persistence: bool
    ) -> Moments:
        """Returns the moments about its new means."""
        if mode.prior.effects is not None:
            regression = self.regression(mode.prior)
            mode.prior, moments = regression.update(mode.prior, mode.q.mean, moments)
        mode.prior, moments = self.rule.update(mode.prior, moments, holds_persistence)
        return moments

    def extrapolate(
        self,
        mode: GaussianMode,
        moments: Moments,
        earlier: tuple[np.ndarray, Prior],
        weight: float,
        n_threads: int,
    ) -> Moments:
        """Carry the means and the prior on by `weight` times their move from the earlier states and
        prior. Those states take the means' place before that. Returns the new moments."""
        prior = mode.prior
        changes = mode.q.extrapolate(earlier[0], weight, prior, self.counted(prior), n_threads)
        mode.prior = extrapolated_prior(prior, earlier[1], weight)
        moved = moments._replace(
            first=moments.first + changes.first,
            second=moments.second + changes.second,
            lagged=moments.lagged + changes.lagged,
        ).about(mode.prior.mean - prior.mean)
        if prior.effects is None:
            return moved
        with_old_effects = replace(mode.prior, effects=prior.effects)
        return self.regression(prior).about(with_old_effects, mode.prior, mode.q.mean, moved)

    def update_means(
        self, mode: GaussianMode, totals: Totals, n_threads: int, nodes: np.ndarray | None
    ) -> tuple[Totals, float]:
        """Recompute the means under q. Returns their totals, and how far a membership moved, on
        average."""
        present = self.graph.present
        before = None if nodes is None else mode.means.of(nodes).totals(present[:, nodes])
        sums = mode.q.expect(mode.means, present, n_threads, nodes=nodes)
        after = Totals(sums.features, sums.products)
        moved = float(sums.moved.sum()) / max(int(self.graph.n_present.sum()), 1)
        return after if before is None else totals.replacing(before, after), moved

    def normalise_activities(self, mode: GaussianMode, totals: Totals) -> np.ndarray:
        """Scale each to a mean of one. Returns the means that they had."""
        sums = totals.features[:, : self.layout.n_activities].sum(axis=(0, 2))
        scales = sums / self.graph.n_present.sum()
        shift = np.zeros(self.layout.size)
        shift[self.layout.activities] = -np.log(scales)
        mode.q.mean += shift
        mode.means.features /= scales[:, None, None, None]
        mode.prior = mode.prior.shifted(shift)
        return scales
