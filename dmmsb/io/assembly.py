"""Joins the records of one or more files, and their side tables, into a Network."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError, counted
from ..network import Network
from ..network.labels import Labels, factorise, label_array
from .options import Reading, option
from .records import Records
from .side_tables import node_table, presence_table
from .table import Column, appearance, stacked
from .times import Snapshots, to_snapshots, within_labels


def _locator(sizes: list[int], places: list[Callable[[int], str]]) -> Callable[[int], str]:
    """Names a row of several tables that were stacked."""
    first = np.cumsum([0, *sizes])

    def place(row: int) -> str:
        part = int(np.searchsorted(first, row, side="right")) - 1
        return places[part](row - int(first[part]))

    return place


def _snapshots(
    parts: list[Records], names: list[Any], presence: tuple | None, reading: Reading
) -> Snapshots:
    """For the rows of all parts, and then those of the presence table."""
    sizes, timed = (
        [part.source.n_rows for part in parts],
        [part.time for part in parts if part.time is not None],
    )
    stacks = [part.times for part in parts if part.times is not None]
    if (timed and len(timed) < len(parts)) or (stacks and len(parts) > 1):
        raise InputError(
            "either every file has a time column, or each is one snapshot; these are mixed"
        )
    if timed and not stacks:
        places = [part.place for part in parts]
        if presence is not None:
            timed, sizes, places = (
                [*timed, presence[1]],
                [*sizes, presence[1].n_rows],
                [*places, presence[2].place],
            )
        return to_snapshots(stacked(timed), reading, _locator(sizes, places), parts[0].delimiter)
    what = (
        "a stack of matrices"
        if stacks
        else "a file for each snapshot"
        if parts[1:]
        else f"data with no time column; name one with {option('time')}"
    )
    reading.refuse(
        "period dayfirst timezone" + " start end" * (len(parts) == 1 and not stacks), what
    )
    labels = Labels(stacks[0] if stacks else names, "time")
    position = (
        timed[0].rows() if stacks else np.repeat(np.arange(len(parts), dtype=np.int32), sizes)
    )
    if presence is not None:
        position = np.concatenate([position, labels.find(presence[1].rows())])
    return within_labels(Snapshots(labels.values, position), reading)


def _nodes(
    ends: Column, listed: list[np.ndarray], reading: Reading, from_table: bool
) -> tuple[Labels, np.ndarray]:
    """Listed nodes in their order, then the others in natural order; and each end's position."""
    found, codes = factorise(ends.values, "node")
    if ends.typed:
        found = np.array(list(map(str, found.tolist())), dtype=object)
    labels = Labels(found[:0], "node", checked=True)
    for k, more in enumerate([*listed, found] if listed else []):
        extra = more[labels.positions(more) < 0] if len(labels) else more
        if from_table and k == len(listed) and len(extra):
            reading.caution(
                f"the node table lacks {counted(len(extra), 'node')} with edges, such as "
                f"{str(extra[0])!r}; they were added"
            )
        joined = (
            [*labels.values, *extra]
            if len(labels) and len(extra)
            else labels.values
            if len(labels)
            else extra
        )
        labels = Labels(label_array(joined), "node", checked=True)
    if not listed:
        return Labels(found, "node", checked=True), ends.rows(codes)
    return labels, ends.rows(labels.positions(found).astype(np.int32)[codes])


def _check_look_alikes(labels: Labels, reading: Reading) -> None:
    """Ids stay as typed, so two that only look the same stay two nodes."""
    names = labels.values.tolist() if labels.values.dtype == object else []
    if "".join(map(str, names)).isascii():
        return
    seen: dict[str, str] = {}
    for name in (name for name in names if isinstance(name, str) and not name.isascii()):
        key = appearance(name)
        if (twin := seen.setdefault(key, name)) != name or (
            key != name and labels.positions(twin := key) >= 0
        ):
            reading.caution(
                f"the ids {name!a} and {twin!a} look the same but are two nodes; retype one if "
                "they are not"
            )
            return


def _direction(parts: list[Records], reading: Reading) -> tuple[bool, np.ndarray]:
    """Whether the network is directed, and the rows that then need their reverse."""
    mutual = np.concatenate([np.broadcast_to(part.mutual, part.source.n_rows) for part in parts])
    if reading.directed is None and mutual.any() and not mutual.all():
        raise InputError(
            "some edges are marked directed and some undirected; give directed=True (--directed) "
            "to count the undirected ones both ways, or directed=False (--undirected)"
        )
    directed = not mutual.any() if reading.directed is None else reading.directed
    return directed, mutual & directed


def assemble(
    parts: list[Records],
    names: list[Any],
    reading: Reading,
    nodes: Any,
    presence: Any,
    min_weight: float | None,
) -> Network:
    n = sum(part.source.n_rows for part in parts)
    if not n:
        raise InputError("the input has no edges; check that it is the right file")
    present = None if presence is None else presence_table(presence, reading)
    times, when = _snapshots(parts, names, present, reading)
    source, target = (
        stacked([part.source for part in parts]),
        stacked([part.target for part in parts]),
    )
    weight = None
    if any(part.weight is not None for part in parts):
        weight = np.concatenate(
            [np.ones(p.source.n_rows) if p.weight is None else p.weight for p in parts]
        )
    directed, reverse = _direction(parts, reading)
    when, seen_at = when[:n], when[n:]
    if not (keep := when >= 0).all():
        reading.note(f"left out {counted(n - int(keep.sum()), 'row')} outside the range of time")
        source, target, when, reverse = (
            source.where(keep),
            target.where(keep),
            when[keep],
            reverse[keep],
        )
        weight = None if weight is None else weight[keep]

    listed = [part.nodes for part in parts if part.nodes is not None]
    attributes: dict[str, dict[Any, Any]] = {}
    for part in parts:
        for key, values in part.attributes.items():
            attributes[key] = attributes.get(key, {}) | values
    if nodes is not None:
        ids, columns = node_table(nodes, reading)
        listed, attributes = [ids, *listed], attributes | columns
    if present is not None:
        listed.append(factorise(present[0].where(seen_at >= 0).rows(), "node")[0])
    labels, ends = _nodes(stacked([source, target]), listed, reading, nodes is not None)
    if not (source.typed and target.typed):
        _check_look_alikes(labels, reading)
    i, j = ends[: len(when)], ends[len(when) :]
    if (reverse := reverse & (i != j)).any():
        i, j, when = (
            np.append(i, j[reverse]),
            np.append(j, i[reverse]),
            np.append(when, when[reverse]),
        )
        weight = None if weight is None else np.append(weight, weight[reverse])

    network = Network._from_triples(
        labels, Labels(times, "time", checked=True), (when, i, j), weight, directed
    )
    if min_weight is not None:
        edges = network._edges.where(network._edges.weights() >= min_weight)
        dropped = (len(network._edges) - len(edges)) // (2 - directed)
        reading.note(f"left out {counted(dropped, 'edge')} of weight below {min_weight:g}")
        network = replace(network, _edges=edges)
    if present is not None:
        network = network.with_presence(
            present[0].rows()[seen_at >= 0], times[seen_at[seen_at >= 0]]
        )
    return replace(
        network,
        node_attributes={key: _by_node(labels, values, key) for key, values in attributes.items()},
        _notes=(*reading.notes, *network._notes),
    )


def _by_node(labels: Labels, values: dict[Any, Any], key: str) -> np.ndarray:
    """A node without a label takes its id, and one without another attribute the empty text."""
    column = (
        labels.values.astype(object) if key == "label" else np.full(len(labels), "", dtype=object)
    )
    known = {
        node: value for node, value in values.items() if value == value and value not in ("", None)
    }
    column[labels.find(list(known))] = label_array(list(known.values()))
    return column
