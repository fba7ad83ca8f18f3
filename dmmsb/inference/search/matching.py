"""Aligns the snapshots of a two-mode network.

Given one mode's order of roles, the best order of the other's is a linear assignment. So the two
take turns, from a few first guesses.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..likelihood.blocks import block_densities
from .orders import every_order
from .tracks import FIRST_CORRELATION, Tracks

_FEW_ROLES = 4  # every order of so few is a first guess
_N_ROUNDS, _MOST_TURNS = 2, 6


def align_two_modes(
    blocks: np.ndarray, tracks: Sequence[Tracks], settled: np.ndarray, free: np.ndarray
) -> list[np.ndarray]:
    """`blocks` are each snapshot's edges and pairs, (T, 2, K, L). They, and the tracks, are
    renumbered in place. Each free snapshot is set beside all that have been placed."""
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

    guesses = list(every_order(K)) if K <= _FEW_ROLES else [np.arange(K)]
    if K > _FEW_ROLES:
        # Each row's densities, sorted, do not depend on the order of the columns.
        profiles = np.sort(logs), np.sort(np.log(block_densities(own)))
        guesses += [_assigned(staying[0]), best_rows(_assigned(staying[1]))]
        guesses.append(_assigned(profiles[0] @ profiles[1].T))
    return max(map(climbed, guesses), key=lambda found: found[0])[1:]


def _assigned(gains: np.ndarray) -> np.ndarray:
    return linear_sum_assignment(gains, maximize=True)[1]
