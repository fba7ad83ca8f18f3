"""One set of nodes that may be two."""

import numpy as np

from ...network import Network
from ..options import option
from .evidence import Evidence

_ENOUGH_NODES, _ENOUGH_DEGREE, _SAMPLE_EDGES = 10, 2, 10_000


def are_two(read: Evidence) -> str | None:
    """The file says so, or no node both sends and receives."""
    reading = read.reading
    if read.network.bipartite or reading.bipartite is not None or reading.ids == "separate":
        return None
    marked = [
        part.name
        for part in read.parts
        if part.is_target is not None and part.is_target.any() and not part.is_target.all()
    ]
    if not marked and not (read.parts[0].matrix_rows is None and _runs_one_way(read.network)):
        return None
    sign = f"{marked[0]} marks two kinds of node" if marked else "no node both sends and receives"
    return (
        f"{sign}, but all were read as one set; give {option('bipartite', True)} for a two-mode "
        f"network, or {option('bipartite', False)}"
    )


def _runs_one_way(network: Network) -> bool:
    """In a network that is too large and too dense for that to be chance."""
    if not network.directed:
        return False
    sends, targets = network._edges.degrees().sum(axis=0) > 0, network._edges.node
    if sends[targets[:_SAMPLE_EDGES]].any() or sends[targets].any():
        return False
    sizes = np.count_nonzero(sends), np.count_nonzero(np.bincount(targets))
    return bool(min(sizes) >= _ENOUGH_NODES and len(targets) >= _ENOUGH_DEGREE * max(sizes))
