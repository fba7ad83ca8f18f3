"""Makes a role mean the same at every snapshot."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import rel_entr

from ..._native.alignment import Passes
from ..likelihood import Likelihood
from ..likelihood.blocks import block_densities, count_blocks
from .matching import align_two_modes
from .orders import FEW_ROLES, climb, every_order, linear_scores, quadratic_scores
from .tracks import FIRST_CORRELATION, Tracks

_MOST_ROUNDS = 2
_CLEAR = 2.0  # a lead in log-likelihood that chance among the nodes seldom overturns


def align_snapshots(
    likelihood: Likelihood,
    memberships: Sequence[np.ndarray],
    n_threads: int,
    settled: np.ndarray | None = None,
    passing: Sequence[bool] = (False, False),
) -> list[np.ndarray]:
    """By mode, an order of the roles for each snapshot, (T, K). Those marked `settled` keep theirs.

    It seeks the orders under which the snapshots share one B, and nodes keep their roles. The
    nodes count only as far as they do keep them, and not at all in a mode that is `passing`.
    """
    graph, blocks = likelihood.graph, _clearest_blocks(likelihood, memberships, n_threads)
    has_edges = graph.degrees.any(axis=1)
    if settled is None or not settled.any():  # one snapshot must anchor the numbering
        settled = np.arange(len(blocks)) == has_edges.argmax()
    free = np.flatnonzero(has_edges & ~settled)
    tracks = [
        Tracks.of(own, (mode.degrees > 0) & (not passes))
        for own, mode, passes in zip(memberships, graph.by_mode, passing, strict=False)
    ]
    if graph.is_two_mode:
        return align_two_modes(blocks, tracks, settled, free)
    return [_align_one_mode(blocks, tracks[0], settled, free)]


def _clearest_blocks(
    likelihood: Likelihood, memberships: Sequence[np.ndarray], n_threads: int
) -> np.ndarray:
    """Edges and pairs, (T, 2, K, K): of one relation or of all, whichever tells roles apart best.
    Friends and enemies would cancel out in their sum."""

    def information(blocks: np.ndarray) -> float:
        edges, pairs = blocks[:, 0], blocks[:, 1] + 1e-300
        expected = pairs * (edges.sum(axis=(1, 2)) / pairs.sum(axis=(1, 2)))[:, None, None]
        return float(rel_entr(edges, expected + 1e-300).sum())

    graphs = dict.fromkeys([likelihood.graph, *likelihood.graphs])
    found = [np.stack(count_blocks(graph, memberships, n_threads), axis=1) for graph in graphs]
    return found[0] if len(found) == 1 else max(found, key=information)


def _align_one_mode(
    blocks: np.ndarray, tracks: Tracks, settled: np.ndarray, free: np.ndarray
) -> np.ndarray:
    T, _, K, _ = blocks.shape
    orders = np.tile(np.arange(K), (T, 1))
    tried = every_order(K) if K <= FEW_ROLES else None
    passes = Passes(blocks, tracks, orders, free, tried, _best_of_many)
    passes.place_in_turn(blocks[settled].sum(axis=0), tracks.weights(FIRST_CORRELATION))
    for _ in range(_MOST_ROUNDS):
        weights = tracks.weights(tracks.correlation())
        orders_before = orders.copy()
        passes.move_tails(int(np.flatnonzero(settled)[-1]) + 1, weights)
        passes.move_each(weights)
        if np.array_equal(orders, orders_before):
            break
    return orders


def relabelled(memberships: Sequence[np.ndarray], orders: Sequence[np.ndarray]) -> list[np.ndarray]:
    """By mode."""
    return [
        np.ascontiguousarray(np.take_along_axis(own, order[:, None], axis=2))
        for own, order in zip(memberships, orders, strict=True)
    ]


def share_told_apart(likelihood: Likelihood, memberships: np.ndarray, n_threads: int) -> float:
    """The share of snapshots with edges at which B alone clearly favours the roles' order."""
    blocks = _clearest_blocks(likelihood, [memberships], n_threads)
    total = blocks.sum(axis=0)
    unchanged = np.arange(memberships.shape[2])
    is_clear = []
    for own in blocks[blocks[:, 0].any(axis=(1, 2))]:
        scores = _block_scores(unchanged, own, block_densities(np.maximum(total - own, 0)))
        is_clear.append(scores[0] > scores[1:].max() + _CLEAR)
    return float(np.mean(is_clear))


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
    density, unchanged = block_densities(others), np.arange(len(staying))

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
