"""The planted networks that accuracy is measured on, and the measure."""

from typing import Any, NamedTuple

import numpy as np

import dmmsb
from dmmsb.sampling import bernoulli_edges
from dmmsb.simulation import Simulation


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


def matching(estimate: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """The one order of the estimate's roles, for all snapshots, that is closest to the truth."""
    return dmmsb.analysis.align_roles(truth, estimate)


def error(estimate: np.ndarray, truth: np.ndarray) -> float:
    """The mean ℓ2 distance between memberships."""
    return dmmsb.analysis.membership_distance(truth, estimate)


def coverage(
    model: dmmsb.DMMSB, truth: np.ndarray, allowance: float = 0.01, side: str = "source"
) -> float:
    """The share of true memberships within the allowance of their 90% intervals."""
    order = dmmsb.analysis.align_roles(truth, model, side=side)
    lower, upper = (end[..., order] for end in model.membership_intervals(0.9, side=side))
    return float(((lower - allowance <= truth) & (truth <= upper + allowance)).mean())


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
    network = dmmsb.Network.from_edges(*edges, nodes=range(n_nodes), directed=directed)
    return drawn._replace(network=network, memberships=memberships[None], compatibility=B)
