"""A fit beside the log of its observed snapshots, which is what predictions from history read.

Where each of those has a state of its own, the log is the graphs that were fitted. Where they share
states, it is finer.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..fit.estimate import GaussianEstimate
from ..fit.families import Gaussians
from ..fit.variational.partial_views import filtered, without_edges
from ..model.lasting import chance_of_copying
from ..model.urn import MOST_MEMORY
from ..network.data import graphs_by_relation, taken
from ..network.graph import Graph
from ..network.links import Links, Triples
from ..network.pooling import Pooling
from ..network.spans import Spans
from .paces import Paces

_SAMPLE_SIZE = 5000


@dataclass(frozen=True, eq=False)
class Log:
    """Its snapshots are counted from its own first, which may not be the network's."""

    estimate: GaussianEstimate
    pooling: Pooling

    @property
    def spans(self) -> Spans:
        return self.pooling.spans

    @property
    def graphs(self) -> list[Graph]:
        """By relation."""
        return self.estimate.likelihood.graphs

    def edges(self, layer: int) -> Links:
        """With their weights, whether or not those were fitted."""
        end, T = len(self.spans), len(self.graphs[layer].present)
        return self.pooling.by_span.relations[layer].edges.between(end - T, end)

    def positions(self, snapshots: np.ndarray) -> np.ndarray:
        """Of the network's. One that was not observed has that of its neighbour."""
        return self.spans.of_snapshots[snapshots]

    def snapshots_at(self, positions: np.ndarray) -> np.ndarray:
        """The other way."""
        return self.pooling.middles[positions]

    def state_at(self, t: int) -> int:
        return t

    def units_to_next(self, t: int) -> float:
        """From the state at this snapshot to the next snapshot."""
        return float(self.graphs[0].clock.steps[t + 1])

    def latest(self, n_snapshots: int) -> Log:
        return Log(self.estimate.latest(n_snapshots), self.pooling)

    def tie_memory(self, layer: int) -> float:
        """κ, for a step."""
        term = self.estimate.likelihood.terms[layer]
        return self.spans.for_a_step(chance_of_copying(term, self.estimate.pair_means()))

    def values(self, layer: int, triples: Triples) -> np.ndarray:
        return self.estimate.likelihood.terms[layer].values(self.estimate.pair_means(), *triples)

    def values_at(self, layer: int, t: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """At the network's own snapshots."""
        return self.values(layer, (np.asarray(self.positions(t)), i, j))

    def without_edges(self, layer: int, edges: Triples, n_threads: int) -> Log:
        """With the states that it would have, had these not been observed."""
        modes = without_edges(self.estimate, layer, edges, n_threads).modes
        return replace(self, estimate=replace(self.estimate, modes=modes))

    def known_at(self, layer: int, times: list[int], n_threads: int) -> list[list[Gaussians]]:
        """Each mode's q at each of these snapshots, without what later edges say."""
        return filtered(self.estimate, times, n_threads)


@dataclass(frozen=True, eq=False)
class SharedLog(Log):
    paces: Paces
    snapshots: np.ndarray  # the network's, which this holds

    @classmethod
    def of(cls, estimate: GaussianEstimate, pooling: Pooling) -> SharedLog:
        snapshots = np.flatnonzero(pooling.network.n_edges)
        return cls(estimate, pooling, Paces(estimate, pooling), snapshots)

    @cached_property
    def graphs(self) -> list[Graph]:
        return graphs_by_relation(taken(self.pooling.network, self.snapshots))

    def edges(self, layer: int) -> Links:
        return self.pooling.network.relations[layer].edges.taken(self.snapshots)

    def positions(self, snapshots: np.ndarray) -> np.ndarray:
        return np.maximum(np.searchsorted(self.snapshots, snapshots, "right") - 1, 0)

    def snapshots_at(self, positions: np.ndarray) -> np.ndarray:
        return self.snapshots[positions]

    def state_at(self, t: int) -> int:
        return int(self.spans.of_snapshots[self.snapshots[t]])

    def units_to_next(self, t: int) -> float:
        return self.spans.units_ahead(1)

    def latest(self, n_snapshots: int) -> SharedLog:
        return replace(self, snapshots=self.snapshots[-n_snapshots:])

    def tie_memory(self, layer: int) -> float:
        """The fit's own κ is between spans. This is the share of ties that are there again at the
        next snapshot, beyond those that the roles and activities would bring back."""
        edges = self.pooling.network.relations[layer].edges
        t, i, j = edges.triples_at(np.arange(0, len(edges), max(len(edges) // _SAMPLE_SIZE, 1)))
        later = self.positions(t) + 1
        later, i, j = (part[later < len(self.snapshots)] for part in (later, i, j))
        law = self.estimate.likelihood.terms[layer].law
        n_by_chance = law.probability(self.values(layer, (later, i, j))).sum()
        n_kept = edges.has(self.snapshots[later], i, j).sum()
        return float(
            np.clip((n_kept - n_by_chance) / max(len(later) - n_by_chance, 1), 0, MOST_MEMORY)
        )

    def values(self, layer: int, triples: Triples) -> np.ndarray:
        return self.values_at(layer, self.snapshots[triples[0]], *triples[1:])

    def values_at(self, layer: int, t: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return self.paces.values(layer, t, i, j)

    def without_edges(self, layer: int, edges: Triples, n_threads: int) -> SharedLog:
        edges = self.snapshots[edges[0]], *edges[1:]
        modes = without_edges(self.estimate, layer, self._only_by(layer, edges), n_threads).modes
        estimate = replace(self.estimate, modes=modes)
        return replace(self, estimate=estimate, paces=self.paces.without(edges, estimate))

    def _only_by(self, layer: int, edges: Triples) -> Triples:
        """The pairs of spans that link through these edges of the network's alone."""
        pooling, (t, i, j) = self.pooling, edges
        whole = pooling.network.relations[layer].edges.unweighted()
        n_in_all = whole.pooled(self.spans.of_snapshots, len(self.spans))
        given = Links.build(n_in_all.shape, (self.spans.of_snapshots[t], i, j))
        return given.where(given.weights() >= n_in_all.values(given.triples())).triples()

    def known_at(self, layer: int, times: list[int], n_threads: int) -> list[list[Gaussians]]:
        if not times:
            return []
        t, i, j = self.graphs[layer].outgoing.triples()
        later = t > times[0]
        modes = self.without_edges(layer, (t[later], i[later], j[later]), n_threads).estimate.modes
        states = [self.state_at(time) for time in times]
        by_state = {s: [mode.q.snapshots(slice(s, s + 1)) for mode in modes] for s in set(states)}
        return [by_state[s] for s in states]
