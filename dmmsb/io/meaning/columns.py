"""Says which column of a table is which, by the user's word, usual names or known conventions."""

from numbers import Integral
from typing import Any

import numpy as np

from ...errors import InputError
from ...network.calendar import without_number
from ..names import is_usual, plain_name, some, words_of
from ..options import Reading, listed, option
from ..records import Columns
from ..table import Table
from . import conventions
from .time_columns import guess_time, holds_times, spell_pairs

_SEVERAL = "target", "time", "spells", "weight"  # roles that may take several columns
_OPTIONAL = "time", "spells", "weight"
Found = dict[str, list[int]]  # by role; an empty list says that there is no such column


def _position(table: Table, given: Any) -> int | None:
    names = table.header or []
    exact = [k for k, name in enumerate(names) if name == given]
    alike = [k for k, name in enumerate(names) if plain_name(name) == plain_name(given)]
    matches = exact or (alike if isinstance(given, str) else [])
    if len(matches) > 1:
        raise InputError(
            f"{table.name} has {len(matches)} columns named {given!r}; give a position from 0"
        )
    is_whole = isinstance(given, Integral) and not isinstance(given, bool)
    if not matches and (is_whole or str(given).isdecimal()):
        matches = [int(given)] if 0 <= int(given) < len(table.columns) else []
    return matches[0] if matches else None


def find_columns(table: Table, role: str, given: Any) -> list[int]:
    """By name, or by position from 0. One text may hold several, with commas."""
    found = []
    for one in listed(given) if role in _SEVERAL else [given]:
        is_list = role in _SEVERAL and isinstance(one, str) and one not in (table.header or [])
        for part in one.split(",") if is_list else [one]:
            if (position := _position(table, part)) is None:
                positions = f"no header, only positions 0 to {len(table.columns) - 1}"
                raise InputError(
                    f"{table.name} has no column {part!r} for {option(role)}; it has "
                    f"{some(table.header or [], 40) or positions}"
                )
            found.append(position)
    if not found or (role == "spells" and len(found) > 2):
        wanted = "a start and an end" if role == "spells" else "a column"
        raise InputError(f"{option(role)} must name {wanted}, not {given!r}; correct it")
    return found


def free_columns(table: Table, found: Found) -> list[int]:
    """Those that have no role yet. Under a header, they must also have a name and a value."""
    taken = {k for positions in found.values() for k in positions}
    free = [k for k in range(len(table.columns)) if k not in taken]
    if table.header is None:
        return free
    return [k for k in free if table.header[k] != "" and not _is_empty(table, k)]


def _is_empty(table: Table, position: int) -> bool:
    return bool(table.n_rows and table.columns[position].blank().all())


def _by_usual_name(table: Table, found: Found, role: str) -> None:
    header = table.header or []
    matches = [k for k in free_columns(table, found) if is_usual(header[k], role)]
    matches = [k for k in matches if plain_name(header[k]) == role] or matches
    if len(matches) > 1:
        names = " and ".join(repr(header[k]) for k in matches)
        raise InputError(
            f"{names} in {table.name} could each be the {role}; choose with {option(role)}"
        )
    if matches:
        found[role] = matches


def _by_name(table: Table, found: Found, reading: Reading) -> None:
    header = table.header or []
    if [plain_name(name) for name in header if is_usual(name, "source")] == ["u", "i"]:
        u, i = (list(map(plain_name, header)).index(name) for name in "ui")  # a user and an item
        found |= {role: [k] for role, k in (("source", u), ("target", i)) if role not in found}
    for role in ("source", "target"):
        if role not in found:
            _by_usual_name(table, found, role)
    if "time" not in found and not found.get("spells"):
        n_ends_to_find = ("source" not in found) + ("target" not in found)
        free = free_columns(table, found)
        # The column of ends is empty while every tie still lasts.
        empty = [k for k in range(len(header)) if _is_empty(table, k)]
        free += [
            end
            for start, end, _ in spell_pairs(header, free + empty)
            if end in empty and start in free
        ]
        found |= guess_time(table, free, n_ends_to_find, may_be_spells="spells" not in found)
    if "weight" not in found:
        _by_usual_name(table, found, "weight")
    if "source" not in found and "target" not in found:
        rest = free_columns(table, found)
        by_name = {plain_name(header[k]): k for k in rest}
        if found.get("spells") and {"tail", "head"} <= set(by_name):  # R's networkDynamic
            rest = [by_name["tail"], by_name["head"]]
        rest = [k for k in rest if k not in table.index_positions or not is_usual(header[k], "row")]
        if [k for k in rest if words_of(header[k])[1:] == ["id"]] == rest[:2]:  # as in user_id
            rest = rest[:2]
        if len(rest) == 2:
            found["source"], found["target"] = rest[:1], rest[1:]
            reading.note(f"edges run from {header[rest[0]]!r} to {header[rest[1]]!r}")
    for role in ("source", "target"):
        if role not in found:
            raise _no_column(table, found, role, reading)


def numbered_siblings(table: Table, position: int, among: list[int]) -> list[int]:
    """Such as `friend2` and `friend3`, for `friend1`."""
    header = list(map(str, table.header or []))
    if not header or not any(map(str.isdigit, header[position])):
        return []
    stem = without_number(header[position])
    return [k for k in among if k != position and stem and without_number(header[k]) == stem]


def _no_column(table: Table, found: Found, role: str, reading: Reading) -> InputError:
    header, free = table.header or [], free_columns(table, found)
    for k, name in enumerate(header):
        if is_usual(name, role) and _is_empty(table, k):
            return InputError(
                f"the column {name!r} of {table.name} is empty, so no edge has a {role}; fill it "
                f"in, or choose another with {option(role)}"
            )
    remedy = (
        f"choose one of {some([name for name in header if name != ''], 12)} with {option(role)}"
    )
    groups = ([k, *numbered_siblings(table, k, free)] for k in free[:50])
    if role == "target" and (nominees := next((one for one in groups if len(one) > 1), None)):
        remedy += f", or give {option('target', [header[k] for k in nominees])} for nominations"
    elif abs(len(table.columns) - table.n_rows) <= 1 or reading.bipartite:
        remedy += f", or give {option('format', 'matrix')} if this is an adjacency matrix"
    return InputError(f"{table.name} has no column {role!r}; {remedy}")


def _by_position(table: Table, found: Found, reading: Reading) -> None:
    def free() -> list[int]:
        return free_columns(table, found)

    if found.get("spells"):
        found.setdefault("time", [])
    if "target" not in found and conventions.has_a_layer_for_each_end(table):
        raise InputError(
            f"the rows of {table.name} look like node, layer, node, layer; give "
            f"{option('source', 0)}, {option('target', 2)}, and {option('time', 1)} or "
            f"{option('layer', 1)}; or else {option('target', 1)}"
        )
    if conventions.konect_kind(table):
        found |= {
            role: [k]
            for role, k in (("weight", 2), ("time", 3))
            if role not in found and k in free()
        }
    if "time" not in found and "source" not in found and len(table.columns) > 2:
        is_time_first = holds_times(table.columns[0]) and not holds_times(table.columns[1])
        if is_time_first or conventions.is_contact_list(table):
            found["time"] = [0]
            reading.note("column 0 is the time")
    for role in ("source", "target"):
        if role not in found and not free():
            raise InputError(
                f"{table.name} has no column left for the {role}; check {option('time')}"
            )
        found.setdefault(role, free()[:1])
    if "time" not in found and (rest := free()):
        times = [k for k in rest if holds_times(table.columns[k])]
        must_be_time = len(rest) == 1 and (reading.period is not None or "weight" in found)
        if len(times) == 1 or must_be_time:
            found["time"] = (times or rest)[:1]
            reading.note(f"column {found['time'][0]} is the time")
        elif not found.get("weight") and len(found["target"]) == 1:
            raise _unclear_column(table, rest, reading)


def _unclear_column(table: Table, rest: list[int], reading: Reading) -> InputError:
    """Ignoring the column is offered only where the table could hardly be anything else."""
    width, first = len(table.columns), rest[0]
    as_edges = f"{option('time', first)} or {option('weight', first)}"
    cells = np.concatenate(
        [one.where(slice(100)).rows().astype(str) for one in table.columns[:100]]
    )
    has_zeros = width > 3 and (cells == "0").mean() > 0.2
    if (reading.bipartite and width > 3) or (has_zeros and table.n_rows % width == 0):
        other = f"{option('format', 'matrix')} if it is an adjacency matrix"
    elif has_zeros and set(cells) <= {"0", "1"}:
        other = f"{option('bipartite', True)} if it is a matrix of two kinds of node"
    elif width > 3 and len(table.columns[0].distinct()[0]) == table.n_rows:
        other = f"{option('target', list(range(1, width)))} if each row is someone's nominations"
        if table.n_rows == width:
            other += f", {option('format', 'matrix')} if it is an adjacency matrix"
    else:
        return InputError(
            f"{table.name} has no header, and column {first} could be a time or a weight; give "
            f"{as_edges}, or ignore it with {option('time', False)}"
        )
    return InputError(f"{table.name} has no header; give {other}, or {as_edges} for an edge list")


def choose_columns(table: Table, reading: Reading, is_timed: bool = False) -> Columns:
    """`is_timed` says that the rows have times apart from the table."""
    found: Found = {"time": []} if is_timed else {}
    for role in ("source", "target", *_OPTIONAL):
        given = getattr(reading, role)
        if given is False and role in _OPTIONAL:
            found[role] = []
        elif given is not None:
            found[role] = find_columns(table, role, given)
    if reading.layer_column is not None:
        found["layer"] = find_columns(table, "layer", reading.layer_column)
    elif reading.layer is True:
        free = free_columns(table, found) if table.header else []
        found["layer"] = [k for k in free if is_usual(table.key(k), "layer")][:1]
        found["layer"] = found["layer"] or [k for k in free if table.key(k) == "kind"]  # GEXF's
    if found.get("spells") and reading.time is not None:
        raise InputError(f"give {option('time')} or {option('spells')}, not both; leave one out")
    chosen = [k for positions in found.values() for k in positions]
    if len(set(chosen)) < len(chosen):
        raise InputError(
            "source, target, time, spells, weight and layer must each have columns of their own; "
            "check those options"
        )
    if direction := conventions.direction_column(table, free_columns(table, found)):
        found["direction"] = direction
    (_by_position if table.header is None else _by_name)(table, found, reading)
    return Columns(
        source=found["source"][0],
        targets=found["target"],
        times=found.get("time", []),
        spells=found.get("spells", []),
        weight=next(iter(found.get("weight", [])), None),
        direction=next(iter(found.get("direction", [])), None),
        unused=free_columns(table, found),
        layer=next(iter(found.get("layer", [])), None),
    )
