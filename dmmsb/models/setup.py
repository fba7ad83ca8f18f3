"""From checked options and a labelled network to a density."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from .._checks import one_of
from ..covariates.checks import check_pair_columns, check_role_design
from ..covariates.pairs import pair_columns
from ..covariates.roles import role_designs, terms_of_mode
from ..covariates.terms import Remarks
from ..errors import DataWarning, InputError, warn
from ..fit.estimate import GaussianEstimate, unpacked
from ..fit.gaussians import MANY_ROLES
from ..fit.variational.collapsed import Collapsed
from ..model.density import Density, Population, in_slots
from ..model.laws import Thinned, with_many_roles
from ..model.likelihood import Likelihood
from ..model.prior import DirichletPrior, Prior, RoleEffects
from ..model.slots import Slots, passing_modes
from ..model.states import Layout
from ..model.term import Term
from ..network import Network
from ..network.graph import Graph
from ..network.pooling import Pooling
from ..runtime.memory import check_memory
from ..runtime.threads import Resources
from .labelling import RoleLabels
from .options import Options, roles_by_mode, transition_for


class Packing(NamedTuple):
    slots: Slots
    whole: Density  # on the network's own nodes; it is never fitted

    def unpacked(self, estimate: GaussianEstimate) -> GaussianEstimate:
        solver = Collapsed(self.whole, Resources(1))
        sizes = (
            one.graph.present.size * solver.numbers_a_node(one.layout)
            for one in self.whole.populations
        )
        check_memory(8 * sum(sizes))
        return unpacked(estimate, self.whole, self.slots)


class Setup(NamedTuple):
    density: Density  # between slots, if there is a `packing`
    remarks: Remarks  # on the covariates
    packing: Packing | None


def set_up(options: Options, pooling: Pooling, stored_family: str | None = None) -> Setup:
    """No option may be open. An automatic choice of covariance follows the family of a stored q."""
    network, graph, remarks = pooling.by_span, _graph(options, pooling, None), Remarks()
    n_roles = roles_by_mode(options["n_roles"], network)
    is_diagonal = _family(options, max(n_roles), stored_family) == "diagonal"
    n_activities = graph.n_sides // len(graph.modes) if options["degree_corrected"] else 0
    designs = role_designs(network, options.terms("role_covariates"), remarks)
    passing = _passing(options, graph)
    likelihood = _likelihood(options, pooling, graph, is_diagonal, any(passing), remarks)

    populations, T = [], len(network.times)
    prior_type = DirichletPrior if options.is_dirichlet else Prior
    for K, own, design, passes in zip(n_roles, graph.by_mode, designs, passing, strict=True):
        layout = Layout(K, n_activities, is_diagonal)
        rho = options.persistence and pooling.spans.for_a_unit(options.persistence)
        nothing_to_learn_from = T == 1 or (K, n_activities) == (1, 0)
        if passes or (rho is None and nothing_to_learn_from):
            rho = 0.0
        has_logits = K > 1  # for a covariate to shift
        effects = RoleEffects.none_yet(design, T, layout.size) if design and has_logits else None
        transition = transition_for(options["transition"], layout)
        populations.append(Population(own, layout, transition, rho, effects, prior_type))
    whole = Density(populations, likelihood)
    if not any(passing):
        return Setup(whole, remarks, None)
    slots = Slots(graph, passing)
    return Setup(in_slots(whole, slots), remarks, Packing(slots, whole))


def check_covariates(setup: Setup, options: Options, network: Network) -> None:
    """Refuse those that cannot be fitted, and warn of values that were filled in."""
    density = setup.density if setup.packing is None else setup.packing.whole
    setup.remarks.refuse_obstacles()
    terms = options.terms("role_covariates")
    with_roles = [mode for mode, layout in enumerate(density.layouts) if layout.n_roles > 1]
    acting = {term for mode in with_roles for term in terms_of_mode(network, mode, terms)}
    if idle := [term for term in terms if term not in acting]:
        raise InputError(
            f"role_covariates need at least two roles; leave out {', '.join(idle)}, "
            "or raise n_roles"
        )
    for one in density.populations:
        if one.role_effects is not None:
            check_role_design(one.role_effects.design, one.graph.present)
    for term in density.likelihood.terms:
        if term.effects is not None:
            has_activities, follows_time = options["degree_corrected"], term.dynamics is not None
            check_pair_columns(term.effects.design, has_activities, term.law.counts, follows_time)
    for message in dict.fromkeys(setup.remarks.warnings):
        warn(message, DataWarning)


def _graph(options: Options, pooling: Pooling, layer: int | None) -> Graph:
    """The paper's solver takes the snapshots as they are."""
    if not options.solver_type.is_tight:
        return pooling.network.graph()
    return pooling.graph(layer, options.law.counts, by_degree=options["degree_corrected"])


def _family(options: Options, n_roles: int, stored: str | None) -> str:
    covariance = one_of("covariance", options["covariance"], ("auto", "full", "diagonal"))
    if covariance != "auto":
        return covariance
    if not options.solver_type.is_tight:
        return "full"
    return stored or ("diagonal" if n_roles >= MANY_ROLES else "full")


def _passing(options: Options, graph: Graph) -> list[bool]:
    """No mode goes into slots if that would leave an option with nothing to act on."""
    passing = passing_modes(graph)
    if options.tie_memory or options.known or (options.persistence and all(passing)):
        return [False] * len(passing)
    return passing


def _likelihood(
    options: Options,
    pooling: Pooling,
    merged: Graph,
    is_diagonal: bool,
    has_slots: bool,
    remarks: Remarks,
) -> Likelihood:
    network, has_layers = pooling.by_span, pooling.network.layers is not None
    # A pair links in a span if it does at any snapshot, so its rates add up.
    law = Thinned() if pooling.is_shared and not options.law.is_rate else options.law
    kappa = options.tie_memory and pooling.spans.for_a_unit(options.tie_memory)
    layers = range(len(network.relations))
    graphs = [_graph(options, pooling, layer) for layer in layers] if has_layers else [merged]
    columns = pair_columns(network, options.terms("pair_covariates"), remarks)
    terms = [
        Term.unfitted(
            graph,
            with_many_roles(law, graph) if is_diagonal else law,
            roles_by_mode(options["n_roles"], network),
            options.compatibility_changes,
            0.0 if has_slots else kappa,
            options.reciprocity,
            columns,
            learns_propensities=options["degree_corrected"] and len(graphs) > 1 and not has_slots,
        )
        for graph in graphs
    ]
    for term in terms:
        term.memory = replace(term.memory, only_copies=options.only_copies)
    known = list(map(RoleLabels.on, options.known, network.node_sets))
    return Likelihood(terms, merged if has_layers else None, known)
