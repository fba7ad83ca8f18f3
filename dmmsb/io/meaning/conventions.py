"""What the files of some collections and programs say without a header."""

import re
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ..names import plain_name
from ..options import Reading, option
from ..parsing.layout import konect_banner
from ..records import Records, Timing
from ..table import Column, Table, stacked

_BOTH_WAYS = {"undirected", "mutual"}


def konect_kind(table: Table) -> str:
    """`sym`, `asym` or `bip`; empty if it is not from KONECT."""
    return next(iter(konect_banner(table.comments)), "")


def has_two_modes(table: Table, reading: Reading) -> bool:
    """By the user's word, or else by KONECT's."""
    if konect_kind(table) != "bip" or reading.ids == "separate":
        return bool(reading.bipartite)
    if reading.bipartite is False:
        raise InputError(
            f"{table.name} is a bipartite KONECT network, whose two sides reuse the same ids; "
            f"leave {option('bipartite', False)} out, or give {option('ids', 'separate')} to keep "
            "them apart in one set of nodes"
        )
    return True


def is_contact_list(table: Table) -> bool:
    """SocioPatterns: the time first, rising in steps of 20 seconds."""
    if len(table.columns) not in (3, 5) or not all(column.typed for column in table.columns[:3]):
        return False
    times, ids = table.columns[0].values[:10_000], table.columns[1].values[:10_000]
    steps = np.diff(times)
    regular = len(steps) > 1 and steps.any() and (steps >= 0).all() and not (steps % 20).any()
    return bool(regular and np.isin(times, ids).mean() < 0.1 and (ids % 20).any())


def has_a_layer_for_each_end(table: Table) -> bool:
    """As in muxViz's and Infomap's lists, where most edges stay within one layer."""
    if len(table.columns) not in (4, 5) or table.n_rows < 8:
        return False
    node, layer, _, other = (one.where(slice(5000)).rows().astype(str) for one in table.columns[:4])
    return bool(len(set(node)) > 2 and (layer == other).mean() > 0.6)


def direction_column(table: Table, free: list[int]) -> list[int]:
    """Gephi's `Type`."""
    named = [k for k in free if table.header and plain_name(table.header[k]) == "type"]
    return [k for k in named if table.columns[k].among({"directed", "", *_BOTH_WAYS}).all()][:1]


def mutual_rows(table: Table, direction: int | None, reading: Reading) -> np.ndarray | bool:
    """Which rows the file itself calls undirected."""
    if direction is not None:
        return table.columns[direction].rows(table.columns[direction].among(_BOTH_WAYS))
    is_snap = any(re.match(r"#\s*undirected graph", line, re.I) for line in table.comments)
    is_open = table.header is None and reading.source is None and reading.directed is None
    return konect_kind(table) in ("sym", "bip") or is_snap or (is_open and is_contact_list(table))


def has_additions_and_removals(table: Table) -> bool:
    return "dynamic" in konect_banner(table.comments)


def as_spells(records: Records, is_mutual: bool) -> Records:
    """KONECT's events: a tie lasts from a +1 until the next -1, or to the end."""
    assert records.timing is not None and records.weight is not None
    n = records.source.n_rows
    _, ends = stacked([records.source, records.target]).distinct()
    i, j = ends[:n].astype(np.int64), ends[n:].astype(np.int64)
    i, j = (np.minimum(i, j), np.maximum(i, j)) if is_mutual else (i, j)
    try:
        times = records.timing.start.rows().astype(np.float64)
    except ValueError:
        raise InputError(f"{records.name} has a time that is no number; correct it") from None
    order = np.lexsort((times, j, i))
    is_addition = records.weight[order] > 0
    is_first = np.append(True, (np.diff(i[order]) != 0) | (np.diff(j[order]) != 0))
    changes = np.flatnonzero(is_first | np.append(True, np.diff(is_addition)))
    is_addition, is_first, times = is_addition[changes], is_first[changes], times[order[changes]]
    # A tie that is removed before it was ever added has been there from the start.
    opens = is_addition | is_first
    following = np.where(np.append(is_first[1:], True), np.nan, np.append(times[1:], np.nan))
    start, end = np.where(is_addition, times, np.nan), np.where(is_addition, following, times)
    timing = Timing(Column(start[opens]), Column(end[opens]), includes_end=False)
    return replace(records.where(order[changes[opens]]), timing=timing, weight=None)
