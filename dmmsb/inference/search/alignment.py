"""Makes a role mean the same at every snapshot."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..._native.alignment import Passes
from ..graph import Graph
from ..likelihood.blocks import count_blocks
from .orders import FEW_ROLES, climb, every_order, linear_scores, quadratic_scores
from .tracks import FIRST_CORRELATION, Tracks

_MOST_ROUNDS = 2
_CLEAR = 2.0  # a lead in log-likelihood that chance among the nodes seldom overturns


def align_snapshots(
    graph: Graph, memberships: np.ndarray, n_threads: int, settled: np.ndarray | None = None
) -> np.ndarray:
    """An order of the roles for each snapshot, (T, K). Those marked `settled` keep theirs.

    It seeks the orders under which the snapshots share one B, and nodes keep their roles. The
    nodes count only as far as they do keep them.
    """
    T, _, K = memberships.shape
    blocks = np.stack(count_blocks(graph, memberships, n_threads), axis=1)
    tracks, orders = Tracks.of(memberships, graph.degrees > 0), np.tile(np.arange(K), (T, 1))
    has_edges = blocks[:, 0].any(axis=(1, 2))
    if settled is None or not settled.any():  # one snapshot must anchor the numbering
        settled = np.arange(T) == has_edges.argmax()
    free, tried = np.flatnonzero(has_edges & ~settled), every_order(K) if K <= FEW_ROLES else None
    passes = Passes(blocks, tracks, orders, free, tried, _best_of_many)
    passes.place_in_turn(blocks[settled].sum(axis=0), tracks.weights(FIRST_CORRELATION))
    for _ in range(_MOST_ROUNDS):
        weights, orders_before = tracks.weights(tracks.correlation()), orders.copy()
        passes.move_tails(int(np.flatnonzero(settled)[-1]) + 1, weights)
        passes.move_each(weights)
        if np.array_equal(orders, orders_before):
            break
    return orders


def relabelled(memberships: np.ndarray, orders: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.take_along_axis(memberships, orders[:, None], axis=2))


def share_told_apart(graph: Graph, memberships: np.ndarray, n_threads: int) -> float:
    """The share of snapshots with edges at which B alone clearly favours the roles' order."""
    blocks = np.stack(count_blocks(graph, memberships, n_threads), axis=1)
    total, unchanged, is_clear = blocks.sum(axis=0), np.arange(memberships.shape[2]), []
    for own in blocks[blocks[:, 0].any(axis=(1, 2))]:
        scores = _block_scores(unchanged, own, _densities(np.maximum(total - own, 0)))
        is_clear.append(scores[0] > scores[1:].max() + _CLEAR)
    return float(np.mean(is_clear))


def _densities(blocks: np.ndarray) -> np.ndarray:
    """With half an edge added to each block."""
    edges, pairs = blocks
    pairs_an_edge = (pairs.sum() + 1) / (edges.sum() + 1e-9)
    return (edges + 0.5) / (pairs + 0.5 * pairs_an_edge)


def _block_scores(order: np.ndarray, blocks: np.ndarray, density: np.ndarray) -> np.ndarray:
    """The Poisson log-likelihood after each move, at whatever overall rate fits the blocks."""
    edges, pairs = blocks
    expected = np.maximum(quadratic_scores(order, pairs, density), 1e-300)
    return quadratic_scores(order, edges, np.log(density)) - edges.sum() * np.log(expected)


def _best_of_many(
    own: np.ndarray, others: np.ndarray, staying: np.ndarray, from_scratch: bool
) -> np.ndarray:
    """The order for `own` blocks, beside `others`, where there are too many to try each.

    `staying[k, l]` is gained if role l becomes role k.
    """
    density, unchanged = _densities(others), np.arange(len(staying))

    def score_moves(order: np.ndarray) -> np.ndarray:
        return _block_scores(order, own, density) + linear_scores(order, staying)

    by_nodes = linear_sum_assignment(staying, maximize=True)[1]
    if not from_scratch:
        better = max(unchanged, by_nodes, key=lambda order: score_moves(order)[0])
        return climb(better, score_moves)[1]
    # Swaps can stall, so also match the roles by their own densities.
    own_density = np.diag(own[0]) / np.maximum(np.diag(own[1]), 1e-300)
    by_density = np.argsort(own_density)[np.argsort(np.argsort(np.diag(density)))]
    results = [climb(guess, score_moves) for guess in (by_nodes, by_density)]
    return max(results, key=lambda result: result[0])[1]
