from typing import NamedTuple

from numpy import ndarray

from ..network.graph import Graph
from ..network.links import Links

class Histories(NamedTuple):
    links: ndarray
    chances: ndarray

def weighted_histories(
    graph: Graph,
    sources: ndarray,
    targets: ndarray,
    times: ndarray,
    weights: ndarray,
    n_threads: int,
) -> Histories: ...
def common_neighbours(
    ties: Links, node_weights: ndarray, sources: ndarray, targets: ndarray, n_threads: int
) -> ndarray: ...
