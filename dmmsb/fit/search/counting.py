"""First guesses at a model, from the edges alone: how many roles, and how uneven the degrees."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...network.graph import Graph
from .eras import timeless_sums
from .spectral import leading_vectors, regularised

_ENOUGH_PARTNERS = 16  # of a node, on average, for the spectrum to show the roles
_CLEAR_OF_NOISE = 1.05
_FIRST_WIDTH = 8


def count_roles(graphs: Sequence[Graph], most: int, n_threads: int) -> int:
    """How many singular values of the relations' normalised adjacency stand above the noise.

    The noise is the largest value that is left once each pair has a random sign, which takes away
    the roles and keeps the degrees (Hong, Sheng and Dobriban 2020).
    """
    rng, times = np.random.default_rng(0), _busy_span(graphs)
    pooled = [_pooled(graph, times) for graph in graphs]
    degrees = np.sum([side.strengths() for graph in pooled for side in graph.edges], axis=0)
    scale, N = regularised(degrees) ** -0.5, degrees.shape[1]
    senders = np.arange(N) < graphs[0].modes[0].stop  # two modes would show each value twice

    def squared_values(relations: list[Graph], block: np.ndarray, n_sides: int) -> np.ndarray:
        def operator(vectors: np.ndarray) -> np.ndarray:
            scaled, found = vectors * (scale * senders)[..., None], np.zeros(vectors.shape)
            for graph in relations:
                for own in range(min(n_sides, graph.n_sides)):
                    other = graph.n_sides - 1 - own
                    partners = timeless_sums(graph, [other], scaled, scale**2, n_threads)
                    found += timeless_sums(graph, [own], partners, scale, n_threads)
            return found

        return leading_vectors(operator, block, 0.0, degree=3, n_wanted=block.shape[2])[0][0]

    def random_block(width: int) -> np.ndarray:
        return rng.random((1, N, min(width, N))) - 0.5

    flipped = [_with_random_signs(graph, rng) for graph in pooled]
    # An edge varies by p (1 - p), and one with a random sign by p.
    margin = _CLEAR_OF_NOISE * (1 - min(graph.share_linked for graph in graphs))

    def count(n_sides: int) -> int:
        width = _FIRST_WIDTH
        noise = margin * squared_values(flipped, random_block(width), n_sides)[0]
        while True:
            n = np.count_nonzero(squared_values(pooled, random_block(width), n_sides) > noise)
            if n < 0.85 * width or n >= most or width >= N:  # the last few converge slowly
                return int(np.clip(n, 1, most))
            width *= 2

    found = count(n_sides=2)
    # Busy senders and busy receivers give a value each, even with one role.
    return count(n_sides=1) if found == 2 and graphs[0].directed else found


def _busy_span(graphs: Sequence[Graph]) -> range:
    """The fewest adjacent snapshots that give a node enough partners, or else all. Over a longer
    span, nodes that change roles would look like more roles."""
    n_ends = 2 * graphs[0].share * np.sum([graph.outgoing.sizes() for graph in graphs], axis=0)
    seen = np.any([graph.degrees.any(axis=0) for graph in graphs], axis=0)
    before, T = np.append(0, n_ends.cumsum()), len(n_ends)
    ends = np.searchsorted(before, before[:-1] + _ENOUGH_PARTNERS * np.count_nonzero(seen))
    firsts = np.flatnonzero(ends <= T)
    if not len(firsts):
        return range(T)
    lengths, sizes = ends[firsts] - firsts, before[ends[firsts]] - before[firsts]
    first = firsts[np.lexsort((-sizes, lengths))[0]]
    return range(first, ends[first])


def _pooled(graph: Graph, times: range) -> Graph:
    """The pairs that link at any of these times, as one snapshot with all of their windows."""
    graph, timing = graph.between(times.start, times.stop), []
    for own, degrees in zip(graph.clock.timing, graph.strengths, strict=False):
        of_node = degrees / degrees.sum(axis=0).clip(1e-300)
        of_all = degrees.sum(axis=1, keepdims=True) / max(degrees.sum(), 1)
        timing.append(np.hstack(own * (of_node / np.sqrt(of_all.clip(1e-300)))[..., None])[None])
    links = (
        graph.outgoing.pooled(np.zeros(len(times), int), 1) if len(times) > 1 else graph.outgoing
    )
    whole = graph.without_edges(np.atleast_2d(graph.present.any(axis=0)))
    return replace(
        whole, outgoing=links.unweighted(), own_clock=replace(whole.clock, timing=timing)
    )


def _with_random_signs(graph: Graph, rng: np.random.Generator) -> Graph:
    """A pair has one sign, from whichever end it is listed."""
    phases, (_, i, j) = rng.random(graph.outgoing.n_nodes) * 1000, graph.outgoing.triples()
    signs = np.where(phases[i] * phases[j] % 1 < 0.5, 1.0, -1.0)
    return replace(graph, outgoing=replace(graph.outgoing, weight=signs), own_clock=None)


def degree_spread(graph: Graph) -> float:
    """How far the degrees of a snapshot vary beyond chance, as a share of their mean: the
    coefficient of variation of the rates behind them. It is of the side where that is larger."""
    found = 0.0
    for degrees, present in zip(_degrees_by_side(graph), graph.ends_present, strict=False):
        n = np.maximum(present.sum(axis=1), 1)
        expected = (degrees.sum(axis=1) ** 2 / n).sum()  # of d (d - 1), for one Poisson rate
        found = max(found, np.vdot(degrees, degrees - 1) / max(expected, 1e-300) - 1)
    return float(np.sqrt(found))


def _degrees_by_side(graph: Graph) -> Iterator[np.ndarray]:
    """Without listing the edges by target."""
    edges = graph.outgoing
    yield edges.degrees().astype(np.float64)
    if graph.directed:
        by_time = np.split(edges.node, edges.sizes().cumsum()[:-1])
        yield np.array(
            [np.bincount(own, minlength=edges.n_nodes) for own in by_time], dtype=np.float64
        )
