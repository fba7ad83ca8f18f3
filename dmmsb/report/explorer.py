"""The data behind the page's search, time control and picture of the network, held to a budget."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np
from jinja2.utils import htmlsafe_json_dumps
from scipy import sparse

from .._templates import clipped
from ..models.blockmodels import Blockmodel
from ..models.estimator import fit_of
from ..models.fitted import Fit
from ..models.sides import Side
from ..models.uncertainty import intervals_of
from ..plot.style import evenly, role_colours
from .pictures import Pictures

_MOST_NODES = 400
_MOST_EDGES, _MOST_IN_ALL = 3000, 120_000  # at one time, and at all
_N_ROUNDS, _N_STEPS = 4, 120
_PULL_OF_ROLES = 0.5  # between nodes with the same roles, against that of their edges
_BUDGET = 6_000_000  # bytes, for memberships and labels
_WITH_PICTURES = 8_500_000  # for those and the images together; the drawing takes under 700,000
_MOST_TIMES = 120

Held = dict[int, list[str]]  # by position, a node's label, and its id if that differs


def opening_span(fit: Fit, among: np.ndarray | slice = slice(None)) -> int:
    """The last in which the most relations have nearly their usual edges, as logs tail off."""
    sizes = np.array([one.edges.sizes()[among] for one in fit.by_span.relations])
    usual = sizes.sum(axis=1) / np.count_nonzero(sizes, axis=1).clip(1)
    n_full = (sizes >= 0.75 * usual[:, None]).sum(axis=0)
    return int(np.flatnonzero(n_full == n_full.max())[-1])


def drawing(fit: Fit, held: Sequence[np.ndarray], times: np.ndarray) -> dict[str, Any]:
    """`held` lists, for each side, the nodes that the page has. Each keeps one place."""
    edges = fit.by_span.all_ties.edges.taken(times)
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
        weights = side.shown[cells] + 1e-9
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


def _packed(values: np.ndarray) -> str:
    return base64.b64encode(np.rint(values).astype(np.uint8).tobytes()).decode()


def _held(side: Side, featured: np.ndarray, n_times: int, budget: int) -> tuple[Held, int]:
    """`featured` nodes, and then as many of the busiest as fit; and the bytes that are left."""
    each, labels = 4 * n_times * (side.n_roles + 1), side.labels()
    nodes: Held = {}
    for i in np.append(featured, side.by_degree()[: budget // each]).tolist():
        label, key = clipped(labels[i]), clipped(side.node_set.nodes[i])
        entry = [label] if label == key else [label, key]
        if i not in nodes:
            cost = each + len(htmlsafe_json_dumps(entry)) + 1
            if nodes and cost > budget:
                break
            nodes[i], budget = entry, budget - cost
    return nodes, max(budget, 0)


def _of_side(
    model: Blockmodel,
    side: Side,
    nodes: Held,
    n_featured: int,
    times: np.ndarray,
    level: float | None,
) -> dict[str, Any]:
    cells = np.ix_(times, np.array(list(nodes)))
    ends = intervals_of(model, side, level) if level else (np.zeros((*side.shown.shape, 0)),) * 2
    lower, upper = (end[cells] for end in ends)
    return {
        "noun": side.noun,
        "passes": side.passes,
        "sizes": side.sizes_over_time()[times].round(4).tolist(),
        "nodes": list(nodes.values()),
        "place": {str(i): place for place, i in enumerate(nodes) if place < n_featured},
        "allNodes": len(side.node_set.nodes),
        "present": _packed(side.shown[cells]),
        "hasEdges": _packed(side.has_edges[cells]),
        "mostlySilent": side.is_mostly_silent,
        "shares": _packed(255 * side.memberships[cells]),
        "lower": _packed(255 * lower),
        "upper": _packed(255 * upper),
    }


def explorer_data(
    model: Blockmodel, names: list[str], featured: list[np.ndarray], pictures: Pictures
) -> dict[str, Any]:
    """`featured` lists, for each side, the nodes that the page names."""
    fit, colours, sides = fit_of(model), role_colours(len(names)), {}
    held = [np.empty(0, dtype=int)] * len(fit.sides)
    times = evenly(len(fit.by_span.times), _MOST_TIMES)
    share, spare = max(min(_BUDGET, _WITH_PICTURES - pictures.n_bytes), 0) // len(fit.sides), 0
    # The smaller side goes first, and leaves to the other what it does not need.
    for side in sorted(fit.sides, key=lambda side: len(side.node_set.nodes) * side.n_roles):
        named = featured[side.position]
        nodes, spare = _held(side, named, len(times), share + spare)
        held[side.position] = np.array(list(nodes))
        roles = {"roles": names[side.roles], "colours": colours[side.roles]}
        sides[side.position] = roles | _of_side(
            model, side, nodes, len(named), times, pictures.level
        )
    return {
        "times": [clipped(time) for time in fit.by_span.times[times]],
        "ends": [clipped(time) for time in fit.network.times[fit.spans.bounds[times + 1] - 1]]
        if fit.pooling.is_shared
        else None,
        "edges": fit.by_span.n_edges[times].tolist(),
        "opening": opening_span(fit, times),
        "allTimes": len(fit.by_span.times),
        "drawing": drawing(fit, held, times),
        "sides": [sides[position] for position in sorted(sides)],
    }
