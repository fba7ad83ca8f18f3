"""A listed graph, whose edges' attributes serve as columns, and its nodes' as a node table."""

from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...network.labels import label_array
from ..options import Reading
from ..parsing import Listing
from ..records import Records, Timing
from ..table import Column
from .edge_lists import edge_records
from .two_mode_graphs import marked_targets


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
