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

from .._saved import Arrays, Saved
from ..network.graph import Graph
from .edge_terms import NodeFactors
from .states import Means

MOST_FACTOR_VARIANCE = 4.0
FACTOR_LIMITS = 1e-6, 1e6  # of a factor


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
        factors = saved.array("propensities", self.factors.shape, *FACTOR_LIMITS)
        return Propensities(
            factors, saved.number("propensity_variance", 1e-12, MOST_FACTOR_VARIANCE)
        )
