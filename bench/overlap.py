"""A planted network of overlapping groups, and the score for finding them."""

import numpy as np
from scipy.special import entr

import dmmsb

from .groups import Planted

_MEMBER = 0.15  # a share above this counts as membership
_ROUNDS = 50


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


def overlapping_nmi(found: np.ndarray, truth: np.ndarray) -> float:
    """Of McDaid, Greene and Hurley (2011), over the larger entropy; the mean over snapshots."""
    pairs = zip(found > _MEMBER, truth > _MEMBER, strict=True)
    return float(np.mean([_nmi_of_covers(x.astype(float), y.astype(float)) for x, y in pairs]))


def _nmi_of_covers(x: np.ndarray, y: np.ndarray) -> float:
    """Each is (N, groups), of zeros and ones."""
    (x_entropy, x_given_y), (y_entropy, y_given_x) = _entropies(x, y), _entropies(y, x)
    shared = (x_entropy - x_given_y + y_entropy - y_given_x) / 2
    return shared / max(x_entropy, y_entropy, 1e-300)


def _entropies(x: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """Of the groups of x; and of each, given the group of y that says most about it."""
    p, q, both = x.mean(axis=0)[:, None], y.mean(axis=0), x.T @ y / len(x)
    in_both, x_only, y_only, neither = (
        entr(cell.clip(0)) for cell in (both, p - both, q - both, 1 - p - q + both)
    )
    alone = entr(p) + entr(1 - p)
    given = in_both + x_only + y_only + neither - entr(q) - entr(1 - q)
    is_match = in_both + neither >= x_only + y_only  # and not a group's complement
    return float(alone.sum()), float(np.where(is_match, given, alone).min(axis=1).sum())
