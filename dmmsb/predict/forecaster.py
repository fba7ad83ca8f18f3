"""Forecasts by a fitted dynamic model alone."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..fit.families import Gaussians
from ..model.pair_effects import PairEffects
from ..model.prior import Prior, scaled, step_scales
from ..model.sampling import pair_dots
from ..model.states import Means, paired
from ..model.term import Term
from ..network.graph import Graph
from .history import IsNew, Rehearsal, origins
from .logs import Log
from .paces import expected_degrees
from .top_pairs import top_pairs, top_pairs_under
from .totals import Factors, PairSample, density_after
from .turnout import Busyness, chances_to_return

# Features (N, K) of senders and of receivers, whose dot product is a pair's value.
Features = tuple[np.ndarray, np.ndarray]


class Horizon(NamedTuple):
    """How far a forecast reaches."""

    state: int  # that it begins from
    units: float  # of time
    n_snapshots: int  # A acts once for each
    attribute_time: int


@dataclass
class Forecaster:
    """Times are those of the log, which must have at least two snapshots."""

    log: Log
    layer: int  # the position of the relation to forecast
    n_threads: int
    _latest_ends: dict[int, Features] = field(default_factory=dict, init=False)  # by their steps

    @property
    def term(self) -> Term:
        return self.log.estimate.likelihood.terms[self.layer]

    @property
    def graph(self) -> Graph:
        return self.log.graphs[self.layer]

    @property
    def _last(self) -> int:
        return len(self.graph.present) - 1

    @property
    def _last_states(self) -> list[Gaussians]:
        return [mode.q.snapshots(slice(-1, None)) for mode in self.log.estimate.modes]

    @property
    def _priors(self) -> list[Prior]:
        return [mode.prior for mode in self.log.estimate.modes]

    def _horizon(self, steps: int) -> Horizon:
        state = self.log.state_at(self._last)
        return Horizon(state, self.log.spans.units_ahead(steps), steps, state + steps)

    def states(self, steps: int, mode: int = 0) -> Gaussians:
        """q, `steps` after the last snapshot."""
        return carry(
            self._last_states[mode], self._priors[mode], self._horizon(steps), self.n_threads
        )

    def probabilities(self, i: np.ndarray, j: np.ndarray, steps: int) -> np.ndarray:
        """By the model alone."""
        return self.if_present(i, j, steps) * self.chances_to_meet(i, j)

    def if_present(self, i: np.ndarray, j: np.ndarray, steps: int) -> np.ndarray:
        """The same, given that both ends take part."""
        effects = self._among(self.nodes, self._horizon(steps).attribute_time)
        return self._probability(*self._future_ends(steps), effects, i, j)

    @cached_property
    def _chances_to_return(self) -> np.ndarray:
        return chances_to_return(self.graph)

    def chances_to_meet(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """One for two nodes that are present now."""
        return self._chances_to_return[i] * self._chances_to_return[j]

    def new_links(self, n: int, steps: int, is_new: IsNew) -> tuple[np.ndarray, np.ndarray]:
        """The new pairs to which the model gives the highest probability."""
        if effects := self._among(self.nodes, self._horizon(steps).attribute_time):
            return top_pairs_under(effects, *self._future_ends(steps), n, is_new)
        return top_pairs(*self._future_ends(steps), self.nodes, n, is_new)

    @cached_property
    def _rehearsed(self) -> dict[int, Features]:
        """After each of the last few snapshots, from the edges up to it."""
        times = origins(self.graph)
        by_time = zip(times, self.log.known_at(self.layer, times, self.n_threads), strict=True)
        return {t: self._carried_ends(known, self._priors, self._next(t)) for t, known in by_time}

    def _next(self, t: int) -> Horizon:
        """A forecast from within the data rehearses what is usual, which is that later attributes
        are not known."""
        return Horizon(self.log.state_at(t), self.log.units_to_next(t), 1, self.log.state_at(t))

    def rehearsals(self) -> list[Rehearsal]:
        """Forecasts of the last few snapshots."""
        found = []
        for t, ends in self._rehearsed.items():
            u, v = self._at_recent_levels(ends, ends, t)
            total = self._sample(
                u, v, np.flatnonzero(self.graph.present[t + 1]), t
            ).expected_edges()
            effects = self._among(self._nodes_at(t), self.log.state_at(t))
            found.append(Rehearsal(t + 1, partial(self._probability, u, v, effects), total))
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

    @cached_property
    def nodes(self) -> np.ndarray:
        """Those that are expected to take part."""
        return self._nodes_at(self._last)

    def _present_at(self, t: int) -> np.ndarray:
        """At snapshot t, or else at the last one before it that had a pair."""
        with_pairs = np.flatnonzero(self.graph.n_pairs[: t + 1])
        return self.graph.present[with_pairs[-1] if len(with_pairs) else t]

    def _nodes_at(self, t: int) -> np.ndarray:
        return np.flatnonzero(self._present_at(t))

    def _future_ends(self, steps: int) -> Features:
        if steps not in self._latest_ends:
            self._latest_ends = {steps: self._ends_after(steps)}
        return self._latest_ends[steps]

    def _ends_after(self, steps: int) -> Features:
        known, horizon = self._last_states, self._horizon(steps)
        ends = still = self._carried_ends(known, self._priors, horizon)
        if self.term.law.is_rate and (
            not self.roles_stay or any(one.effects for one in self._priors)
        ):
            still = self._carried_ends(
                known, [_held_at(one, horizon.state) for one in self._priors], horizon
            )
        return self._at_recent_levels(ends, still, self._last)

    def _at_recent_levels(self, ends: Features, still: Features, t: int) -> Features:
        """`still` are the ends if neither A nor an attribute moves the roles.

        States grow less certain with the steps, and that raises the mean of a rate exponentially.
        In the fit, μ fell to make up for any such spread. Here one factor does: it holds the
        density at its recent level, but for what A does to the roles, and for attributes that are
        known to change. Activities also follow each node's recent degrees, if that has paid.
        """
        if not self.term.law.is_rate:
            return ends
        nodes = self._nodes_at(t)
        if self.log.estimate.layout.n_activities:
            factors = self._busyness.factors(t, self._degrees(still, t), self._present_at(t))
            ends, still = (
                (u * factors[0][:, None], v * factors[-1][:, None]) for u, v in (ends, still)
            )
        # If A moves the roles, earlier densities belong to other roles than those at t.
        density = density_after(self.graph, t, smoothed=self.roles_stay)
        scale = self._sample(*still, nodes, t).scale_for(density * self.graph.n_pairs_among(nodes))
        return ends[0] * scale, ends[1]

    def _degrees(self, ends: Features, t: int) -> np.ndarray:
        return expected_degrees(self.term, self.log.state_at(t), *ends, self._present_at(t))

    @cached_property
    def _busyness(self) -> Busyness:
        return Busyness(
            self.graph, [(t, self._degrees(ends, t)) for t, ends in self._rehearsed.items()]
        )

    def _carried_ends(
        self, known: list[Gaussians], priors: list[Prior], horizon: Horizon
    ) -> Features:
        """Under the B of the state that they begin from."""
        ahead = (
            carry(q, prior, horizon, self.n_threads) for q, prior in zip(known, priors, strict=True)
        )
        u, v = self.term.ends(paired([means_of(q, self.n_threads) for q in ahead]))
        return u @ self.term.compatibility[horizon.state], v

    def _among(self, nodes: np.ndarray, time: int) -> PairEffects | None:
        if self.term.effects is None:
            return None
        present = np.zeros(self.term.graph.present.shape[1], dtype=bool)
        present[nodes] = True
        return self.term.effects.among(present, time)

    def _sample(self, u: np.ndarray, v: np.ndarray, nodes: np.ndarray, t: int) -> PairSample:
        """Of the pairs of these nodes, with the covariates of snapshot t."""
        effects, factors = self._among(nodes, self.log.state_at(t)), None
        if effects is not None:
            exposure = effects.exposure(
                u[None], np.eye(u.shape[1])[None], v[None], None, self.n_threads
            )
            factors = Factors(
                lambda i, j: effects.factors(np.zeros_like(i), i, j), exposure.total[0]
            )
        return PairSample.of(self.term.law, u, v, self.graph.ends_among(nodes), factors)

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


def carry(known: Gaussians, prior: Prior, horizon: Horizon, n_threads: int) -> Gaussians:
    """From q at the horizon's state, which is all that `known` holds, to q at its end.

    The drift of the mean logits widens the result. That of the mean log activity does not, as
    it would only multiply every expected rate, without bound.
    """
    ahead, layout = known.snapshots(slice(None)), known.layout
    if len(prior.mean) == 1:  # one span says nothing of how roles change
        return ahead
    centre, drift = carry_mean(prior, horizon)
    drift[layout.activities] = drift[:, layout.activities] = 0
    n_innovations = step_scales(prior.persistences, np.array([horizon.units]))[0]
    kept = prior.persistences**horizon.units
    ahead.propagate(
        np.diag(kept), scaled(prior.usual_step_covariance(), n_innovations) + drift, n_threads
    )
    ahead.mean = centre + kept * (known.mean - prior.node_means()[horizon.state])
    if prior.effects is not None:
        ahead.mean += prior.effects.at(np.array([horizon.attribute_time])).offsets()
    return ahead


def carry_mean(prior: Prior, horizon: Horizon) -> tuple[np.ndarray, np.ndarray]:
    """The mean and covariance of μ, by repeated squaring of A."""
    t, steps = horizon.state, horizon.n_snapshots
    mean, covariance = prior.mean[t], prior.mean_covariance[t].copy()
    power, noise = prior.transition, prior.drift * horizon.units / steps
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
