"""Sums over a node's partners, less the edges that come only from being busy at the same time.

In a long log, nodes link to their contemporaries. A start that took that at face value would find
eras, and not roles.
"""

from collections.abc import Sequence

import numpy as np

from ..._native.neighbours import neighbour_sums
from ...network.graph import Graph


def timeless_sums(
    graph: Graph, sides: Sequence[int], values: np.ndarray, scale: np.ndarray, n_threads: int
) -> np.ndarray:
    """As `neighbour_sums`, on these sides of the graph.

    Degrees d and d' lead one to expect d d' / D edges between two nodes, times their overlap. What
    that has beyond an overlap of one is taken away.
    """
    sums = neighbour_sums([graph.edges[side] for side in sides], values, scale, n_threads)
    for side in sides if graph.clock.timing else ():
        own, theirs = (graph.strengths[end][..., None] for end in (side, -1 - side))
        weighted = theirs * values
        excess = graph.clock.sums(side, weighted)
        excess -= weighted.sum(axis=1, keepdims=True)
        excess *= own / own.sum(axis=1, keepdims=True).clip(1e-300)
        sums -= scale[..., None] * (excess if len(scale) > 1 else excess.sum(axis=0))
    return sums
