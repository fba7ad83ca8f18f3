"""Draws the edges of one snapshot, in time that follows their number."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..errors import InputError

_MOST_EVENTS = 1e9
_CHUNK, _PAIRS_AT_ONCE = 1 << 18, 1 << 20

Events = tuple[np.ndarray, np.ndarray, np.ndarray]  # sources, targets and counts


def pair_values(
    senders: np.ndarray, matrix: np.ndarray, receivers: np.ndarray, i: np.ndarray, j: np.ndarray
) -> np.ndarray:
    """senders[i]' matrix receivers[j] for each pair, in bounded memory."""
    if len(i) > len(receivers) // 10 and (i == i[0]).all():  # one node, and many partners
        return (receivers @ (senders[i[0]] @ matrix)).take(j)
    out = np.empty(len(i))
    for first in range(0, len(i), _CHUNK):
        span = slice(first, first + _CHUNK)
        u, v = senders.take(i[span], axis=0), receivers.take(j[span], axis=0)
        out[span] = np.einsum("nk,nk->n", u @ matrix, v)
    return out


def pair_dots(u: np.ndarray, v: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    return pair_values(u, np.eye(u.shape[1]), v, i, j)


def in_batches(rows: np.ndarray, columns: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each of these nodes with each of those, about a million pairs at a time."""
    for batch in np.array_split(rows, len(rows) * len(columns) // _PAIRS_AT_ONCE + 1):
        yield batch.repeat(len(columns)), np.tile(columns, len(batch))


def poisson_edges(
    senders: np.ndarray,
    rates: np.ndarray,
    receivers: np.ndarray,
    directed: bool,
    rng: np.random.Generator,
) -> Events:
    """A pair's count is Poisson(senders_i' rates receivers_j).

    The total between two roles is Poisson, and given it the two ends are independent.
    """
    (N, K), L = senders.shape, receivers.shape[1]
    expected = rates * np.outer(senders.sum(axis=0), receivers.sum(axis=0))
    if not directed:  # a pair gets the events of both its orders
        expected /= 2
    check_draws(expected.sum())
    totals = rng.poisson(expected)

    def ends(weights: np.ndarray, n: int) -> np.ndarray:
        if not n:
            return np.empty(0, dtype=np.int64)
        return np.repeat(np.arange(N), rng.multinomial(n, weights / weights.sum()))

    sources = [
        np.split(rng.permutation(ends(senders[:, k], totals[k].sum())), np.cumsum(totals[k])[:-1])
        for k in range(K)
    ]
    i = np.concatenate([sources[k][other] for other in range(L) for k in range(K)])
    j = np.concatenate(
        [rng.permutation(ends(receivers[:, k], totals[:, k].sum())) for k in range(L)]
    )
    return tallied(i, j, N, directed)


def check_draws(expected: float) -> None:
    if not expected < _MOST_EVENTS:
        raise InputError(
            f"a snapshot would need about {expected:.2g} draws, and the limit is "
            f"{_MOST_EVENTS:.0g}; use fewer nodes or a lower compatibility"
        )


def tallied(i: np.ndarray, j: np.ndarray, N: int, directed: bool) -> Events:
    """From the ends of each event. Those from a node to itself are dropped."""
    if not directed:
        i, j = np.minimum(i, j), np.maximum(i, j)
    keys, counts = np.unique((i * N + j)[i != j], return_counts=True)
    return keys // N, keys % N, counts


def bernoulli_edges(
    senders: np.ndarray,
    compatibility: np.ndarray,
    receivers: np.ndarray,
    directed: bool,
    rng: np.random.Generator,
) -> Events:
    """A pair links with probability π_i' B π_j.

    At the rates -log(1 - B) a pair has an event with at least that probability, by Jensen's
    inequality, so thinning the pairs that had one is exact.
    """
    rates = -np.log1p(-np.minimum(compatibility, 1 - 1e-16))
    i, j, _ = poisson_edges(senders, rates, receivers, directed, rng)
    proposed = -np.expm1(-pair_values(senders, rates, receivers, i, j))
    keep = rng.random(len(i)) * proposed < pair_values(senders, compatibility, receivers, i, j)
    return i[keep], j[keep], np.ones(keep.sum(), dtype=np.int64)
