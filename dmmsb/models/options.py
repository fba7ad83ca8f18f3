"""An estimator's options, and what they come to. Each is checked when it is first needed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._checks import flag, float_array, number, one_of, whole_number
from ..covariates.terms import names_of
from ..errors import InputError
from ..fit.paper import DirichletEM, Laplace
from ..fit.solver import Solver
from ..fit.variational.collapsed import Collapsed
from ..model.counts import Counts
from ..model.laws import Law, binary_law
from ..model.prior import Transition
from ..model.states import Layout
from ..model.urn import MOST_MEMORY, MOST_RECIPROCITY
from ..network import Network
from ..network.limits import MAX_ROLES
from .labelling import RoleLabels

AUTOMATIC = "n_roles", "degree_corrected"
OF_A_RUN = "max_iter", "tol", "random_state", "n_threads", "n_jobs"  # and not of the model
# What a model without these options is like.
_NEUTRAL = {
    "solver": "collapsed",
    "max_roles": MAX_ROLES,
    "n_spans": "all",
    "persistence": 0.0,
    "tie_memory": 0.0,
    "reciprocity": 0.0,
    "degree_corrected": False,
    "counts": False,
    "dynamic_compatibility": False,
    "transition": "identity",
    "role_covariates": None,
    "pair_covariates": None,
    "covariance": "auto",
}
OPTION_NAMES = {"n_roles", "n_init", *OF_A_RUN, *_NEUTRAL}
_SOLVERS: dict[str, type[Solver]] = {"collapsed": Collapsed, "laplace": Laplace}


def is_auto(option: Any) -> bool:
    return isinstance(option, str) and option == "auto"


@dataclass(frozen=True)
class Options:
    model: str  # "DMMSB", "LNMMSB" or "DirichletMMSB"
    given: dict[str, Any]
    only_copies: bool = False  # whether κ is all that is learned of bonds and reciprocity
    known: tuple[RoleLabels, ...] = ()  # by mode, if the fit was given `known_roles`

    def __getitem__(self, name: str) -> Any:
        value = self.given[name] if name in self.given else _NEUTRAL[name]
        is_off = name == "degree_corrected" and is_auto(value) and self["solver"] == "laplace"
        return False if is_off else value

    def but(self, **changes: Any) -> Options:
        return replace(self, given=self.given | changes)

    @property
    def left_open(self) -> list[str]:
        """Those that a fit is to choose."""
        return [name for name in AUTOMATIC if is_auto(self[name])]

    def settled(self, values: Mapping[str, Any]) -> Options:
        """With these values for those that are open."""
        return self.but(**{name: values[name] for name in self.left_open})

    @property
    def is_static(self) -> bool:
        return self.model != "DMMSB"

    @property
    def is_dirichlet(self) -> bool:
        return self.model == "DirichletMMSB"

    @property
    def solver_type(self) -> type[Solver]:
        if self.is_dirichlet:
            return DirichletEM
        return _SOLVERS[one_of("solver", self["solver"], _SOLVERS)]

    @property
    def least_roles(self) -> int:
        """Each label has one. With one role, role covariates would have nothing to move."""
        return max([2 if self.terms("role_covariates") else 1, *self.n_labels])

    @property
    def n_labels(self) -> list[int]:
        """By mode."""
        return [len(own.names) for own in self.known] or [0, 0]

    @property
    def max_roles(self) -> int:
        return whole_number("max_roles", self["max_roles"], least=self.least_roles, most=MAX_ROLES)

    def terms(self, option: str) -> list[str]:
        """Those of `role_covariates` or `pair_covariates`."""
        return names_of(option, self[option])

    @property
    def law(self) -> Law:
        has_activities = flag("degree_corrected", self["degree_corrected"])
        has_factors = has_activities or bool(self.terms("pair_covariates"))
        return Counts() if flag("counts", self["counts"]) else binary_law(has_factors)

    @property
    def persistence(self) -> float | None:
        """ρ, or None if it is learned. The paper's model has none."""
        rho = _learned_or_number("persistence", self["persistence"], most=1)
        return 0.0 if rho is None and self["solver"] == "laplace" else rho

    @property
    def tie_memory(self) -> float | None:
        """κ, likewise."""
        kappa = _learned_or_number("tie_memory", self["tie_memory"], most=MOST_MEMORY)
        return 0.0 if kappa is None and self.persistence == 0 else kappa

    @property
    def reciprocity(self) -> float | None:
        """η, likewise."""
        eta = _learned_or_number("reciprocity", self["reciprocity"], most=MOST_RECIPROCITY)
        return 0.0 if eta is None and self["solver"] == "laplace" else eta

    @property
    def compatibility_changes(self) -> bool:
        return flag("dynamic_compatibility", self["dynamic_compatibility"])

    def stopping(self) -> tuple[int, float]:
        """max_iter and tol."""
        max_iter, tol, solver = self["max_iter"], self["tol"], self.solver_type
        return (
            solver.max_iter if max_iter is None else whole_number("max_iter", max_iter),
            solver.tol if tol is None else number("tol", tol, 0, np.inf),
        )

    def simplest(self) -> Options:
        """With the least that each open option can come to, for checks that need its value."""
        names = self.left_open
        if names and self.is_dirichlet:
            raise InputError('DirichletMMSB does not support n_roles="auto"; give one (--roles)')
        if "n_roles" in names and not isinstance(self["transition"], str):
            raise InputError("a matrix for transition fixes the number of roles; give n_roles")
        if names and self["solver"] == "laplace":
            raise InputError(
                'n_roles="auto" needs solver="collapsed"; use that, or give a value (--roles)'
            )
        return self.settled(
            {"n_roles": min(self.least_roles, MAX_ROLES), "degree_corrected": False}
        )


def _learned_or_number(name: str, value: Any, most: float) -> float | None:
    if is_auto(value):
        return None
    return number(f'{name}, if not "auto",', value, 0, most)


def roles_by_mode(n_roles: Any, network: Network) -> list[int]:
    """One number serves both modes."""
    if not isinstance(n_roles, tuple | list | np.ndarray) or np.ndim(n_roles) == 0:
        return [whole_number("n_roles", n_roles, most=MAX_ROLES)] * len(network.node_sets)
    if not network.bipartite or len(n_roles) != 2:
        raise InputError(
            f"n_roles must be a whole number, or two of them for a network that was read with "
            f"bipartite=True (--bipartite), not {n_roles!r}"
        )
    return [whole_number("each of n_roles", K, most=MAX_ROLES) for K in n_roles]


def transition_for(option: Any, layout: Layout) -> Transition:
    if isinstance(option, str):
        learned = one_of("transition", option, ("identity", "learn")) == "learn"
        return Transition(layout, learned=learned)
    matrix = float_array("transition", option)
    against_last = Layout(layout.n_roles)
    on_all_logits, on_a_state = (layout.n_roles,) * 2, (against_last.n_logits,) * 2
    if matrix.shape == on_all_logits:
        matrix = against_last.from_all_logits @ matrix @ against_last.to_centred
    if matrix.shape != on_a_state or np.abs(matrix).max(initial=0) > 100:
        raise InputError(
            f'transition must be "identity", "learn", or a matrix of shape {on_all_logits} or '
            f"{on_a_state} with entries of modest size"
        )
    return Transition(layout, matrix)
