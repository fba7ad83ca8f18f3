"""A network as JSON and named arrays. docs/files.md describes the result."""

from __future__ import annotations

import datetime
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np

from .._saved import Arrays, DamageError, Saved, within
from ..errors import InputError
from ..network import Network
from ..network.attributes import MOST_LATER_TIMES, Attribute
from ..network.data import NodeSet, with_relations
from ..network.labels import Labels
from ..network.limits import MAX_LAYERS, check_size
from ..network.links import Links, Rows
from ..network.periods import Period
from ..network.presence import distinct_rows
from ..network.relations import Relation
from ..network.times import KINDS, TimeAxis
from .header import Header

_SPELLED: dict[str, tuple[type, Any]] = {  # labels that are stored as their text
    "datetime": (datetime.datetime, datetime.datetime.fromisoformat),
    "date": (datetime.date, datetime.date.fromisoformat),
    "datetime64": (np.datetime64, np.datetime64),
    "decimal": (Decimal, Decimal),
    "uuid": (UUID, UUID),
}


def saved_network(network: Network) -> tuple[dict[str, Any], Arrays]:
    header, arrays = _saved_nodes(network.node_sets[0])
    header["pairs"], members = _saved_attributes(network.pair_attributes)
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
    changing, members = _saved_attributes(mode.changing)
    fixed = {name: labels_to_json(column) for name, column in mode.fixed.items()}
    header: dict[str, Any] = {"changing": changing, "attributes": fixed}
    arrays = {"present": distinct_rows(mode.present)} | within("changing", members)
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
    described = header.list_of("pairs", dict)
    shapes = (sizes[0], sizes[-1]), sum(sizes)
    network = Network(
        node_sets=tuple(node_sets),
        relations=(),
        directed=directed,
        layer_labels=_labels(header, saved, "layer") if "layers" in header.entries else None,
        pair_attributes=_restored_attributes(described, saved.part("pairs"), len(times), *shapes),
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
    n_rows = 1 if saved.shape("present")[:1] == (1,) else len(times)
    rows = np.ascontiguousarray(saved.unpacked("present", (n_rows, len(nodes)), "biu") != 0)
    present = np.broadcast_to(rows, (len(times), len(nodes)))
    columns = header.dict_of("attributes", list)
    if any(len(column) != len(nodes) for column in columns.values()):
        raise DamageError("its attributes do not fit its nodes")
    described = header.list_of("changing", dict)
    fixed = {name: labels_from_json(column) for name, column in columns.items()}
    changing = _restored_attributes(described, saved.part("changing"), len(times), (len(nodes),))
    return NodeSet(nodes, times, present, fixed, changing)


def _relation(saved: Saved, network: Network, observed: np.ndarray) -> Relation:
    edges, hidden = (_links(saved, name, observed, network) for name in ("edges", "hidden"))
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


def _links(saved: Saved, name: str, observed: np.ndarray, network: Network) -> Links:
    present = network.all_present
    links = restored_links(saved, name, present.shape)
    t, i, j = links.triples()
    possible = (i != j) & observed[t] & present[t, i] & present[t, j]
    saved.require(possible.all(), name, "join a node to itself, or to an absent one")
    _require_pairs(saved, name, links, network)
    same_row = (t[1:] == t[:-1]) & (i[1:] == i[:-1])
    saved.require((j[1:] > j[:-1])[same_row].all(), name, "are not in order")
    if not network.directed:
        same = all(map(np.array_equal, links.transposed().triples(), (t, i, j)))
        saved.require(same, name, "of an undirected network are not listed from both ends")
    return links


def _saved_attributes(attributes: dict[str, Attribute]) -> tuple[list[dict[str, Any]], Arrays]:
    """Members go by position, as a name may be anything."""
    described, arrays = [], Arrays()
    for position, (name, one) in enumerate(attributes.items()):
        described.append(
            {
                "name": name,
                "n_times": one.n_times,
                "levels": one.levels,
                "unlisted_are_zero": one.unlisted_are_zero,
                "n_carried": one.n_carried,
            }
        )
        members = (
            saved_links(one.values) if isinstance(one.values, Links) else {"values": one.values}
        )
        arrays |= within(str(position), members)
    return described, arrays


def _restored_attributes(
    described: list[dict[str, Any]],
    saved: Saved,
    T: int,
    shape: tuple[int, ...],
    n_listed: int | None = None,
) -> dict[str, Attribute]:
    """`shape` is that of the values at one time. Pairs may also be listed, among so many nodes."""
    found = {}
    for position, header in enumerate(map(Header, described)):
        own, n_times = saved.part(str(position)), header.get("n_times", int)
        if n_times != 1 and not T <= n_times <= T + MOST_LATER_TIMES:
            raise DamageError("an attribute does not fit its snapshots")
        values: np.ndarray | Links
        if "values" in own or n_listed is None:
            stored = own.unpacked("values", (n_times, *shape), "f")
            values = numbers = stored.astype(float, copy=False)
        else:
            values = restored_links(saved, str(position), (n_times, n_listed), has_gaps=True)
            numbers = values.weights()
        levels = None
        if header.get("levels", list | None) is not None:
            levels = tuple(header.list_of("levels", str))
            are_levels = np.isin(numbers, np.arange(len(levels))) | np.isnan(numbers)
            own.require(are_levels.all(), "values", "are not among its levels")
        found[header.get("name", str)] = Attribute(
            values, levels, header.get("unlisted_are_zero", bool), header.get("n_carried", int)
        )
    return found


def labels_to_json(labels: np.ndarray) -> list[Any]:
    return list(map(_to_json, labels))


def labels_from_json(listed: list[Any]) -> np.ndarray:
    try:
        return np.fromiter(map(_from_json, listed), object, len(listed))
    except (ArithmeticError, AttributeError, KeyError, RecursionError, TypeError, ValueError):
        raise DamageError("one of its labels cannot be read") from None


def _to_json(label: Any) -> Any:
    if label is None or isinstance(label, str | int | float):
        return label
    if isinstance(label, np.number | np.bool_):
        return label.item()
    if isinstance(label, tuple):
        return list(map(_to_json, label))
    for name, (kind, _) in _SPELLED.items():
        if isinstance(label, kind):
            return {name: str(label)}
    raise InputError(
        f"a label of type {type(label).__name__} cannot be saved; use text, numbers or dates, "
        "or pickle the model"
    )


def _from_json(value: Any) -> Any:
    if isinstance(value, dict):
        ((name, text),) = value.items()
        _, parse = _SPELLED[name]
        return parse(text)
    return tuple(map(_from_json, value)) if isinstance(value, list) else value


def saved_links(links: Links) -> Arrays:
    weight = {} if links.weight is None else {"weight": links.weight}
    return {"rows": links.rows.filled, "bounds": links.rows.bounds, "node": links.node} | weight


def restored_links(
    saved: Saved, name: str, shape: tuple[int, ...], has_gaps: bool = False
) -> Links:
    """Checked in full, since the kernels trust these positions. `has_gaps` lets a weight be NaN."""
    own, (T, N) = saved.part(name), shape
    own.require(np.prod(own.shape("rows")) <= T * N, "rows", "are too many")
    filled = own.unpacked("rows", (None,), "i").astype(np.int64)
    own.require((np.diff(filled, prepend=-1, append=T * N) > 0).all(), "rows", "do not increase")
    bounds = own.unpacked("bounds", (len(filled) + 1,), "i").astype(np.int64, copy=False)
    own.require(bounds[0] == 0 and (bounds[1:] > bounds[:-1]).all(), "bounds", "do not increase")
    node = own.unpacked("node", (int(bounds[-1]),), "i")
    in_range = node.min(initial=0) >= 0 and node.max(initial=0) < N
    saved.require(in_range, name, "do not fit its nodes")
    weight = None
    if "weight" in own and has_gaps:
        weight = own.unpacked("weight", node.shape, "f").astype(np.float64, copy=False)
    elif "weight" in own:
        weight = own.array("weight", node.shape, -np.inf, np.inf)
    return Links(
        Rows((T, N), filled.astype(np.int32), bounds), node.astype(np.int32, copy=False), weight
    )
