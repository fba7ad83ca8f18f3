"""The attributes of networks that are joined.

One that was fixed stays fixed: a later network gives values only for the nodes, or the pairs of
nodes, that are new. One that changes takes each network's own values, or else the last known.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import DataWarning, InputError, counted, warn
from .attributes import Attribute, as_matrices, blank_column, with_same_levels, without_gaps
from .data import NodeSet
from .labelled import Network
from .links import Links


def moved_attributes(network: Network, places: list[np.ndarray], everyone: np.ndarray) -> Network:
    """Its attributes are still those of fewer nodes, which have these places in each mode, and
    among all nodes."""
    modes = []
    for mode, own in zip(network.node_sets, places, strict=True):
        N, fixed, changing = len(mode.nodes), {}, {}
        for name, given in mode.fixed.items():
            fixed[name] = blank_column(name, mode.nodes)
            fixed[name][own] = given
        for name, one in mode.changing.items():
            grid = np.full((one.n_times, N), np.nan)
            grid[:, own] = one.values
            changing[name] = replace(one, values=grid)
        modes.append(replace(mode, fixed=fixed, changing=changing))
    of_pairs = {}
    for name, one in network.pair_attributes.items():
        if isinstance(one.values, Links):
            of_pairs[name] = replace(one, values=one.values.renumbered(everyone, network.shape[1]))
        else:
            cells = np.full((one.n_times, len(modes[0].nodes), len(modes[-1].nodes)), np.nan)
            cells[:, places[0][:, None], places[-1]] = one.values
            of_pairs[name] = replace(one, values=cells)
    return replace(network, node_sets=tuple(modes), pair_attributes=of_pairs)


def joined_attributes(
    whole: Network, parts: Sequence[Network], had_nodes: Sequence[np.ndarray]
) -> Network:
    """All have the same nodes by now. `had_nodes` marks those that each had of its own."""
    modes = []
    for k, mode in enumerate(whole.node_sets):
        own = [part.node_sets[k] for part in parts]
        changing = {}
        for name in dict.fromkeys(name for part in own for name in part.changing):
            one = _over_time([part.changing.get(name) for part in own], parts, name)
            changing[name] = replace(one, values=without_gaps(np.asarray(one.values)))
        names = dict.fromkeys(name for part in own for name in part.fixed)
        fixed = {name: _fixed(own, name) for name in names}
        modes.append(replace(mode, fixed=fixed, changing=changing))
    names = dict.fromkeys(name for part in parts for name in part.pair_attributes)
    of_pairs = {name: _of_pairs(parts, had_nodes, name) for name in names}
    return replace(whole, node_sets=tuple(modes), pair_attributes=of_pairs)


def check_attributes(earlier: Network, later: Network, is_old: np.ndarray) -> None:
    """Refuse what could not be joined, and warn of what would be lost. They have the same nodes by
    now, and `is_old` marks those that the earlier one had."""
    for old, new in zip(earlier.node_sets, later.node_sets, strict=True):
        _check_of_nodes(old, new)
    for name, fixed in earlier.pair_attributes.items():
        if name not in later.pair_attributes:
            continue
        given = _Given(fixed, is_old), _Given(later.pair_attributes[name], np.ones_like(is_old))
        before, now = _in_one_form(given, earlier, name)
        if fixed.n_times == 1:
            n_pairs = _n_differing(before, now, is_old) // earlier.n_listings
            _warn_of_lost_values(name, n_pairs, "pair")


def _check_of_nodes(old: NodeSet, new: NodeSet) -> None:
    for changing, fixed in ((old, new), (new, old)):
        for name in changing.changing.keys() & fixed.fixed:
            raise InputError(
                f"the attribute {name!r} changes over time in only one of the fitted network and "
                "the later one; give both tables a time column, or neither"
            )
    for name in old.fixed.keys() & new.fixed:
        before, now = old.fixed[name], new.fixed[name]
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


def _fixed(parts: Sequence[NodeSet], name: str) -> np.ndarray:
    blanks = blank_column(name, parts[0].nodes)
    found = blanks.copy()
    for part in parts:
        found = np.where(found == blanks, part.fixed.get(name, blanks), found)
    return found


def _of_pairs(parts: Sequence[Network], had_nodes: Sequence[np.ndarray], name: str) -> Attribute:
    givers = [k for k, part in enumerate(parts) if name in part.pair_attributes]
    given = [_Given(parts[k].pair_attributes[name], had_nodes[k]) for k in givers]
    by_part = dict(zip(givers, _in_one_form(given, parts[0], name), strict=True))
    if 0 not in by_part or by_part[0].n_times > 1:
        return _over_time([by_part.get(k) for k in range(len(parts))], parts, name)
    fixed = by_part.pop(0)
    for k, later in by_part.items():
        fixed = _with_new_pairs(fixed, later, is_old=had_nodes[k - 1])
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


# One attribute of pairs, as networks that are joined give it: in a list, or in matrices.


class _Given(NamedTuple):
    """On all nodes. A list is zero only for the pairs of those that its own network had."""

    attribute: Attribute
    had_node: np.ndarray  # (N + M,)


def _in_one_form(given: Sequence[_Given], network: Network, name: str) -> list[Attribute]:
    """With the same levels; and all lists of one kind, or else all matrices."""
    attributes = with_same_levels([one.attribute for one in given], name)
    if len({(isinstance(one.values, Links), one.unlisted_are_zero) for one in attributes}) == 1:
        return attributes
    return [
        _in_matrices(attribute, one.had_node, network)
        for attribute, one in zip(attributes, given, strict=True)
    ]


def _in_matrices(attribute: Attribute, had_node: np.ndarray, network: Network) -> Attribute:
    if not isinstance(attribute.values, Links):
        return attribute
    sources, targets = had_node[: len(network.nodes)], had_node[network.first_target :]
    is_zero = np.outer(sources, targets) & attribute.unlisted_are_zero
    cells = as_matrices(attribute.values, np.where(is_zero, 0.0, np.nan))
    return replace(attribute, values=cells, unlisted_are_zero=False)


def _with_new_pairs(fixed: Attribute, later: Attribute, is_old: np.ndarray) -> Attribute:
    """The pairs that it has no value for take the later one's first. The two are in one form, and
    `is_old` marks the nodes from before the later one."""
    if not (isinstance(fixed.values, Links) and isinstance(later.values, Links)):
        old, new = np.asarray(fixed.values), np.asarray(later.values)[:1]
        return replace(fixed, values=np.where(np.isnan(old), new, old))
    links, listed = fixed.values, later.values.snapshot(0)
    added = listed.where(~_have_values(fixed, listed, is_old))
    t, i, j = map(np.append, links.triples(), added.triples())
    weights = np.append(links.weights(), added.weights())
    return replace(fixed, values=Links.build(links.shape, (t, i, j), weights))


def _n_differing(fixed: Attribute, later: Attribute, is_old: np.ndarray) -> int:
    """The ordered pairs that have a fixed value, and to which the later one ever gives another."""
    if not (isinstance(fixed.values, Links) and isinstance(later.values, Links)):
        gaps = np.abs(np.asarray(fixed.values) - np.asarray(later.values))
        return int((gaps > 0).any(axis=0).sum())
    listed = later.values.where(_have_values(fixed, later.values, is_old))
    t, i, j = listed.triples()
    differs = np.abs(fixed.values.values((np.zeros_like(t), i, j)) - listed.weights()) > 0
    return np.unique([i[differs], j[differs]], axis=1).shape[1]


def _have_values(fixed: Attribute, listed: Links, is_old: np.ndarray) -> np.ndarray:
    """Whether a fixed list has a value for each of these pairs, though that be an unlisted zero."""
    assert isinstance(fixed.values, Links)
    _, i, j = listed.triples()
    return is_old[i] & is_old[j] if fixed.unlisted_are_zero else fixed.values.has(0, i, j)
