"""The tables that go with an edge list: its nodes, who is present when, and pairs to predict."""

import re
from dataclasses import replace
from glob import glob
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...network.labels import Labels, label_array
from ..names import START_WORDS, TIME_WORDS, is_usual, plain_name, words_of
from ..options import Reading, listed, option
from ..parsing import Expected, is_file, is_frame, parse_table
from ..parsing.sources import expand, is_path
from ..records import Presence, Timing
from ..table import Column, Table, stacked, stacked_place
from .columns import choose_columns
from .headers import EXPECTING_NODES, expecting_edges
from .ids import check_exact, respelled
from .time_columns import guess_time, timing_of


class NodeTable(NamedTuple):
    ids: np.ndarray  # in order
    table: Table | None = None  # that has their attributes

    def where(self, is_kept: np.ndarray) -> "NodeTable":
        """Some of its ids. An attribute that none of them has is left out."""
        table = self.table
        if table is not None:
            ids = table.columns[id_column(table)].as_text()
            is_lost = Labels(self.ids[~is_kept], "node", checked=True).positions(ids.values) >= 0
            table = table.where(np.flatnonzero(ids.rows(~is_lost)))
            if table.header is not None:
                named = zip(table.header, table.columns, strict=True)
                table.header = ["" if one.blank().all() else name for name, one in named]
        return NodeTable(self.ids[is_kept], table)


def id_column(table: Table) -> int:
    if not table.n_rows:
        raise InputError(f"{table.name} lists no nodes; check that it is the right file")
    names = [plain_name(name) for name in table.header or []]
    first = next((k for k in table.index_positions if not is_usual(names[k], "time")), 0)
    if names[:1] == [""] and len(names) > 1:  # pandas and R write rows' numbers there, or the ids
        corner, beside = table.columns[:2]
        has_fractions = any(
            re.fullmatch(r"-?\d+\.\d*[1-9]", str(one)) for one in beside.values[:20]
        )
        may_repeat = any(is_usual(name, "time") for name in names)
        could_be_ids = may_repeat or len(beside.distinct()[0]) == table.n_rows
        first = int(corner.typed and could_be_ids and not has_fractions)
    usual = ("id", "node", "nodeid", "vertexid")
    return next((names.index(name) for name in usual if name in names), first)


def filled_ids(table: Table, position: int) -> Column:
    """That column, unless a row has no id in it."""
    check_exact(column := table.columns[position])
    if (blank := column.blank()).any():
        raise InputError(
            f"{table.place(column.first_row(blank))} has no id; fill it in or remove that row"
        )
    return column


def _ids(table: Table, reading: Reading) -> tuple[int, Column]:
    at = id_column(table)
    return at, respelled(filled_ids(table, at).as_text(), reading)


def side_tables(given: Any, reading: Reading, expected: Expected) -> list[Any]:
    """The tables of a path, a glob, a frame or a list of those. Anything else, such as a list of
    ids or a mapping of arrays, stays as it is."""

    def is_table(one: Any) -> bool:
        is_file_name = is_path(one) and Path(one).suffix != ""
        exists = is_file_name and (glob(str(one)) or Path(one).expanduser().is_file())
        return (
            bool(exists) or is_frame(one) or hasattr(one, "read") or isinstance(one, Table | dict)
        )

    are_several = isinstance(given, list | tuple) and any(map(is_table, given))
    items = given if are_several else [] if given is None else [given]
    return [
        parse_table(one, reading, expected) if is_frame(one) or is_file(one) else one
        for item in items
        for one in expand(item)
    ]


def with_alike_stacked(tables: list[Any]) -> list[Any]:
    """Tables with the same columns are parts of one. A row that they share counts once."""
    import pandas as pd

    groups: dict[Any, list[Any]] = {}
    for k, one in enumerate(tables):
        key = tuple(map(one.key, range(len(one.columns)))) if isinstance(one, Table) else k
        groups.setdefault(key, []).append(one)

    def whole(parts: list[Table]) -> Table:
        place = stacked_place([part.place for part in parts], [part.n_rows for part in parts])
        columns = [stacked(list(own)) for own in zip(*(p.columns for p in parts), strict=True)]
        is_repeat = pd.DataFrame(np.transpose([one.distinct()[1] for one in columns])).duplicated()
        return replace(parts[0], columns=columns, place=place).where(np.flatnonzero(~is_repeat))

    return [whole(parts) if len(parts) > 1 else parts[0] for parts in groups.values()]


def node_table(table: Any, reading: Reading) -> NodeTable:
    if not isinstance(table, Table):
        return NodeTable(Labels(label_array(table), "node").values)
    _, column = _ids(table, reading)
    _, firsts = np.unique(column.distinct()[1], return_index=True)
    return NodeTable(column.rows()[np.sort(firsts)], table)


def _named_columns(table: Table, given: Any) -> list[int]:
    """Those that an option for the edges names, if this table has them all."""
    names = [plain_name(name) for name in table.header or []]
    wanted = [plain_name(part) for one in listed(given) for part in str(one).split(",")]
    return [names.index(name) for name in wanted] if given and set(wanted) <= set(names) else []


def presence_table(given: Any, snapshots: list[Any], reading: Reading) -> Presence:
    """A node in each row, with a time or a spell; or a table of nodes for each snapshot."""
    tables = side_tables(given, reading, EXPECTING_NODES)
    if not tables or not all(isinstance(one, Table) for one in tables):
        raise InputError(f"{option('presence')} must be a path or a frame, or a list of those")
    table = with_alike_stacked(tables)[0]
    words = {word for name in table.header or [] for word in words_of(name)}
    if len(tables) == len(snapshots) > 1 and not words & (TIME_WORDS | START_WORDS):
        rosters = [_ids(one, reading)[1] for one in tables]
        when = np.repeat(label_array(snapshots), [one.n_rows for one in rosters])
        return Presence(stacked(rosters), Timing(Column.of(when)), table.place, is_from_table=True)
    if len({tuple(one.header or ()) for one in tables}) > 1:
        raise InputError(f"the tables of {option('presence')} differ in their columns; join them")
    at, ids = _ids(table, reading)
    others = [k for k in range(len(table.columns)) if k != at]
    found = {"spells": _named_columns(table, reading.spells)}
    if not found["spells"]:
        found = {"time": _named_columns(table, reading.time)}
    if not any(found.values()) and table.header is not None and len(others) > 1:
        found = guess_time(table, others, 0, may_be_spells=True)
    times, spells = found.get("time", []), found.get("spells", [])
    if not times and len(others) == 1 and (len(tables) == 1 or words & TIME_WORDS):
        times = others
    rows, timing = timing_of(table, times, spells, reading)
    if timing is None:
        raise InputError(
            f"{table.name} needs the columns id and time, with a row for each time at which a "
            f"node is present; or id, start and end, which {option('spells')} may name otherwise. "
            "Where each snapshot is a file, a list of its nodes will do too"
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
