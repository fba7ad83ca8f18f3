"""Probabilities for pairs that were never observed, where activities and covariates multiply.

A fit takes up much of a lasting bond in the activities of its two ends. So two busy nodes that are
close, and whose own pair it never saw, get a rate that is far too high. For such pairs the rate r
is taken to have an unknown factor of its own, from a Gamma distribution with mean c and shape s:

    P(edge) = 1 - (1 + c r / s)^-s.

c and s are learned by hiding other pairs in the same way. Where the model holds, c is near one
and s is large, and nothing changes.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ..fit.estimate import GaussianEstimate
from ..fit.variational.partial_views import refitted_without
from ..network.graph import Graph
from ..network.holdout import SHARE, Fold

_MOST_FOLDS, _ENOUGH_EDGES = 5, 2000
_PRIOR_EDGES = 5.0  # what the prior that c is one is worth
_BOUNDS = (-3, 3), (1e-6, 100)  # of log c, and of 1 / s


class UnknownFactor(NamedTuple):
    mean: float  # c
    variance: float  # 1 / s: of the factor over its mean

    def hazard(self, rates: np.ndarray) -> np.ndarray:
        """Minus the logarithm of the chance of no edge."""
        return np.log1p(self.mean * self.variance * rates) / self.variance

    def probability(self, rates: np.ndarray) -> np.ndarray:
        return -np.expm1(-self.hazard(rates))


def n_folds_needed(graph: Graph) -> int:
    n_hidden = SHARE * graph.share * len(graph.outgoing)
    return int(min(np.ceil(_ENOUGH_EDGES / n_hidden), _MOST_FOLDS))


def never_observed(graph: Graph, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """Whether each pair is unobserved, or has an absent end, at every snapshot."""
    found = np.ones(i.shape, dtype=bool)
    for t in range(len(graph.present)):
        found[found] = ~graph.is_observed(t, i[found], j[found])
    return found


def learn_unknown_factor(
    estimate: GaussianEstimate, layer: int, folds: Sequence[Fold], n_threads: int
) -> UnknownFactor:
    by_fold, graph = [], estimate.likelihood.graphs[layer]
    for fold in folds:
        if np.count_nonzero(fold.values) == graph.share * len(graph.outgoing):
            return UnknownFactor(1.0, _BOUNDS[1][0])  # no edge would be left to fit
        refitted = refitted_without(estimate, layer, fold.triples, n_threads)
        term = refitted.likelihood.terms[layer]
        values = term.values(refitted.pair_means(), *fold.triples) / fold.thinning
        by_fold.append((term.law.event_share * values, fold.values != 0, fold.weights))
    return likeliest_factor(*map(np.concatenate, zip(*by_fold, strict=True)))


def likeliest_factor(rates: np.ndarray, is_edge: np.ndarray, weights: np.ndarray) -> UnknownFactor:
    of_edges, of_others, n_others = rates[is_edge], rates[~is_edge], weights[~is_edge]

    def loss(x: np.ndarray) -> float:
        factor = UnknownFactor(np.exp(x[0]), x[1])
        linked = np.log(factor.probability(of_edges) + 1e-300).sum()
        total = n_others @ factor.hazard(of_others) - linked + _PRIOR_EDGES * x[0] ** 2 / 2
        return float(total / (len(of_edges) + 1))

    log_mean, variance = minimize(loss, [0.0, 0.1], method="L-BFGS-B", bounds=_BOUNDS).x
    return UnknownFactor(float(np.exp(log_mean)), float(variance))
