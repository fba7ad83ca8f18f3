"""Where a fit begins. No one kind of start serves every network, so several are tried."""

from typing import NamedTuple

import numpy as np

from .._native import nodes
from .alignment import align_snapshots, count_blocks, relabelled
from .clustering import k_means
from .graph import Graph
from .spectral import embed
from .state import Start

_LEAD = 3.0  # how far a node's logit for its cluster starts above the others


class Recipe(NamedTuple):
    kind: str  # "within", "across" or "random"
    pooled: bool  # one clustering for all snapshots
    normalised: bool  # by direction alone, so that degree does not count
    seed: int


def recipes(n_starts: int, n_snapshots: int, rng: np.random.Generator) -> list[Recipe]:
    """The first `n_starts` of a cycle of five kinds, each with a seed of its own."""
    planned = []
    for index, seed in enumerate(rng.integers(2**63, size=n_starts).tolist()):
        lap, place = divmod(index, 5)
        across, second = place % 2 == 1, place >= 2
        # With one snapshot there is nothing to pool, so the second pair swaps its scaling.
        normalised = (not across) ^ (second and n_snapshots == 1) ^ (lap % 2 == 1)
        kind = "random" if place == 4 else "across" if across else "within"
        planned.append(Recipe(kind, not second, normalised, seed))
    return planned


def make_start(graph: Graph, n_roles: int, recipe: Recipe, n_threads: int) -> Start:
    rng = np.random.default_rng(recipe.seed)
    if recipe.kind == "random":
        return _random_start(graph, n_roles, rng, n_threads)
    points = embed(graph, n_roles, recipe.kind == "across", recipe.pooled, rng, n_threads)
    lengths = np.sqrt(np.einsum("tnk,tnk->tn", points, points))
    if recipe.normalised:
        used = lengths > 0
        points /= np.maximum(lengths, 1e-300)[..., None]
    else:
        used = graph.present.any(axis=0, keepdims=True) if len(points) == 1 else graph.present
    labels, _ = k_means(points, used, n_roles, rng, n_threads)
    # The extra row is for nodes about which the embedding says nothing.
    corners = np.vstack([np.eye(n_roles), np.full(n_roles, 1 / n_roles)])
    members = corners[np.broadcast_to(np.where(used, labels, n_roles), graph.present.shape)]
    if len(points) > 1:
        members = relabelled(members, align_snapshots(graph, members, n_threads))
    return start_from(graph, members, n_threads)


def refresh_snapshots(
    graph: Graph, memberships: np.ndarray, chosen: np.ndarray, n_threads: int
) -> np.ndarray:
    """Give the chosen snapshots clusters of their own, numbered as the other snapshots are."""
    own = make_start(graph, memberships.shape[2], Recipe("across", False, False, 0), n_threads)
    mixed = np.where(chosen[:, None, None], own.memberships, memberships)
    orders = align_snapshots(graph, mixed, n_threads, settled=~chosen)
    return relabelled(mixed, orders)


def start_from(graph: Graph, memberships: np.ndarray, n_threads: int) -> Start:
    """Begin at the densities between these roles, with memberships pulled off the corners."""
    edges, pairs = count_blocks(graph, memberships, n_threads)
    scale = graph.density * pairs.sum() / edges.sum()  # for counts, and hidden pairs
    compatibility = (scale * edges.sum(axis=0) + graph.density) / (pairs.sum(axis=0) + 1)
    if not graph.directed:
        compatibility = (compatibility + compatibility.T) / 2
    floor = 1 / np.expm1(_LEAD)
    return Start((memberships + floor) / (1 + floor * memberships.shape[2]), compatibility)


def _random_start(graph: Graph, n_roles: int, rng: np.random.Generator, n_threads: int) -> Start:
    """The paper's start, with its uniform B scaled to the density of the network."""
    mean = rng.standard_normal(n_roles - 1)
    logits = mean + np.sqrt(10) * rng.standard_normal((graph.present.shape[1], n_roles - 1))
    compatibility = rng.random((n_roles, n_roles)) * min(1, 2 * graph.density)
    if not graph.directed:
        compatibility = np.triu(compatibility) + np.triu(compatibility, 1).T
    memberships = nodes.softmax(np.tile(logits, (len(graph.present), 1, 1)), n_threads)
    return Start(memberships, compatibility, mean)
