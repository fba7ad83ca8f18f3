"""The columns of the pair covariates."""

from dataclasses import replace

import numpy as np

from ..errors import InputError, counted
from ..model.matrices import diagonals
from ..model.pair_columns import (
    COMBINATIONS,
    Combined,
    Dense,
    PairColumn,
    Receiver,
    Same,
    Sender,
    Sparse,
    padded,
)
from ..network import Network
from ..network.attributes import Attribute
from ..network.data import NodeSet, count_pairs
from ..network.links import Links
from . import node_values
from .node_values import (
    check_finite,
    constant,
    grid_of,
    node_attribute,
    over_both_modes,
    require_node_attribute,
    spread_of,
)
from .roles import attribute_in, role_columns
from .terms import Remarks, split_term, unknown

_OF_NODES = "same", *COMBINATIONS, "sender", "receiver"
_FUNCTIONS = *_OF_NODES, "levels"


def pair_columns(network: Network, terms: list[str], remarks: Remarks) -> list[PairColumn]:
    return [column for term in terms for column in _columns(network, term, remarks)]


def _columns(network: Network, term: str, remarks: Remarks) -> list[PairColumn]:
    function, name = (
        (None, term) if term in network.pair_attributes else split_term(term, _FUNCTIONS)
    )
    if function == "same":
        return [_same(over_both_modes(network, name, term), name, remarks)]
    if function in COMBINATIONS:
        return [_combined(over_both_modes(network, name, term), function, name, remarks)]
    if function in ("sender", "receiver"):
        if not network.directed:
            raise InputError(
                f"{term} needs a directed network; leave it out, or give the sum of the two nodes' "
                "values as an attribute of pairs"
            )
        return _of_one_end(network, function, name, remarks)
    if name not in network.pair_attributes:
        of_nodes = name if name in node_values.node_names(network.node_sets[0]) else "a"
        hint = ". For an attribute of nodes, write " + ", ".join(
            f"{f}({of_nodes})" for f in _OF_NODES
        )
        raise unknown(name, "pair", network.pair_attributes, hint)
    return _of_attribute(network, name, function == "levels", remarks)


def _of_one_end(network: Network, function: str, name: str, remarks: Remarks) -> list[PairColumn]:
    """In a two-mode network the other mode's nodes are never that end, and get zeros."""
    kind, end = (Sender, 0) if function == "sender" else (Receiver, -1)
    mode = network.node_sets[end]
    require_node_attribute(network, end, attribute_in(mode, name)[0])
    n_others = network.shape[1] - len(mode.nodes)
    padding = (0, 0), (n_others, 0) if end else (0, n_others)
    return [
        kind(
            f"{function}({one.name})",
            one.scale,
            np.pad(one.values, padding),
            centre=one.centre,
            baseline=one.baseline and f"{function}({one.baseline})",
        )
        for one in role_columns(mode, name, remarks)
    ]


def _same(node_set: NodeSet, name: str, remarks: Remarks) -> Same:
    attribute = node_values.as_categories(node_attribute(node_set, name))
    node_values.note_gaps(
        node_set, name, attribute, f"share it with no one in same({name})", remarks
    )
    counts = node_values.level_counts(node_set, name, attribute, 0.9, remarks)
    grid = grid_of(attribute)
    own = len(counts) + np.isnan(grid).cumsum(axis=1) - 1
    return Same(f"same({name})", 1.0, np.where(np.isnan(grid), own, grid).astype(np.int64))


def _combined(node_set: NodeSet, function: str, name: str, remarks: Remarks) -> Combined:
    levels, term = node_attribute(node_set, name).levels, f"{function}({name})"
    if levels is not None:
        node_values.check_is_text(name, levels)
        raise InputError(f"{term} needs numbers, and {name!r} is text; use same({name})")
    ((_, values, sd, mean, _),) = node_values.numeric_columns(node_set, name, False, remarks)
    if function != "product":
        return Combined(term, sd, values, function, centre=0.0 if function == "gap" else mean)
    spread = sd * np.hypot(sd, 2**0.5 * mean)  # of the product of two nodes' values
    factors = (mean + sd * values) / np.sqrt(spread)
    return Combined(term, spread, factors, function, mean**2 / spread, centre=mean**2)


def _of_attribute(
    network: Network, name: str, as_levels: bool, remarks: Remarks
) -> list[PairColumn]:
    attribute = network.pair_attributes[name]
    values = attribute.values.weights() if isinstance(attribute.values, Links) else attribute.values
    is_used = _are_of_present_pairs(network, attribute.values)
    known = values[is_used & ~np.isnan(values)]
    _note_gaps(network, name, attribute, int(np.count_nonzero(is_used)), len(known), remarks)
    check_finite(name, known)
    node_values.note_twins(name, attribute, remarks)
    levels = attribute.levels
    if levels is None and not as_levels:
        return [_numeric(network, name, attribute, values, known, remarks)]
    if levels is None:
        distinct = np.unique(known[known != 0] if attribute.unlisted_are_zero else known)
        levels = tuple(f"{value:.12g}" for value in distinct)
    else:
        node_values.check_is_text(name, levels)
        distinct = np.arange(len(levels))
    known_levels = known[np.isin(known, distinct)]
    counts = np.bincount(np.searchsorted(distinct, known_levels), minlength=len(levels))
    if attribute.unlisted_are_zero:
        levels, counts = (*levels, "the other pairs"), np.append(counts, counts.sum() + 1)
    if np.count_nonzero(counts) < 2:
        remarks.obstacles.append(constant(name))
    columns = []
    for k in node_values.other_levels(name, levels, counts, remarks):
        indicator = np.where(np.isnan(values), np.nan, values == distinct[k])
        of_known = (known == distinct[k]).astype(np.float64)
        column = _numeric(network, f"{name}={levels[k]}", attribute, indicator, of_known, remarks)
        columns.append(replace(column, baseline=node_values.baseline_of(name, levels, counts, k)))
    return columns


def _are_of_present_pairs(network: Network, values: np.ndarray | Links) -> np.ndarray:
    by_mode = [mode.presence(values.shape[0]) for mode in network.node_sets]
    if isinstance(values, Links):
        (t, i, j), present = values.triples(), np.hstack(by_mode)
        return present[t, i] & present[t, j]
    both = by_mode[0][:, :, None] & by_mode[-1][:, None, :]
    if not network.bipartite:
        diagonals(both)[...] = False
    return both


def _note_gaps(
    network: Network, name: str, attribute: Attribute, n_listed: int, n_known: int, remarks: Remarks
) -> None:
    if not n_known:
        raise InputError(f"no pair of present nodes has a value of {name!r}; leave it out")
    n_pairs, ways = int(count_pairs(network, attribute.n_times).sum()), network.n_listings
    n_unlisted, n_missing = n_pairs - n_listed, n_listed - n_known
    times = " over all snapshots" if attribute.n_times > 1 else ""
    if not attribute.unlisted_are_zero:
        n_missing += n_unlisted
    elif n_unlisted:
        remarks.others.append(
            f"{name} is zero for the {counted(n_unlisted // ways, 'pair')}{times} with no row"
        )
    if n_missing:
        others = "the others that have a row" if attribute.unlisted_are_zero else "the others"
        remarks.warnings.append(
            f"{name} is missing for {counted(n_missing // ways, 'pair')}{times}, which take "
            f"the mean of {others}"
        )


def _numeric(
    network: Network,
    name: str,
    attribute: Attribute,
    values: np.ndarray,
    known: np.ndarray,
    remarks: Remarks,
) -> PairColumn:
    """`values` are laid out as the attribute's own are, and `known` are those that count."""
    mean, pairs = float(known.mean()), attribute.values
    if isinstance(pairs, Links) and attribute.unlisted_are_zero:
        if not known.any():
            raise constant(name)
        scale, centre = float(np.sqrt(np.mean(known[known != 0] ** 2))), 0.0
        x = np.where(np.isnan(values), mean, values) / scale
    else:
        scale, centre = spread_of(name, known, remarks), mean
        x = values - mean
        x /= scale
        x[~np.isfinite(x)] = 0
    if isinstance(pairs, Links):
        return Sparse(name, scale, replace(pairs, weight=x).where(x != 0), centre=centre)
    if not network.bipartite:
        diagonals(x)[...] = 0
    receivers = slice(network.first_target, network.shape[1])
    return Dense(name, scale, padded(x), receivers, centre=centre)
