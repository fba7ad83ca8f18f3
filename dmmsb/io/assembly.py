"""Joins the records of one or more files, and their side tables, into a Network."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, counted
from ..network import Network, gaps
from ..network.building import Positions, first_negative, network_of
from ..network.data import keeping_present, with_relations
from ..network.labels import Labels, factorise
from ..network.limits import check_size
from ..network.times import TimeAxis
from .attributes import with_attributes
from .meaning.graphs import as_two_mode
from .nodes import ModeInput, all_nodes, attribute_columns, joined_by_name, modes_of
from .options import Reading
from .records import MatrixRows, Records
from .rows import (
    EdgeRows,
    all_layers,
    among_the_present,
    attended,
    by_sign,
    from_pair_tables,
    from_presences,
    from_rosters,
)
from .timeline import each_snapshot, timeline
from .times.snapshots import Span


class _Roster(NamedTuple):
    """Of one mode."""

    labels: Labels
    present: np.ndarray | None  # (T, N), if the input says


def assemble(parts: list[Records], names: list[Any], reading: Reading) -> Network:
    """`names` label the parts' snapshots, if they have no times of their own."""
    if not any(np.any(part.is_edge) and part.source.n_rows for part in parts):
        raise InputError("the input has no edges; check that it is the right file")
    if len(parts) > 1:
        parts = joined_by_name(parts, reading)
    if reading.bipartite:
        parts = [part if part.is_two_mode else as_two_mode(part, reading) for part in parts]
    modes, parts = modes_of(parts, names, reading)
    presences = [one for mode in modes for one in mode.presences(parts)]
    times, edge_spans, presence_spans = timeline(parts, names, presences, reading)
    if n_outside := sum(int((span.first < 0).sum()) for span in edge_spans):
        reading.note(f"left out {counted(n_outside, 'row')} outside the range of time")
    directed = len(modes) == 2 or _is_directed(parts, reading)
    timed = list(map(_at_each_snapshot, parts, edge_spans))
    parts = [part for part, _ in timed]
    when = _joined([own for _, own in timed])

    members, ends = [], []
    for mode in modes:
        n_spans = len(mode.presences(parts))
        spans, presence_spans = presence_spans[:n_spans], presence_spans[n_spans:]
        own, positions = _members(mode, parts, spans, names, times, reading)
        members.append(own)
        ends.append(positions)
    sizes = [len(own.labels) for own in members]
    shape = len(times), sum(sizes)
    check_size(*shape)
    relations, rows = _rows(parts, when, ends, sizes[0], directed)
    if all(own.present is None for own in members):
        if masks := from_pair_tables(rows, len(times), sizes, reading):
            members = [_Roster(own.labels, mask) for own, mask in zip(members, masks, strict=True)]
    elif not all(one.is_from_table for one in presences):
        are_own = [mode.presence is None for mode in modes]
        rows = among_the_present(rows, _present(members, len(times), are_own), reading)
    rows = rows.without_answered_gaps(shape, directed)
    if reading.signed:
        relations, rows = by_sign(rows)

    network = _network(rows, members, times, relations, directed)
    if reading.directed is None and all(part.matrix_rows is not None for part in parts):
        network = gaps.undirected_if_symmetric(network)
    if not reading.signed and any(part.matrix_rows is None for part in parts):
        network = gaps.with_recorded_times(network, rows.layer, rows.time)
    unsaid = [mode.what for mode, own in zip(modes, members, strict=True) if own.present is None]
    network = gaps.with_lifetimes(network, unsaid)
    if reading.min_weight is not None:
        network = _without_light_edges(network, reading.min_weight, reading)
    if len(unsaid) < len(modes):
        network = keeping_present(network, _present(members, len(times), [True] * len(modes)))
    return _with_tables(network, modes, parts, reading)


def _members(
    mode: ModeInput,
    parts: list[Records],
    spans: list[Span],
    names: list[Any],
    times: TimeAxis,
    reading: Reading,
) -> tuple[_Roster, np.ndarray]:
    """With the position of each of the mode's ends. `spans` are those of its presences."""
    presences = mode.presences(parts)
    attendance = list(map(attended, presences, spans))
    listed = mode.listed(parts) + [factorise(nodes, mode.what)[0] for nodes, _ in attendance]
    labels, positions, unlisted = all_nodes(mode.ends(parts), listed, mode.what)
    if mode.table is not None and len(unlisted):
        reading.caution(
            f"the node table lacks {counted(len(unlisted), mode.what)} with edges, such as "
            f"{str(unlisted[0])!r}; they were added"
        )
    unlabelled = MatrixRows.UNLABELLED, MatrixRows.NUMBERED
    if mode.table is None and all(part.matrix_rows in unlabelled for part in mode.facing(parts)):
        labels = Labels(labels.values, mode.what, checked=True, are_given=False)
    check_size(len(times), len(labels))
    if presences:
        present = from_presences(presences, attendance, labels, len(times))
        return _Roster(labels, present), positions
    roster = from_rosters(mode.facing(parts), names, times.values, labels)
    return _Roster(labels, roster), positions


def _present(members: list[_Roster], n_times: int, do_count: list[bool]) -> np.ndarray:
    """(T, N + M). A mode that does not count is all there."""
    masks = [
        present if counts and present is not None else np.ones((n_times, len(labels)), dtype=bool)
        for (labels, present), counts in zip(members, do_count, strict=True)
    ]
    return np.hstack(masks)


def _rows(
    parts: list[Records], when: np.ndarray, ends: list[np.ndarray], n_sources: int, directed: bool
) -> tuple[Labels | None, EdgeRows]:
    """The relations, and the rows that are edges. `ends` has each mode's, as `ModeInput.ends`
    does."""
    is_edge, is_two_mode = _each_row(parts, "is_edge"), len(ends) == 2

    def of_edges(values: Any) -> Any:
        return values[is_edge] if is_edge is not True and np.ndim(values) else values

    source = of_edges(ends[0][: len(when)])
    target = ends[1] + np.int32(n_sources) if is_two_mode else of_edges(ends[0][len(when) :])
    relations, layer = all_layers(parts)
    rows = EdgeRows(of_edges(when), source, target, of_edges(_weights(parts)), layer)
    if directed and not is_two_mode:
        rows = rows.with_reverses(of_edges(_each_row(parts, "mutual")))
    return relations, rows


def _network(
    rows: EdgeRows,
    members: list[_Roster],
    times: TimeAxis,
    relations: Labels | None,
    directed: bool,
) -> Network:
    positions = Positions(
        nodes=members[0].labels,
        times=times,
        triples=rows.triples,
        weight=rows.weight,
        targets=members[1].labels if len(members) == 2 else None,
        layers=relations,
        layer=rows.layer,
    )
    return network_of(Network, positions, directed)


def _with_tables(
    network: Network, modes: list[ModeInput], parts: list[Records], reading: Reading
) -> Network:
    """With its attributes, and the notes of the reading."""
    node_sets = [
        replace(own, fixed=attribute_columns(own.labels, mode.facing(parts)))
        for mode, own in zip(modes, network.node_sets, strict=True)
    ]
    network = replace(network, node_sets=tuple(node_sets), notes=(*reading.notes, *network.notes))
    tables = [mode.attribute_tables() or None for mode in modes]
    target_tables = tables[1] if len(modes) == 2 else None
    return with_attributes(network, tables[0], reading.pairs, target_tables, reading)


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
    if part.timing is None or part.timing.tie is None:
        return part if rows is None else part.where(rows), when
    rows = np.arange(len(when)) if rows is None else rows
    # A tie counts once in a snapshot, however many of its spells touch it, with their mean weight.
    target = part.target.distinct()[1][rows]
    _, group = np.unique([part.timing.tie[rows], target, when], axis=1, return_inverse=True)
    is_weight = np.broadcast_to(part.timing.is_weight, part.source.n_rows)[rows]
    group, holding = group.ravel(), np.flatnonzero(~is_weight)
    kept, firsts = np.unique(group[holding], return_index=True)
    once = part.where(rows[holding[firsts]])
    if part.weight is not None:
        counts = is_weight | (np.bincount(group, is_weight)[group] == 0)
        totals = np.bincount(group, np.where(counts, part.weight[rows], 0))
        once.weight = (totals / np.bincount(group, counts))[kept]
    return once, when[holding[firsts]]


def _without_light_edges(network: Network, least: float, reading: Reading) -> Network:
    """Each relation's weights are judged on their own."""
    ties = [
        replace(one, edges=one.edges.where(one.edges.weights() >= least))
        for one in network.relations
    ]
    lighter = with_relations(network, ties)
    n_dropped = int(network.n_edges.sum() - lighter.n_edges.sum())
    reading.note(f"left out {counted(n_dropped, 'edge')} of weight below {least:g}")
    if network.not_a_count is None:
        return lighter
    weights = _joined([one.edges.weights() for one in ties])
    return replace(lighter, not_a_count=first_negative(weights))
