"""Who the nodes are, in one set or two, and which set each side table is about."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import InputError, counted
from ..network.attributes import blank_column
from ..network.labels import Labels, factorise, label_array
from .meaning.headers import EXPECTING_NODES
from .meaning.side_tables import (
    NodeTable,
    node_table,
    presence_table,
    side_tables,
    with_alike_stacked,
)
from .names import is_usual, some
from .options import Reading, option
from .records import MatrixRows, Presence, Records
from .table import Column, spelled, stacked

_NODE_OPTIONS, _PRESENCE_OPTIONS = ("nodes", "target_nodes"), ("presence", "target_presence")


@dataclass
class ModeInput:
    """One set of nodes."""

    what: str  # "node", "source" or "target"
    table: NodeTable | None = None  # says who they are
    more_tables: list[Any] = field(default_factory=list)  # only have attributes
    presence: Presence | None = None  # from a table

    def facing(self, parts: list[Records]) -> list[Records]:
        """The parts, turned so that what they list is about these nodes."""
        return [part.flipped() for part in parts] if self.what == "target" else parts

    def ends(self, parts: list[Records]) -> Column:
        """Where edges name these nodes. Targets are only of the rows that are edges."""
        if self.what == "target":
            return stacked([part.of_edges(part.target) for part in parts])
        targets = [part.target for part in parts] if self.what == "node" else []
        return stacked([part.source for part in parts] + targets)

    def listed(self, parts: list[Records]) -> list[np.ndarray]:
        own = [part.nodes for part in self.facing(parts) if part.nodes is not None]
        return own if self.table is None else [self.table.ids, *own]

    def presences(self, parts: list[Records]) -> list[Presence]:
        if self.presence is not None:
            return [self.presence]
        return [part.presence for part in self.facing(parts) if part.presence is not None]

    def attribute_tables(self) -> list[Any]:
        own = self.table and self.table.table
        return [own, *self.more_tables] if own else self.more_tables


def modes_of(
    parts: list[Records], names: list[Any], reading: Reading
) -> tuple[list[ModeInput], list[Records]]:
    """The modes, and the parts with the labels that node tables give to their matrices."""
    is_two_mode = _is_two_mode(parts, reading)
    modes = []
    for side, what in enumerate(("source", "target") if is_two_mode else ("node",)):
        tables = side_tables(getattr(reading, _NODE_OPTIONS[side]), reading, EXPECTING_NODES)
        tables = with_alike_stacked(tables)
        mode = ModeInput(what, more_tables=tables)
        if tables and not _are_values_by_name(tables[0]):
            mode.table = node_table(tables.pop(0), reading)
            mode.table = _without_summaries(mode.table, mode, parts, reading)
            line = "column" if side else "row"
            named = [named_by_table(one, mode.table, reading, line) for one in mode.facing(parts)]
            parts = mode.facing(named)
        if (given := getattr(reading, _PRESENCE_OPTIONS[side])) is not None:
            snapshots = dict.fromkeys(names) if parts[0].times is None else parts[0].times
            mode.presence = presence_table(given, list(snapshots), reading)
        modes.append(mode)
    if is_two_mode:
        _share_node_tables(modes, parts, reading)
        _share_presence_tables(modes, parts, reading)
    return modes, parts


def _are_values_by_name(given: Any) -> bool:
    """Any other dictionary lists the nodes, as its keys."""
    return isinstance(given, dict) and all(np.ndim(values) for values in given.values())


def _without_summaries(
    table: NodeTable, mode: ModeInput, parts: list[Records], reading: Reading
) -> NodeTable:
    """Rows such as Total or Mean, unless the edges know a node of that name."""
    is_summary = np.zeros(len(table.ids), dtype=bool)
    positions = range(len(table.ids))
    for k in (*positions[:1], *positions[-5:]):
        is_summary[k] = is_usual(table.ids[k], "total") or is_usual(table.ids[k], "mean")
    if is_summary.any():
        is_summary &= _known(replace(mode, table=None), parts).positions(table.ids) < 0
    first = mode.facing(parts)[0]
    names_each_row = first.matrix_rows and len(first.listed_nodes) == len(table.ids)
    if not is_summary.any() or is_summary.all() or names_each_row or table.table is None:
        return table
    reading.caution(
        f"left out the rows {some(table.ids[is_summary])} of {table.table.name}, which sum up the "
        "others and have no edge; remove them"
    )
    return table.where(~is_summary)


def _is_two_mode(parts: list[Records], reading: Reading) -> bool:
    two_mode = [part.name for part in parts if part.is_two_mode]
    if not two_mode:
        remedy = f"give {option('bipartite', True)} too, or leave it out"
        reading.refuse("target_nodes target_presence", "a network with one kind of node", remedy)
    elif len(two_mode) < len(parts):
        raise InputError(
            f"{two_mode[0]} has two kinds of node, and other files have one; give "
            f"{option('bipartite', True)} if all have two"
        )
    elif reading.directed is False:
        raise InputError(
            "directed=False (--undirected) does not apply to a two-mode network, whose edges all "
            "run from sources to targets; leave it out"
        )
    return bool(two_mode)


def _share_node_tables(modes: list[ModeInput], parts: list[Records], reading: Reading) -> None:
    if all(mode.table is None for mode in modes):
        return
    known = [_known(replace(mode, table=None), parts) for mode in modes]
    for side, table in enumerate([mode.table for mode in modes]):
        if table is not None:
            sides = _sides(table.ids, side, known, _NODE_OPTIONS, reading)
            for k, mode in enumerate(modes):
                if (sides != side).any() and (k == side or mode.table is None):
                    mode.table = table.where(sides == k) if (sides == k).any() else None


def _share_presence_tables(modes: list[ModeInput], parts: list[Records], reading: Reading) -> None:
    if all(mode.presence is None for mode in modes):
        return
    known = [_known(mode, parts) for mode in modes]
    for side, presence in enumerate([mode.presence for mode in modes]):
        if presence is not None:
            ids, codes = presence.node.distinct()
            sides = _sides(ids, side, known, _PRESENCE_OPTIONS, reading)[codes]
            for k, mode in enumerate(modes):
                if (sides != side).any() and (k == side or mode.presence is None):
                    mode.presence = presence.where(sides == k) if (sides == k).any() else None


def _known(mode: ModeInput, parts: list[Records]) -> Labels:
    return all_nodes(mode.ends(parts), mode.listed(parts), mode.what)[0]


def _sides(
    ids: np.ndarray, side: int, known: list[Labels], options: tuple[str, str], reading: Reading
) -> np.ndarray:
    """The mode of each id in a table that was given for this `side`, or -1 if there is no telling.

    One table may cover both modes, provided that they have no id in common.
    """
    own, other = known[side], known[1 - side]
    is_own = own.positions(ids) >= 0
    is_other = (other.positions(ids) >= 0) & ~is_own
    has_most_others = is_other.sum() > len(other) / 2
    other_has_table = getattr(reading, options[1 - side]) is not None
    if not is_other.any() or (other_has_table and not has_most_others):
        return np.full(len(ids), side)
    remedy = f"give each side its own table, in {option(options[0])} and {option(options[1])}"
    if (own.positions(other.values) >= 0).any():
        if has_most_others and not other_has_table:
            reading.caution(
                f"sources and targets share some ids, so all of `{options[side]}` was taken to be "
                f"about {own.what}s, though only a {other.what} has edges as "
                f"{str(ids[is_other][0])!r}; {remedy}"
            )
        return np.full(len(ids), side)
    if len(unknown := ids[~is_own & ~is_other]):
        reading.caution(
            f"left out {counted(len(unknown), 'node')} of `{options[side]}` with no edge, such as "
            f"{str(unknown[0])!r}, which could be a source or a target; {remedy}"
        )
    return np.select([is_own, is_other], [side, 1 - side], -1)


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
