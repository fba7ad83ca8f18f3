"""The snapshots of the whole input, and in which of them each edge and each presence holds."""

from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..network.labels import Labels
from ..network.limits import MAX_NODE_SNAPSHOTS
from ..network.links import repeats_of
from ..network.times import TimeAxis
from .options import Reading, option
from .records import Presence, Records
from .table import Column
from .times.scales import Ranks
from .times.snapshots import Span, Timed, of_instants, to_snapshots


class Timeline(NamedTuple):
    axis: TimeAxis
    edges: list[Span]  # for each part
    presences: list[Span]


def timeline(
    parts: list[Records], names: list[Any], presences: list[Presence], reading: Reading
) -> Timeline:
    """`names` label the snapshots if each part is one. Parts that are relations share a name."""
    timings = [part.timing for part in parts if part.timing is not None]
    is_stack = any(part.times is not None for part in parts)
    if is_stack and len(set(names)) == 1:
        _check_stacks_agree(parts)
    elif (timings and len(timings) < len(parts)) or is_stack:
        raise InputError(
            "either every file has a time column, or each is one snapshot; these are mixed"
        )
    if not timings or is_stack:
        return _of_labelled_snapshots(parts, names, presences, reading)
    groups = [
        Timed(timing, part.place, np.logical_not(timing.is_weight))
        for timing, part in zip(timings, parts, strict=True)
    ]
    # A table's spells may begin long before the ties were recorded, as a birth does.
    groups += [
        Timed(one.timing, one.place, one.timing.end is None or not one.is_from_table)
        for one in presences
    ]
    delimiter = None if parts[0].table is None else parts[0].table.delimiter
    axis, spans = to_snapshots(groups, reading, delimiter)
    return Timeline(axis, spans[: len(parts)], spans[len(parts) :])


def _check_stacks_agree(parts: list[Records]) -> None:
    if len({None if part.times is None else tuple(part.times.tolist()) for part in parts}) > 1:
        raise InputError(
            "the relations have different snapshots; give each the same, and fill a matrix with "
            "NA where its relation was not recorded"
        )


def _of_labelled_snapshots(
    parts: list[Records], names: list[Any], presences: list[Presence], reading: Reading
) -> Timeline:
    stack, distinct = parts[0].times, list(dict.fromkeys(names))
    if stack is not None:
        reading.refuse("period dayfirst timezone", "snapshots that have their own labels")
    elif len(distinct) > 1:
        reading.refuse("period dayfirst timezone", "a file for each snapshot")
    else:
        remedy = f"name one with {option('time')}, or leave it out"
        reading.refuse(
            "period dayfirst timezone start end spell_ends", "data with no time column", remedy
        )
    labels = Labels(distinct if stack is None else stack, "time")
    are_counted = labels.values.tolist() == list(range(len(labels)))
    axis = TimeAxis.counting(len(labels)) if are_counted else TimeAxis.of_labels(labels.values)
    kept, position = of_instants(Ranks.of(axis), reading)
    if stack is None:
        own = position[labels.find(names)]
        edges = [np.full(part.source.n_rows, t) for part, t in zip(parts, own, strict=True)]
    else:
        edges = [position[part.timing.start.rows()] for part in parts if part.timing]
    spans = []
    for timing, is_from_table in ((one.timing, one.is_from_table) for one in presences):
        if not is_from_table:  # the format's own, by position
            spans.append(Span(position[timing.start.rows()]))
        elif timing.end is None:
            spans.append(Span(position[labels.find(timing.start.rows())]))
        else:
            is_included = (
                timing.includes_end
                if reading.spell_ends is None
                else reading.spell_ends == "included"
            )
            first = _found_or(timing.start, labels, 0)
            last = _found_or(timing.end, labels, len(labels)) - np.logical_not(is_included)
            offset = int(np.argmax(position >= 0))
            first = np.maximum(first - offset, 0)
            last = np.minimum(last - offset, len(kept) - 1)
            spans.append(Span(np.where(first <= last, first, -1), last))
    return Timeline(kept, [Span(own) for own in edges], spans)


def _found_or(column: Column, labels: Labels, if_open: int) -> np.ndarray:
    is_open = column.rows(column.blank() | column.among({"na", "inf"}))
    positions = np.full(column.n_rows, if_open)
    positions[~is_open] = labels.find(column.where(~is_open).rows())
    return positions


def each_snapshot(span: Span) -> tuple[np.ndarray | None, np.ndarray]:
    """A row for each snapshot that it holds in, or None if that is every row once; and those."""
    first, last = span
    if last is None:
        holds = first >= 0
        return (None, first) if holds.all() else (np.flatnonzero(holds), first[holds])
    lengths = np.where(first >= 0, last.astype(np.int64) - first + 1, 0)
    if lengths.sum() > MAX_NODE_SNAPSHOTS // 4:
        raise InputError(
            f"the spells cover {lengths.sum():,} snapshots in all, and the limit is "
            f"{MAX_NODE_SNAPSHOTS // 4:,}; use a longer period, or a shorter range of time"
        )
    return repeats_of(first, lengths)
