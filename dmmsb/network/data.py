"""What a network holds, by position, and the copies that change a part of it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError
from .attributes import MOST_LATER_TIMES, Attribute
from .graph import Graph
from .labels import Labels
from .links import Triples
from .presence import compact, distinct_rows, n_present, rows_at, side_by_side
from .relations import Relation, merged
from .times import TimeAxis

SIDES = "source", "target"  # of a two-mode network
NetworkT = TypeVar("NetworkT", bound="NetworkData")


@dataclass(frozen=True, eq=False)
class NodeSet:
    """All of a network's nodes, or a two-mode network's sources or targets."""

    labels: Labels
    time_axis: TimeAxis
    present: np.ndarray  # (T, N)
    fixed: dict[str, np.ndarray] = field(default_factory=dict)  # attributes, as they were given
    changing: dict[str, Attribute] = field(default_factory=dict)  # attributes over time

    def __post_init__(self) -> None:
        object.__setattr__(self, "present", compact(self.present))
        self.present.flags.writeable = False

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"present": distinct_rows(self.present)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        shape = len(state["time_axis"]), len(state["labels"])
        vars(self).update(state, present=np.broadcast_to(state["present"], shape))

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def nodes(self) -> np.ndarray:
        return self.labels.values

    @property
    def times(self) -> np.ndarray:
        return self.time_axis.values

    def presence(self, n_times: int) -> np.ndarray:
        """Who counts for an attribute with so many times, (times, N). With one, it is all who are
        ever present; at a time after the last snapshot, no one."""
        if n_times == 1:
            return distinct_rows(self.present).max(axis=0, keepdims=True)
        return np.pad(self.present, ((0, n_times - len(self.time_axis)), (0, 0)))


@dataclass(frozen=True, eq=False, repr=False)
class NetworkData:
    """Edges count all nodes in one numbering, in which any targets come after the sources.

    `Network` adds the methods that take labels, and its docstring says what users may rely on.
    """

    node_sets: tuple[NodeSet, ...]  # one for each mode
    relations: tuple[Relation, ...]  # at least one, even without layers
    directed: bool
    layer_labels: Labels | None = None
    pair_attributes: dict[str, Attribute] = field(default_factory=dict)
    weighted: bool = False
    n_self_loops: int = 0
    n_repeats: int = 0
    not_a_count: float | None = None  # a negative weight, before repeats were added up
    notes: tuple[str, ...] = ()  # what else was dropped or assumed

    def __getstate__(self) -> dict[str, Any]:
        return {one.name: getattr(self, one.name) for one in fields(self)}

    @property
    def nodes(self) -> np.ndarray:
        return self.node_sets[0].nodes

    @property
    def present(self) -> np.ndarray:
        return self.node_sets[0].present

    @property
    def time_axis(self) -> TimeAxis:
        return self.node_sets[0].time_axis

    @property
    def times(self) -> np.ndarray:
        return self.time_axis.values

    @property
    def bipartite(self) -> bool:
        return len(self.node_sets) == 2

    @property
    def layers(self) -> np.ndarray | None:
        return None if self.layer_labels is None else self.layer_labels.values

    @property
    def n_edges(self) -> np.ndarray:
        return np.sum([one.edges.sizes() for one in self.relations], axis=0) // self.n_listings

    @cached_property
    def all_ties(self) -> Relation:
        """The relations as one."""
        return self.relations[0] if self.layer_labels is None else merged(self.relations)

    @property
    def all_present(self) -> np.ndarray:
        """(T, N + M)."""
        return side_by_side([one.present for one in self.node_sets])

    @property
    def shape(self) -> tuple[int, int]:
        """(T, N + M)."""
        return self.relations[0].edges.shape

    @property
    def first_target(self) -> int:
        """The position, among all nodes, of the first that can be a target."""
        return len(self.nodes) if self.bipartite else 0

    @property
    def n_listings(self) -> int:
        """Of each edge."""
        return 1 if self.directed else 2


def graph_of(network: NetworkData, relation: Relation, weighted: bool) -> Graph:
    """No one is present where the relation was not recorded."""
    present = np.array(network.all_present, order="C")
    if relation is not network.all_ties:
        present &= relation.observed[:, None]
    edges = relation.edges if weighted else relation.edges.unweighted()
    return Graph(edges, relation.hidden, present, network.directed, network.first_target or None)


def graphs_by_relation(network: NetworkData, weighted: bool = False) -> list[Graph]:
    return [graph_of(network, one, weighted) for one in network.relations]


def count_pairs(network: NetworkData, n_times: int) -> np.ndarray:
    """The ordered pairs among those who count for an attribute with so many times, (times,)."""
    T = len(network.times)
    n = [
        n_present(one.present if n_times == T else one.presence(n_times))
        for one in network.node_sets
    ]
    return n[0] * (n[-1] if network.bipartite else n[0] - 1)


def with_relations(network: NetworkT, relations: Iterable[Relation]) -> NetworkT:
    return replace(network, relations=tuple(relations))


def with_node_sets(network: NetworkT, node_sets: Iterable[NodeSet]) -> NetworkT:
    return replace(network, node_sets=tuple(node_sets))


def with_notes(network: NetworkT, notes: Iterable[str]) -> NetworkT:
    return replace(network, notes=(*network.notes, *notes))


def with_axis(network: NetworkT, axis: TimeAxis) -> NetworkT:
    return with_node_sets(network, (replace(one, time_axis=axis) for one in network.node_sets))


def observable(network: NetworkData, triples: Triples) -> Triples:
    """Those of two distinct nodes that are present."""
    (t, i, j), present = triples, network.all_present
    keep = (i != j) & present[t, i] & present[t, j]
    return t[keep], i[keep], j[keep]


def with_hidden(network: NetworkT, triples: Triples, layer: int | None = None) -> NetworkT:
    """With these pairs unobserved: in the relation at this position, or in all."""
    if not len(triples[0]):
        return network
    triples = observable(network, triples)
    relations = [
        one.hiding(triples, network.directed) if layer in (None, position) else one
        for position, one in enumerate(network.relations)
    ]
    return with_relations(network, relations)


def keeping_present(network: NetworkT, present: np.ndarray) -> NetworkT:
    """No one becomes present who was not."""
    return with_present(network, present & network.all_present)


def with_present(network: NetworkT, present: np.ndarray) -> NetworkT:
    """`present` is (T, N + M)."""
    (t, i, j), node_sets = network.all_ties.edges.triples(), network.node_sets
    for end, own, first in ((i, node_sets[0], 0), (j, node_sets[-1], network.first_target)):
        if (clash := np.flatnonzero(~present[t, end])).size:
            raise InputError(
                f"{own.labels.what} {own.labels.name(end[clash[0]] - first)} has an edge at "
                f"time {network.time_axis.name(t[clash[0]])} but is not present then; "
                "list it as present, or remove the edge"
            )
    by_mode = zip(node_sets, np.hsplit(present, [len(network.nodes)]), strict=False)
    network = with_node_sets(network, (replace(one, present=own.copy()) for one, own in by_mode))
    return with_relations(network, (one.among(present) for one in network.relations))


def taken(network: NetworkT, chosen: np.ndarray, keeps_later_times: bool = False) -> NetworkT:
    """The snapshots at these positions. The attributes that are known ahead stay if they still
    follow the last, or if that is asked."""
    T = len(network.times)
    later = np.arange(T, T + MOST_LATER_TIMES * (keeps_later_times or chosen[-1] == T - 1))

    def at_those(attributes: dict[str, Attribute]) -> dict[str, Attribute]:
        return {name: one.at(np.append(chosen, later)) for name, one in attributes.items()}

    axis = network.time_axis.taken(chosen)
    node_sets = [
        NodeSet(one.labels, axis, rows_at(one.present, chosen), one.fixed, at_those(one.changing))
        for one in network.node_sets
    ]
    return replace(
        network,
        node_sets=tuple(node_sets),
        relations=tuple(one.taken(chosen) for one in network.relations),
        pair_attributes=at_those(network.pair_attributes),
    )
