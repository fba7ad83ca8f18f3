"""Makes a role mean the same at every snapshot."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..graph import Graph
from ..likelihood.blocks import count_blocks
from .orders import FEW_ROLES, climb, every_move


def align_snapshots(
    graph: Graph, memberships: np.ndarray, n_threads: int, settled: np.ndarray | None = None
) -> np.ndarray:
    """An order of the roles for each snapshot, (T, K). Those marked `settled` keep theirs.

    Each snapshot takes the order under which its blocks are likeliest, given the other
    snapshots' densities and the roles that its nodes had just before. The second counts only
    as far as nodes do keep their roles.
    """
    T, _, K = memberships.shape
    blocks = np.stack(count_blocks(graph, memberships, n_threads), axis=1)  # (T, 2, K, K)
    linked = memberships * (graph.degrees > 0)[..., None]
    with_edges = np.flatnonzero(graph.degrees.any(axis=1)).tolist()
    orders = np.tile(np.arange(K), (T, 1))
    if settled is None or not settled.any():  # one snapshot must anchor the numbering
        settled = np.isin(np.arange(T), with_edges[:1])
    aligned = np.where(settled[:, None, None, None], blocks, 0)  # those placed so far
    for _ in range(2):  # in the second pass, every other snapshot has been placed
        for previous, t in zip([None, *with_edges], with_edges, strict=False):
            aligned[t] = 0
            other_edges, other_pairs = aligned.sum(axis=0)
            if other_edges.any() and not settled[t]:
                pairs_an_edge = other_pairs.sum() / other_edges.sum()
                density = (other_edges + 0.5) / (other_pairs + 0.5 * pairs_an_edge)
                overlap = np.zeros((K, K))
                if previous is not None:
                    overlap = (linked[previous].T @ linked[t])[orders[previous]]
                orders[t] = _best_order(blocks[t, 0], blocks[t, 1], density, _staying(overlap))
            aligned[t] = blocks[t][:, orders[t]][:, :, orders[t]]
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
    log_odds_ratio = np.log(kept * (1 - chance) / (chance * (1 - kept)))
    return overlap * max(log_odds_ratio, 1e-6)


def _best_order(
    edges: np.ndarray, pairs: np.ndarray, density: np.ndarray, staying: np.ndarray
) -> np.ndarray:
    K, log_density = len(density), np.log(density)

    def score_moves(order: np.ndarray) -> np.ndarray:
        """Poisson blocks, at whatever overall rate fits this snapshot."""
        orders = order[every_move(K)]
        cells = (orders[:, :, None] * K + orders[:, None, :]).reshape(len(orders), -1)
        expected = np.log(pairs.take(cells) @ density.ravel() + 1e-300)
        blocks = edges.take(cells) @ log_density.ravel() - edges.sum() * expected
        return blocks + staying[np.arange(K), orders].sum(axis=1)

    guesses = [linear_sum_assignment(staying, maximize=True)[1]]
    if K > FEW_ROLES:  # swaps can stall, so also match the roles by their own densities
        own_density = np.diag(edges) / np.maximum(np.diag(pairs), 1e-300)
        guesses.append(np.argsort(own_density)[np.argsort(np.argsort(np.diag(density)))])
    results = [climb(guess, score_moves) for guess in guesses]
    return max(results, key=lambda result: result[0])[1]
