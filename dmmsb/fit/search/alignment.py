"""Makes a role mean the same at every snapshot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import rel_entr

from ..._native.alignment import Passes
from ...model.likelihood import Likelihood
from ..guesses import block_densities, count_blocks
from .orders import FEW_ROLES, climb_orders, every_order, linear_scores, quadratic_scores

FIRST_CORRELATION = 0.5  # a guess, until the snapshots are aligned
_FLOOR = 0.02  # added to a share, as the logarithm of a smaller one is mostly noise
_CORRELATIONS = 1e-6, 0.95
_MOST_ROUNDS = 2
_CLEAR = 2.0  # a lead in log-likelihood that chance among the nodes seldom overturns
_FEW_ROLES_OF_A_MODE = 4  # every order of so few is a first guess
_N_ROUNDS, _MOST_TURNS = 2, 6


@dataclass
class Tracks:
    """Each node's roles over time, as evidence of which role at one snapshot is which at another.
    A node is seen at the snapshots where it has an edge."""

    seen: np.ndarray  # (T, N)
    logits: np.ndarray  # (T, N, K): centred, of unit variance, and zero where it is not seen
    before: np.ndarray  # (T, N): the last earlier snapshot at which it was seen, or -1
    since: np.ndarray  # (T + 1, N): the first snapshot from this one on at which it is, or T

    @classmethod
    def of(cls, memberships: np.ndarray, seen: np.ndarray) -> Tracks:
        T, N, K = memberships.shape
        logits = memberships + _FLOOR
        np.log(logits, out=logits)
        logits -= logits @ np.full((K, 1), 1 / K)
        logits *= seen[..., None]
        variance = np.vdot(logits, logits) / max(np.count_nonzero(seen) * (K - 1), 1)
        logits /= np.sqrt(max(variance, 1e-12))
        times = np.arange(T, dtype=np.int32)[:, None]
        before, since = np.full((T, N), -1, np.int32), np.full((T + 1, N), T, np.int32)
        before[1:] = np.maximum.accumulate(np.where(seen, times, -1))[:-1]
        since[:-1] = np.minimum.accumulate(np.where(seen, times, T)[::-1])[::-1]
        return cls(seen, logits, before, since)

    def weights(self, correlation: float) -> np.ndarray:
        """What the product of a node's logits at two times adds to the log-likelihood, by the gap.

        The logits are taken to be jointly normal, with this correlation if the times are adjacent.
        """
        # Noise takes its share of the correlation once, and change takes a share at each step.
        r = correlation ** ((np.arange(len(self.seen)) + 1) / 2)
        return r / (1 - r**2)

    def correlation(self) -> float:
        """Of a node's logits at adjacent snapshots. The first guess counts as one more pair."""
        n_pairs = np.count_nonzero(self.seen[:-1] & self.seen[1:])
        products = np.vdot(self.logits[:-1], self.logits[1:]) / max(self.logits.shape[2] - 1, 1)
        return float(np.clip((products + FIRST_CORRELATION) / (n_pairs + 1), *_CORRELATIONS))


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
        return climb_orders(better, score_moves)[1]
    # Swaps can stall, so also match the roles by their own densities.
    own_density = np.diag(own[0]) / np.maximum(np.diag(own[1]), 1e-300)
    by_density = np.argsort(own_density)[np.argsort(np.argsort(np.diag(density)))]
    results = [climb_orders(guess, score_moves) for guess in (by_nodes, by_density)]
    return max(results, key=lambda result: result[0])[1]


def align_two_modes(
    blocks: np.ndarray, tracks: Sequence[Tracks], settled: np.ndarray, free: np.ndarray
) -> list[np.ndarray]:
    """`blocks` are each snapshot's edges and pairs, (T, 2, K, L). They, and the tracks, are
    renumbered in place. Each free snapshot is set beside all that have been placed.

    Given one mode's order of roles, the best order of the other's is a linear assignment. So the
    two take turns, from a few first guesses.
    """
    orders = [np.tile(np.arange(K), (len(blocks), 1)) for K in blocks.shape[2:]]
    is_placed, total = settled.copy(), blocks[settled].sum(axis=0)
    weights = [own.weights(FIRST_CORRELATION) for own in tracks]
    for _ in range(_N_ROUNDS):
        for t in free:
            others = np.maximum(total - blocks[t], 0) if is_placed[t] else total
            staying = [_staying(*pair, t, is_placed) for pair in zip(tracks, weights, strict=True)]
            rows, columns = _best_orders(blocks[t], block_densities(others), staying)
            blocks[t], is_placed[t] = blocks[t][:, rows][:, :, columns], True
            total = others + blocks[t]
            for own, track, order in zip(orders, tracks, (rows, columns), strict=True):
                own[t], track.logits[t] = own[t, order], track.logits[t][:, order]
        weights = [own.weights(own.correlation()) for own in tracks]
    return orders


def _staying(tracks: Tracks, weights: np.ndarray, t: int, is_placed: np.ndarray) -> np.ndarray:
    """Entry [k, l] is gained if role l becomes role k, from each node's nearest other times."""
    gains = np.zeros((tracks.logits.shape[2],) * 2)
    for other in (tracks.before[t], tracks.since[t + 1]):
        (nodes,) = np.nonzero(tracks.seen[t] & (other >= 0) & (other < len(is_placed)))
        nodes = nodes[is_placed[other[nodes]]]
        there = tracks.logits[other[nodes], nodes] * weights[np.abs(other[nodes] - t), None]
        gains += there.T @ tracks.logits[t, nodes]
    return gains


def _best_orders(
    own: np.ndarray, density: np.ndarray, staying: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Of the rows and of the columns, by the Poisson log-likelihood at the snapshot's own rate."""
    if density.shape[0] > density.shape[1]:
        columns, rows = _best_orders(own.mT, density.T, staying[::-1])
        return rows, columns
    edges, pairs = own
    expected = density * edges.sum() / max(pairs.sum() * density.mean(), 1e-300)
    logs, K = np.log(density), len(density)

    def best_columns(rows: np.ndarray) -> np.ndarray:
        return _assigned(logs.T @ edges[rows] - expected.T @ pairs[rows] + staying[1])

    def best_rows(columns: np.ndarray) -> np.ndarray:
        return _assigned(logs @ edges[:, columns].T - expected @ pairs[:, columns].T + staying[0])

    def climbed(rows: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        columns = best_columns(rows)
        for _ in range(_MOST_TURNS):
            before, rows = rows, best_rows(columns)
            if (rows == before).all():
                break
            columns = best_columns(rows)
        cells = np.ix_(rows, columns)
        n_expected = np.vdot(pairs[cells], density) + 1e-300
        score = np.vdot(edges[cells], logs) - edges.sum() * np.log(n_expected)
        score += np.trace(staying[0][:, rows]) + np.trace(staying[1][:, columns])
        return score, rows, columns

    guesses = list(every_order(K)) if K <= _FEW_ROLES_OF_A_MODE else [np.arange(K)]
    if K > _FEW_ROLES_OF_A_MODE:
        # Each row's densities, sorted, do not depend on the order of the columns.
        profiles = np.sort(logs), np.sort(np.log(block_densities(own)))
        guesses += [_assigned(staying[0]), best_rows(_assigned(staying[1]))]
        guesses.append(_assigned(profiles[0] @ profiles[1].T))
    return max(map(climbed, guesses), key=lambda found: found[0])[1:]


def _assigned(gains: np.ndarray) -> np.ndarray:
    return linear_sum_assignment(gains, maximize=True)[1]
