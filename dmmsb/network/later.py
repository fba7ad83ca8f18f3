"""Checks that a network can follow another, and puts it in that one's terms."""

from dataclasses import replace

import numpy as np

from ..errors import DataWarning, InputError, warn
from .joined_attributes import check_attributes
from .joining import on_layers, on_nodes, own_nodes_among, with_more
from .labels import Labels
from .network import Network


def of_same_kind(network: Network, fitted: Network) -> Network:
    """With the fitted network's relations, in their order."""
    for what, theirs, own, remedy in (
        ("two-mode", fitted.bipartite, network.bipartite, "bipartite"),
        ("directed", fitted.directed, network.directed, "directed"),
        ("in relations", fitted.layers is not None, network.layers is not None, "layer"),
    ):
        if theirs != own:
            raise InputError(
                f"the fitted network is {'' if theirs else 'not '}{what}, and this one "
                f"is{'' if own else ' not'}; read both with the same `{remedy}`"
            )
    if fitted._layers is None or network._layers is None:
        return network
    if (unknown := np.flatnonzero(fitted._layers.positions(network.layers) < 0)).size:
        raise InputError(
            f"the fit has no relation {network._layers.name(unknown[0])}; leave it out, or fit "
            "all snapshots again"
        )
    return on_layers(network, fitted._layers)


def as_later(network: Network, recent: Network, times: Labels) -> Network:
    """`recent` has the last snapshots, and `times` are all so far. New nodes come after its own."""
    network = of_same_kind(network, recent)
    pairs = zip(recent._modes, network._modes, strict=True)
    nodes = [with_more(old._nodes, new._nodes) for old, new in pairs]
    is_old = own_nodes_among(recent, nodes)
    network, recent = on_nodes(network, nodes), on_nodes(recent, nodes)
    network = _counted_on(network, recent)
    _check_times(network, times)
    check_attributes(recent, network, is_old)
    return network


def _counted_on(network: Network, recent: Network) -> Network:
    """Times that count from 0 are no labels, unless the network holds the last snapshot too."""
    own, old = network.times, recent.times
    are_whole_numbers = own.dtype.kind in "iu" and old.dtype.kind in "iu"
    if not (are_whole_numbers and np.array_equal(own, np.arange(len(own))) and old[-1] >= 0):
        return network
    last = recent._edges.snapshot(len(old) - 1)

    def repeats_last(t: int) -> bool:
        edges = network._edges.snapshot(t)
        return 0 < len(last) == len(edges) and not len(edges.without(last))

    if old[-1] < len(own) and repeats_last(old[-1]):
        return network
    if repeats_last(len(own) - 1):
        message = "the new edges are those of the fit's last snapshot; check that they are new"
        warn(message, DataWarning)
    step = max(old[-1] - old[-2], 1) if len(old) > 1 else 1
    times = Labels(old[-1] + step * (own + 1), "time", checked=True)
    return replace(
        network, _times=times, _targets=network._targets and replace(network._targets, _times=times)
    )


def _check_times(network: Network, times: Labels) -> None:
    own, old = network.times, times.values
    if (repeated := np.flatnonzero(times.positions(own) >= 0)).size:
        raise InputError(
            f"the fit already has the time {network._times.name(repeated[0])}; give later "
            "snapshots alone (--start), or fit all of them again with warm_start (--warm-start)"
        )
    kinds = {"number" if one.dtype.kind in "iuf" else one.dtype.kind for one in (own, old)}
    if len(kinds) > 1:
        raise InputError(
            f"the fit's times are like {times.name(-1)}, and this network's like "
            f"{network._times.name(0)}; give it times of the same kind"
        )
    if kinds != {"O"}:
        _check_step(network, times)


def _check_step(network: Network, times: Labels) -> None:
    step = network.times[0] - times.values[-1]
    first = network._times.name(0)
    last = times.name(-1)
    if network.times[0] < times.values[-1]:
        raise InputError(
            f"the time {first} is before the fit's last, {last}; give later snapshots alone "
            "(--start), or fit all of them again"
        )
    usual = np.diff(times.values[-4:])
    if len(usual) and not 0.6 * usual.min() <= step <= 1.5 * usual.max():
        warn(
            f"the step from {last} to {first} is unlike those before, and counts as one of them; "
            "check that no snapshot is missing, and that the period is the same",
            DataWarning,
        )
