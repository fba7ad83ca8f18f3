"""Joins the records of one or more files, and their side tables, into a Network."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError, counted
from ..network import Network
from ..network.building import Positions, first_non_count
from ..network.labels import Labels, factorise
from ..network.limits import check_size
from ..network.links import Links, Triples
from .attributes import as_tables, with_attributes
from .meaning.side_tables import node_table, presence_table
from .nodes import all_nodes, attribute_columns, joined_by_name, named_by_table
from .options import Reading
from .records import MatrixRows, Presence, Records
from .table import stacked
from .timeline import each_snapshot, timeline
from .times.snapshots import Span


@dataclass(frozen=True)
class _Rows:
    """By position, each at one snapshot."""

    time: np.ndarray
    source: np.ndarray
    target: np.ndarray
    weight: np.ndarray | None

    @property
    def triples(self) -> Triples:
        return self.time, self.source, self.target

    def where(self, keep: np.ndarray) -> "_Rows":
        weight = None if self.weight is None else self.weight[keep]
        return _Rows(self.time[keep], self.source[keep], self.target[keep], weight)


def assemble(parts: list[Records], names: list[Any], reading: Reading) -> Network:
    if not any(np.any(part.is_edge) and part.source.n_rows for part in parts):
        raise InputError("the input has no edges; check that it is the right file")
    node_tables = as_tables(reading.nodes)  # the first says who the nodes are
    table = node_table(node_tables.pop(0), reading) if node_tables else None
    if table is not None:
        parts = [named_by_table(part, table, reading) for part in parts]
    if len(parts) > 1:
        parts = joined_by_name(parts, reading)
    presences = [part.presence for part in parts if part.presence is not None]
    if reading.presence is not None:
        presences = [presence_table(reading.presence, reading)]
    times, edge_spans, presence_spans = timeline(parts, names, presences, reading)
    if n_outside := sum(int((span.first < 0).sum()) for span in edge_spans):
        reading.note(f"left out {counted(n_outside, 'row')} outside the range of time")
    directed = _is_directed(parts, reading)
    timed = list(map(_at_each_snapshot, parts, edge_spans))
    parts, when = [part for part, _ in timed], _joined([own for _, own in timed])
    attended = [_attended(*pair) for pair in zip(presences, presence_spans, strict=True)]

    listed = [] if table is None else [table.ids]
    listed += [part.nodes for part in parts if part.nodes is not None]
    listed += [factorise(nodes, "node")[0] for nodes, _ in attended]
    ends = stacked([part.source for part in parts] + [part.target for part in parts])
    labels, positions = all_nodes(ends, listed, reading, from_table=table is not None)
    del ends  # the largest array here, and fresh memory is slow to get
    rows = _Rows(when, positions[: len(when)], positions[len(when) :], _weights(parts))
    is_edge = _each_row(parts, "is_edge")
    mutual = _each_row(parts, "mutual") if directed else False
    if is_edge is not True:
        rows, mutual = rows.where(is_edge), np.broadcast_to(mutual, len(is_edge))[is_edge]
    rows = _with_reverses(rows, mutual)

    shape = len(times), len(labels)
    check_size(*shape)
    present: np.ndarray | None
    if presences:
        present = _from_presences(presences, attended, labels, shape)
        if reading.presence is None:
            rows = _among_the_present(rows, present, reading)
    else:
        present = _from_rosters(parts, names, times, labels)
        present = _from_pair_tables(rows, shape, reading) if present is None else present
    rows = _without_answered_gaps(rows, shape, directed)
    time_labels = Labels(times, "time", checked=True)
    found = Positions(labels, time_labels, rows.triples, rows.weight)
    network = Network._from_positions(found, directed)
    if reading.min_weight is not None:
        network = _without_light_edges(network, reading.min_weight, reading)
    if present is not None:
        network = network._keeping(present)
    attributes = attribute_columns(labels, parts, table)
    network = replace(network, node_attributes=attributes, _notes=(*reading.notes, *network._notes))
    if table is not None and table.over_time is not None:
        node_tables.insert(0, table.over_time)
    return with_attributes(network, node_tables or None, reading.pairs, reading)


def _joined(arrays: Any) -> np.ndarray:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def _each_row(parts: list[Records], name: str) -> Any:
    """A mark of the records for all their rows: an array, or one value if they share it."""
    marks = [getattr(part, name) for part in parts]
    if all(mark is marks[0] and isinstance(mark, bool) for mark in marks):
        return marks[0]
    sizes = (part.source.n_rows for part in parts)
    return _joined([np.broadcast_to(*pair) for pair in zip(marks, sizes, strict=True)])


def _weights(parts: list[Records]) -> np.ndarray | None:
    if all(part.weight is None for part in parts):
        return None
    return _joined([np.ones(p.source.n_rows) if p.weight is None else p.weight for p in parts])


def _is_directed(parts: list[Records], reading: Reading) -> bool:
    if reading.directed is not None:
        return reading.directed
    mutual = _each_row([part for part in parts if part.source.n_rows], "mutual")
    if np.all(mutual) or not np.any(mutual):
        return not np.any(mutual)
    if not any(part.is_directed for part in parts):
        raise InputError(
            "some edges are marked directed and some undirected; give directed=True (--directed) "
            "to count the undirected ones both ways, or directed=False (--undirected)"
        )
    reading.note("undirected edges count both ways")
    return True


def _at_each_snapshot(part: Records, span: Span) -> tuple[Records, np.ndarray]:
    rows, when = each_snapshot(span)
    return part if rows is None else replace(part, timing=None).where(rows), when


def _attended(presence: Presence, span: Span) -> tuple[np.ndarray, np.ndarray]:
    """Nodes by label, and a snapshot for each."""
    rows, when = each_snapshot(span)
    nodes = presence.node.rows()
    return nodes if rows is None else nodes[rows], when


def _with_reverses(rows: _Rows, mutual: np.ndarray | bool) -> _Rows:
    if not np.any(mutual):
        return rows
    n, extra = len(rows.time), np.flatnonzero(mutual & (rows.source != rows.target))
    both = rows.where(np.append(np.arange(n), extra))
    both.source[n:], both.target[n:] = rows.target[extra], rows.source[extra]
    return both


def _from_presences(
    presences: list[Presence],
    attended: list[tuple[np.ndarray, np.ndarray]],
    labels: Labels,
    shape: tuple[int, int],
) -> np.ndarray:
    present = np.full(shape, not any(one.lists_everyone for one in presences))
    for one in presences:
        named = labels.positions(one.node.values)
        present[:, named[named >= 0]] = False
    for nodes, when in attended:
        present[when, labels.find(nodes)] = True
    return present


def _among_the_present(rows: _Rows, present: np.ndarray, reading: Reading) -> _Rows:
    """In a graph's own format, an edge is there only while both of its ends are."""
    holds = present[rows.time, rows.source] & present[rows.time, rows.target]
    if not holds.all():
        reading.note("edges count only while both of their ends are present")
    return rows.where(holds)


def _from_rosters(
    parts: list[Records], names: list[Any], times: np.ndarray, labels: Labels
) -> np.ndarray | None:
    """A wave's labelled matrix lists all who took part in it."""
    if len(parts) < 2 or any(part.matrix_rows is not MatrixRows.LABELLED for part in parts):
        return None
    present, by_name = (
        np.zeros((len(times), len(labels)), dtype=bool),
        dict(zip(names, parts, strict=True)),
    )
    for row, name in zip(present, times.tolist(), strict=True):
        row[labels.find(by_name[name].nodes)] = True
    return present


def _from_pair_tables(rows: _Rows, shape: tuple[int, int], reading: Reading) -> np.ndarray | None:
    """So does a table that lists every pair of each snapshot's nodes, linked or not."""
    if rows.weight is None or shape[0] < 2 or (rows.weight == 0).mean() < 0.3:
        return None
    pairs = rows.where(rows.source != rows.target)
    degrees = Links.build(shape, pairs.triples, both_ways=True).degrees()
    present = degrees > 0
    n_present = present.sum(axis=1, keepdims=True)
    if (n_present < 3).any() or (degrees != present * (n_present - 1)).any():
        return None
    if not present.all():
        reading.note("every pair is listed, so a node that a snapshot does not list is absent")
    return present


def _without_answered_gaps(rows: _Rows, shape: tuple[int, int], directed: bool) -> _Rows:
    """A pair is not unobserved if another row gives it an edge in the same snapshot."""
    if rows.weight is None or not (is_gap := np.isnan(rows.weight)).any():
        return rows
    edges = Links.build(shape, rows.where(np.abs(rows.weight) > 0).triples, both_ways=not directed)
    return rows.where(~is_gap | (edges.find(rows.triples) < 0))


def _without_light_edges(network: Network, least: float, reading: Reading) -> Network:
    edges = network._edges.where(network._edges.weights() >= least)
    n_dropped = (len(network._edges) - len(edges)) // (1 if network.directed else 2)
    reading.note(f"left out {counted(n_dropped, 'edge')} of weight below {least:g}")
    not_a_count = None if network._not_a_count is None else first_non_count(edges.weights())
    return replace(network, _edges=edges, _not_a_count=not_a_count)
