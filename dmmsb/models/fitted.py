"""What a fit leaves behind."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._saved import Arrays
from ..covariates import Remarks
from ..inference.estimate import Estimate
from ..inference.likelihood import Term
from ..inference.likelihood.laws import Law
from ..inference.prior import Prior, RoleEffects
from ..inference.solvers import Trace
from ..network import Network
from ..prediction.ahead import Ahead
from ..prediction.regression import Regression
from ..prediction.unseen import UnknownFactor

if TYPE_CHECKING:
    from .coefficients import Coefficient


def role_names(n_roles: int) -> np.ndarray:
    """As tables and files have them: `role_1` is column 0 of the memberships."""
    return np.array([f"role_{k + 1}" for k in range(n_roles)], dtype=object)


@dataclass
class Fit:
    network: Network
    estimate: Estimate
    trace: Trace  # of the winning start
    options: dict[str, Any]  # as they were at the fit
    seconds: dict[str, float]
    remarks: Remarks  # on the covariates
    coefficients: list[Coefficient] | None = None  # worked out on first use
    # For predictions with history, of later snapshots and of the fitted ones; learned on first use.
    ahead: Ahead | None = None
    within: Regression | None = None
    unknown_factor: UnknownFactor | None = None  # likewise, for pairs that were never observed

    def saved(self) -> Arrays:
        return self.estimate.saved() | self.trace.saved()

    @property
    def term(self) -> Term:
        """A network has one relation, and so its likelihood has one term."""
        (term,) = self.estimate.likelihood.terms
        return term

    @property
    def law(self) -> Law:
        return self.term.law

    @property
    def memberships(self) -> np.ndarray:
        """(T, N, K), whether or not the model is static."""
        return self.estimate.means.memberships

    @property
    def compatibility(self) -> np.ndarray:
        """(T, K, K), whether or not it changes."""
        return self.term.compatibility

    @property
    def compatibility_changes(self) -> bool:
        return self.term.dynamics is not None

    @property
    def n_roles(self) -> int:
        return self.estimate.layout.n_roles

    @property
    def degree_corrected(self) -> bool:
        return self.estimate.layout.n_activities > 0

    @property
    def role_effects(self) -> RoleEffects | None:
        prior = self.estimate.prior
        return prior.effects if isinstance(prior, Prior) else None

    @property
    def has_covariates(self) -> bool:
        return self.role_effects is not None or self.term.effects is not None

    @property
    def learns_persistence(self) -> bool:
        return self.options.get("persistence") == "auto" and len(self.network.times) > 1

    @property
    def collapsed(self) -> bool:
        """Whether roles were summed out. Only then is q as wide as the posterior."""
        return self.options.get("solver") == "collapsed"

    def labels(self) -> np.ndarray:
        """What to call each node: its `label` attribute if there is one, or else its id."""
        return self.network.node_attributes.get("label", self.network.nodes)

    def role_sizes(self) -> np.ndarray:
        """Each role's share of all membership, (K,)."""
        present = self.network.present
        return np.einsum("tn,tnk->k", present, self.memberships) / present.sum()

    def sizes_over_time(self) -> np.ndarray:
        """The same at each snapshot, (T, K); zero where no node is present."""
        present = self.network.present
        return (
            np.einsum("tn,tnk->tk", present, self.memberships)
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
        return dict(zip(names, self.estimate.means.activities(), strict=False))

    def values(self, t: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """The probabilities or rates of pairs by position, in their shape."""
        return self.term.values(self.estimate.means, t, i, j)
