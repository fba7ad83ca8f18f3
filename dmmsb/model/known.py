"""Labels that some nodes are known to have. At each time, one counts as ten draws of its role."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .matrices import diagonal_matrices, outer
from .states import Layout

N_DRAWS = 10
_LEAST_SHARE = 1e-30


class KnownRoles(NamedTuple):
    """Of one mode. The labels are its first roles."""

    nodes: np.ndarray  # positions
    roles: np.ndarray
    n_labels: int

    def among(self, nodes: np.ndarray | None) -> KnownRoles:
        """None means all nodes."""
        is_kept = slice(None) if nodes is None else np.isin(self.nodes, nodes)
        return self._replace(nodes=self.nodes[is_kept], roles=self.roles[is_kept])

    def log_likelihood(self, memberships: np.ndarray, present: np.ndarray) -> float:
        shares = memberships[:, self.nodes, self.roles].clip(_LEAST_SHARE)
        return N_DRAWS * float(np.log(shares, dtype=np.float64)[present[:, self.nodes]].sum())

    def derivatives(
        self, memberships: np.ndarray, present: np.ndarray, layout: Layout
    ) -> tuple[np.ndarray, np.ndarray]:
        """The gradient in these nodes' states, (T, n, d), and the precision: (T, n, d, d), or only
        its diagonal if the coordinates are independent."""
        n_draws, logits = N_DRAWS * present[:, self.nodes, None], layout.logits
        shares, drawn = np.zeros((2, len(present), len(self.nodes), layout.size))
        shares[..., logits] = memberships[:, self.nodes, logits]
        drawn[..., logits] = np.eye(layout.n_roles)[self.roles, logits]
        if layout.independent:
            return n_draws * (drawn - shares), n_draws * shares * (1 - shares)
        covariance = diagonal_matrices(shares) - outer(shares, shares)
        return n_draws * (drawn - shares), n_draws[..., None] * covariance

    def at_features(self, rows: np.ndarray, slopes: np.ndarray) -> float:
        """The log-likelihood, from features (T, N, roles) that are zero where a node is absent. It
        adds to their slopes."""
        totals = rows[:, self.nodes].sum(axis=2)
        is_present, own = totals > 0, rows[:, self.nodes, self.roles].clip(_LEAST_SHARE)
        totals[~is_present] = 1
        slopes[:, self.nodes] -= (N_DRAWS * is_present / totals)[..., None]
        slopes[:, self.nodes, self.roles] += N_DRAWS * is_present / own
        return N_DRAWS * float(np.log(own / totals, dtype=np.float64)[is_present].sum())
