"""The tables that go with an edge list: its nodes, who is present when, and pairs to predict."""

from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...network.labels import Labels, label_array
from ..names import is_usual, plain_name
from ..options import Reading, listed, option
from ..parsing import is_file, is_frame, parse_table
from ..records import Presence
from ..table import Column, Table
from .columns import choose_columns
from .headers import EXPECTING_NODES, expecting_edges
from .ids import respelled
from .time_columns import guess_time, timing_of


class NodeTable(NamedTuple):
    ids: np.ndarray  # in order
    attributes: dict[str, dict[Any, Any]]  # by name, and then by id
    over_time: Table | None = None  # the table itself, if it has a row for each time

    def where(self, is_kept: np.ndarray) -> "NodeTable":
        """Some of its ids. An attribute that none of them has is left out."""
        ids = self.ids[is_kept]
        own = {key: {i: values[i] for i in ids.tolist()} for key, values in self.attributes.items()}
        attributes = {
            key: values
            for key, values in own.items()
            if not Column.of(values.values()).blank().all()
        }
        return NodeTable(ids, attributes, self.over_time)


def id_column(table: Table) -> int:
    if not table.n_rows:
        raise InputError(f"{table.name} lists no nodes; check that it is the right file")
    names = [plain_name(name) for name in table.header or []]
    first = 1 if names[:1] == [""] and len(names) > 1 else 0
    usual = ("id", "node", "nodeid", "vertexid")
    return next((names.index(name) for name in usual if name in names), first)


def filled_ids(table: Table, position: int) -> Column:
    """That column, unless a row has no id in it."""
    column = table.columns[position]
    if (blank := column.blank()).any():
        raise InputError(
            f"{table.place(column.first_row(blank))} has no id; fill it in or remove that row"
        )
    return column


def _ids(table: Table, reading: Reading) -> tuple[int, Column]:
    at = id_column(table)
    return at, respelled(filled_ids(table, at).as_text(), reading)


def node_table(given: Any, reading: Reading) -> NodeTable:
    if not is_frame(given) and not is_file(given):
        return NodeTable(Labels(label_array(given), "node").values, {})
    table = parse_table(given, reading, EXPECTING_NODES)
    at, column = _ids(table, reading)
    _, firsts = np.unique(column.distinct()[1], return_index=True)
    if len(firsts) < column.n_rows and any(is_usual(name, "time") for name in table.header or []):
        return NodeTable(column.rows()[np.sort(firsts)], {}, table)
    ids = Labels(column.rows(), "node").values
    names = table.header or [f"column {k}" for k in range(len(table.columns))]
    attributes = {}
    for k, (name, other) in enumerate(zip(names, table.columns, strict=True)):
        if k != at and name != "":
            key = "label" if plain_name(name) == "label" else str(name)
            values = other.as_text().rows()
            attributes[key] = dict(zip(ids.tolist(), values.tolist(), strict=True))
    if named := [key for key in attributes if plain_name(key) == "name"]:
        attributes.setdefault("label", attributes[named[0]])
    return NodeTable(ids, attributes)


def _named_columns(table: Table, given: Any) -> list[int]:
    """Those that an option for the edges names, if this table has them all."""
    names = [plain_name(name) for name in table.header or []]
    wanted = [plain_name(part) for one in listed(given) for part in str(one).split(",")]
    return [names.index(name) for name in wanted] if given and set(wanted) <= set(names) else []


def presence_table(given: Any, reading: Reading) -> Presence:
    """A node in each row, with a time or a spell."""
    table = parse_table(given, reading, EXPECTING_NODES)
    at, ids = _ids(table, reading)
    others = [k for k in range(len(table.columns)) if k != at]
    found = {"spells": _named_columns(table, reading.spells)}
    if not found["spells"]:
        found = {"time": _named_columns(table, reading.time)}
    if not any(found.values()) and table.header is not None and len(others) > 1:
        found = guess_time(table, others, 0, may_be_spells=True)
    times, spells = found.get("time", []), found.get("spells", [])
    if not times and len(others) == 1:
        times = others
    rows, timing = timing_of(table, times, spells, reading)
    if timing is None:
        raise InputError(
            f"{table.name} needs the columns id and time, with a row for each time at which a "
            f"node is present; or id, start and end, which {option('spells')} may name otherwise"
        )
    if rows is None:
        return Presence(ids, timing, table.place, is_from_table=True)
    return Presence(
        ids.where(rows), timing, lambda row: table.place(int(rows[row])), is_from_table=True
    )


def pair_table(given: Any) -> tuple[np.ndarray, np.ndarray]:
    """Sources and targets, row by row."""
    reading = Reading(time=False, weight=False)
    table = parse_table(given, reading, expecting_edges(reading))
    columns = choose_columns(table, reading)
    source, target = (table.columns[k] for k in (columns.source, columns.targets[0]))
    for role, column in (("source", source), ("target", target)):
        if (blank := column.blank()).any():
            raise InputError(f"{table.place(column.first_row(blank))} has no {role}; fill it in")
    return source.as_text().rows(), target.as_text().rows()
