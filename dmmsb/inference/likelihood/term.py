"""One term of the likelihood: a graph, the law of its edges, their memory, and its B."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._saved import ROUNDING, Arrays, Saved
from ...network.graph import Graph
from ...network.links import Triples, rows_by_time
from ...sampling import pair_values
from ..families import MAX_STEP
from ..matrices import symmetric
from ..means import PairMeans
from ..slots import Slots
from .blocks import count_blocks
from .compatibility import CompatibilityStep, Dynamics, constant_update, smoothed_update
from .effects import Column, PairDesign, PairEffects
from .effects.columns import factors_of
from .effects.drawing import poisson_events
from .laws import Law
from .passes import TermSums
from .propensities import Propensities
from .ties import TieMemory

_MOST_RELEVANCE = 5.0  # an edge counts for at most so many typical ones in the search
_EFFECTS_LENGTH = 0.7  # of β's step against B's, as both overshoot if a covariate follows roles


@dataclass
class Term:
    """A pair's value is u_i' B v_j, times the factors from any pair covariates and
    propensities. Those need a law of rates. Parameters are replaced, and never changed in place."""

    graph: Graph
    law: Law
    memory: TieMemory
    compatibility: np.ndarray  # (T, K, K): B; with two modes, each has its own K
    dynamics: Dynamics | None = None  # of B, if it changes over time
    effects: PairEffects | None = None
    propensities: Propensities | None = None  # if they are learned

    @classmethod
    def unfitted(
        cls,
        graph: Graph,
        law: Law,
        n_roles: Sequence[int],
        changing: bool = False,
        tie_memory: float | None = 0.0,
        covariates: Sequence[Column] = (),
        learns_propensities: bool = False,
    ) -> Term:
        """The data, for starts to give parameters to. `n_roles` is by mode, and a `tie_memory` of
        None is learned."""
        unknown = np.broadcast_to(np.nan, (len(graph.present), n_roles[0], n_roles[-1]))
        memory = TieMemory.of(graph, tie_memory)
        design = PairDesign(covariates, memory.pasts, np.arange(len(graph.present)))
        effects = PairEffects.none_yet(design) if covariates else None
        dynamics = Dynamics() if changing else None
        propensities = Propensities.none_yet(graph) if learns_propensities else None
        return cls(graph, law, memory, unknown, dynamics, effects, propensities)

    def _on(self, graph: Graph) -> Term:
        """For a graph with the same snapshots, or with them several times over."""
        memory, effects = self.memory.on(graph), self.effects
        if effects is not None:
            effects = effects.on(memory.pasts, np.resize(effects.design.times, len(graph.present)))
        return replace(self, graph=graph, memory=memory, effects=effects)

    def in_slots(self, slots: Slots) -> Term:
        """Of a term that is still unfitted, and whose ties have no memory."""
        columns = [] if self.effects is None else self.effects.design.columns
        return Term.unfitted(
            slots.of(self.graph),
            self.law,
            self.compatibility.shape[1:],
            changing=self.dynamics is not None,
            covariates=[column.in_slots(slots) for column in columns],
        )

    # Starts

    def prepared(self, by_degree: bool, n_threads: int) -> Term:
        """With a first β. An edge that it explains says less of roles, and the search weighs it
        less, or else starts would find the offices that `same(office)` is there to explain."""
        if self.effects is None or not len(self.graph.outgoing):
            return self
        effects = self.effects.with_one_role(by_degree, n_threads)
        logs = effects.coefficients @ effects.design.of_edges[0]
        relevance = np.minimum(factors_of(logs.mean() - logs), _MOST_RELEVANCE)
        graph = self.graph.with_relevance(relevance)
        return replace(self, graph=graph, effects=effects)

    def with_compatibility(self, compatibility: np.ndarray) -> Term:
        """From B (K, K), or (T, K, K)."""
        every_snapshot = np.broadcast_to(compatibility, self.compatibility.shape)
        return replace(self, compatibility=every_snapshot.copy())

    def fitted_to(self, memberships: Sequence[np.ndarray], n_threads: int) -> Term:
        """With B at the densities between these roles."""
        graph = self.graph
        edges, pairs = count_blocks(graph, memberships, n_threads)
        scale = graph.density * pairs.sum() / (edges.sum() or 1)  # for counts, and unobserved pairs
        densities = (scale * edges.sum(axis=0) + graph.density) / (pairs.sum(axis=0) + 1)
        return self.with_compatibility(densities if graph.directed else symmetric(densities))

    def at_random(self, rng: np.random.Generator) -> Term:
        """With the paper's uniform B, scaled to the density of the network."""
        B = rng.random(self.compatibility.shape[1:]) * min(1, 2 * self.graph.density)
        return self.with_compatibility(B if self.graph.directed else np.triu(B) + np.triu(B, 1).T)

    def continued(self, earlier: Term, times: np.ndarray, nodes: np.ndarray) -> Term:
        """With the parameters that an earlier fit had at these snapshots and nodes of its own. A
        node that it lacked is -1."""
        term = self.with_compatibility(earlier.compatibility[times])
        term.memory = self.memory.continued(earlier.memory)
        term.effects = self.effects and self.effects.continued(earlier.effects)
        if self.propensities is not None:
            term.propensities = self.propensities.continued(earlier.propensities, nodes)
        if self.law.has_parameter:
            term.law = earlier.law
        if self.dynamics is not None and earlier.dynamics is not None:
            term.dynamics = earlier.dynamics.continued()
        return term

    def bounded(self, bounds: tuple[float, float] | None = None) -> Term:
        """With B within the bounds, which by default are those that the law's kernel needs."""
        return replace(self, compatibility=self.compatibility.clip(*(bounds or self.law.bounds)))

    def degrees(self, memberships: Sequence[np.ndarray]) -> list[tuple[np.ndarray, np.ndarray]]:
        """By side: each node's degree, and what its memberships alone would give it."""
        graph, found = self.graph, []
        for side, links in enumerate(graph.edges):
            own, other = (0, -1) if side == 0 else (-1, 0)
            sizes = np.einsum("tn,tnk->tk", graph.by_mode[other].present, memberships[other])
            B = self.compatibility.mT if side else self.compatibility
            expected = (memberships[own] @ (B @ sizes[..., None]))[..., 0]
            found.append((links.strengths()[:, graph.modes[own]], expected))
        return found

    # Iterations

    def refit_ties(self, means: PairMeans) -> float:
        """Fit κ and the law's own parameter to these means. Returns how far either has moved."""
        law, memory = self.law, self.memory
        if law.has_parameter and self.graph.outgoing.weight is not None:
            sample = memory.pasts.ties
            values = self.values(means, *sample.triples)
            given = memory.given_pasts(law, sample.before, values)
            self.law = law.refitted(sample.counts, given, sample.weights)
        if memory.can_change:
            self.memory = memory.refitted(self.law, self.former_values(means))
        if self.effects is not None and (memory.strength or self.memory.strength):
            # The law's slight misfit to copied ties would bias β by more than its standard error.
            triples = self.memory.pasts.ties.triples
            missed = self.memory.missed_events(self.law, self.values(means, *triples))
            self.effects = self.effects.with_missed_events(triples, missed)
        # The law's parameter is a logarithm, and less is asked of it than of a probability.
        moves = self.memory.strength - memory.strength, (self.law.parameter - law.parameter) / 5
        return max(map(abs, moves))

    def former_values(self, means: PairMeans) -> np.ndarray:
        """Of the sample of pairs that were linked last time."""
        return self.values(means, *self.memory.pasts.former_ties.triples)

    def update(self, sums: TermSums, step: CompatibilityStep) -> float:
        """Update B and β. Returns their divergence from their priors; a constant B has none."""
        B, divergence = self.compatibility, 0.0
        events, trials = step.with_prior(sums.events, sums.trials, self.graph.density)
        if self.dynamics is None:
            B = constant_update(B, events, trials, step.length)
        else:
            B, self.dynamics, divergence = smoothed_update(
                B, events, trials, step.length, self.dynamics, self.law, self.graph.directed
            )
        self.compatibility = B.clip(*(step.bounds or self.law.bounds))
        if self.effects is not None and sums.effects is not None:
            self.effects = self.effects.updated(sums.effects, _EFFECTS_LENGTH * step.length)
            divergence += self.effects.divergence
        return divergence

    def factors_change_from(self, earlier: Term, sums: TermSums, has_activities: bool) -> float:
        """How far β or the propensities have moved, on a membership's scale."""
        moves = [0.0]
        if self.effects and earlier.effects and sums.effects:
            slowness = self.effects.design.overlap_with_activities if has_activities else 1
            moves.append(slowness * self.effects.distance_from(earlier.effects, sums.effects))
        if self.propensities and earlier.propensities and sums.by_node:
            moves.append(self.propensities.distance_from(earlier.propensities, sums.by_node) / 5)
        return max(moves)

    def normalise_factors(self, n_threads: int) -> None:
        """So that B is the rate of an average pair."""
        if self.effects is not None:
            mean = self.effects.mean_factor(n_threads)
            self.effects, self.compatibility = self.effects.over(mean), self.compatibility * mean

    def extrapolated(self, earlier: Term, weight: float) -> Term:
        """With B and β carried on by `weight` times their move from the earlier term."""
        now, before = self.law.link(self.compatibility), self.law.link(earlier.compatibility)
        move = (weight * (now - before)).clip(-MAX_STEP, MAX_STEP)
        effects = (
            self.effects and earlier.effects and self.effects.extrapolated(earlier.effects, weight)
        )
        B = self.law.inverse_link(now + move)
        return replace(self, compatibility=B, effects=effects).bounded()

    def rescale(self, factor: float) -> None:
        """Multiply every pair's value."""
        self.compatibility = self.compatibility * factor

    # Results

    @cached_property
    def constant(self) -> np.ndarray:
        """The part of each snapshot's log-likelihood that no parameter changes."""
        return self.law.constant(self.graph)

    def repeated(self, n: int) -> Term:
        """All snapshots, `n` times over."""
        B = np.tile(self.compatibility, (n, 1, 1))
        return replace(self._on(self.graph.repeated(n)), compatibility=B)

    def hiding(self, triples: Triples) -> Term:
        return self._on(self.graph.hiding(triples))

    def values(self, means: PairMeans, t: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Of pairs by position, in their shape. A node never links to itself."""
        u, B, v = means.senders, self.compatibility, means.receivers
        shape, (t, i, j) = t.shape, (t.ravel(), i.ravel(), j.ravel())
        if self.dynamics is None:  # the snapshots can be laid end to end
            first = t.astype(np.int64) * u.shape[1]
            u, v = (end.reshape(-1, end.shape[2]) for end in (u, v))
            values = pair_values(u, B[0], v, first + i, first + j)
        else:
            values = np.empty(len(t))
            for s, pairs in rows_by_time(t):
                values[pairs] = pair_values(u[s], B[s], v[s], i[pairs], j[pairs])
        if self.effects is not None:
            values *= self.effects.factors(t, i, j)
        if self.propensities and self.propensities.variance:
            values *= self.propensities.factors[0, i] * self.propensities.factors[-1, j]
        return np.where(i == j, 0, values).reshape(shape)

    def ends(self, means: PairMeans) -> tuple[np.ndarray, np.ndarray]:
        """u and v with their propensities, (N, K), from the means of one snapshot."""
        u, v = means.senders[0], means.receivers[0]
        if self.propensities is None:
            return u, v
        return u * self.propensities.factors[0, :, None], v * self.propensities.factors[-1, :, None]

    def draw(
        self, t: int, drawn: PairMeans, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Sources and targets among the observed pairs of snapshot t, from states drawn for it."""
        present = self.graph.present[t, :, None]
        u, v = (end * present for end in self.ends(drawn))
        if self.effects is None:
            i, j = self.law.draw(u, self.compatibility[t], v, self.graph.directed, rng)
        else:
            effects = self.effects.among(self.graph.present[t], t)
            i, j, _ = poisson_events(
                effects, u @ (self.law.event_share * self.compatibility[t]), v, rng
            )
        observed = ~self.graph.unobserved.has(t, i, j)
        return i[observed], j[observed]

    def saved(self) -> Arrays:
        arrays = {"law": np.array(self.law.name), "compatibility": self.compatibility}
        arrays |= self.law.saved() | self.memory.saved()
        for part in (self.dynamics, self.effects, self.propensities):
            if part is not None:
                arrays |= part.saved()
        return arrays

    def restored(self, saved: Saved) -> Term:
        """The same data, with the parameters that were saved."""
        saved.choice("law", [self.law.name])
        B = saved.array("compatibility", self.compatibility.shape, *self.law.limits)
        if not self.graph.directed:
            is_symmetric = np.allclose(B, B.mT, rtol=ROUNDING, atol=ROUNDING * B.max())
            saved.require(is_symmetric, "compatibility", "is not symmetric")
        dynamics = None if self.dynamics is None else Dynamics.restored(saved)
        law, memory = self.law.restored(saved), self.memory.restored(saved)
        effects = self.effects and self.effects.restored(saved)
        propensities = self.propensities and self.propensities.restored(saved)
        return Term(self.graph, law, memory, B, dynamics, effects, propensities)
