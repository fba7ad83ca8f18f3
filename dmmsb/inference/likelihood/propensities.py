"""How far each node leans to each relation, beyond what its roles and its activities say.

The lawyer whom all ask for advice need not be the one with most friends. So with activities, a
node's rates in a relation have a factor s for each side, which is the same at all snapshots. It has
a Gamma prior of mean one, whose variance is learned. A node's factors average to one over its
expected events, so they only share its activity out among the relations.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._saved import Arrays, Saved
from ...network.graph import Graph
from ..families import NodeFactors
from ..means import Means

_DOUBT = 3.0  # a variance within so many standard errors of zero is put down to chance
_MOST_VARIANCE = 4.0
_LIMITS = 1e-6, 1e6  # of a factor
_BALANCING_ROUNDS = 2
_TINY = 1e-12


class NodeSums(NamedTuple):
    """Over each node's pairs at all snapshots, at the means: (sides, N), or that for each term."""

    events: np.ndarray
    expected: np.ndarray


@dataclass(frozen=True)
class Propensities:
    """Of one relation."""

    factors: np.ndarray  # (sides, N): s
    variance: float = 0.0  # of the prior, which all relations share; if zero, every factor is one

    @classmethod
    def none_yet(cls, graph: Graph) -> Propensities:
        return cls(np.ones((graph.n_sides, graph.present.shape[1])))

    def applied(self, by_mode: Sequence[Means], graph: Graph) -> list[Means]:
        """With features that this relation's B acts on."""
        rows = [self.factors[:1], self.factors[1:]] if graph.is_two_mode else [self.factors]
        return [
            Means(means.memberships, means.features * own[:, None, nodes, None])
            for means, own, nodes in zip(by_mode, rows, graph.modes, strict=True)
        ]

    def for_kernel(self, graph: Graph) -> list[NodeFactors]:
        """By mode, with room for the sums."""
        T, factors = len(graph.present), self.factors
        ends = [(factors, factors[::-1].copy())]
        if graph.is_two_mode:
            sources, targets = factors[:1, graph.modes[0]], factors[1:, graph.modes[1]]
            ends = [(sources, targets), (targets, sources)]
        return [
            NodeFactors(own, partners, not self.variance, *np.zeros((2, len(own), T, own.shape[1])))
            for own, partners in ends
        ]

    def sums(self, by_mode: Sequence[NodeFactors], graph: Graph) -> NodeSums:
        """From what the kernels wrote."""
        found = np.zeros((2, *self.factors.shape))
        for position, (own, nodes) in enumerate(zip(by_mode, graph.modes, strict=True)):
            sides = slice(position, position + len(own.events))
            found[:, sides, nodes] = own.events.sum(axis=1), own.expected.sum(axis=1)
        return NodeSums(*found)

    def distance_from(self, earlier: Propensities, sums: NodeSums) -> float:
        """The root mean square, over the events, of the move of a log factor."""
        if not (self.variance or earlier.variance):
            return 0.0
        squares = np.log(self.factors / earlier.factors) ** 2
        return float(np.sqrt(np.vdot(squares, sums.events) / max(sums.events.sum(), 1)))

    def continued(self, earlier: Propensities | None, nodes: np.ndarray) -> Propensities:
        """`nodes` has each one's position in the earlier fit, or -1."""
        if earlier is None:
            return self
        known = earlier.factors.take(nodes, axis=1)
        return Propensities(np.where(nodes < 0, 1.0, known), earlier.variance)

    def saved(self) -> Arrays:
        arrays = {"propensities": self.factors, "propensity_variance": np.array(self.variance)}
        return arrays if self.variance else {}

    def restored(self, saved: Saved) -> Propensities:
        if "propensities" not in saved:
            return Propensities(np.ones(self.factors.shape))
        factors = saved.array("propensities", self.factors.shape, *_LIMITS)
        return Propensities(factors, saved.number("propensity_variance", _TINY, _MOST_VARIANCE))


def updated_propensities(
    by_term: Sequence[Propensities], sums: Sequence[NodeSums], length: float
) -> tuple[list[Propensities], float]:
    """A step of this length towards each factor's posterior mean. Returns their divergence from
    their prior too."""
    before = np.array([one.factors for one in by_term])
    events, expected = np.moveaxis(np.array(sums), 1, 0)
    expected = _balanced(np.maximum(expected, 0) / before, events)
    shares = expected / np.maximum(expected.sum(axis=0), _TINY)
    variance = _likeliest_variance(events, expected, shares, by_term[0].variance)
    if variance < _TINY:
        return [Propensities(np.ones(one.shape)) for one in before], 0.0
    wanted = (1 + variance * events) / (1 + variance * expected)
    factors = before ** (1 - length) * wanted**length
    level = (shares * factors).sum(axis=0)
    factors = (factors / np.where(level > _TINY, level, 1)).clip(*_LIMITS)
    # Laplace's approximation. A node's total is fixed, which leaves 1 - share of each factor free.
    misfit = (wanted - np.log(wanted) - 1) / variance
    narrowing = (1 - shares) * np.log1p(variance * expected) / 2
    return [Propensities(one, variance) for one in factors], float((misfit + narrowing).sum())


def _balanced(expected: np.ndarray, events: np.ndarray) -> np.ndarray:
    """Scaled to each relation's events and to each node's, which are for B and the activities to
    explain. All are (terms, sides, N)."""
    for axis in (2, 0) * _BALANCING_ROUNDS:
        totals = events.sum(axis=axis, keepdims=True), expected.sum(axis=axis, keepdims=True)
        expected = expected * (totals[0] / np.maximum(totals[1], _TINY))
    return expected


def _likeliest_variance(
    events: np.ndarray, expected: np.ndarray, shares: np.ndarray, before: float
) -> float:
    """A scoring step from the variance before. A node's events in a relation vary by
    `by_chance` + variance × `by_factors` about what is expected."""
    by_chance = expected * (1 - shares)
    by_factors = expected**2 * (1 - 2 * shares + (shares**2).sum(axis=0))
    # Adding one keeps an event that was hardly expected from deciding the matter.
    weights = by_factors / (by_chance + before * by_factors + 1) ** 2
    information = float(np.vdot(weights, by_factors))
    if information < _TINY:
        return 0.0
    estimate = float(np.vdot(weights, (events - expected) ** 2 - by_chance)) / information
    # Each deviation is mirrored in the node's other relations, so only some are independent.
    n_terms = len(events)
    doubt = _DOUBT * np.sqrt(2 * n_terms / (n_terms - 1) / information)
    if estimate <= doubt:
        return 0.0
    return min(estimate - float(doubt**2) / estimate, _MOST_VARIANCE)  # with no jump at the doubt
