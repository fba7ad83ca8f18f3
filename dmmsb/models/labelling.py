"""The `known_roles` of a fit, by the user's ids and names."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._saved import Arrays, Saved, within
from ..covariates.node_values import node_names
from ..covariates.terms import unknown
from ..errors import InputError, counted
from ..io.names import some
from ..model.known import KnownRoles
from ..network import Network
from ..network.data import NodeSet
from ..network.labels import label_array, natural_key
from ..network.limits import MAX_ROLES

# A role's name heads a column, beside these.
_TAKEN = re.compile(
    r"node|label|time|layer|role|side|dominant_role|(out_|in_)?activity|(target_)?role_\d+"
    r"|.*_(lower|upper)"
)


class RoleLabels(NamedTuple):
    """Of one mode."""

    names: list[str]
    ids: np.ndarray
    roles: np.ndarray  # of those nodes, as positions among the names

    def on(self, node_set: NodeSet) -> KnownRoles | None:
        """It need not have them all."""
        if not self.names:
            return None
        nodes = node_set.labels.positions(self.ids)
        return KnownRoles(nodes[nodes >= 0], self.roles[nodes >= 0], len(self.names))


def role_labels(given: Any, network: Network) -> tuple[RoleLabels, ...]:
    """By mode; or none, if none are given."""
    if given is None:
        return ()
    by_mode = _of_attribute(given, network) if isinstance(given, str) else _by_mode(given, network)
    found = tuple(map(_labels_of, by_mode, network.node_sets))
    names = [name for one in found for name in one.names]
    if not names:
        raise InputError("known_roles gives no node a label; give some, or leave it out")
    for name in names:
        if _TAKEN.fullmatch(name) or names.count(name) > 1:
            raise InputError(
                f"known_roles cannot name a role {name[:60]!r}, as tables have another column of "
                "that name; rename it"
            )
    return found


def _of_attribute(name: str, network: Network) -> list[list[tuple[int, Any]]]:
    if any(name in mode.changing for mode in network.node_sets):
        raise InputError(f"{name!r} changes over time, and a known role cannot; give a fixed one")
    if not any(name in mode.fixed for mode in network.node_sets):
        raise unknown(name, "node", node_names(network.node_sets[0]))
    return [list(enumerate(mode.fixed.get(name, ()))) for mode in network.node_sets]


def _by_mode(given: Any, network: Network) -> list[list[tuple[int, Any]]]:
    """An id that both a source and a target have is the source's."""
    if not hasattr(given, "items") or hasattr(given, "columns"):
        raise InputError(
            "known_roles must map nodes to their labels, as a dict or a Series does, or name an "
            "attribute of nodes"
        )
    items = list(given.items())
    ids, is_left, found = label_array([node for node, _ in items]), np.ones(len(items), bool), []
    for mode in network.node_sets:
        nodes = np.where(is_left, mode.labels.positions(ids), -1)
        found.append([(nodes[k], items[k][1]) for k in np.flatnonzero(nodes >= 0)])
        is_left &= nodes < 0
    if is_left.any():
        raise InputError(
            f"known_roles names {counted(int(is_left.sum()), 'unknown node')}: "
            f"{some(ids[is_left].tolist())}; use the network's ids, such as "
            f"{network.node_sets[0].labels.name(0)}"
        )
    return found


def _labels_of(pairs: list[tuple[int, Any]], node_set: NodeSet) -> RoleLabels:
    """A blank, None or NaN is no label."""
    import pandas as pd

    labels: dict[int, Any] = {}
    for node, label in pairs:
        if not pd.api.types.is_scalar(label):
            raise InputError(f"known_roles takes one label for a node, not {label!r}")
        if pd.isna(label) or not str(label).strip():
            continue
        label = int(label) if isinstance(label, float) and label.is_integer() else label
        if labels.setdefault(node, label) != label:
            raise InputError(
                f"known_roles gives the node {node_set.labels.name(node)} two labels; keep one"
            )
    names = list(dict.fromkeys(map(str, sorted(set(labels.values()), key=natural_key))))
    places, nodes = {name: k for k, name in enumerate(names)}, np.array(sorted(labels), np.int64)
    roles = np.array([places[str(labels[node])] for node in nodes], np.int64)
    return RoleLabels(names, node_set.nodes[nodes], roles)


def saved_labels(by_mode: Sequence[RoleLabels], network: Network) -> Arrays:
    found: Arrays = {}
    for k, (own, node_set) in enumerate(zip(by_mode, network.node_sets, strict=False)):
        arrays = {"names": np.array(own.names, str), "nodes": node_set.labels.find(own.ids)}
        found |= within(f"known.{k}", arrays | {"roles": own.roles})
    return found


def restored_labels(saved: Saved, network: Network) -> tuple[RoleLabels, ...]:
    found = []
    for k, node_set in enumerate(network.node_sets if "known.0.names" in saved else ()):
        own = saved.part(f"known.{k}")
        names = own.unpacked("names", (None,), "U").tolist()
        own.require(len(names) <= MAX_ROLES, "names", "are too many")
        nodes = own.array("nodes", (None,), 0, len(node_set) - 1).astype(np.int64)
        roles = own.array("roles", nodes.shape, 0, max(len(names) - 1, 0)).astype(np.int64)
        found.append(RoleLabels(names, node_set.nodes[nodes], roles))
    return tuple(found)
