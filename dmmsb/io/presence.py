"""Who takes part in each snapshot, as far as the input says."""

from typing import Any

import numpy as np

from ..network.labels import Labels
from ..network.links import Links
from .options import Reading
from .records import Presence, Records
from .rows import EdgeRows
from .timeline import each_snapshot
from .times.snapshots import Span

Attended = tuple[np.ndarray, np.ndarray]  # nodes by label, and a snapshot for each


def attended(presence: Presence, span: Span) -> Attended:
    rows, when = each_snapshot(span)
    nodes = presence.node.rows()
    return nodes if rows is None else nodes[rows], when


def from_presences(
    presences: list[Presence], attendance: list[Attended], labels: Labels, n_times: int
) -> np.ndarray:
    present = np.full((n_times, len(labels)), not any(one.lists_everyone for one in presences))
    for one in presences:
        named = labels.positions(one.node.values)
        present[:, named[named >= 0]] = False
    for nodes, when in attendance:
        present[when, labels.find(nodes)] = True
    return present


def among_the_present(rows: EdgeRows, present: np.ndarray, reading: Reading) -> EdgeRows:
    """In a graph's own format, an edge is there only while both of its ends are."""
    holds = present[rows.time, rows.source] & present[rows.time, rows.target]
    if not holds.all():
        reading.note("edges count only while both of their ends are present")
    return rows.where(holds)


def from_rosters(
    parts: list[Records], names: list[Any], times: np.ndarray, labels: Labels
) -> np.ndarray | None:
    """A wave's graph, or its labelled matrices, list all who took part in it."""
    if len(set(names)) < 2 or not all(part.is_roster and part.timing is None for part in parts):
        return None
    present = np.zeros((len(times), len(labels)), dtype=bool)
    snapshots = {name: t for t, name in enumerate(times.tolist())}
    for name, part in zip(names, parts, strict=True):
        if name in snapshots:
            present[snapshots[name], labels.find(part.nodes)] = True
    return present


def from_pair_tables(
    rows: EdgeRows, n_times: int, sizes: list[int], reading: Reading
) -> list[np.ndarray] | None:
    """A table that lists every pair of each snapshot's nodes, linked or not, says who they are.

    `sizes` and the result have an entry for each mode.
    """
    if rows.weight is None or n_times < 2 or (rows.weight == 0).mean() < 0.3:
        return None
    pairs = rows.where(rows.source != rows.target)
    links = Links.build((n_times, sum(sizes)), pairs.triples, both_ways=True)
    degrees = np.split(links.degrees(), sizes[:-1], axis=1)
    present = [own > 0 for own in degrees]
    n_selves = 1 if len(sizes) == 1 else 0
    for own, is_present, partners in zip(degrees, present, present[::-1], strict=True):
        n_partners = partners.sum(axis=1, keepdims=True) - n_selves
        if (n_partners < 2).any() or (own != is_present * n_partners).any():
            return None
    if not all(own.all() for own in present):
        reading.note("every pair is listed, so a node that a snapshot does not list is absent")
    return present
