"""The attributes of networks that are joined.

One that was fixed stays fixed: a later network gives values only for the nodes, or the pairs of
nodes, that are new. One that changes takes each network's own values, or else the last known.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import DataWarning, InputError, counted, warn
from .attributes import Attribute, without_gaps
from .links import Links
from .network import Network


def moved_attributes(network: Network, places: list[np.ndarray], everyone: np.ndarray) -> Network:
    """Its attributes are still those of fewer nodes, which have these places in each mode, and
    among all nodes."""
    modes = []
    for mode, own in zip(network._modes, places, strict=True):
        N, fixed, changing = len(mode.nodes), {}, {}
        for name, given in mode.node_attributes.items():
            fixed[name] = _blanks(mode, name)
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


def _blanks(mode: Network, name: str) -> np.ndarray:
    return mode.nodes.astype(object) if name == "label" else np.full(len(mode.nodes), "", object)


def joined_attributes(whole: Network, parts: Sequence[Network]) -> Network:
    """All have the same nodes."""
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
    of_pairs = {name: _of_pairs(parts, name) for name in names}
    return replace(
        modes[0], _targets=modes[1] if whole.bipartite else None, _pair_attributes=of_pairs
    )


def check_attributes(earlier: Network, later: Network) -> None:
    """Refuse what could not be joined, and warn of what would be lost. They have the same nodes."""
    for old, new in zip(earlier._modes, later._modes, strict=True):
        for name in (old._changing.keys() & new.node_attributes) | (
            new._changing.keys() & old.node_attributes
        ):
            raise InputError(
                f"the attribute {name!r} changes over time in only one of the fitted network and "
                "the later one; give both tables a time column, or neither"
            )
        for name in old.node_attributes.keys() & new.node_attributes:
            blanks, before, now = (
                _blanks(old, name),
                old.node_attributes[name],
                new.node_attributes[name],
            )
            differs = (before != blanks) & (now != blanks) & (before.astype(str) != now.astype(str))
            _warn_of_lost_values(name, int(differs.sum()), "node")
    for name in earlier._pair_attributes.keys() & later._pair_attributes:
        if (fixed := earlier._pair_attributes[name]).n_times == 1:
            both = _alike([fixed, later._pair_attributes[name]], earlier, name)
            _warn_of_lost_values(name, _n_differing(both[0].values, both[1].values), "pair")


def _warn_of_lost_values(name: str, n: int, what: str) -> None:
    if n:
        warn(
            f"{name!r} was fixed over time, so its earlier value stays for {counted(n, what)} to "
            "which the later network gives another; to let it change, fit with a time in its table",
            DataWarning,
        )


def _n_differing(first: Any, second: Any) -> int:
    """Of the pairs that both have a value for. They are lists, or else matrices."""
    if not isinstance(first, Links):
        return int((np.abs(first - second) > 0).any(axis=0).sum())
    t, i, j = second.triples()
    at = first.find((0 * t, i, j))
    return int((first.weights_at(at[at >= 0]) != second.weights()[at >= 0]).sum())


def _fixed(parts: Sequence[Network], name: str) -> np.ndarray:
    blanks = _blanks(parts[0], name)
    found = blanks.copy()
    for part in parts:
        found = np.where(found == blanks, part.node_attributes.get(name, blanks), found)
    return found


def _of_pairs(parts: Sequence[Network], name: str) -> Attribute:
    given = [part._pair_attributes.get(name) for part in parts]
    known = _alike([one for one in given if one is not None], parts[0], name)
    if known[0].n_times > 1 or given[0] is None:
        alike = iter(known)
        return _over_time([one and next(alike) for one in given], parts, name)
    values: Any = known[0].values
    for one in known[1:]:
        if isinstance(values, Links) and isinstance(one.values, Links):
            values = _with_new_pairs(values, one.values.snapshot(0))
        else:
            values = np.where(np.isnan(values), np.asarray(one.values)[:1], values)
    return replace(known[0], values=values)


def _with_new_pairs(links: Links, others: Links) -> Links:
    new = others.without(links)
    t, i, j = map(np.append, links.triples(), new.triples())
    return Links.build(links.shape, (t, i, j), np.append(links.weights(), new.weights()))


def _alike(attributes: list[Attribute], network: Network, name: str) -> list[Attribute]:
    """Of pairs: with the same levels, and all lists of one kind, or else all matrices."""
    attributes = _with_same_levels(attributes, name)
    kinds = {(isinstance(one.values, Links), one.unlisted_are_zero) for one in attributes}
    return attributes if len(kinds) == 1 else [_as_matrices(one, network) for one in attributes]


def _as_matrices(attribute: Attribute, network: Network) -> Attribute:
    if not isinstance(links := attribute.values, Links):
        return attribute
    shape = attribute.n_times, len(network.nodes), len(network._modes[-1].nodes)
    cells, (t, i, j) = (
        np.full(shape, 0.0 if attribute.unlisted_are_zero else np.nan),
        links.triples(),
    )
    cells[t, i, j - network._first_target] = links.weights()
    return replace(attribute, values=cells, unlisted_are_zero=False)


def _with_same_levels(attributes: list[Attribute], name: str) -> list[Attribute]:
    if all(one.levels is None for one in attributes):
        return attributes
    if any(one.levels is None for one in attributes):
        raise InputError(
            f"the attribute {name!r} is text in one network and numbers in another; correct it"
        )
    levels = tuple(dict.fromkeys(level for one in attributes for level in one.levels or ()))
    return [one.with_levels(levels) for one in attributes]


def _over_time(given: list[Attribute | None], parts: Sequence[Network], name: str) -> Attribute:
    """A network without it carries on from the one before, or else takes the first values."""
    known = _with_same_levels([one for one in given if one is not None], name)
    rest, pieces, current, row = iter(known), [], known[0], 0
    for position, (own, part) in enumerate(zip(given, parts, strict=True)):
        if own is not None:
            current, row = next(rest), 0
        n = len(part.times)
        if position == len(parts) - 1:  # it keeps the times that lie ahead
            n = max(n, current.n_times - row)
        has_begun = any(one is not None for one in given[: position + 1])
        rows = (
            np.minimum(row + np.arange(n), current.n_times - 1) if has_begun else np.zeros(n, int)
        )
        pieces.append(current.rows(rows))
        row += n
    values = Links.stacked(pieces) if isinstance(pieces[0], Links) else np.concatenate(pieces)
    return replace(known[0], values=values, n_carried=sum(one.n_carried for one in known))
