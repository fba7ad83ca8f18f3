"""Planted networks of groups, which are not drawn from our own model."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import dmmsb

_LEAST_SIZE = 25
_ROUNDS = 50


class Planted(NamedTuple):
    network: dmmsb.Network
    memberships: np.ndarray  # (T, N, K)


def groups(N: int, K: int, degree: float, T: int, seed: int) -> Planted:
    """Undirected, with lognormal sizes of roles and lognormal activities.

    70% of nodes hold one role, and the rest give a second a share of 0.2 to 0.5. 80% of edges lie
    within a role, and the rest join any two nodes. At each snapshot a tenth of the nodes draws its
    roles afresh.
    """
    rng = np.random.default_rng(seed)
    spare = rng.lognormal(size=K)
    sizes = _LEAST_SIZE + (N - K * _LEAST_SIZE) * spare / spare.sum()
    if sizes.min() < _LEAST_SIZE:
        raise ValueError(f"{K} roles need at least {K * _LEAST_SIZE} nodes")
    activity, memberships = rng.lognormal(size=N), np.empty((T, N, K))
    edges = []
    for t in range(T):
        fresh = np.ones(N, dtype=bool) if t == 0 else rng.random(N) < 0.1
        memberships[t] = memberships[t - 1]
        memberships[t, fresh] = _memberships(int(fresh.sum()), sizes / N, rng)
        ends = _edges(memberships[t], activity, round(N * degree / 2), rng)
        edges.append(np.column_stack([ends, np.full(len(ends), t)]))
    network = dmmsb.Network.from_edges(*np.concatenate(edges).T, nodes=range(N), directed=False)
    return Planted(network, memberships)


def _memberships(n: int, sizes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    # The two largest of these are two distinct roles, drawn by size.
    second, first = np.argsort(np.log(sizes) + rng.gumbel(size=(n, len(sizes))))[:, -2:].T
    share = np.where(rng.random(n) < 0.3, rng.uniform(0.2, 0.5, n), 0)
    memberships = np.zeros((n, len(sizes)))
    memberships[np.arange(n), first], memberships[np.arange(n), second] = 1 - share, share
    return memberships


def _edges(
    memberships: np.ndarray, activity: np.ndarray, n_edges: int, rng: np.random.Generator
) -> np.ndarray:
    """(edges, 2), without loops or repeats."""
    pools = np.column_stack([0.8 * memberships, np.full(len(activity), 0.2)]) * activity[:, None]
    totals = pools.sum(axis=0)
    counts = rng.multinomial(n_edges, totals / totals.sum())
    ends = np.concatenate(
        [
            rng.choice(len(activity), (count, 2), p=pool / total)
            for pool, total, count in zip(pools.T, totals, counts, strict=True)
            if count
        ]
    )
    return np.unique(np.sort(ends[ends[:, 0] != ends[:, 1]]), axis=0)


def overlap(seed: int, N: int = 1000, K: int = 30, degree: int = 60) -> Planted:
    """One undirected snapshot. Half of the nodes hold one role, and half hold four equally.

    As in Lancichinetti and Fortunato's benchmark (2009), a node's edges are shared evenly among
    its roles, and their ends are matched at random within each role.
    """
    rng = np.random.default_rng(seed)
    ranks = np.argsort(np.log(rng.uniform(1, 1.5, K)) + rng.gumbel(size=(N, K))).argsort()
    n_held = np.where(np.arange(N) % 2, 4, 1)[:, None]
    memberships = (ranks >= K - n_held) / n_held
    ends = [np.repeat(np.arange(N), (degree * shares).astype(int)) for shares in memberships.T]
    edges = np.unique(np.concatenate([_matched(own, rng) for own in ends]), axis=0)
    network = dmmsb.Network.from_edges(*edges.T, nodes=range(N), directed=False)
    return Planted(network, memberships[None])


def _matched(ends: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(edges, 2). Loops and repeats are matched again, with a few other edges, and then dropped."""
    edges = ends[: len(ends) // 2 * 2].reshape(-1, 2)
    again = np.ones(len(edges), dtype=bool)
    for _ in range(_ROUNDS):
        edges[again] = np.sort(rng.permutation(edges[again].ravel()).reshape(-1, 2))
        is_good = np.zeros(len(edges), dtype=bool)
        is_good[np.unique(edges @ [ends.max() + 1, 1], return_index=True)[1]] = True
        is_good &= edges[:, 0] != edges[:, 1]
        again = ~is_good | (rng.random(len(edges)) < 0.02)
    return edges[is_good]


def quota(
    seed: int, N: int = 1000, K: int = 28, degree: int = 60, n_held: int = 4, sizes: float = 1.5
) -> Planted:
    """One undirected snapshot. Half of the nodes hold one role, and half hold `n_held` equally.
    The largest role is about `sizes` times the smallest, and pure nodes keep to those with room.

    Within a role a pair's odds are a product of two factors, which give each node its share of the
    degree. So two pure nodes nearly always link, and two mixed ones seldom.
    """
    rng = np.random.default_rng(seed)
    held, weights = np.where(np.arange(N) % 2, n_held, 1)[:, None], sizes ** rng.random(K)
    has_room = weights / weights.sum() * held.sum() > degree / held
    ranks = np.argsort(np.log(weights) + rng.gumbel(size=(N, K)) + 100 * has_room).argsort()
    memberships, edges = (ranks >= K - held) / held, []
    for shares in memberships.T:
        members = np.flatnonzero(shares)
        wanted = np.minimum(degree * shares[members], 0.95 * (len(members) - 1))
        factors = np.ones(len(members))
        for _ in range(_ROUNDS):
            odds = np.outer(factors, factors) * (1 - np.eye(len(members)))
            chances = odds / (1 + odds)
            factors *= np.sqrt(wanted / chances.sum(axis=1))
        edges.append(members[np.argwhere(np.triu(rng.random(odds.shape) < chances))])
    ends = np.unique(np.concatenate(edges), axis=0).T
    return Planted(
        dmmsb.Network.from_edges(*ends, nodes=range(N), directed=False), memberships[None]
    )


def lfr(seed: int, N: int = 2000, mixing: float = 0.3) -> Planted:
    """networkx's graphs after Lancichinetti, Fortunato and Radicchi (2008): disjoint groups of 30
    to 200 nodes, and degrees of about 15. Both follow power laws."""
    import networkx

    graph = networkx.LFR_benchmark_graph(
        N, 2.5, 1.5, mixing, 15, max_degree=50, min_community=30, max_community=200, seed=seed
    )
    labels = np.unique([min(graph.nodes[i]["community"]) for i in range(N)], return_inverse=True)[1]
    ends = np.transpose([(i, j) for i, j in graph.edges if i != j])
    network = dmmsb.Network.from_edges(*ends, nodes=range(N), directed=False)
    return Planted(network, np.eye(labels.max() + 1)[labels][None])
