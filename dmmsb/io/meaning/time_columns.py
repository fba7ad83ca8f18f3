"""Which columns hold the time, and the timing that they give."""

import re
from typing import Any

import numpy as np

from ...errors import InputError
from ...network.calendar import without_number
from ..names import END_WORDS, START_WORDS, TIME_WORDS, is_usual, plain_name, words_of
from ..options import Reading, option
from ..parsing.forms import GEPHI_SET, as_instants, as_intervals, groups_of
from ..records import ALWAYS, Timing, spread
from ..table import Column, Table
from ..times.dates import STAMPS_FROM, looks_like_date
from ..times.joining import joined, make_one_time


def holds_times(column: Column, stamps: bool = True) -> bool:
    sample = [str(value) for value in column.values[:20] if value != ""]
    are_stamps = stamps and all(
        re.fullmatch(r"\d{1,30}(\.\d*)?", cell) and float(cell) >= STAMPS_FROM for cell in sample
    )
    return bool(sample) and (are_stamps or all(map(looks_like_date, sample)))


def _holds_sets(column: Column) -> bool:
    sample = [str(value) for value in column.values[:20] if value != ""]
    return bool(sample) and all(map(GEPHI_SET.fullmatch, sample))


def spell_pairs(header: list[Any], free: list[int]) -> list[tuple[int, int, list[str]]]:
    """Starts and ends such as `start_year` and `end_year`, with the words that the two share."""

    def marked(marks: set[str]) -> list[tuple[int, list[str]]]:
        words = {k: words_of(header[k]) for k in free[:100]}
        return [
            (k, [w for w in own if w not in marks]) for k, own in words.items() if marks & set(own)
        ]

    return [
        (a, b, rest)
        for a, rest in marked(START_WORDS)
        for b, same in marked(END_WORDS)
        if rest == same
    ]


def guess_time(
    table: Table, free: list[int], n_ends_to_find: int, may_be_spells: bool
) -> dict[str, list[int]]:
    """Among the free columns of a table with a header: those for `time`, or for `spells`."""
    header = table.header or []
    sets = [k for k in free if _holds_sets(table.columns[k])]
    usual = [k for k in free if is_usual(header[k], "time")]
    if not usual and sets:
        return {"time": sets[:1]}
    has_room = may_be_spells and not usual and len(free) - 2 >= n_ends_to_find
    for start, end, shared in spell_pairs(header, free) if has_room else []:
        is_plain = not shared and plain_name(header[start]) not in ("from", "first")
        if is_plain or TIME_WORDS & set(shared):
            return {"spells": [start, end]}
    lone = [
        k
        for k in free
        if plain_name(header[k]) in ("start", "onset") or is_usual(header[k], "time set")
    ]
    matches = usual or [k for k in free if TIME_WORDS & set(words_of(header[k])) and k not in lone]
    if len(matches) > 1 and not make_one_time(
        [header[k] for k in matches], [table.columns[k] for k in matches]
    ):
        names = " and ".join(repr(header[k]) for k in matches)
        if len({without_number(header[k]) for k in matches}) == 1:
            raise InputError(
                f"{names} in {table.name} may each hold a snapshot's ties; give "
                f"{option('weight', [header[k] for k in matches])} if so, or else {option('time')}"
            )
        raise InputError(
            f"{names} in {table.name} could each be the time; choose with {option('time')}, which "
            f"may name several parts of one, or give a start and an end with {option('spells')}"
        )
    if matches:
        return {"time": matches}
    if lone and len(free) - 1 >= n_ends_to_find:
        raise InputError(
            f"{table.name} may give each edge an interval ({header[lone[0]]!r}), but no column is "
            f"clearly its end; name both with {option('spells')}, or give "
            f"{option('time', header[lone[0]])} if each edge holds only then"
        )
    dated = [k for k in free if holds_times(table.columns[k], stamps=False)]
    return {"time": dated} if len(dated) == 1 else {}


def timing_of(
    table: Table, times: list[int], spells: list[int], reading: Reading
) -> tuple[np.ndarray | None, Timing | None]:
    """The table's row for each entry of the timing, unless they are the same; and the timing."""
    columns = [table.columns[k] for k in spells or times]
    names = [table.key(k) for k in spells or times]
    if not columns:
        return None, None
    if len(spells) == 2:  # R's networkDynamic, whose name that is, leaves a spell's end out
        reading.note(f"spells run from {names[0]!r} to {names[1]!r}")
        return None, Timing(columns[0], columns[1], includes_end=plain_name(names[1]) != "terminus")
    if len(columns) > 1:
        return None, joined(names, columns)
    if _holds_sets(columns[0]):
        return _of_sets(columns[0], names[0], bool(spells), reading)
    if spells:
        raise InputError(
            f"{option('spells')} needs a start and an end, or one column of intervals such as "
            f"<[2001, 2004]>, which {names[0]!r} is not; name both"
        )
    return None, Timing(columns[0])


def _are_intervals(cells: list[str], name: Any, reading: Reading) -> bool:
    """Gephi writes two instants just as it writes one interval."""
    if any(re.search(r"[;()]|Infinity", cell) for cell in cells):
        return True
    groups = [group for cell in cells for group in groups_of(cell)]
    if any(len(group) != 2 for group in groups) or reading.spells is False:
        return False
    if "timestamp" in plain_name(name):
        return False
    if "interval" not in plain_name(name) and all(start != end for start, end in groups):
        reading.caution(
            f"each time set in {name!r} has two times, which were taken as a start and an end; "
            f"give {option('spells', name)} if so, or {option('spells', False)} if they are two "
            "instants"
        )
    return True


def _of_sets(
    column: Column, name: Any, are_spells: bool, reading: Reading
) -> tuple[np.ndarray, Timing]:
    """An element without a set is always there, as in Gephi."""
    cells = list(map(str, column.values))
    if odd := [cell for cell in cells if cell and not GEPHI_SET.fullmatch(cell)]:
        raise InputError(
            f"{odd[0][:80]!r} in {name!r} is not a time set as the others are; correct it"
        )
    read = as_intervals if are_spells or _are_intervals(cells, name, reading) else as_instants
    rows, spells, positions = spread(column, [read(cell) or [ALWAYS] for cell in cells])
    timing = Timing.of(spells).where(positions)
    return rows, timing._replace(tie=rows) if read is as_intervals else timing
