"""Makes a role mean the same at every snapshot."""

from collections.abc import Callable
from functools import cache
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from .._native.neighbours import neighbour_sums
from .graph import Graph
from .prior import outer


class Blocks(NamedTuple):
    """Edges and pairs between roles, (T, K, K), with nodes shared out by their memberships."""

    edges: np.ndarray
    pairs: np.ndarray


def count_blocks(graph: Graph, memberships: np.ndarray, n_threads: int) -> Blocks:
    present = graph.present.astype(np.float64)
    if not graph.present.all():
        memberships = memberships * present[..., None]
    edges = memberships.mT @ neighbour_sums(graph.edges[:1], memberships, present, n_threads)
    sizes = np.ones(present.shape[1]) @ memberships
    return Blocks(edges, np.maximum(outer(sizes, sizes) - memberships.mT @ memberships, 0))


def align_snapshots(
    graph: Graph, memberships: np.ndarray, n_threads: int, settled: np.ndarray | None = None
) -> np.ndarray:
    """An order of the roles for each snapshot, (T, K). Those marked `settled` keep theirs.

    Each snapshot takes the order under which its blocks are likeliest, given the other
    snapshots' densities and the roles that its nodes had just before. The second counts only
    as far as nodes do keep their roles.
    """
    T, _, K = memberships.shape
    edges, pairs = count_blocks(graph, memberships, n_threads)
    linked = memberships * (graph.degrees > 0)[..., None]
    filled = np.flatnonzero(graph.degrees.any(axis=1))
    orders = np.tile(np.arange(K), (T, 1))
    settled = np.zeros(T, dtype=bool) if settled is None else settled
    placed = np.stack([edges, pairs]) * settled[:, None, None]
    for _ in range(2):
        for position, t in enumerate(filled):
            placed[:, t] = 0
            others = placed.sum(axis=1)
            if others[0].any() and not settled[t] and (position or settled.any()):
                density = (others[0] + 0.5) / (others[1] + 0.5 * others[1].sum() / others[0].sum())
                before = filled[position - 1]
                overlap = (linked[before].T @ linked[t])[orders[before]] * (position > 0)
                orders[t] = _best_order(edges[t], pairs[t], density, _staying(overlap))
            placed[:, t] = np.stack([edges[t], pairs[t]])[:, orders[t]][:, :, orders[t]]
    return orders


def relabelled(memberships: np.ndarray, orders: np.ndarray) -> np.ndarray:
    return np.array(
        [one.take(order, axis=1) for one, order in zip(memberships, orders, strict=True)]
    )


def _staying(overlap: np.ndarray) -> np.ndarray:
    """The log-likelihood gained by matching each earlier role with each role now."""
    rows, columns = linear_sum_assignment(overlap, maximize=True)
    total = overlap.sum() + 2
    kept = (overlap[rows, columns].sum() + 1) / total
    chance = (overlap.sum(axis=1) @ overlap.sum(axis=0)[columns] / total + 1) / total
    return overlap * max(np.log(kept * (1 - chance) / (chance * (1 - kept))), 1e-6)


@cache
def _moves(K: int) -> np.ndarray:
    """Every order of a few roles, and every swap of two among many. The first is no move."""
    if K <= 5:
        return np.array(list(permutations(range(K))))
    moves = np.tile(np.arange(K), (1 + K * (K - 1) // 2, 1))
    for move, (a, b) in zip(moves[1:], combinations(range(K), 2), strict=True):
        move[[a, b]] = b, a
    return moves


def climb(order: np.ndarray, score: Callable[[np.ndarray], np.ndarray]) -> tuple[float, np.ndarray]:
    """The best score and order that moves lead to. `score` takes many orders, (n, K)."""
    while True:
        tried = order[_moves(len(order))]
        scores = score(tried)
        if scores.max() <= scores[0] + 1e-6:
            return scores[0], order
        order = tried[scores.argmax()]


def _best_order(
    edges: np.ndarray, pairs: np.ndarray, density: np.ndarray, staying: np.ndarray
) -> np.ndarray:
    K = len(density)
    log_density = np.log(density).ravel()

    def score(orders: np.ndarray) -> np.ndarray:
        cells = (orders[:, :, None] * K + orders[:, None, :]).reshape(len(orders), -1)
        # Poisson blocks, at whatever overall rate fits this snapshot.
        expected = np.log(pairs.take(cells) @ density.ravel() + 1e-300)
        blocks = edges.take(cells) @ log_density - edges.sum() * expected
        return blocks + staying[np.arange(K), orders].sum(axis=1)

    own = np.diag(edges) / np.maximum(np.diag(pairs), 1e-300)
    by_density = np.argsort(own)[np.argsort(np.argsort(np.diag(density)))]
    guesses = [linear_sum_assignment(staying, maximize=True)[1], by_density]
    return max(
        (climb(guess, score) for guess in guesses[: 1 + (K > 5)]), key=lambda found: found[0]
    )[1]
