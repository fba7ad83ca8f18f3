"""A network as JSON and named arrays. docs/files.md describes the result."""

from typing import Any

import numpy as np

from .._saved import Arrays, DamageError, Saved, within
from ..errors import InputError
from ..network import Network
from ..network.data import NodeSet, with_relations
from ..network.labels import Labels
from ..network.limits import MAX_LAYERS, check_size
from ..network.links import Links
from ..network.periods import Period
from ..network.relations import Relation
from ..network.times import KINDS, TimeAxis
from .attributes import restored_attributes, saved_attributes
from .header import Header
from .labels import labels_from_json, labels_to_json
from .links import restored_links, saved_links


def saved_network(network: Network) -> tuple[dict[str, Any], Arrays]:
    header, arrays = _saved_nodes(network.node_sets[0])
    header["pairs"], members = saved_attributes(network.pair_attributes)
    header |= {
        "directed": network.directed,
        "weighted": network.weighted,
        "n_self_loops": network.n_self_loops,
        "n_repeats": network.n_repeats,
        "not_a_count": network.not_a_count,
        "notes": network.notes,
    }
    arrays |= within("pairs", members)
    _add_labels("times", network.times, header, arrays)
    header["axis"], members = _saved_axis(network.time_axis)
    arrays |= within("axis", members)
    if network.bipartite:
        header["targets"], members = _saved_nodes(network.node_sets[1])
        arrays |= within("targets", members)
    if network.layers is None:
        return header, arrays | _saved_relation(network.relations[0])
    _add_labels("layers", network.layers, header, arrays)
    for position, one in enumerate(network.relations):
        arrays |= within(f"relations.{position}", _saved_relation(one) | {"observed": one.observed})
    return header, arrays


def _saved_axis(axis: TimeAxis) -> tuple[dict[str, Any], Arrays]:
    period = axis.period and {"width": float(axis.period.width), "unit": axis.period.unit}
    header = {
        "kind": axis.kind,
        "period": period,
        "is_cut": axis.is_cut,
        "are_given": axis.are_given,
    }
    return header, {"bounds": axis.bounds, "covered": axis.covered, "offsets": axis.offsets}


def _restored_axis(header: Header, saved: Saved) -> TimeAxis:
    labels = _labels(header, saved, "time").values
    if header.get("axis", dict | None) is None:  # the labels are all that is known
        return TimeAxis.of_labels(labels)
    own, members, T, period = header.part("axis"), saved.part("axis"), len(labels), None
    members.require(own.get("kind", str) in KINDS, "kind", "is unknown")
    if own.get("period", dict | None) is not None:
        period = Period(own.part("period").get("width", float), own.part("period").get("unit", str))
        members.require(0 < period.width < np.inf, "period", "has no length")
    return TimeAxis(
        labels,
        own.get("kind", str),
        members.array("bounds", (T, 2), -np.inf, np.inf),
        members.array("covered", (T,), 0, 1),
        members.unpacked("offsets", (T,), "f").astype(np.float64),
        period,
        own.get("is_cut", bool),
        own.get("are_given", bool),
    )


def _saved_nodes(mode: NodeSet) -> tuple[dict[str, Any], Arrays]:
    changing, members = saved_attributes(mode.changing)
    fixed = {name: labels_to_json(column) for name, column in mode.fixed.items()}
    header: dict[str, Any] = {"changing": changing, "attributes": fixed}
    arrays = {"present": mode.present} | within("changing", members)
    _add_labels("nodes", mode.nodes, header, arrays)
    return header, arrays


def _saved_relation(relation: Relation) -> Arrays:
    edges, hidden = saved_links(relation.edges), saved_links(relation.hidden)
    return within("edges", edges) | within("hidden", hidden)


def _add_labels(name: str, labels: np.ndarray, header: dict[str, Any], arrays: Arrays) -> None:
    if labels.dtype == object:
        header[name] = labels_to_json(labels)
    else:
        header[name], arrays[name] = None, labels


def restored_network(header: Header, saved: Saved) -> Network:
    times = _restored_axis(header, saved)
    directed = header.get("directed", bool)
    if "targets" in header.entries:
        saved.require(directed, "edges", "of a two-mode network have no direction")
        targets = _restored_nodes(header.part("targets"), saved.part("targets"), times, "target")
        node_sets = [_restored_nodes(header, saved, times, "source"), targets]
    else:
        node_sets = [_restored_nodes(header, saved, times, "node")]
    sizes = list(map(len, node_sets))
    described = header.list_of("pairs", dict) if "pairs" in header.entries else []
    shapes = (sizes[0], sizes[-1]), sum(sizes)
    network = Network(
        node_sets=tuple(node_sets),
        relations=(),
        directed=directed,
        layer_labels=_labels(header, saved, "layer") if "layers" in header.entries else None,
        pair_attributes=restored_attributes(described, saved.part("pairs"), len(times), *shapes),
        weighted=header.get("weighted", bool),
        n_self_loops=header.get("n_self_loops", int),
        n_repeats=header.get("n_repeats", int),
        not_a_count=header.get("not_a_count", float | int | None),
        notes=tuple(header.list_of("notes", str)),
    )
    for one in network.pair_attributes.values():
        if isinstance(one.values, Links):
            _require_pairs(saved, "pairs", one.values, network)
    if network.layer_labels is None:
        return with_relations(network, [_relation(saved, network, np.ones(len(times), dtype=bool))])
    saved.require(0 < len(network.layer_labels) <= MAX_LAYERS, "layers", "are too few or too many")
    parts = [saved.part(f"relations.{position}") for position in range(len(network.layer_labels))]
    return with_relations(
        network,
        [_relation(own, network, own.unpacked("observed", (len(times),), "b")) for own in parts],
    )


def _restored_nodes(header: Header, saved: Saved, times: TimeAxis, what: str) -> NodeSet:
    nodes = _labels(header, saved, "node")
    nodes.what = what
    try:
        check_size(len(times), len(nodes))
    except InputError:
        raise DamageError(f"it has {len(nodes):,} nodes and {len(times):,} snapshots") from None
    present = np.ascontiguousarray(saved.unpacked("present", (len(times), len(nodes)), "biu") != 0)
    columns = header.dict_of("attributes", list)
    if any(len(column) != len(nodes) for column in columns.values()):
        raise DamageError("its attributes do not fit its nodes")
    described = header.list_of("changing", dict) if "changing" in header.entries else []
    fixed = {name: labels_from_json(column) for name, column in columns.items()}
    changing = restored_attributes(described, saved.part("changing"), len(times), (len(nodes),))
    return NodeSet(nodes, times, present, fixed, changing)


def _relation(saved: Saved, network: Network, observed: np.ndarray) -> Relation:
    present = network.all_present & observed[:, None]
    edges, hidden = (_links(saved, name, present, network) for name in ("edges", "hidden"))
    saved.require(len(edges.without(hidden)) == len(edges), "edges", "include unobserved pairs")
    return Relation(edges, hidden, observed)


def _require_pairs(saved: Saved, name: str, links: Links, network: Network) -> None:
    if network.bipartite:
        (_, i, j), first = links.triples(), network.first_target
        saved.require(((i < first) & (j >= first)).all(), name, "join two nodes of one mode")


def _labels(header: Header, saved: Saved, what: str) -> Labels:
    name = f"{what}s"
    listed = header.get(name, list | None)
    if listed is None:
        values = saved.unpacked(name, (None,), "biufcmM")
        n_distinct = len(np.unique(values))
    else:
        values = labels_from_json(listed)
        n_distinct = len(set(values))
    saved.require(n_distinct == len(values), name, "repeat a label")
    return Labels(values, what, checked=True)


def _links(saved: Saved, name: str, present: np.ndarray, network: Network) -> Links:
    links = restored_links(saved, name, present.shape)
    T, N = present.shape
    t, i, j = links.triples()
    possible = (i != j) & present[t, i] & present[t, j]
    saved.require(possible.all(), name, "join a node to itself, or to an absent one")
    _require_pairs(saved, name, links, network)
    same_row = (t[1:] == t[:-1]) & (i[1:] == i[:-1])
    if (j[1:] <= j[:-1])[same_row].any():  # as version 1 wrote them under SciPy 1.13.0
        links = Links.build((T, N), (t, i, j), links.weight)
    if not network.directed:
        mirror = links.transposed()
        same = np.array_equal(mirror.start, links.start) and np.array_equal(mirror.node, links.node)
        saved.require(same, name, "of an undirected network are not listed from both ends")
    return links
