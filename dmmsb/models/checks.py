"""Refuses a network that some options cannot fit, and warns of what they would not use."""

from typing import Any

from ..errors import DataWarning, InputError, counted, warn
from ..io.reader import read_in_memory
from ..model.laws import Law
from ..model.states import Layout
from ..network import Network
from ..network.data import SIDES, count_pairs
from ..network.later import of_same_kind
from ..network.limits import MAX_ROLES
from .options import Options, roles_by_mode, transition_for


def _refuse_shapes(network: Network, what: str, remedy: str) -> None:
    """For what serves one kind of node and one kind of tie alone."""
    if network.bipartite:
        raise InputError(f"{what} does not support a two-mode network; {remedy}")
    if network.layers is not None:
        raise InputError(f"{what} does not support several relations; {remedy}")


def check_network(options: Options, network: Network) -> None:
    """Refuse a network that these options cannot fit. None may be open."""
    n_roles, law = options["n_roles"], options.law
    by_mode = roles_by_mode(n_roles, network)
    _check_labels(options, by_mode)
    if options.is_static and len(network.times) > 1:
        raise InputError(
            f"{options.model} fits one snapshot, and this network has {len(network.times)}; "
            "use DMMSB, or choose one with network.at(time)"
        )
    if not network.n_edges.any():
        raise InputError(
            f"the network has no edges ({network.describe()}), so there are no roles to find; "
            "check the input and any filters"
        )
    for position, relation in enumerate(network.relations):
        if network.layer_labels is not None and not len(relation.edges):
            raise InputError(
                f"the relation {network.layer_labels.name(position)} has no edges; leave it out, "
                "or signed=True (--signed) if all weights have one sign"
            )
    for K, mode, side in zip(by_mode, network.node_sets, SIDES, strict=False):
        if len(mode.nodes) < K:
            nodes = counted(len(mode.nodes), side if network.bipartite else "node")
            raise InputError(
                f"n_roles is {n_roles}, but the network has only {nodes}; ask for fewer roles"
            )
    if max(by_mode) > options.max_roles:
        raise InputError(
            f"n_roles is {n_roles}, above max_roles; leave max_roles (--max-roles) out"
        )
    check_counts(network, law)
    _check_options_of_time(options, network)
    _check_solver(options, network)
    if options.reciprocity and (network.bipartite or not network.directed):
        raise InputError("reciprocity needs a directed network of one mode; leave it out")


def _check_labels(options: Options, by_mode: list[int]) -> None:
    if not options.known:
        return
    for K, n_labels in zip(by_mode, options.n_labels, strict=True):
        if n_labels > (most := min(K, MAX_ROLES)):
            raise InputError(
                f"known_roles has {n_labels} labels, which is more than {counted(most, 'role')}; "
                f"merge some{', or raise n_roles (--roles)' if n_labels <= MAX_ROLES else ''}"
            )
    if not options.solver_type.is_tight:
        raise InputError('known_roles needs DMMSB or LNMMSB with solver="collapsed"; use that')
    if not isinstance(options["transition"], str):
        raise InputError("known_roles and a matrix for transition both order the roles; give one")


def _check_options_of_time(options: Options, network: Network) -> None:
    if network.bipartite and not isinstance(options["transition"], str):
        raise InputError(
            "a matrix for transition is of one set of roles, and a two-mode network has two; "
            'use "identity" or "learn"'
        )
    layout = Layout(roles_by_mode(options["n_roles"], network)[0])
    transition = transition_for(options["transition"], layout)
    needs_time = {
        "dynamic_compatibility": options.compatibility_changes,
        "transition": transition.learned or transition.given is not None,
        "tie_memory": options.tie_memory,
    }
    for option, is_used in needs_time.items():
        if is_used and len(network.times) == 1:
            raise InputError(f"{option} needs at least two snapshots; leave it out, or give times")


def _check_solver(options: Options, network: Network) -> None:
    if options.is_dirichlet:
        _refuse_shapes(network, "DirichletMMSB", "use LNMMSB")
    if options["solver"] != "laplace":
        return
    _refuse_shapes(network, 'solver="laplace"', 'use solver="collapsed"')
    beyond_the_paper = {
        "degree_corrected": options["degree_corrected"],
        "counts": options["counts"],
        "persistence": options.persistence,
        "tie_memory": options.tie_memory,
        "reciprocity": options.reciprocity,
        "role_covariates": options.terms("role_covariates"),
        "pair_covariates": options.terms("pair_covariates"),
        "covariance": options["covariance"] == "diagonal" and "diagonal",
    }
    for name, value in beyond_the_paper.items():
        if value:
            raise InputError(
                f'solver="laplace" is the paper\'s algorithm, which does not support '
                f'{name}={value!r}; use solver="collapsed"'
            )


def check_counts(network: Network, law: Law) -> None:
    weights = (one.edges.weights().min(initial=0) for one in network.relations if law.counts)
    if law.counts and (least := min(network.not_a_count or 0, *weights)) < 0:
        raise InputError(
            f"counts=True (--counts) takes no negative weight, but one is {least:g}; correct it, "
            "or read with signed=True (--signed)"
        )


def warn_of_a_short_period(network: Network, options: Options) -> None:
    if shortfall := network.time_axis.shortfall():
        harm = (
            ". The fit allows for that, but an update cannot add the rest of it; for that,"
            if options.solver_type.is_tight
            else ", so it has too few edges;"
        )
        warn(f"{shortfall}{harm} leave it out with end=... (--end)", DataWarning)


def warn_of_unused_weights(options: Options, network: Network) -> None:
    if options.law.counts:
        return
    n_edges, n_pairs = network.n_edges.sum(), count_pairs(network, len(network.times)).sum()
    density = n_edges * network.n_listings / max(n_pairs * len(network.relations), 1)
    if not network.weighted and density > 0.5 and network.n_repeats > n_edges:
        warn(
            f"repeated edges link {density:.0%} of all pairs, and a binary fit ignores how "
            "often; use counts=True (--counts), min_weight (--min-weight) or a shorter period",
            DataWarning,
        )
    if network.weighted:
        warn(
            "the edges have weights, which a binary fit ignores; if their size matters, "
            "use counts=True (--counts)",
            DataWarning,
        )


def new_data(options: Options, X: Any, fitted: Network) -> Network:
    """A network that suits a fit of `fitted` with these options."""
    network = of_same_kind(read_in_memory(X, like=fitted), fitted)
    check_counts(network, options.law)
    warn_of_unused_weights(options, network)
    had_weights, has_weights = (one.all_ties.edges.weight is not None for one in (fitted, network))
    if options.law.counts and had_weights and not has_weights and network.n_edges.any():
        warn(
            "the fit uses counts, but every new edge has a weight of one; if they have others, "
            "give them, as adjacency(time, weighted=True) or weight=... (--weight) does",
            DataWarning,
        )
    return network
