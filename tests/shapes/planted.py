"""Small two-mode and layered networks that several test files use."""

import numpy as np

import dmmsb
from tests.planted.settings import TWO_MODE_B, confusing

LASTING = {"persistence": 0.7, "tie_memory": 0.3}


def two_mode(seed=0, n_nodes=(90, 120), n_snapshots=3, **options):
    return dmmsb.simulate(n_nodes, TWO_MODE_B, n_snapshots, random_state=seed, **LASTING | options)


def layered(seed=0, n_nodes=90, n_snapshots=3, **options):
    return dmmsb.simulate(n_nodes, confusing(), n_snapshots, random_state=seed, **LASTING | options)


def both(seed=0, **options):
    B = {"for": TWO_MODE_B, "against": TWO_MODE_B[::-1] / 2}
    return dmmsb.simulate((60, 70), B, 3, random_state=seed, **LASTING | options)


def bills(n_snapshots, n_each=60, n_people=80):
    """Each target exists in one snapshot. Returns the network, and the truth on each side."""
    drawn = two_mode(0, (n_people, n_each), n_snapshots, persistence=0.95, tie_memory=0)
    t, i, j = np.nonzero([drawn.network.adjacency(t).toarray() for t in range(n_snapshots)])
    listed = {"nodes": range(n_people), "target_nodes": range(n_snapshots * n_each)}
    network = dmmsb.Network.from_edges(i, t * n_each + j, t, bipartite=True, **listed)
    return network, drawn.memberships, drawn.target_memberships


SHAPES = {"two modes": two_mode, "relations": layered, "both": both}


def model_for(network, **options):
    return dmmsb.DMMSB((3, 4) if network.bipartite else 3, random_state=0, **options)
