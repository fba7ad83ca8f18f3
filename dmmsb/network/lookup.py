"""From the labels that users give to positions in a network."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks import one_of
from ..errors import InputError
from .data import SIDES, NetworkData
from .links import Triples


def side_position(network: NetworkData, side: Any) -> int:
    position = SIDES.index(one_of("side", side, SIDES))
    if position and not network.bipartite:
        raise InputError('side="target" is for a two-mode network; leave it out')
    return position


def layer_position(network: NetworkData, layer: Any) -> int:
    """The relation that must be named if there are several, and must not be otherwise."""
    if network.layer_labels is None:
        if layer is not None:
            raise InputError("`layer` is for a network with several relations; leave it out")
        return 0
    if layer is None and len(network.layer_labels) == 1:
        return 0
    if layer is None or (position := network.layer_labels.find(layer)).size != 1:
        raise InputError(
            f"the network has {len(network.layer_labels)} relations, so name one with `layer` "
            f"(--layer), such as {network.layer_labels.name(0)}"
        )
    return int(position.item())


def time_positions(network: NetworkData, time: Any) -> np.ndarray:
    if time is not None:
        return network.time_axis.find(time)
    if len(network.times) > 1:
        raise InputError(
            f"the network has {len(network.times)} snapshots, so name a time, "
            f"such as {network.time_axis.name(0)}"
        )
    return np.zeros((), dtype=np.int64)


def snapshot_position(network: NetworkData, time: Any) -> int:
    when = time_positions(network, time)
    if when.size != 1:
        raise InputError("name one time, not several")
    return int(when.item())


def pair_positions(network: NetworkData, source: Any, target: Any, time: Any) -> Triples:
    """Positions of labelled pairs, broadcast to one shape."""
    j = network.node_sets[-1].labels.find(target) + network.first_target
    when, i, j = broadcast(
        time_positions(network, time), network.node_sets[0].labels.find(source), j
    )
    return when, i, j


def target_labels(network: NetworkData, j: np.ndarray) -> np.ndarray:
    return network.node_sets[-1].nodes[j - network.first_target]


def broadcast(when: np.ndarray, *ends: np.ndarray) -> Sequence[np.ndarray]:
    try:
        return np.broadcast_arrays(when, *ends)
    except ValueError:
        raise InputError(
            "sources, targets and times must have one length, or be single labels; their shapes "
            f"are {', '.join(str(end.shape) for end in ends)} and {when.shape}"
        ) from None
