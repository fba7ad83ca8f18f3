"""From labelled edges or matrices to positions, and from those to a network."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._checks import flag, float_array
from ..errors import InputError, counted
from . import matrices
from .data import NetworkT, NodeSet, observable, with_relations
from .gaps import without_wholly_unobserved
from .labels import Labels, by_label, factorise, label_array, only_counts
from .limits import MAX_LAYERS, check_size
from .links import Links, Triples, rows_by_time
from .matrices import one_triangle
from .presence import everyone
from .relations import Relation
from .times import TimeAxis


class Positions(NamedTuple):
    """Rows by position, and the labels that those count. A two-mode network's targets are numbered
    after its sources."""

    nodes: Labels
    times: TimeAxis
    triples: Triples
    weight: np.ndarray | None = None  # NaN marks an unobserved pair
    targets: Labels | None = None
    layers: Labels | None = None
    layer: np.ndarray | None = None  # of each row

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.times), len(self.nodes) + len(self.targets or ())

    def where(self, rows: np.ndarray) -> Positions:
        t, i, j = (part[rows] for part in self.triples)
        weight, layer = (None if one is None else one[rows] for one in (self.weight, self.layer))
        return self._replace(triples=(t, i, j), weight=weight, layer=layer)

    def by_layer(self) -> list[Positions]:
        if self.layers is None or self.layer is None:
            return [self]
        rows = dict(rows_by_time(self.layer))
        nothing = np.empty(0, dtype=np.intp)
        return [self.where(rows.get(k, nothing)) for k in range(len(self.layers))]


def network_of(kind: type[NetworkT], rows: Positions, directed: bool) -> NetworkT:
    """Every node is present, but for one whose pairs are all unobserved."""
    directed = flag("directed", directed)
    is_gap = None if rows.weight is None else np.isnan(rows.weight)
    if is_gap is None or not is_gap.any():
        return _of_observed(kind, rows, directed)
    network = _of_observed(kind, rows.where(~is_gap), directed)
    by_layer = zip(network.relations, rows.where(is_gap).by_layer(), strict=True)
    relations = [one.hiding(observable(network, own.triples), directed) for one, own in by_layer]
    return without_wholly_unobserved(with_relations(network, relations))


def _of_observed(kind: type[NetworkT], rows: Positions, directed: bool) -> NetworkT:
    check_size(*rows.shape)
    if rows.layers is not None and len(rows.layers) > MAX_LAYERS:
        raise InputError(
            f"the network has {len(rows.layers):,} relations, and the limit is {MAX_LAYERS}; "
            "check that this column names kinds of tie, or merge some"
        )
    keep = rows.triples[1] != rows.triples[2]
    n_loops, n_zeros = int((~keep).sum()), 0
    if rows.weight is not None:
        n_zeros = int((keep & (rows.weight == 0)).sum())
        keep &= rows.weight != 0
    rows = rows if keep.all() else rows.where(keep)
    edges = [
        Links.build(rows.shape, one.triples, one.weight, both_ways=not directed)
        for one in rows.by_layer()
    ]
    n_edges = sum(map(len, edges)) // (1 if directed else 2)
    node_sets = [
        NodeSet(labels, rows.times, everyone((len(rows.times), len(labels))))
        for labels in (rows.nodes, rows.targets)
        if labels is not None
    ]
    return kind(
        node_sets=tuple(node_sets),
        relations=tuple(map(Relation.of, edges)),
        directed=directed,
        layer_labels=rows.layers,
        weighted=rows.weight is not None and bool((rows.weight != 1).any()),
        n_self_loops=n_loops,
        n_repeats=len(rows.triples[0]) - n_edges,
        not_a_count=None if rows.weight is None else first_negative(rows.weight),
        notes=(f"dropped {counted(n_zeros, 'row')} of weight zero",) if n_zeros else (),
    )


def first_negative(weights: np.ndarray) -> float | None:
    return float(weights[(weights < 0).argmax()]) if (weights < 0).any() else None


def edge_positions(columns: dict[str, Any], listed: dict[str, Any], bipartite: bool) -> Positions:
    """`columns` are source, target, time, weight and layer. `listed` has any lists of all labels:
    nodes, target_nodes and times."""
    source, target = label_array(columns["source"]), label_array(columns["target"])
    time, times = columns["time"], listed["times"]
    has_times = time is not None or times is not None
    if time is None and times is not None and len(times) > 1:
        raise InputError("`times` lists several snapshots, so give each edge's `time` too")
    if time is None:
        time = np.repeat([0] if times is None else label_array(times), source.size)
        times = [0] if times is None else times
    time = label_array(time)
    weight = None if columns["weight"] is None else float_array("weight", columns["weight"])
    layer = None if columns["layer"] is None else label_array(columns["layer"])
    given = {"source": source, "target": target, "time": time, "weight": weight, "layer": layer}
    for name, column in given.items():
        if column is not None and column.shape != (source.size,):
            raise InputError(
                f"source, target, time, weight and layer need one value for each edge, "
                f"{source.size:,} in all, but {name} has shape {column.shape}"
            )
    targets = None
    if bipartite:
        nodes, i = _encode(source, listed["nodes"], "source", "nodes")
        targets, j = _encode(target, listed["target_nodes"], "target", "target_nodes")
        j = j + np.int32(len(nodes))
    else:
        if np.result_type(source, target).kind != source.dtype.kind:
            source, target = source.astype(object), target.astype(object)
        nodes, ends = _encode(np.concatenate([source, target]), listed["nodes"], "node", "nodes")
        i, j = ends[: len(source)], ends[len(source) :]
    time_labels, when = _encode(time, times, "time", "times")
    layers, layer = (None, None) if layer is None else _encode(layer, None, "layer", "layers")
    axis = TimeAxis.of_labels(time_labels.values) if has_times else TimeAxis.counting(1)
    return Positions(nodes, axis, (when, i, j), weight, targets, layers, layer)


def _encode(values: np.ndarray, listed: Any, what: str, option: str) -> tuple[Labels, np.ndarray]:
    found, codes = factorise(values, what)
    if listed is None:
        return Labels(found, what, checked=True), codes
    labels = Labels(listed, what)
    at = labels.positions(found)
    if (at < 0).any():
        raise InputError(
            f"an edge has the {what} {str(found[np.argmin(at)])!r}, which `{option}` does not "
            f"list; add it there, or leave `{option}` out"
        )
    return labels, at.astype(np.int32)[codes]


def array_positions(
    adjacency: Any, listed: dict[str, Any], directed: bool, bipartite: bool
) -> Positions:
    """`listed` is as for `edge_positions`."""
    if isinstance(adjacency, Mapping) and not sparse.issparse(adjacency):  # dok is both
        parts = [array_positions(one, listed, directed, bipartite) for one in adjacency.values()]
        return _as_layers(parts, Labels(list(adjacency), "layer"))
    adjacency, nodes, target_nodes = _aligned(adjacency, listed, bipartite)
    found = matrices.cells(adjacency, bipartite)
    found = found if directed else one_triangle(found)
    times = TimeAxis.counting(found.shape[0])
    if listed["times"] is not None:
        times = TimeAxis.of_labels(_labels(listed["times"], len(times), "time", "times").values)
    if found.n_sources is None:
        nodes = _labels(nodes, found.shape[1], "node", "nodes")
        return Positions(nodes, times, found.triples, found.values)
    sources = _labels(nodes, found.n_sources, "source", "nodes")
    targets = _labels(target_nodes, found.shape[1] - found.n_sources, "target", "target_nodes")
    return Positions(sources, times, found.triples, found.values, targets)


def _aligned(adjacency: Any, listed: dict[str, Any], bipartite: bool) -> tuple[Any, Any, Any]:
    """Frames in one order of their labels; and the nodes and the targets."""
    nodes, targets = listed["nodes"], listed["target_nodes"]
    several = adjacency if isinstance(adjacency, list | tuple) else [adjacency]
    frames = [one for one in several if hasattr(one, "columns") and hasattr(one, "loc")]
    if all(only_counts(axis) for frame in frames for axis in frame.axes):
        return adjacency, nodes, targets
    rows, columns = (
        _order_of([frame.axes[axis] for frame in frames], given)
        for axis, given in enumerate((nodes, targets if bipartite else nodes))
    )
    shares_labels = not bipartite and (rows.positions(columns.values) >= 0).any()
    adjacency = by_label(adjacency, rows, rows if shares_labels else columns)
    if not bipartite and not shares_labels and only_counts(frames[0].index):
        rows = columns
    own_targets = columns.values if targets is None and bipartite else targets
    return adjacency, rows.values if nodes is None else nodes, own_targets


def _order_of(indexes: list[Any], listed: Any) -> Labels:
    """That of a list of the same labels, or else of the first frame."""
    first = Labels(indexes[0], "node")
    if any(len(one) != len(first) or (first.positions(one) < 0).any() for one in indexes):
        raise InputError("the frames list different nodes; give them to dmmsb.read_network")
    is_same = listed is not None and (first.positions(listed) >= 0).all()
    return Labels(listed, "node") if is_same else first


def _labels(given: Any, n: int, what: str, option: str) -> Labels:
    labels = Labels(np.arange(n) if given is None else given, what, are_given=given is not None)
    if len(labels) != n:
        raise InputError(f"{option} has {len(labels)} labels; the array needs {n}")
    return labels


def _as_layers(parts: list[Positions], layers: Labels) -> Positions:
    def labels(part: Positions) -> list[list[Any]]:
        return [one.values.tolist() for one in (part.nodes, part.times, part.targets) if one]

    if not parts or any(labels(part) != labels(parts[0]) for part in parts):
        raise InputError(
            "each relation needs an array with the same nodes and snapshots; give one at least, "
            "and fill a snapshot with NaN where its relation was not recorded"
        )
    t, i, j = map(np.concatenate, zip(*(part.triples for part in parts), strict=True))
    weight = np.concatenate([np.asarray(part.weight) for part in parts])
    layer = np.repeat(np.arange(len(parts)), [len(part.triples[0]) for part in parts])
    return parts[0]._replace(triples=(t, i, j), weight=weight, layers=layers, layer=layer)
