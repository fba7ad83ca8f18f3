"""Refuses a network that a model cannot fit."""

from typing import Any

from ..errors import DataWarning, InputError, counted, warn
from ..inference.likelihood.laws import Law
from ..network import Network
from ..network.data import SIDES
from .setup import roles_by_mode


def refuse_shapes(network: Network, what: str, remedy: str) -> None:
    """For what serves one kind of node and one kind of tie alone."""
    if network.bipartite:
        raise InputError(f"{what} does not support a two-mode network; {remedy}")
    if network.layers is not None:
        raise InputError(f"{what} does not support several relations; {remedy}")


def check_network(network: Network, n_roles: Any, static: bool, law: Law, name: str) -> None:
    by_mode = roles_by_mode(n_roles, network)
    if static and len(network.times) > 1:
        raise InputError(
            f"{name} fits one snapshot, and this network has {len(network.times)}; "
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
                f"the relation {network.layer_labels.name(position)} has no edges; leave it out, or "
                "signed=True (--signed) if all weights have one sign"
            )
    for K, mode, side in zip(by_mode, network.node_sets, SIDES, strict=False):
        if len(mode.nodes) < K:
            nodes = counted(len(mode.nodes), side if network.bipartite else "node")
            raise InputError(
                f"n_roles is {n_roles}, but the network has only {nodes}; ask for fewer roles"
            )
    check_counts(network, law)


def check_counts(network: Network, law: Law) -> None:
    if law.counts and network.not_a_count is not None:
        raise InputError(
            f"counts must be whole numbers from 0 to 10^12, but one weight is "
            f"{network.not_a_count:g}; correct the weights, or fit without counts=True (--counts)"
        )


def warn_of_a_short_period(network: Network) -> None:
    if shortfall := network.time_axis.shortfall():
        warn(
            f"{shortfall}, so it has too few edges, and forecasts from it will be low; leave it "
            "out with end=... (--end)",
            DataWarning,
        )
