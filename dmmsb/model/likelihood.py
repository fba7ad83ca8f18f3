"""The whole likelihood, which adds up its terms."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._saved import Arrays, Saved, within
from ..network.graph import Graph
from .known import KnownRoles
from .term import Term


@dataclass
class Likelihood:
    """Each term is one relation. They are over the same nodes, and share their states."""

    terms: list[Term]
    merged: Graph | None = None  # of all relations together, if there are several
    known: Sequence[KnownRoles | None] = ()  # by mode, if any node has a label

    @property
    def graph(self) -> Graph:
        """It says who is present, and who has edges."""
        return self.merged or self.terms[0].graph

    @property
    def graphs(self) -> list[Graph]:
        return [term.graph for term in self.terms]

    @property
    def n_ties(self) -> float:
        """In all relations together."""
        return sum(graph.n_ties for graph in self.graphs)

    @property
    def labelled_modes(self) -> list[tuple[int, KnownRoles]]:
        return [(mode, own) for mode, own in enumerate(self.known) if own is not None]

    def of_labels(self, memberships: Sequence[np.ndarray]) -> float:
        """The log-likelihood of any labels, from each mode's memberships."""
        graphs = self.graph.by_mode
        return sum(
            own.log_likelihood(memberships[k], graphs[k].present) for k, own in self.labelled_modes
        )

    def has_surplus_roles(self, mode: int) -> bool:
        """Whether this mode has more roles than its partners have in all relations together."""
        n_roles = self.terms[0].compatibility.shape[1:]
        return n_roles[mode] > n_roles[1 - mode] * len(self.terms)

    def with_terms(self, terms: Iterable[Term]) -> Likelihood:
        return replace(self, terms=list(terms))

    def with_term(self, position: int, term: Term) -> Likelihood:
        return self.with_terms([*self.terms[:position], term, *self.terms[position + 1 :]])

    def copy(self) -> Likelihood:
        """One whose parameters stay as they are when this one is updated."""
        return self.with_terms(replace(term) for term in self.terms)

    def continued(
        self, earlier: Likelihood, times: np.ndarray, nodes: np.ndarray, is_held: bool = False
    ) -> Likelihood:
        pairs = zip(self.terms, earlier.terms, strict=True)
        return self.with_terms(new.continued(old, times, nodes, is_held) for new, old in pairs)

    def repeated(self, n: int) -> Likelihood:
        merged = None if self.merged is None else self.merged.repeated(n)
        return Likelihood([term.repeated(n) for term in self.terms], merged, self.known)

    def since(self, first: int) -> Likelihood:
        merged = self.merged and self.merged.between(first, len(self.merged.present))
        return Likelihood([term.since(first) for term in self.terms], merged, self.known)

    def bounded(self, bounds: tuple[float, float] | None = None) -> Likelihood:
        return self.with_terms(term.bounded(bounds) for term in self.terms)

    def reorder(self, orders: Sequence[np.ndarray]) -> None:
        """Each mode's roles."""
        for term in self.terms:
            term.compatibility = term.compatibility.take(orders[0], axis=1).take(orders[-1], axis=2)

    def saved(self) -> Arrays:
        arrays: Arrays = {}
        for position, term in enumerate(self.terms):
            arrays |= within(str(position), term.saved())
        return arrays

    def restored(self, saved: Saved) -> Likelihood:
        """The same data, with the parameters that were saved."""
        return self.with_terms(one.restored(saved.part(str(k))) for k, one in enumerate(self.terms))
