"""Where a fit begins. No one kind of start serves every network, so several are tried."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..solvers import Solver, Start, State
from .alignment import align_snapshots, relabelled
from .clustering import k_means
from .spectral import embed

# Gives the first state of a start, from the solver, the start's position and its seed.
Opening = Callable[[Solver, int, int], State]

# How far a node's logit for its cluster starts above the others, and the share that those may hold.
_LEAD, _MOST_FOR_OTHERS = 3.0, 0.2
# Where a node has so few edges in a snapshot, ρ is slow to rise, and the roles that pooling found
# would fade before it did. So a pooled start begins with this ρ.
_FEW_EDGES, _POOLED_PERSISTENCE = 5, 0.9


class Recipe(NamedTuple):
    """A spectral start."""

    across: bool  # nodes are close if they share partners, rather than if they link
    pooled: bool  # one clustering for all snapshots
    normalised: bool  # by direction alone, so that degree does not count


# None is the paper's random start.
_CYCLE = (
    Recipe(across=False, pooled=True, normalised=True),
    Recipe(across=True, pooled=True, normalised=False),
    Recipe(across=False, pooled=False, normalised=True),
    Recipe(across=True, pooled=False, normalised=False),
    None,
)
USUAL_STARTS = len(_CYCLE)
LEAST_ALIKE = 0, 3  # these share neither their operator nor their pooling


def recipe_at(position: int, n_snapshots: int, has_activities: bool) -> Recipe | None:
    """The kinds of start take turns. One that would repeat another swaps its scaling."""
    lap, place = divmod(position, len(_CYCLE))
    recipe = _CYCLE[place]
    if recipe is None:
        return None
    if has_activities and n_snapshots > 1 and place in LEAST_ALIKE:  # degree is no role then
        recipe = recipe._replace(normalised=True)
    same_as_pooled = n_snapshots == 1 and not recipe.pooled
    on_odd_lap = lap % 2 == 1
    if same_as_pooled != on_odd_lap:
        return recipe._replace(normalised=not recipe.normalised)
    return recipe


def open_cold(solver: Solver, position: int, seed: int) -> State:
    """The first state of the start at this position."""
    recipe = recipe_at(position, len(solver.graph.present), solver.layout.n_activities > 0)
    rng = np.random.default_rng(seed)
    if recipe is None:
        return solver.begin(_random_start(solver, rng))
    start, graph = start_from(solver, _clusters(solver, recipe, rng)), solver.graph
    if recipe.pooled and graph.degrees.sum() < _FEW_EDGES * graph.n_present.sum():
        start = start._replace(persistence=_POOLED_PERSISTENCE)
    return solver.begin(start)


def start_from(solver: Solver, memberships: np.ndarray) -> Start:
    """Begin at the densities between these roles, with memberships pulled off the corners."""
    likelihood = solver.likelihood.fitted_to(memberships, solver.resources.n_threads)
    return Start(_off_the_corners(memberships), likelihood)


def refresh_snapshots(solver: Solver, memberships: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Give the chosen snapshots clusters of their own, numbered as the other snapshots are."""
    recipe = Recipe(across=True, pooled=False, normalised=False)
    own = _off_the_corners(_clusters(solver, recipe, np.random.default_rng(0)))
    mixed = np.where(chosen[:, None, None], own, memberships)
    orders = align_snapshots(solver.graph, mixed, solver.resources.n_threads, settled=~chosen)
    return relabelled(mixed, orders)


def _off_the_corners(memberships: np.ndarray) -> np.ndarray:
    floor = min(1 / np.expm1(_LEAD), _MOST_FOR_OTHERS / memberships.shape[2])
    return (memberships + floor) / (1 + floor * memberships.shape[2])


def _clusters(solver: Solver, recipe: Recipe, rng: np.random.Generator) -> np.ndarray:
    """Memberships (T, N, K) that put each node wholly in its cluster."""
    graph, K, n_threads = solver.graph, solver.layout.n_roles, solver.resources.n_threads
    points = embed(graph, K, recipe.across, recipe.pooled, rng, n_threads)
    if recipe.normalised:
        lengths = np.sqrt(np.einsum("tnk,tnk->tn", points, points))
        used = lengths > 0
        points /= np.maximum(lengths, 1e-300)[..., None]
    else:
        used = graph.present.any(axis=0, keepdims=True) if recipe.pooled else graph.present
    labels, _ = k_means(points, used, K, rng, n_threads)
    # The extra row is for nodes about which the embedding says nothing.
    corners = np.vstack([np.eye(K), np.full(K, 1 / K)])
    memberships = corners[np.broadcast_to(np.where(used, labels, K), graph.present.shape)]
    if len(points) > 1:
        return relabelled(memberships, align_snapshots(graph, memberships, n_threads))
    return memberships


def _random_start(solver: Solver, rng: np.random.Generator) -> Start:
    """The paper's start."""
    (T, N), layout = solver.graph.present.shape, solver.layout
    mean = rng.standard_normal(layout.n_logits)
    logits = mean + np.sqrt(10) * rng.standard_normal((N, layout.n_logits))
    memberships = layout.memberships_of(np.tile(logits, (T, 1, 1)), solver.resources.n_threads)
    return Start(memberships, solver.likelihood.at_random(rng), mean)
