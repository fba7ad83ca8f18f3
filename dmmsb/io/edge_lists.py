"""Says which column of a table is which, by the user's word, usual names or known conventions."""

import re
from numbers import Integral
from typing import Any

import numpy as np

from ..errors import InputError
from .dates import looks_like_date
from .layout import is_value, names_above_values, names_the_ends
from .numbers import require_finite, to_numbers
from .options import Reading, option
from .records import Records
from .table import Column, Table, is_usual, plain_name
from .times import STAMPS_FROM

_ROLES = ("source", "target", "time", "weight")
_TIME_WORDS = re.compile(
    r"(?<![a-z])(time|date|timestamp|wave|year|month|week|day|datum|fecha)(?![a-z])"
)
_SPELLS = {"timeset", "interval", "timeinterval", "start", "onset"}
Positions = dict[str, int | None]


def has_header(reading: Reading, row: list[str], below: list[list[str]]) -> bool | None:
    given = [getattr(reading, role) for role in _ROLES]
    recurs = any(cell in other[:2] for cell in row[:2] for other in below)
    if any(isinstance(name, str) and not name.isdigit() and name in row for name in given):
        return True
    if names_the_ends(row, reading) and not any(map(is_value, row)):
        return not recurs or max(map(len, row[:2])) > 1
    if (
        any(is_usual(cell, role) and len(cell) > 3 for cell in row for role in _ROLES)
        and not recurs
        and not any(map(is_value, row))
    ):
        return True
    if not row[0] or (not any(map(is_value, row)) and names_above_values(row, below)):
        return True
    if (
        len(row) > 2
        and below
        and row[1 : len(below) + 1] == [other[0] for other in below]
        and all(is_value(cell) or len(cell) < 4 for cell in below[0][1:])
        and len(below) >= min(len(row) - 1, 5)
    ):  # a labelled matrix
        return not is_value(row[0])
    return False if recurs or any(map(is_value, row)) or not below else None


def find_column(table: Table, role: str, given: Any) -> int:
    """By name, or by position from 0."""
    names = table.header or []
    for matches in (
        [k for k, name in enumerate(names) if name == given],
        [
            k
            for k, name in enumerate(names)
            if isinstance(given, str) and plain_name(name) == plain_name(given)
        ],
    ):
        if len(matches) > 1:
            raise InputError(
                f"{table.name} has {len(matches)} columns named {given!r}; give a position from 0"
            )
        if matches:
            return matches[0]
    is_position = (isinstance(given, Integral) and not isinstance(given, bool)) or str(
        given
    ).isdecimal()
    if is_position and 0 <= int(given) < len(table.columns):
        return int(given)
    known = ", ".join(map(str, names)) or f"no header, only positions 0 to {len(table.columns) - 1}"
    raise InputError(f"{table.name} has no column {given!r} for {option(role)}; it has {known}")


def _by_name(table: Table, found: Positions, reading: Reading) -> None:
    header = table.header or []

    def free() -> list[int]:
        empty = [column.n_rows and column.blank().all() for column in table.columns]
        return [
            k
            for k, name in enumerate(header)
            if k not in found.values() and name != "" and not empty[k]
        ]

    for role in [role for role in _ROLES if role not in found]:
        matches = [k for k in free() if is_usual(header[k], role)]
        if role == "time" and not matches:
            spaced = {
                k: re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(header[k])).lower() for k in free()
            }
            matches = [
                k
                for k in spaced
                if _TIME_WORDS.search(spaced[k]) and plain_name(header[k]) not in _SPELLS
            ]
        exact = [k for k in matches if plain_name(header[k]) == role]
        if len(matches := exact if role != "time" and exact else matches) > 1:
            names = " and ".join(repr(header[k]) for k in matches)
            raise InputError(
                f"{names} in {table.name} could each be the {role}; choose with {option(role)}"
            )
        if matches:
            found[role] = matches[0]
    if "time" not in found:
        if spells := [header[k] for k in free() if plain_name(header[k]) in _SPELLS]:
            raise InputError(
                f"{table.name} gives each edge an interval ({spells[0]!r}), which dmmsb does not "
                "read; list the edge at each time, name a column of single times with "
                f"{option('time')}, or ignore time with time=False (--time none)"
            )
        if len(dated := [k for k in free() if _holds_times(table.columns[k], stamps=False)]) == 1:
            found["time"] = dated[0]
    if "source" not in found and "target" not in found and len(rest := free()) == 2:
        found["source"], found["target"] = rest
        reading.note(f"edges run from {header[rest[0]]!r} to {header[rest[1]]!r}")
    for role in ("source", "target"):
        if role not in found:
            shown = ", ".join(map(str, header[:12])) + ", ..." * (len(header) > 12)
            raise InputError(
                f"{table.name} has no column {role!r}; choose one of {shown} with {option(role)}, "
                f"or give {option('format', 'matrix')} if this is an adjacency matrix"
            )
    if unused := [str(header[k]) for k in free() if plain_name(header[k]) != "type"]:
        reading.note(f"columns not used: {', '.join(unused[:8])}")


def _holds_times(column: Column, stamps: bool = True) -> bool:
    sample = [str(value) for value in column.values[:20]]
    are_stamps = stamps and all(
        re.fullmatch(r"\d+(\.\d*)?", cell) and float(cell) >= STAMPS_FROM for cell in sample
    )
    return bool(sample) and (are_stamps or all(map(looks_like_date, sample)))


def _is_contact_list(table: Table) -> bool:
    """SocioPatterns: the time first, rising in steps of 20 seconds."""
    if len(table.columns) not in (3, 5) or not all(column.typed for column in table.columns[:3]):
        return False
    times, ids = table.columns[0].values[:10_000], table.columns[1].values[:10_000]
    steps = np.diff(times)
    regular = len(steps) > 1 and steps.any() and (steps >= 0).all() and not (steps % 20).any()
    return bool(regular and np.isin(times, ids).mean() < 0.1 and (ids % 20).any())


def _by_position(table: Table, found: Positions, reading: Reading, konect: bool) -> None:
    width = len(table.columns)

    def free() -> list[int]:
        return [k for k in range(width) if k not in found.values()]

    if konect:
        found.update(
            {
                role: k
                for role, k in (("weight", 2), ("time", 3))
                if role not in found and k in free()
            }
        )
    if "time" not in found and "source" not in found and width > 2:
        ends_are_dates = _holds_times(table.columns[0]) and not _holds_times(table.columns[1])
        if ends_are_dates or _is_contact_list(table):
            found["time"] = 0
            reading.note("column 0 is the time")
    for role in ("source", "target"):
        if role not in found and not free():
            raise InputError(
                f"{table.name} has no column left for the {role}; check {option('time')}"
            )
        found.setdefault(role, (free() or [0])[0])
    if "time" not in found and (rest := free()):
        times = [k for k in rest if _holds_times(table.columns[k])]
        if len(times) == 1 or (
            len(rest) == 1 and (reading.period is not None or "weight" in found)
        ):
            found["time"] = (times or rest)[0]
            reading.note(f"column {found['time']} is the time")
        elif found.get("weight") is None:
            raise InputError(
                f"{table.name} has no header, and column {rest[0]} could be a time or a weight; "
                f"give time={rest[0]} (--time {rest[0]}) or weight={rest[0]} (--weight {rest[0]}), "
                "or ignore it with time=False (--time none)"
            )
    if free():
        reading.note(f"columns not used: {', '.join(map(str, free()[:8]))}")


def _mutual(table: Table, reading: Reading, konect: str) -> np.ndarray | bool:
    """Which rows the file itself calls undirected."""
    for name, column in zip(table.header or [], table.columns, strict=False):
        if plain_name(name) == "type" and column.n_rows:
            kinds = np.array([str(value).casefold() for value in column.values])
            if np.isin(kinds, ("directed", "undirected", "mutual", "")).all():
                return column.rows(np.isin(kinds, ("undirected", "mutual")))
    snap = any(re.match(r"#\s*undirected graph", line, re.I) for line in table.comments)
    contacts = (
        table.header is None
        and reading.source is None
        and reading.directed is None
        and _is_contact_list(table)
    )
    return konect == "sym" or snap or contacts


def edge_records(table: Table, reading: Reading) -> Records:
    found: Positions = {}
    for role in _ROLES:
        if (given := getattr(reading, role)) is not None:
            found[role] = (
                None if given is False and role in _ROLES[2:] else find_column(table, role, given)
            )
    if len(set(chosen := [k for k in found.values() if k is not None])) < len(chosen):
        raise InputError("source, target, time and weight must each be a column of their own")
    convention = re.match(r"%\s*(a?sym|bip)\b", table.comments[0]) if table.comments else None
    konect = convention[1] if convention else ""
    if konect == "bip":
        raise InputError(
            f"{table.name} is a bipartite KONECT network, whose two sides reuse the same ids; "
            "give the ids of one side a prefix, and remove the first line"
        )
    if table.header is None:
        _by_position(table, found, reading, bool(konect))
    else:
        _by_name(table, found, reading)

    source, target, time, weight = (
        None if (k := found.get(role)) is None else table.columns[k] for role in _ROLES
    )
    assert source is not None and target is not None
    for role, column in (("source", source), ("target", target)):
        if (blank := column.blank()).any():
            raise InputError(
                f"{table.place(column.first_row(blank))} has no {role}; fill it in or remove that "
                f"row, and list nodes without edges in {option('nodes')}"
            )
        if (
            column.codes is not None
            and (broken := np.array(["\n" in str(v) for v in column.values], dtype=bool)).any()
            and table.delimiter
        ):
            raise InputError(
                f"{table.place(column.first_row(broken))} has an id that runs over several lines; "
                "look for a stray quote"
            )
    weights = None
    if weight is not None:
        numbers = to_numbers(weight.values, reading.decimal, table.delimiter)
        remedy = "correct it, or ignore weights with weight=False (--weight none)"
        require_finite(
            numbers, weight.values, lambda marked: table.place(weight.first_row(marked)), remedy
        )
        weights = weight.rows(numbers).astype(np.float64, copy=False)
    mutual = _mutual(table, reading, konect)
    return Records(
        source, target, time, weights, mutual, place=table.place, delimiter=table.delimiter
    )
