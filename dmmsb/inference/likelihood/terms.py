"""The whole likelihood, which adds up its terms."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._native.edges import EdgeSums
from ..._saved import Arrays, Saved, within
from ...network.graph import Graph
from ...runtime.resources import Resources
from ..families import Ends, Evidence, Gaussians, gaussians_for
from ..layout import Layout
from ..means import Means, PairMeans, Totals
from .compatibility import CompatibilityStep
from .passes import Pass, TermSums
from .propensities import updated_propensities
from .term import Term


class Inquiry(NamedTuple):
    """One mode's q, and the evidence about it that a pass adds to."""

    evidence: Evidence
    q: Gaussians
    means: Means
    totals: Totals


@dataclass
class Likelihood:
    """Each term is one relation. They are over the same nodes, and share their states."""

    terms: list[Term]
    merged: Graph | None = None  # of all relations together, if there are several

    @property
    def graph(self) -> Graph:
        """It says who is present, and who has edges."""
        return self.merged or self.terms[0].graph

    @property
    def graphs(self) -> list[Graph]:
        return [term.graph for term in self.terms]

    @property
    def damping(self) -> float:
        return min(term.law.damping for term in self.terms)

    def has_surplus_roles(self, mode: int) -> bool:
        """Whether this mode has more roles than its partners have in all relations together."""
        n_roles = self.terms[0].compatibility.shape[1:]
        return n_roles[mode] > n_roles[1 - mode] * len(self.terms)

    def with_terms(self, terms: Iterable[Term]) -> Likelihood:
        return Likelihood(list(terms), self.merged)

    def with_term(self, position: int, term: Term) -> Likelihood:
        return self.with_terms([*self.terms[:position], term, *self.terms[position + 1 :]])

    def add_evidence(
        self, modes: Sequence[Inquiry], resources: Resources, nodes: np.ndarray | None = None
    ) -> list[TermSums]:
        """Add each node's gradient and precision, in one pass over its pairs in all terms.

        `nodes` may list some of a one-mode network's.
        """
        found = self._pass(modes, resources, nodes, unabridged=False)
        return [one.term_sums(by_mode) for one, by_mode in found]

    def _pass(
        self,
        modes: Sequence[Inquiry],
        resources: Resources,
        nodes: np.ndarray | None,
        unabridged: bool,
    ) -> Iterable[tuple[Pass, Sequence[EdgeSums]]]:
        """For each term, with the edge kernel's sums by mode."""
        means, totals = [mode.means for mode in modes], [mode.totals for mode in modes]
        laws = [term.law.unabridged() if unabridged else term.law for term in self.terms]
        with resources.phase("pair sweep"):
            n_threads = resources.n_threads
            passes = [
                Pass(term, law, means, totals, n_threads, nodes)
                for term, law in zip(self.terms, laws, strict=True)
            ]
        by_mode = []
        with resources.phase("edge terms"):
            for position, mode in enumerate(modes):
                terms = [one.for_mode(position) for one in passes]
                ends = Ends.of(means, position)
                by_mode.append(mode.q.add_edges(mode.evidence, terms, ends, n_threads, nodes))
        return zip(passes, zip(*by_mode, strict=True), strict=True)

    def update(self, sums: Sequence[TermSums], step: CompatibilityStep) -> float:
        """Update each term's parameters. Returns their divergence from their priors."""
        of_terms = sum(term.update(own, step) for term, own in zip(self.terms, sums, strict=True))
        return of_terms + self._update_propensities(sums, step.length)

    def _update_propensities(self, sums: Sequence[TermSums], length: float) -> float:
        """All terms have them, or none does."""
        before = [term.propensities for term in self.terms if term.propensities]
        if not before:
            return 0.0
        by_node = [own.by_node for own in sums if own.by_node]
        after, divergence = updated_propensities(before, by_node, length)
        for term, own in zip(self.terms, after, strict=True):
            term.propensities = own
        return divergence

    def factors_change_from(
        self, earlier: Likelihood, sums: Sequence[TermSums], has_activities: bool
    ) -> float:
        triples = zip(self.terms, earlier.terms, sums, strict=True)
        return max(
            term.factors_change_from(before, own, has_activities) for term, before, own in triples
        )

    def normalise_factors(self, n_threads: int) -> None:
        for term in self.terms:
            term.normalise_factors(n_threads)

    def refit_ties(self, means: PairMeans) -> float:
        return max(term.refit_ties(means) for term in self.terms)

    def lift_idle_roles(self, totals: Sequence[Totals], least_share: float) -> None:
        """Scale up the rates of each role that has less than this share of the median's edges, in
        all relations together."""
        B = sum(term.compatibility for term in self.terms)
        sent = np.einsum("tkl,tl->k", B, totals[-1].features[:, 1])
        received = np.einsum("tlk,tl->k", B, totals[0].features[:, 0])
        by_mode = [sent, received] if self.graph.is_two_mode else [sent + received]
        lifts = [np.maximum(least_share * np.median(own) / own, 1) for own in by_mode]
        for term in self.terms:
            lifted = term.compatibility * np.maximum.outer(lifts[0], lifts[-1])
            term.compatibility = lifted.clip(*term.law.bounds)

    def degree_ratios(self, memberships: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Each node's degree over what its memberships alone would give it, by side."""
        by_term = [term.degrees(memberships) for term in self.terms]
        by_side = (np.sum(own, axis=0) for own in zip(*by_term, strict=True))
        return [(observed + 1) / (expected + 1) for observed, expected in by_side]

    def copy(self) -> Likelihood:
        """One whose parameters stay as they are when this one is updated."""
        return self.with_terms(replace(term) for term in self.terms)

    def extrapolated(self, earlier: Likelihood, weight: float) -> Likelihood:
        pairs = zip(self.terms, earlier.terms, strict=True)
        return self.with_terms(term.extrapolated(before, weight) for term, before in pairs)

    def edge_shares(self, sums: Sequence[TermSums]) -> np.ndarray:
        """Of the expected edges, by term, snapshot and pair of roles. These weigh a move of B."""
        pairs = zip(self.terms, sums, strict=True)
        expected = np.concatenate([(own.trials * one.compatibility).ravel() for one, own in pairs])
        return expected / max(expected.sum(), 1e-300)

    def exact(
        self, states: Sequence[np.ndarray], layouts: Sequence[Layout], n_threads: int
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """The log-likelihood of each snapshot (T,), and its gradient in each mode's states."""
        first, *others = self.terms
        if not (others or first.graph.is_two_mode or first.memory.strength):
            found = first.law.exact(
                first.graph, first.compatibility, states[0], layouts[0], n_threads
            )
            if found is not None:
                return found[0] + first.constant, [found[1]]
        modes = []
        for own, layout, graph in zip(states, layouts, self.graph.by_mode, strict=True):
            # A Gaussian without spread has every quadrature point at its mean.
            q = gaussians_for(layout).at(own, layout)
            means = Means.around(np.zeros((*graph.present.shape, layout.n_roles)), layout)
            sums = q.expect(means, graph.present, n_threads)
            modes.append(Inquiry(Evidence.empty(q), q, means, Totals(sums.features, sums.products)))
        passes = self._pass(modes, Resources(n_threads), None, unabridged=True)
        value = np.sum([one.log_likelihood(by_mode) for one, by_mode in passes], axis=0)
        constant = sum(term.constant for term in self.terms)
        return value + constant, [mode.evidence.gradient for mode in modes]

    def prepared(self, by_degree: bool, n_threads: int) -> Likelihood:
        return self.with_terms(term.prepared(by_degree, n_threads) for term in self.terms)

    def fitted_to(self, memberships: Sequence[np.ndarray], n_threads: int) -> Likelihood:
        return self.with_terms(term.fitted_to(memberships, n_threads) for term in self.terms)

    def at_random(self, rng: np.random.Generator) -> Likelihood:
        return self.with_terms(term.at_random(rng) for term in self.terms)

    def continued(self, earlier: Likelihood, times: np.ndarray, nodes: np.ndarray) -> Likelihood:
        pairs = zip(self.terms, earlier.terms, strict=True)
        return self.with_terms(term.continued(before, times, nodes) for term, before in pairs)

    def repeated(self, n: int) -> Likelihood:
        merged = None if self.merged is None else self.merged.repeated(n)
        return Likelihood([term.repeated(n) for term in self.terms], merged)

    def bounded(self, bounds: tuple[float, float] | None = None) -> Likelihood:
        return self.with_terms(term.bounded(bounds) for term in self.terms)

    def rescale(self, factor: float) -> None:
        for term in self.terms:
            term.rescale(factor)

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
