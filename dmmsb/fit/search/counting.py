"""First guesses at a model, from the edges alone: how many roles, and how uneven the degrees."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._native.neighbours import neighbour_sums
from ...network.graph import Graph
from ...network.links import Links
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
    degrees = np.sum([side.strengths() for sides in pooled for side in sides], axis=0)
    scale, N = regularised(degrees) ** -0.5, degrees.shape[1]
    senders = np.arange(N) < graphs[0].modes[0].stop  # two modes would show each value twice

    def squared_values(
        relations: list[tuple[Links, ...]], block: np.ndarray, n_sides: int
    ) -> np.ndarray:
        def operator(vectors: np.ndarray) -> np.ndarray:
            scaled, found = vectors * (scale * senders)[..., None], np.zeros(vectors.shape)
            for sides in relations:
                for own, other in zip(sides[:n_sides], sides[::-1], strict=False):
                    partners = neighbour_sums([other], scaled, scale**2, n_threads)
                    found += neighbour_sums([own], partners, scale, n_threads)
            return found

        return leading_vectors(operator, block, 0.0, degree=3, n_wanted=block.shape[2])[0][0]

    def random_block(width: int) -> np.ndarray:
        return rng.random((1, N, min(width, N))) - 0.5

    flipped = [_with_random_signs(sides, rng) for sides in pooled]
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


def _pooled(graph: Graph, times: range) -> tuple[Links, ...]:
    """By side, the pairs that link at any of these times, as one snapshot."""
    links = graph.outgoing.between(times.start, times.stop)
    if len(times) > 1:
        t, i, j = links.triples()
        links = Links.build((1, links.n_nodes), (0 * t, i, j))
    return graph.by_side(links.unweighted())


def _with_random_signs(sides: tuple[Links, ...], rng: np.random.Generator) -> tuple[Links, ...]:
    """A pair has one sign, from whichever end it is listed."""
    phases = rng.random(sides[0].n_nodes) * 1000

    def signed(links: Links) -> Links:
        _, i, j = links.triples()
        return replace(links, weight=np.where(phases[i] * phases[j] % 1 < 0.5, 1.0, -1.0))

    return tuple(map(signed, sides))


def degree_spread(graph: Graph) -> float:
    """How far the degrees of a snapshot vary beyond chance, as a share of their mean: the
    coefficient of variation of the rates behind them. It is of the side where that is larger."""
    found = 0.0
    for links, present in zip(graph.edges, graph.ends_present, strict=False):
        degrees = links.degrees().astype(np.float64)
        n = np.maximum(present.sum(axis=1), 1)
        expected = (degrees.sum(axis=1) ** 2 / n).sum()  # of d (d - 1), for one Poisson rate
        found = max(found, np.vdot(degrees, degrees - 1) / max(expected, 1e-300) - 1)
    return float(np.sqrt(found))
