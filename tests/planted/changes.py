"""Urn networks in which something changes at once. They have three roles, but for the split."""

from __future__ import annotations

import numpy as np

from dmmsb import Network
from dmmsb.network.links import Links
from tests.planted.groups import Planted
from tests.planted.lasting import COMPATIBILITY, by_urn, drifting_memberships, planted

KINDS = "30% change roles", "a role splits", "B changes", "density", "who is active", "nothing"


def changing(
    kind: str,
    seed: int,
    at: int = 5,
    rho: float = 0.9,
    directed: bool = True,
    N: int = 250,
    T: int = 10,
) -> Planted:
    """`at` is the first snapshot after the change."""
    rng = np.random.default_rng(seed)
    memberships, some = drifting_memberships(rho, N, T, rng), rng.random(N) < 0.3
    B = np.tile(COMPATIBILITY, (T, 1, 1))
    if kind == "30% change roles":
        memberships[at:, some] = np.roll(memberships[at:, some], 1, axis=2)
    if kind == "B changes":  # two roles begin to link, a third as much as within each
        B[at:, 0, 1] = B[at:, 1, 0] = B[0, 0, 0] / 3
    if kind == "density":
        B[at:] *= 2
    if kind == "a role splits":  # half of its members leave for a new role
        left = (
            memberships[..., :1] * (rng.random((N, 1)) < 0.5) * (np.arange(T) >= at)[:, None, None]
        )
        memberships = np.concatenate([memberships[..., :1] - left, memberships[..., 1:], left], 2)
        B = np.where(np.eye(4), B[0, 0, 0], B[0, 0, 1])
    edges = by_urn(memberships @ B @ memberships.mT, rng)
    if kind == "who is active":
        edges[at:, some] = edges[at:, :, some] = False
    return planted(edges, memberships, directed)


def with_injected_edges(
    network: Network, by_degree: bool, rng: np.random.Generator
) -> tuple[Network, Links]:
    """A fiftieth more edges, at random; and those. Nodes and times become their positions."""
    graph = network.graph()
    t, i, j = graph.outgoing.triples()
    first = rng.integers(len(t), size=len(t) // 50 // network.n_listings)
    bounds = np.searchsorted(t, [t[first], t[first] + 1])
    ends = i[first], j[rng.integers(*bounds)]
    when, (a, b) = (
        t[first],
        ends if by_degree else rng.integers(len(network.nodes), size=(2, len(first))),
    )
    is_new = (a != b) & ~graph.outgoing.has(when, a, b)
    new = when[is_new], a[is_new], b[is_new]
    injected = Links.build(graph.outgoing.shape, new, both_ways=not network.directed)
    edges = graph.outgoing.including(new, not network.directed)
    by_time = [edges.unweighted().matrix(time) for time in range(len(network.times))]
    return Network.from_arrays(by_time, network.directed), injected
