"""The paper's E-step for the roles z that each pair takes, which two solvers share."""

import numpy as np

from ...runtime.resources import Resources
from ..likelihood import Likelihood, TermSums
from ..likelihood.sweep import statistics, sweep


def expected_roles(
    likelihood: Likelihood, memberships: np.ndarray, resources: Resources
) -> tuple[np.ndarray, list[TermSums]]:
    """How often each node takes each role, (T, N, K), and the sums for each term's B.

    Every term must have the paper's Bernoulli law.
    """
    role_counts, sums = [], []
    for term in likelihood.terms:
        graph, B = term.graph, term.compatibility
        with resources.phase("pair sweep"):
            swept = sweep(graph, memberships, B, resources.n_threads)
        with resources.phase("edge terms"):
            found = statistics(graph, memberships, B, swept, resources.n_threads)
        role_counts.append(found.role_counts)
        sums.append(TermSums(found.edge_mass, found.pair_mass, float(found.log_likelihood.sum())))
    return sum(role_counts[1:], start=role_counts[0]), sums
