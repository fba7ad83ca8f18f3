"""From the rates of a span to those of its snapshots.

In each window a node has a *pace*: a factor on its activity, with a Gamma prior of mean one and
shape α. With d edges where e were expected, it is (α + d) / (α + e). Each snapshot then has the
level under which its edges are likeliest.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaln

from ..fit.estimate import Estimate
from ..model.term import Term
from ..network.links import Triples
from ..network.pooling import Pooling, ever

_SHAPES = 1e-3, 1e4
_N_ROUNDS = 8  # of EM, for the levels
_MOST_CELLS = 50_000  # that α is learned from


def expected_degrees(
    term: Term, t: int, u: np.ndarray, v: np.ndarray, present: np.ndarray
) -> np.ndarray:
    """Sent and received, (2, N), among these nodes and with the covariates of snapshot t. A pair's
    value is the dot product of its features, (N, K)."""
    if term.effects is None:
        with_itself = present * np.einsum("nk,nk->n", u, v)
        return (np.array([u @ (present @ v), v @ (present @ u)]) - with_itself).clip(0)
    identity, among = np.eye(u.shape[1])[None], present[None, :, None]
    effects = term.effects.among(np.ones(len(u), dtype=bool), t)
    swept = effects.exposure(u * among, identity, v * among, None, 1).swept
    return np.array([(u * swept[0][0]).sum(axis=1), (v * swept[-1][0]).sum(axis=1)])


@dataclass(eq=False)
class Paces:
    estimate: Estimate  # by span
    pooling: Pooling
    left_out: Triples | None = None  # edges that are not to count in a node's pace
    _levels: dict[int, np.ndarray] = field(default_factory=dict)  # by relation

    def without(self, edges: Triples, estimate: Estimate) -> Paces:
        """For an estimate that has not seen these edges. The levels stay."""
        return replace(self, estimate=estimate, left_out=edges, _levels=self._all_levels())

    @cached_property
    def _spans(self) -> np.ndarray:
        """Of the windows."""
        return self.pooling.spans.of_snapshots[self.pooling.windows[:-1]]

    def _ends(self, term: Term, span: int) -> tuple[np.ndarray, np.ndarray]:
        u, v = term.ends(self.estimate.pair_means(), span)
        return u @ term.compatibility[span], v

    def _degrees(self, triples: Triples) -> np.ndarray:
        """(sides, windows, N)."""
        (t, *ends), shape = triples, (len(self._spans), self.pooling.network.shape[1])
        rows = self.pooling.window_of[t] * shape[1]
        sides = ends if self.pooling.network.directed else ends[:1]
        return np.array(
            [np.bincount(rows + end, minlength=np.prod(shape)).reshape(shape) for end in sides]
        )

    @cached_property
    def of_nodes(self) -> np.ndarray:
        """(sides, windows, N). Without degree correction, all are one."""
        likelihood, network = self.estimate.likelihood, self.pooling.network
        if not self.estimate.layout.n_activities:
            return np.broadcast_to(1.0, (1, len(self._spans), network.shape[1]))
        degrees = sum(self._degrees(one.edges.triples()) for one in network.relations)
        assert isinstance(degrees, np.ndarray)
        shares = np.zeros((len(self.pooling.spans), 2, network.shape[1]))
        for term, (s, present) in product(likelihood.terms, enumerate(likelihood.graph.present)):
            shares[s] += expected_degrees(term, s, *self._ends(term, s), present)
        shares /= shares.sum(axis=2, keepdims=True).clip(1e-300)
        expected = shares.swapaxes(0, 1)[: len(degrees), self._spans]
        expected *= degrees.sum(axis=2, keepdims=True)
        shape = _likeliest_shape(degrees.ravel(), expected.ravel())
        if self.left_out is not None:
            t, i, j = self.left_out
            both_ways = np.tile(t, 2), np.append(i, j), np.append(j, i)
            degrees -= self._degrees(self.left_out if network.directed else both_ways)
        expected += shape
        return np.divide(shape + degrees, expected, out=expected)

    def levels(self, layer: int) -> np.ndarray:
        """(T,)."""
        if layer not in self._levels:
            self._levels[layer] = self._likeliest_levels(layer)
        return self._levels[layer]

    def _all_levels(self) -> dict[int, np.ndarray]:
        return {layer: self.levels(layer) for layer in range(len(self.estimate.likelihood.terms))}

    def _likeliest_levels(self, layer: int) -> np.ndarray:
        """Half an edge stands in for none. A binary edge may stand for several events."""
        term, pooling = self.estimate.likelihood.terms[layer], self.pooling
        relation = pooling.network.relations[layer]
        share_observed = 1 - relation.hidden.sizes() / pooling.n_pairs.clip(1)
        exposure = self._window_totals(term)[pooling.window_of] * share_observed.clip(0.01)
        exposure = exposure.clip(1e-300)
        if term.law.counts:
            return (relation.edges.totals() / pooling.units[layer]).clip(0.5) / exposure
        t, i, j = relation.edges.triples()
        values, levels = self._at_level_one(term, t, i, j), relation.edges.sizes() / exposure
        for _ in range(_N_ROUNDS):
            rates = (levels[t] * values).clip(1e-300)
            levels = np.bincount(t, rates / -np.expm1(-rates), len(levels)).clip(0.5) / exposure
        return levels

    def _window_totals(self, term: Term) -> np.ndarray:
        """Of all pairs' values in a snapshot, at a level of one."""
        present = ever(self.pooling.network.all_present, self.pooling.windows)
        totals = np.empty(len(self._spans))
        for span in range(len(self.pooling.spans)):
            u, v = self._ends(term, span)
            for window in np.flatnonzero(self._spans == span):
                sent, received = self.of_nodes[[0, -1], window, :, None]
                degrees = expected_degrees(term, span, sent * u, received * v, present[window])
                totals[window] = present[window] @ degrees[0]
        return totals

    def _at_level_one(self, term: Term, t: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        window, span = self.pooling.window_of[t], np.asarray(self.pooling.spans.of_snapshots[t])
        usual = term.usual_values(self.estimate.pair_means(), span, i, j)
        return usual * self.of_nodes[0, window, i] * self.of_nodes[-1, window, j]

    def values(self, layer: int, t: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Of pairs at the network's own snapshots."""
        term = self.estimate.likelihood.terms[layer]
        return self.levels(layer)[t] * self._at_level_one(term, t, i, j)

    def on_activities(self, side: int, t: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """Each end takes the root of the level; of the mean one, if there are several relations."""
        levels = np.mean(list(self._all_levels().values()), axis=0)
        return np.sqrt(levels)[t] * self.of_nodes[side, self.pooling.window_of[t], nodes]


def _likeliest_shape(degrees: np.ndarray, expected: np.ndarray) -> float:
    """Of a negative binomial, from evenly spaced cells."""
    cells = np.flatnonzero(expected > 0)
    cells = cells[
        np.linspace(0, len(cells), min(len(cells), _MOST_CELLS), endpoint=False).astype(int)
    ]
    d, e = degrees[cells], expected[cells]

    def misfit(log_shape: float) -> float:
        a = np.exp(log_shape)
        return -float((gammaln(a + d) - gammaln(a) + a * log_shape - (a + d) * np.log(a + e)).sum())

    return float(np.exp(minimize_scalar(misfit, bounds=np.log(_SHAPES), options={"xatol": 0.05}).x))
