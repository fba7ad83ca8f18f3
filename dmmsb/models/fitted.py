"""What a fit leaves behind."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._saved import Arrays, within
from ..covariates import Remarks
from ..inference.estimate import Estimate
from ..inference.likelihood import Term
from ..inference.likelihood.laws import Law
from ..inference.solvers import Trace
from ..network import Network
from ..network.lookup import side_position
from ..prediction.ahead import Ahead
from ..prediction.regression import Regression
from ..prediction.unseen import UnknownFactor
from .choice import Choice
from .setup import Packing
from .sides import Side

if TYPE_CHECKING:
    from .coefficients import Coefficient


@dataclass
class Fit:
    """A `layer` is the position of a relation, which is 0 if there is only one."""

    network: Network
    solved: Estimate  # between slots, if there is a `packing`
    trace: Trace  # of the winning start
    options: dict[str, Any]  # as they were at the fit
    seconds: dict[str, float]
    remarks: Remarks  # on the covariates
    packing: Packing | None = None
    choice: Choice | None = None  # if options were "auto", and not settled by a warm start
    coefficients: list[Coefficient] | None = None  # worked out on first use
    # By layer, and learned on first use: for predictions with history, of later snapshots and of
    # the fitted ones; and for pairs that were never observed.
    ahead: dict[int, Ahead] = field(default_factory=dict)
    within: dict[int, Regression] = field(default_factory=dict)
    unknown_factors: dict[int, UnknownFactor] = field(default_factory=dict)

    def saved(self) -> Arrays:
        of_choice = {} if self.choice is None else within("choice", self.choice.saved())
        return self.solved.saved() | self.trace.saved() | of_choice

    @property
    def settled_options(self) -> dict[str, Any]:
        """What the options that may be "auto" came to."""
        K = tuple(self.n_roles) if self.network.bipartite else self.n_roles[0]
        return {"n_roles": K, "degree_corrected": self.degree_corrected}

    def reasons(self) -> list[str]:
        return [] if self.choice is None else self.choice.reasons(self.options)

    @cached_property
    def estimate(self) -> Estimate:
        """With a state for each node at each snapshot."""
        return self.solved if self.packing is None else self.packing.unpacked(self.solved)

    @cached_property
    def sides(self) -> list[Side]:
        slots = None if self.packing is None else self.packing.slots
        by_mode = zip(self.solved.modes, self.solved.likelihood.graph.by_mode, strict=True)
        return [
            Side(self.network, position, mode, graph, slots, self.n_roles)
            for position, (mode, graph) in enumerate(by_mode)
        ]

    def side(self, name: Any) -> Side:
        return self.sides[side_position(self.network, name)]

    @property
    def terms(self) -> list[Term]:
        """As they were solved. They serve for their parameters."""
        return self.solved.likelihood.terms

    def term(self, layer: int = 0) -> Term:
        """Between the network's own nodes."""
        return self.estimate.likelihood.terms[layer]

    @property
    def layer_names(self) -> list[Any]:
        """None for the only relation of a network without layers."""
        return [None] if self.network.layers is None else self.network.layers.tolist()

    @property
    def law(self) -> Law:
        """All relations have the same kind, though each may have a parameter of its own."""
        return self.terms[0].law

    @property
    def compatibilities(self) -> np.ndarray:
        """(layers, T, K, K), whether or not there are several, or they change."""
        return np.array([term.compatibility for term in self.terms])

    @property
    def compatibility_changes(self) -> bool:
        return self.terms[0].dynamics is not None

    @property
    def n_roles(self) -> list[int]:
        """By mode."""
        return [mode.layout.n_roles for mode in self.solved.modes]

    @property
    def degree_corrected(self) -> bool:
        return self.solved.layout.n_activities > 0

    @property
    def has_covariates(self) -> bool:
        return self.terms[0].effects is not None or any(side.role_effects for side in self.sides)

    @property
    def has_propensities(self) -> bool:
        """Whether nodes were found to lean to some relations."""
        return any(term.propensities and term.propensities.variance for term in self.terms)

    def propensities(self, end: int) -> np.ndarray:
        """(layers, nodes), of the senders (0) or the receivers (-1)."""
        nodes = self.sides[end].nodes
        ones = np.ones(nodes.stop - nodes.start)
        by_layer = (term.propensities for term in self.terms)
        return np.array([ones if one is None else one.factors[end, nodes] for one in by_layer])

    @property
    def learns_persistence(self) -> bool:
        return self.options.get("persistence") == "auto" and len(self.network.times) > 1

    @property
    def collapsed(self) -> bool:
        """Whether roles were summed out. Only then is q as wide as the posterior."""
        return self.options.get("solver") == "collapsed"

    def values(self, t: np.ndarray, i: np.ndarray, j: np.ndarray, layer: int = 0) -> np.ndarray:
        """The probabilities or rates of pairs by position, in their shape."""
        return self.term(layer).values(self.estimate.pair_means(), t, i, j)

    def flows(self) -> np.ndarray:
        """The mean value of a pair, by layer and by the roles of its ends: (layers, K, K)."""
        sizes = np.outer(self.sides[0].role_sizes(), self.sides[-1].role_sizes())
        return sizes * self.compatibilities.mean(axis=1)
