"""The data for the page's picture of the network: some nodes, their places, and their edges."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..models.fitted import Fit

_MOST_NODES = 400
_MOST_EDGES, _MOST_IN_ALL = 3000, 120_000  # at one time, and at all
_N_ROUNDS, _N_STEPS = 4, 120
_PULL_OF_ROLES = 0.5  # between nodes with the same roles, against that of their edges


def drawing(fit: Fit, held: Sequence[np.ndarray], times: np.ndarray) -> dict[str, Any]:
    """`held` lists, for each side, the nodes that the page has. Each keeps one place."""
    edges = fit.network.all_ties.edges.taken(times)
    t, i, j = edges.triples()
    links = sparse.csr_array((np.ones(len(t)), (i, j)), (edges.n_nodes,) * 2)
    candidates = np.concatenate(
        [own + side.nodes.start for side, own in zip(fit.sides, held, strict=True)]
    )
    links, mixes = (links + links.T)[candidates][:, candidates], _usual_roles(fit, held, times)
    chosen = _connected_sample(links, mixes.argmax(axis=1))
    places = _layout(links[chosen][:, chosen].toarray(), mixes[chosen])

    positions = np.full(edges.n_nodes, -1)
    positions[candidates[chosen]] = np.arange(len(chosen))
    ends = np.sort([positions[i], positions[j]], axis=0)
    t, ends = t[ends[0] >= 0], ends[:, ends[0] >= 0]
    most = min(_MOST_EDGES, _MOST_IN_ALL // len(times))
    rng = np.random.default_rng(0)
    by_time = [np.unique(ends[:, t == time], axis=1).T for time in range(len(times))]
    is_target = chosen >= len(held[0])
    return {
        "nodes": np.column_stack([is_target, chosen - is_target * len(held[0])]).tolist(),
        "places": places.round(3).tolist(),
        "pairs": [
            base64.b64encode(rng.permutation(own)[:most].astype("<u2").tobytes()).decode()
            for own in by_time
        ],
        "allPairs": list(map(len, by_time)),
    }


def _usual_roles(fit: Fit, held: Sequence[np.ndarray], times: np.ndarray) -> np.ndarray:
    """Each node's mean memberships while present, among the roles of all sides."""
    found = [np.zeros((len(own), sum(fit.n_roles))) for own in held]
    for side, own, mixes in zip(fit.sides, held, found, strict=True):
        cells = np.ix_(times, own)
        weights = side.node_set.present[cells] + 1e-9
        mixes[:, side.roles] = np.einsum(
            "tn,tnk->nk", weights / weights.sum(axis=0), side.memberships[cells]
        )
    return np.vstack(found)


def _connected_sample(links: sparse.csr_array, main_roles: np.ndarray) -> np.ndarray:
    """The busiest nodes of each role, and then in rounds those with the most edges to them."""
    degrees = links.sum(axis=1)
    if len(degrees) <= _MOST_NODES:
        return np.arange(len(degrees))
    order = np.lexsort((-degrees, main_roles))
    ranks = np.arange(len(order)) - np.searchsorted(main_roles[order], main_roles[order])
    is_chosen, n_each = np.zeros(len(degrees), dtype=bool), _MOST_NODES // _N_ROUNDS
    is_chosen[order[np.argsort(ranks, kind="stable")[:n_each]]] = True
    for _ in range(_N_ROUNDS - 1):
        is_chosen[np.lexsort((-degrees, -(links @ is_chosen), is_chosen))[:n_each]] = True
    return np.flatnonzero(is_chosen)


def _layout(links: np.ndarray, mixes: np.ndarray) -> np.ndarray:
    """Within the unit square, by the forces of Fruchterman and Reingold (1991). Edges and shared
    roles pull, and all nodes push each other away."""
    n, rng = len(links), np.random.default_rng(0)
    pull = np.sqrt(links)
    pull /= np.sqrt(np.outer(*[pull.sum(axis=1) + pull.sum() / n / 4 + 1e-9] * 2))
    alike = (mixes @ mixes.T) ** 2
    pull += _PULL_OF_ROLES * alike / np.sqrt(np.outer(*[alike.sum(axis=1)] * 2)) + 0.02 / n
    angles = 2 * np.pi * np.arange(mixes.shape[1]) / mixes.shape[1]
    places = mixes @ np.exp(1j * angles) + rng.normal(0, 0.1, (n, 2)) @ [1, 1j]
    for longest_move in np.linspace(0.3, 0.005, _N_STEPS):
        squares = np.abs(places[:, None] - places) ** 2 + 1e-6
        # The pull grows with the square of a distance, and the push falls with it.
        weights = 1 / (n * squares) - 4 * pull * np.sqrt(squares)
        np.fill_diagonal(weights, 0)
        force = 0.3 * (weights.sum(axis=1) * places - weights @ places)
        places += force * np.minimum(1, longest_move / (np.abs(force) + 1e-12))
    points = np.column_stack([places.real, places.imag])
    points -= points.mean(axis=0)
    points = points @ np.linalg.eigh(points.T @ points)[1][:, ::-1]  # the long way across
    return (points - points.min(axis=0) + 1e-9) / (np.ptp(points, axis=0) + 2e-9)
