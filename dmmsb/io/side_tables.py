"""The tables that go with an edge list: its nodes, who is present when, and pairs to predict."""

from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError
from ..network.labels import Labels, label_array
from .edge_lists import edge_records, has_header
from .formats import is_file, is_frame, side_table
from .layout import is_value, names_above_values
from .options import Reading
from .table import Column, Table, is_usual, plain_name

_ID_NAMES = ("id", "node", "nodeid", "name", "label")


def _has_header(row: list[str], below: list[list[str]]) -> bool:
    usual = any(plain_name(cell) in _ID_NAMES for cell in row)
    return usual or (not any(map(is_value, row)) and names_above_values(row, below))


def _ids(table: Table) -> tuple[int, Column]:
    names = [plain_name(name) for name in table.header or []]
    first = 1 if names[:1] == [""] and len(names) > 1 else 0
    at = next((names.index(name) for name in _ID_NAMES[:3] if name in names), first)
    if (blank := table.columns[at].blank()).any():
        raise InputError(
            f"{table.place(table.columns[at].first_row(blank))} has no id; fill it in or remove "
            "that row"
        )
    return at, table.columns[at].as_text()


def node_table(given: Any, reading: Reading) -> tuple[np.ndarray, dict[str, dict[Any, Any]]]:
    """The ids in order, and the other columns by name and then by id."""
    if not is_frame(given) and not is_file(given):
        return Labels(label_array(given), "node").values, {}
    table = side_table(given, reading, _has_header)
    at, column = _ids(table)
    ids = Labels(column.rows(), "node").values
    names = table.header or [f"column {k}" for k in range(len(table.columns))]
    attributes = {
        "label" if plain_name(name) == "label" else str(name): dict(
            zip(ids.tolist(), other.as_text().rows().tolist(), strict=True)
        )
        for k, (name, other) in enumerate(zip(names, table.columns, strict=True))
        if k != at and name != ""
    }
    if named := [key for key in attributes if plain_name(key) == "name"]:
        attributes.setdefault("label", attributes[named[0]])
    return ids, attributes


def presence_table(given: Any, reading: Reading) -> tuple[Column, Column, Table]:
    """A node and a time in each row."""
    table = side_table(given, reading, _has_header)
    at, ids = _ids(table)
    others = [k for k in range(len(table.columns)) if k != at]
    times = [k for k in others if table.header and is_usual(table.header[k], "time")] or others
    if len(times) != 1:
        raise InputError(
            f"{table.name} needs the columns id and time, with a row for each time at which a "
            "node is present"
        )
    return ids, table.columns[times[0]], table


def pair_table(given: Any) -> tuple[np.ndarray, np.ndarray]:
    """Sources and targets, row by row."""
    reading = Reading(time=False, weight=False)
    pairs = edge_records(side_table(given, reading, partial(has_header, reading), least=2), reading)
    return pairs.source.as_text().rows(), pairs.target.as_text().rows()
