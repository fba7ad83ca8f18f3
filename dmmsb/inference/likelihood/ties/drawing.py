"""Draws lasting ties among a graph's observed pairs."""

from collections.abc import Iterable, Iterator

import numpy as np

from ....network.graph import Graph
from ....sampling import after_copying
from .attendance import N_GAPS
from .memory import TieMemory

Edges = tuple[np.ndarray, np.ndarray]  # sources and targets


def lasting(memory: TieMemory, drawn: Iterable[Edges], rng: np.random.Generator) -> Iterator[Edges]:
    """Each snapshot in turn, in which a pair that does not copy its last state is as `drawn`."""
    if not memory.strength:
        yield from drawn
        return
    graph, N = memory.pasts.graph, memory.pasts.graph.present.shape[1]
    linked = np.empty(0, dtype=np.int64)  # keys of the pairs whose last state is an edge
    for t, (i, j) in enumerate(drawn):
        is_observed = graph.is_observed(t, *np.divmod(linked, N))
        old, new = linked[is_observed], i * N + j
        of_old, of_new = (_chances(graph, t, keys, memory.strength) for keys in (old, new))
        is_copied, stands = after_copying(old, new, (of_old, of_new), rng)
        edges = np.concatenate([old[is_copied], new[stands]])
        linked = np.concatenate([linked[~is_observed], edges])
        yield np.divmod(edges, N)


def _chances(graph: Graph, t: int, keys: np.ndarray, strength: float) -> np.ndarray:
    """That each pair copies its last state."""
    i, j = np.divmod(keys, graph.present.shape[1])
    chances = np.zeros(len(keys))
    for gap in range(min(t, N_GAPS - 1), 0, -1):  # the shortest is written last
        chances[graph.is_observed(t - gap, i, j)] = strength**gap
    return chances
