"""From checked options and a labelled network to a solver."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._checks import float_array, one_of, whole_number
from ..covariates import Remarks, check_pair_columns, check_role_design, pair_columns, role_designs
from ..covariates.roles import terms_of_mode
from ..errors import DataWarning, InputError, warn
from ..inference.estimate import GaussianEstimate
from ..inference.families.diagonal import diagonal_pays
from ..inference.layout import Layout
from ..inference.likelihood import Likelihood, Term
from ..inference.likelihood.laws import Law, with_many_roles
from ..inference.prior import PaperRule, RegularisedRule, RoleEffects, Transition
from ..inference.slots import Slots, passing_modes
from ..inference.solvers import Collapsed, Laplace, Population, Solver
from ..inference.solvers.packing import packed, unpacked
from ..network import Network
from ..network.data import graphs_by_relation
from ..network.graph import Graph
from ..network.limits import MAX_ROLES
from ..runtime.memory import check_memory
from ..runtime.resources import Resources


class Packing(NamedTuple):
    slots: Slots
    whole: Collapsed  # on the network's own nodes; it is never run

    def unpacked(self, estimate: GaussianEstimate) -> GaussianEstimate:
        solver = self.whole
        sizes = (
            one.graph.present.size * solver.numbers_a_node(one.layout) for one in solver.populations
        )
        check_memory(8 * sum(sizes))
        return unpacked(estimate, solver, self.slots)


@dataclass
class Setup:
    solver: Solver
    remarks: Remarks = field(default_factory=Remarks)
    packing: Packing | None = None
    idle_terms: Sequence[str] = ()  # role covariates of nodes that have only one role

    def check_covariates(self) -> None:
        """Refuse those that cannot be fitted, and warn of values that were filled in."""
        solver = self.solver if self.packing is None else self.packing.whole
        populations = solver.populations if isinstance(solver, Collapsed) else []
        self.remarks.refuse_obstacles()
        if self.idle_terms:
            raise InputError(
                f"role_covariates need at least two roles; leave out {', '.join(self.idle_terms)}, "
                "or raise n_roles"
            )
        for one in populations:
            if one.role_effects is not None:
                check_role_design(one.role_effects.design, one.graph.present)
        for term in solver.likelihood.terms:
            if term.effects is not None:
                has_activities = solver.layout.n_activities > 0
                follows_time = term.dynamics is not None
                check_pair_columns(
                    term.effects.design, has_activities, term.law.counts, follows_time
                )
        for message in dict.fromkeys(self.remarks.warnings):
            warn(message, DataWarning)


class Dynamics(NamedTuple):
    """The options that concern time. By default those of a static model."""

    persistence: float | None = 0.0  # None: learned
    transition: Any = "identity"
    changing_compatibility: bool = False
    tie_memory: float | None = 0.0  # None: learned


class Choices(NamedTuple):
    """The options of a logistic-normal model, once checked."""

    n_roles: list[int]  # by mode
    law: Law
    degree_corrected: bool
    covariance: str
    is_the_papers: bool
    role_covariates: list[str]
    pair_covariates: list[str]
    dynamics: Dynamics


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


def gaussian_setup(
    choices: Choices, network: Network, resources: Resources, stored_family: str | None
) -> Setup:
    """An automatic choice of covariance follows the family of a stored q."""
    graph = network.graph(weighted=choices.law.counts)
    dynamics = choices.dynamics
    remarks = Remarks()
    is_diagonal = _family(choices, graph, stored_family) == "diagonal"
    n_activities = graph.n_sides // len(graph.modes) if choices.degree_corrected else 0
    layouts = [Layout(K, n_activities, is_diagonal) for K in choices.n_roles]
    designs = role_designs(network, choices.role_covariates, remarks)
    passing = _passing(graph, dynamics)
    likelihood = _likelihood(choices, network, graph, is_diagonal, any(passing), remarks)
    if choices.is_the_papers:
        of_paper = PaperRule(layouts[0], transition_for(dynamics.transition, layouts[0]))
        return Setup(Laplace(layouts[0], likelihood, resources, of_paper))

    populations, T = [], len(network.times)
    by_mode = zip(layouts, graph.by_mode, designs, passing, strict=True)
    for position, (layout, own, design, passes) in enumerate(by_mode):
        rho = dynamics.persistence
        nothing_to_learn_from = T == 1 or (layout.n_roles, n_activities) == (1, 0)
        if passes or (rho is None and nothing_to_learn_from):
            rho = 0.0
        has_logits = layout.n_roles > 1  # for a covariate to shift
        effects = RoleEffects.none_yet(design, T, layout.size) if design and has_logits else None
        transition = transition_for(dynamics.transition, layout)
        rule = RegularisedRule(layout, rho, transition, likelihood.has_surplus_roles(position))
        populations.append(Population(own, rule, effects))
    solver = Collapsed.of(populations, likelihood, resources)
    packing = Packing(Slots(graph, passing), solver) if any(passing) else None
    solver = solver if packing is None else packed(solver, packing.slots)
    return Setup(solver, remarks, packing, _idle_terms(choices, network))


def _idle_terms(choices: Choices, network: Network) -> list[str]:
    terms, modes = choices.role_covariates, [k for k, K in enumerate(choices.n_roles) if K > 1]
    acting = {term for mode in modes for term in terms_of_mode(network, mode, terms)}
    return [term for term in terms if term not in acting]


def _family(choices: Choices, graph: Graph, stored: str | None) -> str:
    if choices.covariance != "auto":
        return choices.covariance
    if choices.is_the_papers:
        return "full"
    return stored or ("diagonal" if diagonal_pays(max(choices.n_roles), graph) else "full")


def _passing(graph: Graph, dynamics: Dynamics) -> list[bool]:
    """No mode goes into slots if that would leave an option with nothing to act on."""
    passing = passing_modes(graph)
    if dynamics.tie_memory or (dynamics.persistence and all(passing)):
        return [False] * len(passing)
    return passing


def _likelihood(
    choices: Choices,
    network: Network,
    merged: Graph,
    is_diagonal: bool,
    has_slots: bool,
    remarks: Remarks,
) -> Likelihood:
    law, dynamics = choices.law, choices.dynamics
    graphs = [] if network.layers is None else graphs_by_relation(network, law.counts)
    columns = pair_columns(network, choices.pair_covariates, remarks)
    terms = [
        Term.unfitted(
            graph,
            with_many_roles(law, graph) if is_diagonal else law,
            choices.n_roles,
            dynamics.changing_compatibility,
            0.0 if has_slots else dynamics.tie_memory,
            columns,
            learns_propensities=choices.degree_corrected and len(graphs) > 1 and not has_slots,
        )
        for graph in graphs or [merged]
    ]
    return Likelihood(terms, merged if graphs else None)
