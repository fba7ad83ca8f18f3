"""Forecasts by a fitted dynamic model alone."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..fit.estimate import GaussianEstimate
from ..fit.families import Gaussians
from ..fit.variational.partial_views import filtered
from ..model.pair_effects import PairEffects
from ..model.prior import Prior
from ..model.sampling import pair_dots
from ..model.states import Means, paired
from ..model.term import Term
from .history import Rehearsal, linked_pairs
from .top_pairs import top_pairs, top_pairs_under
from .totals import Factors, PairSample, density_after

# Features (N, K) of senders and of receivers, whose dot product is a pair's value.
Features = tuple[np.ndarray, np.ndarray]


@dataclass
class Forecaster:
    """The estimate must have at least two snapshots."""

    estimate: GaussianEstimate
    layer: int  # the position of the relation to forecast
    n_threads: int

    @property
    def term(self) -> Term:
        return self.estimate.likelihood.terms[self.layer]

    @property
    def _last(self) -> int:
        return len(self.estimate.q.mean) - 1

    @property
    def _last_states(self) -> list[Gaussians]:
        return [mode.q.snapshots(slice(self._last, None)) for mode in self.estimate.modes]

    @property
    def _priors(self) -> list[Prior]:
        return [mode.prior for mode in self.estimate.modes]

    def states(self, steps: int, mode: int = 0) -> Gaussians:
        """q, `steps` after the last snapshot."""
        return carry(self._last_states[mode], self._priors[mode], self._last, steps, self.n_threads)

    def probabilities(self, i: np.ndarray, j: np.ndarray, steps: int) -> np.ndarray:
        """By the model alone."""
        return self._probability(*self._future_ends(steps), self._effects(self._last, steps), i, j)

    def new_links(self, n: int, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """The pairs that never linked to which the model gives the highest probability."""
        if effects := self._effects(self._last, steps):
            return top_pairs_under(effects, *self._future_ends(steps), n, self.is_new)
        return top_pairs(*self._future_ends(steps), self.nodes, n, self.is_new)

    @cached_property
    def _linked(self) -> np.ndarray:
        return linked_pairs(self.term.graph, range(self._last + 1))

    def is_new(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Whether each pair never linked. An undirected one counts only one way."""
        graph = self.term.graph
        keys = i * graph.present.shape[1] + j
        is_new = self._linked.take(np.searchsorted(self._linked, keys), mode="clip") != keys
        return is_new & (graph.is_pair(i, j) if graph.directed else i < j)

    def rehearsals(self, origins: list[int]) -> list[Rehearsal]:
        """Forecasts of the snapshot after each of these, from the edges up to it."""
        found = []
        for t, known in zip(origins, filtered(self.estimate, origins, self.n_threads), strict=True):
            u, v = self._ends(known, t, steps=1)
            present = self.term.graph.present[t + 1]
            total = self._sample(u, v, np.flatnonzero(present), t).expected_edges()
            probability = partial(self._probability, u, v, self._effects(t, 1))
            found.append(Rehearsal(t + 1, probability, total))
        return found

    @property
    def roles_stay(self) -> bool:
        """Whether A leaves the mean logits as they are."""
        return all(np.allclose(one.transition, np.eye(len(one.transition))) for one in self._priors)

    @property
    def knows_later_attributes(self) -> bool:
        of_pairs = self.term.effects
        n_times = [column.n_times for column in of_pairs.design.columns] if of_pairs else []
        n_times += [len(prior.effects.design.values) for prior in self._priors if prior.effects]
        return max(n_times, default=0) > self._last + 1

    @property
    def nodes(self) -> np.ndarray:
        """Those that are expected to take part."""
        return self._nodes_at(self._last)

    def _nodes_at(self, t: int) -> np.ndarray:
        """Those present at snapshot t, or else at the last one before it that had a pair."""
        graph = self.term.graph
        with_pairs = np.flatnonzero(graph.n_pairs[: t + 1])
        return np.flatnonzero(graph.present[with_pairs[-1] if len(with_pairs) else t])

    def _future_ends(self, steps: int) -> Features:
        return self._ends(self._last_states, self._last, steps)

    def _ends(self, known: list[Gaussians], t: int, steps: int) -> Features:
        """From each mode's q at snapshot t, and under its B.

        States grow less certain with the steps, and that raises the mean of a rate exponentially.
        In the fit, μ fell to make up for any such spread. Here one factor does: it holds the
        density at its recent level, but for what A does to the roles, and for attributes that are
        known to change.
        """
        u, v = self._carried_ends(known, self._priors, t, steps)
        if not self.term.law.is_rate:
            return u, v
        (still_u, still_v), nodes = (u, v), self._nodes_at(t)
        if not self.roles_stay or any(prior.effects for prior in self._priors):
            still = [_held_at(prior, t) for prior in self._priors]
            still_u, still_v = self._carried_ends(known, still, t, steps)
        # If A moves the roles, earlier densities belong to other roles than those at t.
        density = density_after(self.term.graph, t, smoothed=self.roles_stay)
        sample = self._sample(still_u, still_v, nodes, t)
        return u * sample.scale_for(density * self.term.graph.n_pairs_among(nodes)), v

    def _carried_ends(
        self, known: list[Gaussians], priors: list[Prior], t: int, steps: int
    ) -> Features:
        ahead = (
            carry(q, prior, t, steps, self.n_threads)
            for q, prior in zip(known, priors, strict=True)
        )
        u, v = self.term.ends(paired([means_of(q, self.n_threads) for q in ahead]))
        return u @ self.term.compatibility[t], v

    def _among(self, nodes: np.ndarray, time: int) -> PairEffects | None:
        present = np.zeros(self.term.graph.present.shape[1], dtype=bool)
        present[nodes] = True
        return self.term.effects and self.term.effects.among(present, time)

    def _effects(self, t: int, steps: int) -> PairEffects | None:
        """Of the pair covariates, so many steps after snapshot t."""
        return self._among(self._nodes_at(t), known_time(t, steps, self._last + 1))

    def _sample(self, u: np.ndarray, v: np.ndarray, nodes: np.ndarray, t: int) -> PairSample:
        """Of the pairs of these nodes, with the covariates of snapshot t."""
        effects, factors = self._among(nodes, t), None
        if effects is not None:
            exposure = effects.exposure(
                u[None], np.eye(u.shape[1])[None], v[None], None, self.n_threads
            )
            factors = Factors(
                lambda i, j: effects.factors(np.zeros_like(i), i, j), exposure.total[0]
            )
        return PairSample.of(self.term.law, u, v, self.term.graph.ends_among(nodes), factors)

    def _probability(
        self,
        u: np.ndarray,
        v: np.ndarray,
        effects: PairEffects | None,
        i: np.ndarray,
        j: np.ndarray,
    ) -> np.ndarray:
        values = pair_dots(u, v, i, j) if effects is None else effects.values(u, v, i, j)
        return self.term.law.probability(np.where(i == j, 0, values))


def _held_at(prior: Prior, t: int) -> Prior:
    """As if neither A nor any attribute moved the roles after this snapshot."""
    identity = np.eye(len(prior.transition))
    return replace(prior, transition=identity, effects=prior.effects and prior.effects.until(t))


def known_time(t: int, steps: int, n_snapshots: int) -> int:
    """That of the attributes for a forecast. One from within the data rehearses what is usual,
    which is that the later ones are not known."""
    return t + steps if t == n_snapshots - 1 else t


def carry(known: Gaussians, prior: Prior, t: int, steps: int, n_threads: int) -> Gaussians:
    """From q at snapshot t, which is all that `known` holds, to q `steps` later.

    The drift of the mean logits widens the result. That of the mean log activity does not, as
    it would only multiply every expected rate, without bound.
    """
    rho, layout = prior.persistence, known.layout
    centre, drift = carry_mean(prior, t, steps)
    drift[layout.activities] = drift[:, layout.activities] = 0
    n_innovations = steps if rho == 1 else (1 - rho ** (2 * steps)) / (1 - rho**2)
    noise = n_innovations * prior.covariance[1:].mean(axis=0) + drift
    ahead = known.snapshots(slice(None))
    kept = rho**steps
    means_now = prior.node_means()[t]
    ahead.propagate(kept * np.eye(layout.size), noise, n_threads)
    ahead.mean = centre + kept * (known.mean - means_now)
    if prior.effects is not None:
        ahead.mean += prior.effects.at(np.array([known_time(t, steps, len(prior.mean))])).offsets()
    return ahead


def carry_mean(prior: Prior, t: int, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean and covariance of μ, `steps` after snapshot t, by repeated squaring of A."""
    mean, covariance = prior.mean[t], prior.mean_covariance[t].copy()
    power, noise = prior.transition, prior.drift
    while steps:
        if steps % 2:
            mean, covariance = power @ mean, power @ covariance @ power.T + noise
        if max(np.abs(power).max(initial=0), np.abs(mean).max(initial=0)) > 1e12:
            break  # an explosive transition: the memberships have long since saturated
        steps, power, noise = steps // 2, power @ power, power @ noise @ power.T + noise
    return mean, covariance


def means_of(q: Gaussians, n_threads: int) -> Means:
    """A forecast is wide, so it takes more quadrature points than a fit does."""
    return q.means(n_threads, least_points=64)
