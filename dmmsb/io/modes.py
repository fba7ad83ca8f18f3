"""The sets of nodes, one or two, and which of them each side table is about."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import InputError, counted
from ..network.labels import Labels
from .meaning.headers import EXPECTING_NODES
from .meaning.side_tables import (
    NodeTable,
    node_table,
    presence_table,
    side_tables,
    with_alike_stacked,
)
from .names import is_usual, some
from .nodes import all_nodes, named_by_table
from .options import Reading, option
from .records import Presence, Records
from .table import Column, stacked

_NODE_OPTIONS, _PRESENCE_OPTIONS = ("nodes", "target_nodes"), ("presence", "target_presence")


@dataclass
class Mode:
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
) -> tuple[list[Mode], list[Records]]:
    """The modes, and the parts with the labels that node tables give to their matrices."""
    is_two_mode = _is_two_mode(parts, reading)
    modes = []
    for side, what in enumerate(("source", "target") if is_two_mode else ("node",)):
        tables = side_tables(getattr(reading, _NODE_OPTIONS[side]), reading, EXPECTING_NODES)
        tables = with_alike_stacked(tables)
        mode = Mode(what, more_tables=tables)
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
    table: NodeTable, mode: Mode, parts: list[Records], reading: Reading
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


def _share_node_tables(modes: list[Mode], parts: list[Records], reading: Reading) -> None:
    if all(mode.table is None for mode in modes):
        return
    known = [_known(replace(mode, table=None), parts) for mode in modes]
    for side, table in enumerate([mode.table for mode in modes]):
        if table is not None:
            sides = _sides(table.ids, side, known, _NODE_OPTIONS, reading)
            for k, mode in enumerate(modes):
                if (sides != side).any() and (k == side or mode.table is None):
                    mode.table = table.where(sides == k) if (sides == k).any() else None


def _share_presence_tables(modes: list[Mode], parts: list[Records], reading: Reading) -> None:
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


def _known(mode: Mode, parts: list[Records]) -> Labels:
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
