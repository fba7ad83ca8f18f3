"""Forecasts that need no fit. Each takes the past snapshots, (T, N, N), and scores every pair."""

import numpy as np
from scipy import sparse

from dmmsb import Network


def history(past: np.ndarray, decay: float = 0.6) -> np.ndarray:
    """The past adjacency matrices, summed with this decay."""
    total = np.zeros(past.shape[1:])
    for snapshot in past:
        total = decay * total + snapshot
    return total


def history_and_neighbours(past: np.ndarray) -> np.ndarray:
    """History plus common neighbours, among which a busy one counts for less."""
    recent = history(past, 0.7)
    ties = 0.3 * (recent + recent.T)
    weighted = ties / np.sqrt(ties.sum(axis=0) + 0.3)
    return history(past) + 0.3 * weighted @ weighted.T


def ever_linked(network: Network) -> sparse.csr_array:
    """(N, N), either way."""
    edges = sum(network.adjacency(time) for time in network.times)
    return sparse.csr_array((edges + edges.T > 0) * 1.0)


def resource_allocation(edges: sparse.csr_array) -> sparse.csr_array:
    """Common neighbours, each over its degree (Zhou, Lü and Zhang 2009)."""
    return sparse.csr_array((edges / edges.sum(axis=0).clip(1)) @ edges)


def of_edges(network: Network, t: np.ndarray, i: np.ndarray, j: np.ndarray) -> list[np.ndarray]:
    """By position: the product of the degrees, common neighbours over all times, and the number of
    the pair's edges either way."""
    by_time = [network.adjacency(time) for time in network.times]
    sent, received = (np.array([one.sum(axis=axis) for one in by_time]) for axis in (1, 0))
    in_all, shared = sum(by_time), resource_allocation(ever_linked(network))
    return [sent[t, i] * received[t, j], shared[i, j], (in_all + in_all.T)[i, j]]


def label_propagation(edges: sparse.csr_array, known: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """(2, N): by Zhu and Ghahramani's (2002), and by the spreading of Zhou and others (2003)."""
    given = np.zeros((edges.shape[0], labels.max() + 1))
    given[known, labels] = 1
    degrees, held, spread = edges.sum(axis=1).clip(1)[:, None], given, given
    for _ in range(50):
        held = edges @ held / degrees
        held[known] = given[known]
        spread = 0.9 * (edges @ (spread / degrees**0.5)) / degrees**0.5 + given
    return np.argmax([held, spread], axis=2)
