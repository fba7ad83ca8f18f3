"""Who the nodes are, across the parts of the input and the node table."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError, counted
from ..network.attributes import blank_column
from ..network.labels import Labels, factorise, label_array
from .meaning.side_tables import NodeTable
from .options import Reading, option
from .records import MatrixRows, Records
from .table import Column, spelled


def renamed(part: Records, labels: np.ndarray) -> Records:
    """With a new label for each of the nodes that it lists."""
    assert part.nodes is not None
    old = Labels(part.nodes, "node", checked=True)

    def column(ends: Column) -> Column:
        return Column(labels, ends.rows(old.positions(ends.values)))

    new = dict(zip(part.nodes.tolist(), labels.tolist(), strict=True))
    presence = part.presence and part.presence._replace(node=column(part.presence.node))
    attributes = {
        key: {new[node]: value for node, value in values.items()}
        for key, values in part.attributes.items()
    }
    target = part.target if part.is_two_mode else column(part.target)
    part = replace(part, source=column(part.source), target=target)
    return replace(part, nodes=labels, attributes=attributes, presence=presence)


def named_by_table(part: Records, table: NodeTable, reading: Reading, line: str) -> Records:
    """The rows of a matrix without labels are those of the node table, in order.

    Ids that are the rows' own labels, as 0, 1, ... are, keep that meaning in any order. `line` is
    what a message calls a row.
    """
    if part.nodes is None or part.matrix_rows in (None, MatrixRows.LABELLED):
        return part
    ids, n = Labels(table.ids, "node", checked=True), len(part.nodes)
    from_one = ids.positions(np.arange(1, n + 1))
    own = ids.positions(part.nodes)
    is_numbered = part.matrix_rows is MatrixRows.NUMBERED
    if is_numbered and own[0] < 0 and len(ids) and (from_one >= 0).sum() >= min(n, len(ids)):
        unlisted = np.arange(1, n + 1).astype(str).astype(object)
        return renamed(part, np.where(from_one >= 0, table.ids[from_one], unlisted))
    if (own >= 0).all() or (own[0] >= 0 and (own >= 0).sum() == len(ids)):
        return part
    if len(ids) != n:
        raise InputError(
            f"{part.name} has {counted(n, line)} and no labels, and the node table has "
            f"{len(ids):,}; list one node for each {line}, in order, or label the matrix"
        )
    if (from_one >= 0).all() and (np.diff(from_one) < 0).any():
        reading.caution(
            f"the {line}s of {part.name} were named in the node table's order, though its ids are "
            f"1 to {n} in another; if those are the {line}s' numbers, sort the table by them"
        )
    return renamed(part, table.ids)


def joined_by_name(parts: list[Records], reading: Reading) -> list[Records]:
    """igraph numbers the nodes of each file afresh, and keeps who they are in an attribute."""
    key = "name" if all("name" in part.attributes for part in parts) else "label"
    names = [part.attributes.get(key, {}) for part in parts]
    seen: dict[Any, Any] = {}
    agree = all(seen.setdefault(node, name) == name for own in names for node, name in own.items())
    if agree or reading.ids == "text" or not all(map(_are_positions, parts)):
        return parts
    labels = [
        [own.get(node) for node in p.listed_nodes] for own, p in zip(names, parts, strict=True)
    ]
    if any(len(set(own) - {None}) < len(own) for own in labels):
        reading.caution(
            f"the files give one id to nodes of different {key}s, but were joined by id, as some "
            f"{key}s repeat or are missing; correct those, or give {option('ids', 'text')}"
        )
        return parts
    reading.note(f"joined the files by each node's {key}")
    return list(map(renamed, parts, map(label_array, labels)))


def _are_positions(part: Records) -> bool:
    ids = [str(node).removeprefix("n") for node in part.listed_nodes]
    return any(ids == list(map(str, range(first, first + len(ids)))) for first in (0, 1))


def all_nodes(
    ends: Column, listed: list[np.ndarray], what: str
) -> tuple[Labels, np.ndarray, np.ndarray]:
    """Listed nodes in their order, then the others in natural order; each end's position; and
    those others."""
    found, codes = factorise(ends.values, what)
    if ends.typed:
        found = spelled(found)
    if not listed:
        return Labels(found, what, checked=True), ends.rows(codes), found
    labels = Labels(listed[0], what, checked=True)
    for more in (*listed[1:], found):
        extra = more[labels.positions(more) < 0]
        if len(extra):
            joined = [*labels.values, *extra] if len(labels) else extra
            labels = Labels(label_array(joined), what, checked=True)
    return labels, ends.rows(labels.positions(found).astype(np.int32)[codes]), extra


def attribute_columns(labels: Labels, parts: list[Records]) -> dict[str, np.ndarray]:
    """Those that graphs give to their nodes."""
    attributes: dict[str, dict[Any, Any]] = {}
    for part in parts:
        for key, values in part.attributes.items():
            attributes[key] = attributes.get(key, {}) | values
    columns = {}
    for key, values in attributes.items():
        columns[key] = blank_column(key, labels.values)
        known = {node: v for node, v in values.items() if v == v and v not in ("", None)}
        columns[key][labels.find(list(known))] = label_array(list(known.values()))
    return columns
