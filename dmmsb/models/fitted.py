"""What a fit leaves behind."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..inference.edges import EdgeModel
from ..inference.graph import Graph
from ..inference.state import State
from ..network import Network
from ..sampling import pair_values


def role_names(n_roles: int) -> np.ndarray:
    """As tables and files have them: `role_1` is column 0 of the memberships."""
    return np.array([f"role_{k + 1}" for k in range(n_roles)], dtype=object)


def graph_of(network: Network, counts: bool = False) -> Graph:
    edges = network._edges if counts else network._edges.unweighted()
    return Graph.build(edges, network._hidden, network.present, network.directed)


@dataclass
class Fit:
    network: Network
    state: State
    edges: EdgeModel
    options: dict[str, Any]  # as they were at the fit
    seconds: dict[str, float]
    learned: dict[str, Any] = field(default_factory=dict)  # what is worked out on first use

    @cached_property
    def graph(self) -> Graph:
        return graph_of(self.network, self.edges.counts)

    @property
    def n_roles(self) -> int:
        return self.state.memberships.shape[2]

    def labels(self) -> np.ndarray:
        """What to call each node: its `label` attribute if there is one, or else its id."""
        return self.network.node_attributes.get("label", self.network.nodes)

    def role_sizes(self) -> np.ndarray:
        """Each role's share of all membership, (K,)."""
        present = self.network.present
        return np.einsum("tn,tnk->k", present, self.state.memberships) / present.sum()

    def sizes_over_time(self) -> np.ndarray:
        """The same at each snapshot, (T, K); zero where no node is present."""
        present = self.network.present
        return (
            np.einsum("tn,tnk->tk", present, self.state.memberships)
            / np.maximum(present.sum(axis=1), 1)[:, None]
        )

    def by_degree(self) -> np.ndarray:
        """The nodes' positions, from the most edges to the fewest."""
        edges = self.network._edges
        degrees = edges.degrees().sum(axis=0) + np.bincount(edges.node, minlength=edges.n_nodes)
        return np.argsort(-degrees, kind="stable")

    def activities(self) -> dict[str, np.ndarray]:
        """By name, (T, N) each; none unless the model is degree-corrected."""
        names = ["out_activity", "in_activity"] if self.network.directed else ["activity"]
        ends = zip(names, self.state.ends(), strict=False)
        return {name: end.sum(axis=2) for name, end in ends if self.edges.has_activity}

    def values(self, t: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """u_i' B v_j for pairs by position, in their shape. A node never links to itself."""
        (u, v), B = self.state.ends(), self.state.compatibility
        shape, (t, i, j) = t.shape, (t.ravel(), i.ravel(), j.ravel())
        out, order = np.empty(len(t)), np.argsort(t, kind="stable")
        for s, at in enumerate(np.split(order, np.searchsorted(t[order], range(1, len(B))))):
            out[at] = pair_values(u[s], B[s], v[s], i[at], j[at])
        return (out * (i != j)).reshape(shape)
