"""Signs that the network which was read is not the one that was meant.

A doubt is a small function that gives a message, or None. The message names the cause and the
remedy. If that is an option, the doubt stays silent once it is given. No doubt changes the network.
"""

from collections.abc import Callable

from ...network import Network
from ...network.data import with_notes
from ..options import Reading
from ..records import Records
from . import columns, ids, ties
from .evidence import NetworkEvidence, TableEvidence

OF_EACH_MODE: tuple[Callable[[NetworkEvidence], str | None], ...] = (
    ids.look_alike,
    ids.spell_one_number,
    ids.are_rounded,
    ids.share_an_address,
)
OF_THE_WHOLE: tuple[Callable[[NetworkEvidence], str | None], ...] = (
    ties.join_two_modes,
    ties.split_one_relation,
    ties.are_codes,
    ties.are_negative,
    ties.differ_in_size,
    ties.have_totals,
    ties.link_every_pair,
)
OF_EACH_TABLE: tuple[Callable[[TableEvidence], str | None], ...] = (
    ids.are_missing_values,
    ids.are_lists,
    ids.are_cells,
    ids.are_coded_nominees,
    columns.hold_two_kinds,
    columns.hide_the_target,
    columns.hold_more_nominees,
    columns.hold_a_network_each,
    columns.hold_an_outcome,
    columns.hold_relations,
    columns.hold_a_time,
    columns.hold_an_end,
    ties.lack_what_konect_counts,
)


def doubted(network: Network, parts: list[Records], reading: Reading) -> Network:
    """Warn of each doubt once, and keep it in the network's description."""
    whole = NetworkEvidence(network, parts, reading)
    tables = [
        TableEvidence(part, part.table, part.columns, reading)
        for part in parts
        if part.table is not None and part.columns is not None and part.source.n_rows
    ]
    each_mode = [
        NetworkEvidence(network, parts, reading, mode) for mode in range(len(network.node_sets))
    ]
    found = [next(filter(None, map(doubt, each_mode)), None) for doubt in OF_EACH_MODE]
    found += [doubt(whole) for doubt in OF_THE_WHOLE]
    found += [next(filter(None, map(doubt, tables)), None) for doubt in OF_EACH_TABLE]
    messages = list(filter(None, found))
    for message in messages:
        reading.caution(message)
    return with_notes(network, messages)
