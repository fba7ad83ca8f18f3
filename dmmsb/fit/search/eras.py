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
    """As `neighbour_sums`, on these sides of the graph."""
    sums = neighbour_sums([graph.edges[side] for side in sides], values, scale, n_threads)
    for side in sides if graph.clock.timing else ():
        own, theirs = graph.by_timing_alone[side], graph.by_timing_alone[-1 - side]
        by_window = theirs.mT @ values.astype(np.float32, copy=False)
        by_window[:, -1] *= -1
        excess = own @ by_window
        sums -= scale[..., None] * (excess if len(scale) > 1 else excess.sum(axis=0))
    return sums
