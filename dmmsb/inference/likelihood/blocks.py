"""How many edges, and how many pairs, lie between each two roles."""

from typing import NamedTuple

import numpy as np

from ..._native.neighbours import neighbour_sums
from ..graph import Graph
from ..matrices import outer


class Blocks(NamedTuple):
    """Each is (T, K, K), with nodes shared out by their memberships."""

    edges: np.ndarray
    pairs: np.ndarray


def count_blocks(graph: Graph, memberships: np.ndarray, n_threads: int) -> Blocks:
    present = graph.present.astype(np.float64)
    if not graph.present.all():
        memberships = memberships * present[..., None]
    edges = memberships.mT @ neighbour_sums(
        [graph.softened.outgoing], memberships, present, n_threads
    )
    sizes = np.ones(present.shape[1]) @ memberships
    return Blocks(edges, np.maximum(outer(sizes, sizes) - memberships.mT @ memberships, 0))
