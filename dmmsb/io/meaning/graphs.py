"""A listed graph, whose edges' attributes serve as columns, and its nodes' as a node table."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError, counted
from ...network.labels import Labels, label_array, natural_key
from ..options import Reading, option
from ..parsing import Listing
from ..records import Listed, Records, Timing
from ..table import Column
from .edge_lists import edge_records

_IS_TARGET = {"0": False, "0.0": False, "false": False, "1": True, "1.0": True, "true": True}


def listing_records(listing: Listing, reading: Reading) -> Records:
    reading.refuse("source target split" + ("" if reading.ids == "text" else " ids"), "a graph")
    has_own_times = listing.has_spells and reading.time is None and not reading.spells
    timing = listing.timing() if has_own_times else None
    records = edge_records(listing.edge_table(), reading, timing, listing.mutual())
    presence = listing.presence() if has_own_times else None
    if listing.times is not None and records.timing is not None and has_own_times:
        records.times = label_array(listing.times)
        records.timing = _positions(records.timing, listing)
        presence = presence and presence._replace(timing=_positions(presence.timing, listing))
    if isinstance(records.mutual, np.ndarray) and records.mutual.any() != records.mutual.all():
        records.is_directed = True
    if reading.layer is True and records.layer is not None:
        records.layers = records.layer.distinct()[0]
    return replace(
        records,
        nodes=listing.node_ids(),
        attributes=listing.attributes(),
        presence=presence,
        is_roster=listing.lists_nodes,
        targets=None,  # a graph's modes are told apart once its files have been joined
        is_target=marked_targets(listing, reading),
    )


def _positions(timing: Timing, listing: Listing) -> Timing:
    """Of snapshots that are numbered from 1."""
    numbers = {str(t + 1): t for t in range(len(listing.times or []))}
    if not set(timing.start.values) <= set(numbers):
        raise InputError(f"{listing.name} has a spell outside its own snapshots; correct it")
    positions = np.array([numbers[start] for start in timing.start.values], dtype=np.int32)
    return timing._replace(start=Column(timing.start.rows(positions)), end=None)


def marked_targets(listing: Listing, reading: Reading) -> np.ndarray | None:
    """Which nodes the graph itself puts in a second mode: Pajek by their numbers, networkx in the
    attribute `bipartite`, and igraph in `type`, which could also mean anything else."""
    if listing.n_sources is not None:
        return np.arange(len(listing.nodes)) >= listing.n_sources
    for key in ("bipartite", "type") if reading.bipartite else ("bipartite",):
        marks = [str(own.get(key, "")).casefold() for own in listing.nodes.values()]
        kinds = sorted(set(marks), key=natural_key)
        if set(kinds) <= set(_IS_TARGET):
            return np.array([_IS_TARGET[mark] for mark in marks], dtype=bool)
        if len(kinds) == 2 and "" not in kinds:
            return np.array(marks) == kinds[1]
    return None


def as_two_mode(graph: Records, reading: Reading) -> Records:
    """With each edge turned to run from its source, and the targets listed apart."""
    assert graph.nodes is not None
    nodes = Labels(graph.nodes, "node", checked=True)
    i, j = (end.rows(nodes.find(end.values)) for end in (graph.source, graph.target))
    if graph.is_target is None:
        is_source, is_target = _by_direction(graph, i, j, reading)
    else:
        is_source, is_target = ~graph.is_target, graph.is_target
    if len(within := np.flatnonzero(is_target[i] == is_target[j])):
        raise InputError(
            f"{graph.place(int(within[0]))} joins two nodes of one kind; remove it, or leave "
            f"{option('bipartite', True)} out"
        )
    runs_back = is_target[i]
    are_back = runs_back[~np.broadcast_to(graph.mutual, len(i))]
    if are_back.any() and not are_back.all():
        reading.caution(
            f"the edges of {graph.name} run both ways between its two kinds of node, and all were "
            "turned to run from sources to targets; keep one direction if they mean two things"
        )
    i, j = np.where(runs_back, j, i), np.where(runs_back, i, j)
    source, target = (Column(graph.nodes, end).where(slice(None)) for end in (i, j))
    sources, targets = (_listed(graph, nodes, is_own) for is_own in (is_source, is_target))
    return replace(graph, source=source, target=target, targets=targets, **sources._asdict())


def _by_direction(
    graph: Records, i: np.ndarray, j: np.ndarray, reading: Reading
) -> tuple[np.ndarray, np.ndarray]:
    """Which nodes are sources and which targets, if no node both sends and receives."""
    nodes = graph.listed_nodes
    sends, receives = (np.bincount(end, minlength=len(nodes)) > 0 for end in (i, j))
    remedy = "give every node the attribute `bipartite`, with 0 for a source and 1 for a target"
    if np.any(graph.mutual) or (sends & receives).any():
        raise InputError(f"{graph.name} does not say which nodes are of which kind; {remedy}")
    if len(alone := np.flatnonzero(~sends & ~receives)):
        reading.caution(
            f"left out {counted(len(alone), 'node')} of {graph.name} with no edge, such as "
            f"{nodes[alone[0]]!r}, which could be a source or a target; {remedy}"
        )
    return sends, receives


def _listed(graph: Records, nodes: Labels, is_own: np.ndarray) -> Listed:
    own = nodes.values[is_own]
    ids: set[Any] = set(own.tolist())
    attributes = {
        key: kept
        for key, values in graph.attributes.items()
        if (kept := {node: value for node, value in values.items() if node in ids})
    }
    presence = graph.presence
    if presence is not None:
        rows = presence.node.rows(is_own[nodes.find(presence.node.values)])
        presence = presence.where(rows) if rows.any() else None
    return Listed(own, attributes, presence)
