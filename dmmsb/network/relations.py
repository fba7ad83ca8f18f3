"""One kind of tie: its edges, and which of its pairs were observed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .links import Links, Triples


@dataclass(frozen=True, eq=False)
class Relation:
    edges: Links  # from both ends when undirected
    hidden: Links  # unobserved pairs of present nodes
    observed: np.ndarray  # (T,): whether it was recorded at all; if not, it lists nothing

    @classmethod
    def of(cls, edges: Links, hidden: Links | None = None) -> Relation:
        """Recorded at every snapshot."""
        hidden = Links.empty(edges.shape) if hidden is None else hidden
        return cls(edges, hidden, np.ones(edges.shape[0], dtype=bool))

    def hiding(self, triples: Triples, directed: bool) -> Relation:
        t, i, j = (part[self.observed[triples[0]]] for part in triples)
        hidden = self.hidden.including((t, i, j), both_ways=not directed)
        return replace(self, edges=self.edges.without(hidden), hidden=hidden)

    def among(self, present: np.ndarray) -> Relation:
        """No edge may have an absent end."""
        t, i, j = self.hidden.triples()
        return replace(self, hidden=self.hidden.where(present[t, i] & present[t, j]))

    def observed_at(self, observed: np.ndarray) -> Relation:
        """No edge may be at another time."""
        hidden = self.hidden.where(observed[self.hidden.triples()[0]])
        return Relation(self.edges, hidden, observed)

    def taken(self, chosen: np.ndarray) -> Relation:
        return Relation(self.edges.taken(chosen), self.hidden.taken(chosen), self.observed[chosen])


def merged(relations: Sequence[Relation]) -> Relation:
    """Weights add up, and a pair is unobserved only if it is in every relation."""
    edges = _added([relation.edges for relation in relations])
    hidden = _added([relation.hidden for relation in relations])
    n_observed = np.sum([relation.observed for relation in relations], axis=0)
    is_in_all = hidden.weights() == n_observed[hidden.triples()[0]]
    return Relation(edges, hidden.where(is_in_all).unweighted(), n_observed > 0)


def _added(parts: list[Links]) -> Links:
    t, i, j = map(np.concatenate, zip(*(part.triples() for part in parts), strict=True))
    return Links.build(parts[0].shape, (t, i, j), np.concatenate([p.weights() for p in parts]))
