"""Networks drawn from our own model."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

import dmmsb
from dmmsb import Network
from dmmsb.model.sampling import bernoulli_edges
from dmmsb.simulation import Simulation

TWO_MODE_B = 0.02 + 0.58 * (np.eye(3, 4) + np.eye(3, 4, 1))  # each source role has two target roles
_DIAGONAL = 0.6 * np.eye(3) + 0.02
TWO_MODES = {
    "chain": TWO_MODE_B,
    "band": np.array([[0.7, 0.3, 0.02, 0.02], [0.02, 0.6, 0.5, 0.02], [0.02, 0.02, 0.3, 0.7]]),
    "a quiet role": np.column_stack([_DIAGONAL, np.full(3, 0.02)]),
    "a popular role": np.column_stack([_DIAGONAL, np.full(3, 0.5)]),
    "a role of two": np.column_stack([_DIAGONAL, [0.02, 0.5, 0.5]]),
    "chain, sparse": TWO_MODE_B / 5,
    "a popular role, sparse": np.column_stack([_DIAGONAL, np.full(3, 0.5)]) / 5,
}


class Setting(NamedTuple):
    n_nodes: int
    spread: float
    compatibility: np.ndarray

    def draw(self, seed: int, n_snapshots: int = 1, **options: Any) -> Simulation:
        options = {"spread": self.spread, "random_state": seed} | options
        return dmmsb.simulate(self.n_nodes, self.compatibility, n_snapshots, **options)


SETTINGS = {
    "I": Setting(100, 3, np.diag([0.8, 0.7, 0.6]) + 0.01),
    "II": Setting(100, 3, np.array([[0.7, 0.3, 0.01], [0.01, 0.6, 0.01], [0.2, 0.01, 0.8]])),
    "III": Setting(100, 2, np.array([[0.5, 0.05, 0.02], [0.02, 0.45, 0.05], [0.05, 0.02, 0.5]])),
    "sparse": Setting(300, 3, 0.08 * np.eye(3) + 0.002),
    "six roles": Setting(200, 3, 0.5 * np.eye(6) + 0.01),
    "cyclic": Setting(150, 3, 0.5 * np.roll(np.eye(3), 1, axis=1) + 0.01),
}


def sparse_setting(n_nodes: int, n_roles: int = 5, degree: float = 10) -> Setting:
    """Roles that link mostly within themselves, at a given mean out-degree."""
    shape = np.eye(n_roles) + 0.02
    return Setting(n_nodes, 3, shape * degree / (shape.mean() * (n_nodes - 1)))


def attended(drawn: Simulation, share: float, seed: int) -> Simulation:
    """The same draw, when each node takes part in each snapshot with this probability."""
    whole = drawn.network
    present = np.random.default_rng([seed, 1]).random(whole.present.shape) < share
    edges = [
        whole.adjacency(time).multiply(here[:, None]).multiply(here)
        for time, here in zip(whole.times, present, strict=True)
    ]
    network = dmmsb.Network.from_arrays(edges, whole.directed, present=present)
    return drawn._replace(network=network)


def dense_role(n_nodes: int, n_dense: int, **options: Any) -> Simulation:
    """A sparse network of four mixed roles, and a few nodes in a fifth whose B is 0.9."""
    drawn = sparse_setting(n_nodes, 4).draw(0, **options)
    B = np.pad(drawn.compatibility, (0, 1), constant_values=drawn.compatibility.min())
    B[-1, -1] = 0.9
    memberships = np.pad(drawn.memberships[0], ((0, 0), (0, 1)), constant_values=1e-4)
    memberships[:: n_nodes // n_dense, -1] = 30
    memberships /= memberships.sum(axis=1, keepdims=True)
    directed = drawn.network.directed
    edges = bernoulli_edges(memberships, B, memberships, directed, np.random.default_rng(0))
    network = dmmsb.Network.from_edges(*edges[:2], nodes=range(n_nodes), directed=directed)
    return drawn._replace(network=network, memberships=memberships[None], compatibility=B)


def confusing(within: float = 0.3, between: float = 0.02) -> dict[str, np.ndarray]:
    """Three relations of three roles. In each, another two roles link as if they were one."""
    groups = {"a": [0, 0, 1], "b": [0, 1, 1], "c": [0, 1, 0]}
    return {name: np.where(np.equal.outer(g, g), within, between) for name, g in groups.items()}


def with_propensities(
    N: int, spread: float, seed: int, n_snapshots: int = 1
) -> tuple[Network, np.ndarray, np.ndarray]:
    """Three relations, in each of which a node has lognormal activities of its own. Returns the
    network, its memberships, and those activities, (relations, 2, N)."""
    rng, relations = np.random.default_rng(seed), {}
    memberships = np.tile(softmax(3 * rng.standard_normal((N, 3)), axis=1), (n_snapshots, 1, 1))
    activities = rng.lognormal(-(spread**2) / 2, spread, (3, 2, N))
    for (name, B), own in zip(confusing().items(), activities, strict=True):
        rates = np.outer(*own) * (memberships @ B @ memberships.mT)
        relations[name] = (rng.poisson(rates) > 0) & ~np.eye(N, dtype=bool)
    return Network.from_arrays(relations), memberships, activities


def dense(network: dmmsb.Network) -> np.ndarray:
    return np.array([network.adjacency(time).toarray() for time in network.times], dtype=bool)
