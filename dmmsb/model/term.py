"""One term of the likelihood: a graph, the law of its edges, their memory, and its B."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._saved import LARGEST, ROUNDING, Arrays, Saved
from ..network.graph import Graph
from ..network.links import Triples, rows_by_time
from .laws import Law
from .memory import TieMemory
from .pair_columns import PairColumn
from .pair_design import PairDesign
from .pair_effects import PairEffects
from .propensities import Propensities
from .sampling import pair_values
from .states import PairMeans


class Drift(NamedTuple):
    """The state-space model of B in the paper's section 3.2. Each entry has its own ι:

    η_1 = ι,    η_t ~ N(b η_(t-1), ψ),    B_t = logistic(η_t), or exp(η_t) where B is a rate.
    """

    decay: float = 1.0  # b
    variance: float = 0.01  # ψ

    def continued(self) -> Drift:
        """For a warm start. A ψ near zero would hide any change of B in the new data."""
        return self._replace(variance=max(self.variance, Drift().variance))

    def saved(self) -> Arrays:
        return {"decay": np.array(self.decay), "variance": np.array(self.variance)}

    @classmethod
    def restored(cls, saved: Saved) -> Drift:
        return cls(saved.number("decay", 0, 2), saved.number("variance", 1 / LARGEST))


@dataclass
class Term:
    """A pair's value is u_i' B v_j, times the factors from the graph's clock, any pair covariates
    and propensities. All but the clock's levels need a law of rates. Parameters are replaced, and
    never changed in place."""

    graph: Graph
    law: Law
    memory: TieMemory
    compatibility: np.ndarray  # (T, K, K): B; with two modes, each has its own K
    dynamics: Drift | None = None  # of B, if it changes over time
    effects: PairEffects | None = None
    propensities: Propensities | None = None  # if they are learned
    timed: PairEffects | None = None  # without columns, if only their overlaps set pairs apart

    @classmethod
    def unfitted(
        cls,
        graph: Graph,
        law: Law,
        n_roles: Sequence[int],
        changing: bool = False,
        tie_memory: float | None = 0.0,
        reciprocity: float | None = 0.0,
        covariates: Sequence[PairColumn] = (),
        learns_propensities: bool = False,
    ) -> Term:
        """The data, for starts to give parameters to. `n_roles` is by mode, and a `tie_memory` or
        a `reciprocity` of None is learned."""
        unknown = np.broadcast_to(np.nan, (len(graph.present), n_roles[0], n_roles[-1]))
        memory = TieMemory.of(graph, tie_memory, reciprocity)
        design = PairDesign(covariates, memory.pasts, np.arange(len(graph.present)))
        effects = PairEffects.none_yet(design) if covariates else None
        dynamics = Drift() if changing else None
        propensities = Propensities.none_yet(graph) if learns_propensities else None
        timed = PairEffects.none_yet(design) if graph.clock.timing and not covariates else None
        return cls(graph, law, memory, unknown, dynamics, effects, propensities, timed)

    def _on(self, graph: Graph) -> Term:
        """For a graph with the same snapshots, or with them several times over."""
        memory = self.memory.on(graph)
        effects, timed = (
            one and one.on(memory.pasts, np.resize(one.design.times, len(graph.present)))
            for one in (self.effects, self.timed)
        )
        return replace(self, graph=graph, memory=memory, effects=effects, timed=timed)

    def with_compatibility(self, compatibility: np.ndarray) -> Term:
        """From B (K, K), or (T, K, K)."""
        every_snapshot = np.broadcast_to(compatibility, self.compatibility.shape)
        return replace(self, compatibility=every_snapshot.copy())

    def continued(self, earlier: Term, times: np.ndarray, nodes: np.ndarray, is_held: bool) -> Term:
        """With the parameters that an earlier fit had at these snapshots and nodes of its own. A
        node that it lacked is -1. `is_held` says that they will not be learned again."""
        term = self.with_compatibility(earlier.compatibility[times])
        term.memory = self.memory.continued(earlier.memory, is_held)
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

    @cached_property
    def constant(self) -> np.ndarray:
        """The part of each snapshot's log-likelihood that no parameter changes."""
        return self.law.constant(self.graph)

    @property
    def has_memory(self) -> bool:
        """Whether a pair's past changes its chances."""
        return self.memory.urn.remembers

    @property
    def law_by_snapshot(self) -> Law:
        """For pairs given their pasts. Its parameter may be (T,)."""
        return self.law.after(self.memory.chances)

    def repeated(self, n: int) -> Term:
        """All snapshots, `n` times over."""
        B = np.tile(self.compatibility, (n, 1, 1))
        return replace(self._on(self.graph.repeated(n)), compatibility=B)

    def hiding(self, triples: Triples) -> Term:
        return self._on(self.graph.hiding(triples))

    def since(self, first: int) -> Term:
        """The snapshots from this one on, of a term without covariates."""
        graph = self.graph.between(first, len(self.graph.present))
        return replace(self._on(graph), compatibility=self.compatibility[first:])

    def after(self, earlier: Term, places: np.ndarray) -> Term:
        """With the earlier term's edges as the past of its own: see `Pasts.after`."""
        memory = self.memory.after(earlier.memory, places)
        effects, timed = (
            one and one.on(memory.pasts, one.design.times) for one in (self.effects, self.timed)
        )
        return replace(self, memory=memory, effects=effects, timed=timed)

    def values(self, means: PairMeans, t: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Of pairs by position, in their shape. A node never links to itself."""
        values, clock = self.usual_values(means, t, i, j), self.graph.clock
        if clock.timing:
            values *= clock.overlaps(t.ravel(), i.ravel(), j.ravel()).reshape(t.shape)
        return values * clock.levels[t] if clock.has_levels else values

    def usual_values(
        self, means: PairMeans, t: np.ndarray, i: np.ndarray, j: np.ndarray
    ) -> np.ndarray:
        """The same, without the factors from the clock."""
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

    def ends(self, means: PairMeans, t: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """u and v with their propensities, (N, K), at one snapshot of these means."""
        u, v = means.senders[t], means.receivers[t]
        if self.propensities is None:
            return u, v
        return u * self.propensities.factors[0, :, None], v * self.propensities.factors[-1, :, None]

    def saved(self) -> Arrays:
        arrays = {"law": np.array(self.law.name), "compatibility": self.compatibility}
        arrays |= self.law.saved() | self.memory.urn.saved()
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
        dynamics = None if self.dynamics is None else Drift.restored(saved)
        law, memory = self.law.restored(saved), self.memory.restored(saved)
        effects = self.effects and self.effects.restored(saved)
        propensities = self.propensities and self.propensities.restored(saved)
        return Term(self.graph, law, memory, B, dynamics, effects, propensities, self.timed)
