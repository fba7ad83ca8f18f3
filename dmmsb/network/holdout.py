"""Folds of pairs to hide from a fit and then score it on."""

from typing import NamedTuple

import numpy as np

from .links import Triples
from .network import Network

_LEAST_SAMPLE = 500_000  # pairs a fold; a network with more has its non-edges sampled


class Fold(NamedTuple):
    triples: Triples
    values: np.ndarray  # each pair's weight, or zero
    non_edge_weight: float  # how many non-edges each one here stands for
    thinning: float  # the density that a fit of the rest sees, over the true one


def folds(network: Network, n_folds: int, share: float, rng: np.random.Generator) -> list[Fold]:
    """Disjoint folds, each with `share` of the observed pairs.

    In a large sparse network that would be far more pairs than edges, so a fold takes its share
    of the edges but only a sample of the non-edges.
    """
    (T, N), edges = network.present.shape, network._edges
    n_pairs = T * N * N
    size = max(1, int(min(share * n_pairs, max(_LEAST_SAMPLE, 3 * share * len(edges)))))
    sampled = size / n_pairs
    rest, j = np.divmod(rng.choice(n_pairs, min(n_folds * size, n_pairs), replace=False), N)
    t, i = np.divmod(rest, N)
    usable = (i != j if network.directed else i < j) & network.present[t, i] & network.present[t, j]
    usable &= (network._hidden.find((t, i, j)) < 0) & (edges.find((t, i, j)) < 0)
    non_edge_fold = np.where(usable, np.arange(len(t)) // size, -1)

    listed = edges.triples()
    edge_fold = np.where(
        network.directed | (listed[1] < listed[2]), rng.random(len(edges)) // share, -1
    )
    found = []
    for fold in range(n_folds):
        on, off = edge_fold == fold, non_edge_fold == fold
        a, b, c = (np.concatenate([e[on], n[off]]) for e, n in zip(listed, (t, i, j), strict=True))
        values = np.concatenate([edges.weights()[on], np.zeros(off.sum())])
        found.append(Fold((a, b, c), values, share / sampled, (1 - share) / (1 - sampled)))
    return found
