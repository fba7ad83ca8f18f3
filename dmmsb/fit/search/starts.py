"""Where a fit begins. No one kind of start serves every network, so several are tried."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..guesses import at_random, off_the_corners, relabelled
from ..solver import Solver, Start, State
from .alignment import align_snapshots
from .clustering import k_means
from .known import numbered_by, with_spread_labels
from .spectral import embed, embed_two_modes

# Gives the first state of a start, from the solver, the start's position and its seed.
Opening = Callable[[Solver, int, int], State]

# Where a node has so few edges in a snapshot, ρ is slow to rise, and the roles that pooling found
# would fade before it did. So a pooled start begins with this ρ.
_FEW_EDGES, _POOLED_PERSISTENCE = 5, 0.9


class Recipe(NamedTuple):
    """A spectral start."""

    across: bool  # nodes are close if they share partners, not if they link; see `points_for`
    pooled: bool  # one clustering for all snapshots
    normalised: bool  # by direction alone, so that degree does not count
    relation: int | None = None  # the position of the only one to embed, or None for all


# None is the paper's random start.
_CYCLE = (
    Recipe(across=False, pooled=True, normalised=True),
    Recipe(across=True, pooled=True, normalised=False),
    Recipe(across=False, pooled=False, normalised=True),
    Recipe(across=True, pooled=False, normalised=False),
    None,
)
_MOST_ALONE = 6  # relations
LEAST_ALIKE = 0, 3  # these share neither their operator nor their pooling


def _cycle(solver: Solver) -> list[Recipe | None]:
    """In a sum of relations, enemies can cancel friends and a busy one can drown the rest. So each
    of the busiest has a start of its own too."""
    sizes = np.array([len(graph.outgoing) for graph in solver.likelihood.graphs])
    busiest = np.argsort(-sizes, kind="stable")[: _MOST_ALONE if len(sizes) > 1 else 0].tolist()
    alone = [Recipe(across=False, pooled=True, normalised=True, relation=k) for k in busiest]
    return [*_CYCLE, *alone]


def usual_starts(solver: Solver) -> int:
    """One of each kind."""
    return len(_cycle(solver))


def recipe_at(solver: Solver, position: int) -> Recipe | None:
    """The kinds of start take turns. One that would repeat another swaps its scaling."""
    cycle, n_snapshots = _cycle(solver), len(solver.graph.present)
    lap, place = divmod(position, len(cycle))
    recipe = cycle[place]
    if recipe is None:
        return None
    has_activities = solver.layout.n_activities > 0
    if has_activities and n_snapshots > 1 and place in LEAST_ALIKE:  # degree is no role then
        recipe = recipe._replace(normalised=True)
    same_as_pooled = n_snapshots == 1 and not recipe.pooled
    on_odd_lap = lap % 2 == 1
    if same_as_pooled != on_odd_lap:
        return recipe._replace(normalised=not recipe.normalised)
    return recipe


def open_cold(solver: Solver, position: int, seed: int) -> State:
    """The first state of the start at this position."""
    recipe = recipe_at(solver, position)
    rng = np.random.default_rng(seed)
    if recipe is None:
        return solver.begin(_random_start(solver, rng))
    clusters, graph = _clusters(solver, recipe, rng), solver.graph
    for k, known in solver.likelihood.labelled_modes:
        clusters[k] = numbered_by(known, clusters[k])
        if position == 0 and not graph.is_two_mode:
            clusters[k] = with_spread_labels(known, clusters[k], graph, solver.resources.n_threads)
    start = solver.start_at(clusters)
    if recipe.pooled and graph.degrees.sum() < _FEW_EDGES * graph.n_present.sum():
        start = start._replace(persistence=_POOLED_PERSISTENCE)
    return solver.begin(start)


def refresh_snapshots(
    solver: Solver, memberships: Sequence[np.ndarray], chosen: np.ndarray
) -> list[np.ndarray]:
    """Give the chosen snapshots clusters of their own, numbered as the other snapshots are."""
    recipe = Recipe(across=True, pooled=False, normalised=False)
    mixed = [
        np.where(chosen[:, None, None], off_the_corners(own), before)
        for own, before in zip(
            _clusters(solver, recipe, np.random.default_rng(0)), memberships, strict=True
        )
    ]
    return relabelled(mixed, aligned_orders(solver, mixed, settled=~chosen))


def aligned_orders(
    solver: Solver, memberships: Sequence[np.ndarray], settled: np.ndarray | None = None
) -> list[np.ndarray]:
    n_threads, passing = (
        solver.resources.n_threads,
        [one.passes for one in solver.density.populations],
    )
    return align_snapshots(solver.likelihood, memberships, n_threads, settled, passing)


def points_for(solver: Solver, recipe: Recipe, rng: np.random.Generator) -> list[np.ndarray]:
    """By mode, coordinates (T or 1, N, rank).

    Of two modes, a pooled recipe pools both, or with `across` only the smaller. Slots are never
    pooled, since their holders change.
    """
    graphs, n_threads = solver.likelihood.graphs, solver.resources.n_threads
    if recipe.relation is not None:
        graphs = [graphs[recipe.relation]]
    n_roles = [layout.n_roles for layout in solver.layouts]
    if not solver.graph.is_two_mode:
        return [embed(graphs, n_roles[0], recipe.across, recipe.pooled, rng, n_threads)]
    pooled = [recipe.pooled and not one.passes for one in solver.density.populations]
    if recipe.across and all(pooled):
        pooled[np.argmax([mode.present.size for mode in solver.graph.by_mode])] = False
    return embed_two_modes(graphs, n_roles, pooled, rng, n_threads)


def _clusters(solver: Solver, recipe: Recipe, rng: np.random.Generator) -> list[np.ndarray]:
    """By mode, memberships (T, N, K) that put each node wholly in its cluster."""
    by_mode, memberships = points_for(solver, recipe, rng), []
    has_shared_axes = any(len(points) == 1 for points in by_mode)  # at all snapshots
    for points, layout, graph in zip(by_mode, solver.layouts, solver.graph.by_mode, strict=True):
        if recipe.normalised:
            lengths = np.sqrt(np.einsum("tnk,tnk->tn", points, points))
            used = lengths > 0
            points /= np.maximum(lengths, 1e-300)[..., None]
        else:
            used = graph.present.any(axis=0, keepdims=True) if len(points) == 1 else graph.present
        K, shape = layout.n_roles, (1, used.size) if has_shared_axes else used.shape
        labels, _ = k_means(
            points.reshape(*shape, -1), used.reshape(shape), K, rng, solver.resources.n_threads
        )
        # The extra row is for nodes about which the embedding says nothing.
        corners = np.vstack([np.eye(K), np.full(K, 1 / K)])
        labels = labels.reshape(used.shape)
        memberships.append(corners[np.broadcast_to(np.where(used, labels, K), graph.present.shape)])
    if has_shared_axes:
        return memberships
    return relabelled(memberships, aligned_orders(solver, memberships))


def _random_start(solver: Solver, rng: np.random.Generator) -> Start:
    """The paper's start."""
    memberships, n_threads = [], solver.resources.n_threads
    for layout, graph in zip(solver.layouts, solver.graph.by_mode, strict=True):
        (T, N), mean = graph.present.shape, rng.standard_normal(layout.n_logits)
        logits = mean + np.sqrt(10) * rng.standard_normal((N, layout.n_logits))
        memberships.append(layout.memberships_of(np.tile(logits, (T, 1, 1)), n_threads))
    return Start(memberships, at_random(solver.likelihood, rng), mean)
