"""Counts: each pair has a Poisson number of events, at its rate."""

import numpy as np
from scipy.special import gammaln, xlogy

from ...graph import Graph
from .rates import RateLaw


class Poisson(RateLaw):
    name = "poisson"
    counts = True
    description = "Poisson counts"

    def constant(self, graph: Graph) -> np.ndarray:
        edges = graph.outgoing
        log_factorials = np.bincount(
            edges.triples()[0], gammaln(edges.weights() + 1), minlength=len(graph.present)
        )
        return -graph.share * log_factorials

    def log_probability(self, observed: np.ndarray, value: np.ndarray) -> np.ndarray:
        return xlogy(observed, value) - value - gammaln(observed + 1)
