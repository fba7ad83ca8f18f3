"""Embeddings of the nodes, of one mode or two, in time that follows the number of edges."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from math import ceil
from operator import iadd

import numpy as np

from ..._native.neighbours import empty_on_line, neighbour_sums
from ...model.matrices import diagonals
from ...network.graph import Graph
from ...network.links import Links
from .eras import timeless_sums

Operator = Callable[[np.ndarray], np.ndarray]

_MOST_ROUNDS = 4
_ANGLE = 0.2  # an error in the vectors that is small beside the noise of the edges
# The least range of eigenvalues that a polynomial damps. It hardly tells apart those within it.
_LEAST_RANGE = 0.05
# Paths of two steps are few within each of several relations, so their noise comes closer to the
# eigenvalues of many roles, which lie inside the usual range.
_LEAST_RANGE_OF_RELATIONS = 0.002


def leading_vectors(
    operator: Operator,
    block: np.ndarray,
    lowest: float,
    degree: int,
    n_wanted: int,
    angle: float = _ANGLE,
    least_range: float = _LEAST_RANGE,
) -> tuple[np.ndarray, np.ndarray]:
    """The largest eigenvalues (G, m) and their vectors (G, N, m) of G symmetric operators.

    Subspace iteration from `block`. Each round applies the Chebyshev polynomial that is
    small from `lowest`, a bound on the spectrum, to the least eigenvalue seen in the block.
    It stops when the first `n_wanted` vectors are within `angle` of the true ones.
    """
    G, N, m = block.shape
    if m == N:  # any basis will do
        values, block, _ = _rayleigh_ritz(operator, np.tile(np.eye(N), (G, 1, 1)))
        return values[:, ::-1], block[:, :, ::-1]
    cut = np.zeros((G, 1, 1))
    for _ in range(_MOST_ROUNDS):
        centre, radius = (cut + lowest) / 2, np.maximum(cut - lowest, least_range) / 2
        block = _orthonormal(_orthonormal(_filtered(operator, block, centre, radius, degree)))
        values, block, residuals = _rayleigh_ritz(operator, block)
        cut = values[:, :1, None]
        # A residual over the gap to the unwanted values bounds the angle of a vector's error.
        is_found = residuals <= angle * (values - values[:, :1])
        if is_found[:, -n_wanted:].all():
            break
    return values[:, ::-1], block[:, :, ::-1]


def _filtered(
    operator: Operator, block: np.ndarray, centre: np.ndarray, radius: np.ndarray, degree: int
) -> np.ndarray:
    """In the precision that the operator gives."""
    image = operator(block)
    before, centre, radius = (
        one.astype(image.dtype, copy=False) for one in (block, centre, radius)
    )
    current = (image - centre * before) / radius
    for _ in range(degree - 1):
        after = operator(current)
        after -= centre * current
        after *= 2 / radius
        after -= before
        before, current = current, after
    return current.astype(np.float64, copy=False)


def _rayleigh_ritz(operator: Operator, basis: np.ndarray) -> tuple[np.ndarray, ...]:
    """The best eigenvalues within its span, increasing, their vectors, and their residuals."""
    image = operator(basis).astype(np.float64, copy=False)
    values, rotation = np.linalg.eigh(basis.mT @ image)
    squares = np.einsum("gkl,gkl->gl", rotation, image.mT @ image @ rotation)
    return values, basis @ rotation, np.sqrt(np.maximum(squares - values**2, 0))


def _orthonormal(block: np.ndarray) -> np.ndarray:
    """Through the Gram matrix, which halves the digits; a second pass restores them."""
    gram = block.mT @ block
    scale = 1 / np.sqrt(np.maximum(diagonals(gram), 1e-200))
    values, vectors = np.linalg.eigh(scale[:, :, None] * gram * scale[:, None, :])
    return block @ (scale[:, :, None] * vectors / np.sqrt(np.maximum(values, 1e-14))[:, None, :])


def regularised(degrees: np.ndarray) -> np.ndarray:
    """Each degree plus the mean, which keeps small components out of the leading vectors."""
    linked = np.maximum(np.count_nonzero(degrees, axis=1, keepdims=True), 1)
    return degrees + np.maximum(degrees.sum(axis=1, keepdims=True) / linked, 1)


def block_width(n_roles: int) -> int:
    """How many vectors to iterate: at least two to spare, in multiples of eight."""
    return ceil((n_roles + 2) / 8) * 8


def embed(
    graphs: Sequence[Graph],
    n_roles: int,
    across: bool,
    pooled: bool,
    rng: np.random.Generator,
    n_threads: int,
) -> np.ndarray:
    """Coordinates (1, N, K) for all snapshots if `pooled`, and otherwise (T, N, K).

    By default nodes are close when they link to each other: the operator is A + A'. With
    `across` they are close when they link to, and from, the same others: A A' + A' A. Either
    is summed over the graphs of all relations.
    """
    graphs = [graph.softened for graph in graphs]
    degrees = np.sum([side.strengths() for graph in graphs for side in graph.edges], axis=0)
    degrees = degrees.sum(axis=0, keepdims=True) if pooled else degrees
    size = regularised(degrees)
    scale = size**-0.5
    width = min(block_width(n_roles), degrees.shape[1])
    block = rng.random((*degrees.shape, width)) - 0.5
    if across:
        operator, lowest = _shared_partners(graphs, scale, n_threads)
        least_range = _LEAST_RANGE_OF_RELATIONS if len(graphs) > 1 else _LEAST_RANGE
        values, vectors = leading_vectors(
            operator, block, lowest, degree=3, n_wanted=n_roles, least_range=least_range
        )
        values = np.sqrt(np.abs(values))
    else:

        def operator(block: np.ndarray) -> np.ndarray:
            scaled = _scaled_rows(block, scale)
            return reduce(
                iadd,
                (
                    timeless_sums(one, range(one.n_sides), scaled, scale, n_threads)
                    for one in graphs
                ),
            )

        lowest = -(degrees / size).max()
        values, vectors = leading_vectors(operator, block, lowest, degree=6, n_wanted=n_roles)
    weights = np.abs(values[:, None, :n_roles]) ** 0.5
    return vectors[..., :n_roles] * weights * (np.sqrt(size) * (degrees > 0))[..., None]


def _shared_partners(
    graphs: list[Graph], scale: np.ndarray, n_threads: int
) -> tuple[Operator, float]:
    """The operator without its diagonal, which in a sparse network is only degree."""
    routes = [
        (graph, side, graph.n_sides - 1 - side, 1 / regularised(graph.edges[-1 - side].strengths()))
        for graph in graphs
        for side in range(graph.n_sides)
    ]
    diagonal = np.sum(
        [
            neighbour_sums([_squared(graph.edges[own])], weight[..., None], scale**2, n_threads)
            for graph, own, _, weight in routes
        ],
        axis=0,
    )

    def operator(block: np.ndarray) -> np.ndarray:
        scaled, out = _scaled_rows(block, scale), _scaled_rows(block, -diagonal[..., 0])
        for graph, own, other, weight in routes:
            partners = timeless_sums(graph, [other], scaled, weight, n_threads)
            out += timeless_sums(graph, [own], partners, scale, n_threads)
        return out

    return operator, -float(diagonal.max())


def _scaled_rows(block: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """In single precision, which is enough for a start, and halves what a product must fetch."""
    out = empty_on_line(block.shape, np.float32)
    return np.multiply(block, scale[..., None], out=out, dtype=np.float32)


def _squared(links: Links) -> Links:
    return links if links.weight is None else replace(links, weight=links.weight**2)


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
            timeless_sums(graph, [1 - first], scaled, weights, n_threads)
            for graph, weights in zip(graphs, partner_weights, strict=True)
        ]

    def operator(block: np.ndarray) -> np.ndarray:
        routes = zip(graphs, to_partners(block), strict=True)
        sums = [timeless_sums(one, [first], there, scale, n_threads) for one, there in routes]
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
