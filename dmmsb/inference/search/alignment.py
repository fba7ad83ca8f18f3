"""Makes a role mean the same at every snapshot."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..graph import Graph
from ..likelihood.blocks import count_blocks
from .orders import FEW_ROLES, climb, linear_scores, moved, quadratic_scores
from .tracks import FIRST_CORRELATION, Tracks

_MOST_ROUNDS = 2
_CLEAR = 2.0  # a lead in log-likelihood that chance among the nodes seldom overturns


def align_snapshots(
    graph: Graph, memberships: np.ndarray, n_threads: int, settled: np.ndarray | None = None
) -> np.ndarray:
    """An order of the roles for each snapshot, (T, K). Those marked `settled` keep theirs."""
    blocks = np.stack(count_blocks(graph, memberships, n_threads), axis=1)
    return Alignment(blocks, Tracks.of(memberships, graph.degrees > 0), settled).run()


class Alignment:
    """Seeks the orders under which the snapshots share one B, and nodes keep their roles.

    The nodes count only as far as they do keep them. The inputs are reordered in place.
    """

    def __init__(self, blocks: np.ndarray, tracks: Tracks, settled: np.ndarray | None) -> None:
        """`blocks` is (T, 2, K, K): the edges, and the pairs, between each two roles."""
        T, _, K, _ = blocks.shape
        self.blocks, self.tracks, self.orders = blocks, tracks, np.tile(np.arange(K), (T, 1))
        has_edges = blocks[:, 0].any(axis=(1, 2))
        if settled is None or not settled.any():  # one snapshot must anchor the numbering
            settled = np.arange(T) == has_edges.argmax()
        self.settled, self.free = settled, np.flatnonzero(has_edges & ~settled).tolist()
        self.correlation = FIRST_CORRELATION

    def run(self) -> np.ndarray:
        self._place_in_turn()
        for _ in range(_MOST_ROUNDS):
            self.correlation, orders_before = self.tracks.correlation(), self.orders.copy()
            self._move_tails()
            self._move_each()
            if np.array_equal(self.orders, orders_before):
                break
        return self.orders

    def _place_in_turn(self) -> None:
        """Match each snapshot with those placed so far."""
        placed = self.blocks[self.settled].sum(axis=0)
        for t in self.free:
            gains = self._gains(self.tracks.before[t], t)
            self._reorder(t, _best_order(self.blocks[t], placed, gains, from_scratch=True))
            placed += self.blocks[t]

    def _move_tails(self) -> None:
        """Reorder all snapshots from one on, together, which mends a single wrong match.

        The nodes that skip the first of those snapshots have a say too.
        """
        first = np.flatnonzero(self.settled)[-1] + 1
        head, tail = self.blocks[:first].sum(axis=0), self.blocks[first:].sum(axis=0)
        pending = np.arange(self.orders.shape[1])  # the tail's order, applied as it is reached
        for t in (t for t in self.free if t >= first):
            gains = self.tracks.gains(self.tracks.before[t], self.tracks.since[t], self.correlation)
            order = _best_order(tail, head, gains[:, pending])
            pending = pending[order]
            self._reorder(t, pending)
            head += self.blocks[t]
            tail = np.maximum(_reordered(tail, order) - self.blocks[t], 0)

    def _move_each(self) -> None:
        """Match each snapshot with all the others."""
        total = self.blocks.sum(axis=0)
        for t in self.free:
            others = np.maximum(total - self.blocks[t], 0)
            gains = self._gains(self.tracks.before[t], t) + self._gains(self.tracks.since[t + 1], t)
            self._reorder(t, _best_order(self.blocks[t], others, gains))
            total = others + self.blocks[t]

    def _gains(self, other_times: np.ndarray, t: int) -> np.ndarray:
        """Between snapshot t and another time for each node."""
        return self.tracks.gains(other_times, np.full_like(other_times, t), self.correlation)

    def _reorder(self, t: int, order: np.ndarray) -> None:
        if (order[1:] < order[:-1]).any():
            self.orders[t] = self.orders[t, order]
            self.blocks[t] = _reordered(self.blocks[t], order)
            self.tracks.logits[t] = self.tracks.logits[t].take(order, axis=1)


def _reordered(blocks: np.ndarray, order: np.ndarray) -> np.ndarray:
    return blocks.take(order, axis=1).take(order, axis=2)


def relabelled(memberships: np.ndarray, orders: np.ndarray) -> np.ndarray:
    return np.array(
        [one.take(order, axis=1) for one, order in zip(memberships, orders, strict=True)]
    )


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


def _best_order(
    own: np.ndarray, others: np.ndarray, staying: np.ndarray, from_scratch: bool = False
) -> np.ndarray:
    """For `own` blocks, beside `others`. `staying[k, l]` is gained if role l becomes role k."""
    density, unchanged = _densities(others), np.arange(len(staying))

    def score_moves(order: np.ndarray) -> np.ndarray:
        return _block_scores(order, own, density) + linear_scores(order, staying)

    if len(staying) <= FEW_ROLES:
        return moved(unchanged, int(score_moves(unchanged).argmax()))
    by_nodes = linear_sum_assignment(staying, maximize=True)[1]
    if not from_scratch:
        better = max(unchanged, by_nodes, key=lambda order: score_moves(order)[0])
        return climb(better, score_moves)[1]
    # Swaps can stall, so also match the roles by their own densities.
    own_density = np.diag(own[0]) / np.maximum(np.diag(own[1]), 1e-300)
    by_density = np.argsort(own_density)[np.argsort(np.argsort(np.diag(density)))]
    results = [climb(guess, score_moves) for guess in (by_nodes, by_density)]
    return max(results, key=lambda result: result[0])[1]
