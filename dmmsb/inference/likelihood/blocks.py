"""How many edges, and how many pairs, lie between each two roles."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._native.neighbours import neighbour_sums
from ...network.graph import Graph
from ..matrices import outer


class Blocks(NamedTuple):
    """Each is (T, K, K), with nodes shared out by their memberships."""

    edges: np.ndarray
    pairs: np.ndarray


def partner_sums(graph: Graph, side: int, values: np.ndarray, n_threads: int) -> np.ndarray:
    """For each node at one end of the softened edges, the sum of its partners' values.

    Side 0 gives the senders their receivers' values. In a two-mode network each array has only
    its own mode's nodes.
    """
    modes, everyone = graph.modes, np.ones(graph.present.shape)
    if graph.is_two_mode:
        of_partners, values = values, np.zeros((*graph.present.shape, values.shape[2]))
        values[:, modes[1 - side]] = of_partners
    sums = neighbour_sums([graph.softened.edges[side]], values, everyone, n_threads)
    return sums[:, modes[side]] if graph.is_two_mode else sums


def count_blocks(graph: Graph, memberships: Sequence[np.ndarray], n_threads: int) -> Blocks:
    """`memberships` are by mode."""
    shares = [
        own if mode.present.all() else own * mode.present[..., None]
        for own, mode in zip(memberships, graph.by_mode, strict=True)
    ]
    edges = shares[0].mT @ partner_sums(graph, 0, shares[-1], n_threads)
    sizes = [np.ones(own.shape[1]) @ own for own in shares]
    selves = 0 if graph.is_two_mode else shares[0].mT @ shares[0]
    return Blocks(edges, np.maximum(outer(sizes[0], sizes[-1]) - selves, 0))


def block_densities(blocks: np.ndarray) -> np.ndarray:
    """From edges and pairs, (2, K, K), with half an edge added to each block."""
    edges, pairs = blocks
    pairs_an_edge = (pairs.sum() + 1) / (edges.sum() + 1e-9)
    return (edges + 0.5) / (pairs + 0.5 * pairs_an_edge)
