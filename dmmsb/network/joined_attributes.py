"""The attributes of networks that are joined.

One that was fixed stays fixed: a later network gives values only for the nodes, or the pairs of
nodes, that are new. One that changes takes each network's own values, or else the last known.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import DataWarning, InputError, counted, warn
from .attributes import Attribute, blank_column, with_same_levels, without_gaps
from .joined_pairs import Given, in_one_form, n_differing, with_new_pairs
from .links import Links
from .network import Network


def moved_attributes(network: Network, places: list[np.ndarray], everyone: np.ndarray) -> Network:
    """Its attributes are still those of fewer nodes, which have these places in each mode, and
    among all nodes."""
    modes = []
    for mode, own in zip(network._modes, places, strict=True):
        N, fixed, changing = len(mode.nodes), {}, {}
        for name, given in mode.node_attributes.items():
            fixed[name] = blank_column(name, mode.nodes)
            fixed[name][own] = given
        for name, one in mode._changing.items():
            grid = np.full((one.n_times, N), np.nan)
            grid[:, own] = one.values
            changing[name] = replace(one, values=grid)
        modes.append(replace(mode, node_attributes=fixed, _changing=changing))
    of_pairs = {}
    for name, one in network._pair_attributes.items():
        if isinstance(one.values, Links):
            of_pairs[name] = replace(
                one, values=one.values.renumbered(everyone, network._edges.n_nodes)
            )
        else:
            cells = np.full((one.n_times, len(modes[0].nodes), len(modes[-1].nodes)), np.nan)
            cells[:, places[0][:, None], places[-1]] = one.values
            of_pairs[name] = replace(one, values=cells)
    return replace(
        modes[0], _targets=modes[1] if network.bipartite else None, _pair_attributes=of_pairs
    )


def joined_attributes(
    whole: Network, parts: Sequence[Network], had_nodes: Sequence[np.ndarray]
) -> Network:
    """All have the same nodes by now. `had_nodes` marks those that each had of its own."""
    modes = []
    for k, mode in enumerate(whole._modes):
        own = [part._modes[k] for part in parts]
        changing = {}
        for name in dict.fromkeys(name for part in own for name in part._changing):
            one = _over_time([part._changing.get(name) for part in own], parts, name)
            changing[name] = replace(one, values=without_gaps(np.asarray(one.values)))
        names = dict.fromkeys(name for part in own for name in part.node_attributes)
        fixed = {name: _fixed(own, name) for name in names}
        modes.append(replace(mode, node_attributes=fixed, _changing=changing))
    names = dict.fromkeys(name for part in parts for name in part._pair_attributes)
    of_pairs = {name: _of_pairs(parts, had_nodes, name) for name in names}
    return replace(
        modes[0], _targets=modes[1] if whole.bipartite else None, _pair_attributes=of_pairs
    )


def check_attributes(earlier: Network, later: Network, is_old: np.ndarray) -> None:
    """Refuse what could not be joined, and warn of what would be lost. They have the same nodes by
    now, and `is_old` marks those that the earlier one had."""
    for old, new in zip(earlier._modes, later._modes, strict=True):
        _check_of_nodes(old, new)
    for name, fixed in earlier._pair_attributes.items():
        if name not in later._pair_attributes:
            continue
        given = Given(fixed, is_old), Given(later._pair_attributes[name], np.ones_like(is_old))
        before, now = in_one_form(given, earlier, name)
        if fixed.n_times == 1:
            n_pairs = n_differing(before, now, is_old) // earlier._n_listings
            _warn_of_lost_values(name, n_pairs, "pair")


def _check_of_nodes(old: Network, new: Network) -> None:
    for changing, fixed in ((old, new), (new, old)):
        for name in changing._changing.keys() & fixed.node_attributes:
            raise InputError(
                f"the attribute {name!r} changes over time in only one of the fitted network and "
                "the later one; give both tables a time column, or neither"
            )
    for name in old.node_attributes.keys() & new.node_attributes:
        before, now = old.node_attributes[name], new.node_attributes[name]
        blanks = blank_column(name, old.nodes)
        differs = (before != blanks) & (now != blanks) & (before.astype(str) != now.astype(str))
        _warn_of_lost_values(name, int(differs.sum()), "node")


def _warn_of_lost_values(name: str, n: int, what: str) -> None:
    if n:
        warn(
            f"{name!r} was fixed over time, so its earlier value stays for {counted(n, what)} to "
            "which the later network gives another; to let it change, fit with a time in its table",
            DataWarning,
        )


def _fixed(parts: Sequence[Network], name: str) -> np.ndarray:
    blanks = blank_column(name, parts[0].nodes)
    found = blanks.copy()
    for part in parts:
        found = np.where(found == blanks, part.node_attributes.get(name, blanks), found)
    return found


def _of_pairs(parts: Sequence[Network], had_nodes: Sequence[np.ndarray], name: str) -> Attribute:
    givers = [k for k, part in enumerate(parts) if name in part._pair_attributes]
    given = [Given(parts[k]._pair_attributes[name], had_nodes[k]) for k in givers]
    by_part = dict(zip(givers, in_one_form(given, parts[0], name), strict=True))
    if 0 not in by_part or by_part[0].n_times > 1:
        return _over_time([by_part.get(k) for k in range(len(parts))], parts, name)
    fixed = by_part.pop(0)
    for k, later in by_part.items():
        fixed = with_new_pairs(fixed, later, is_old=had_nodes[k - 1])
    return fixed


def _over_time(given: list[Attribute | None], parts: Sequence[Network], name: str) -> Attribute:
    """A network without it carries on from the one before, or else takes the first values."""
    known = with_same_levels([one for one in given if one is not None], name)
    upcoming, pieces = iter(known), []
    current, next_row = None, 0
    for position, (own, part) in enumerate(zip(given, parts, strict=True)):
        if own is not None:
            current, next_row = next(upcoming), 0
        n = len(part.times)
        if current is None:
            pieces.append(known[0].rows(np.zeros(n, dtype=int)))
            continue
        if position == len(parts) - 1:  # it keeps the times that lie ahead
            n = max(n, current.n_times - next_row)
        pieces.append(current.rows(np.minimum(next_row + np.arange(n), current.n_times - 1)))
        next_row += n
    values = Links.stacked(pieces) if isinstance(pieces[0], Links) else np.concatenate(pieces)
    return replace(known[0], values=values, n_carried=sum(one.n_carried for one in known))
