"""Embeddings of a two-mode network's nodes, by the singular vectors of its edges."""

from collections.abc import Sequence

import numpy as np

from ..._native.neighbours import neighbour_sums
from ...network.graph import Graph
from .spectral import block_width, leading_vectors, regularised


def embed_two_modes(
    graphs: Sequence[Graph],
    n_roles: Sequence[int],
    pooled: Sequence[bool],
    rng: np.random.Generator,
    n_threads: int,
) -> list[np.ndarray]:
    """By mode, coordinates (1, N, rank) for all snapshots if it is `pooled`, and else (T, N, rank).

    The matrix has a row or column for each node of a pooled mode, and for each state of another.
    Its vectors are found for one mode, a pooled one if there is any, and the edges carry them to
    the other. There each relation gives coordinates of its own.
    """
    graphs, modes = [graph.softened for graph in graphs], graphs[0].modes
    sizes = [mode.stop - mode.start for mode in modes]
    first = min((0, 1), key=lambda mode: (not pooled[mode], sizes[mode]))
    own, other = modes[first], modes[1 - first]

    def degrees_in(graph: Graph, mode: int) -> np.ndarray:
        degrees = graph.edges[mode].strengths()
        return degrees.sum(axis=0, keepdims=True) if pooled[mode] else degrees

    degrees = np.sum([degrees_in(graph, first) for graph in graphs], axis=0)
    scale = regularised(degrees) ** -0.5
    partner_weights = [1 / regularised(degrees_in(graph, 1 - first)) for graph in graphs]

    def to_partners(block: np.ndarray) -> list[np.ndarray]:
        scaled = np.zeros((*scale.shape, block.shape[2]))
        scaled[:, own] = block * scale[:, own, None]
        return [
            neighbour_sums([graph.edges[1 - first]], scaled, weights, n_threads)
            for graph, weights in zip(graphs, partner_weights, strict=True)
        ]

    def operator(block: np.ndarray) -> np.ndarray:
        routes = zip(graphs, to_partners(block), strict=True)
        sums = [
            neighbour_sums([one.edges[first]], there, scale, n_threads) for one, there in routes
        ]
        return np.sum([one[:, own] for one in sums], axis=0)

    rank = min(n_roles[first], n_roles[1 - first] * len(graphs))
    block = rng.random((len(scale), sizes[first], min(block_width(rank), sizes[first]))) - 0.5
    values, vectors = leading_vectors(operator, block, 0.0, degree=3, n_wanted=rank)
    singular, vectors = np.abs(values[:, None, :rank]) ** 0.5, vectors[..., :rank]
    # Both ends weigh a vector by the root of its singular value.
    at_own = vectors * singular**0.5 * ((degrees > 0) / scale)[:, own, None]
    carried = to_partners(vectors / np.maximum(singular, 1e-6) ** 0.5)
    at_other = [
        (one / weights[..., None])[:, other]
        for one, weights in zip(carried, partner_weights, strict=True)
    ]
    found = [at_own, np.concatenate(at_other, axis=2)]
    return found[::-1] if first else found
