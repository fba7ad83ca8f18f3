"""One attribute of the nodes, as numbers or as categories."""

from typing import NamedTuple

import numpy as np

from ..errors import InputError, counted
from ..io.attributes import parsed
from ..io.names import some, two_spellings
from ..io.numbers import looks_like_number
from ..io.table import Column
from ..network import Network
from ..network.attributes import Attribute, time_rows, with_same_levels
from ..network.data import NodeSet
from ..network.labels import Labels
from .terms import Remarks, unknown

MOST_LEVELS = 100


class Numeric(NamedTuple):
    """A column that is centred, and scaled so that its units do not matter."""

    name: str
    values: np.ndarray  # (times, N); a missing value is zero, which is the mean
    scale: float
    centre: float
    baseline: str | None = None  # for a level: the name that the commonest one's column would have


def node_names(node_set: NodeSet) -> list[str]:
    return [*node_set.fixed, *node_set.changing]


def node_attribute(node_set: NodeSet, name: str) -> Attribute:
    if name in node_set.changing:
        return node_set.changing[name]
    given = node_set.fixed[name]
    are_numbers = set(map(type, given)) <= {int, float}  # which need no parsing
    values, levels = parsed(Column(given.astype(np.float64)) if are_numbers else Column.of(given))
    return Attribute(values[None], levels)


def require_node_attribute(network: Network, mode: int, name: str) -> None:
    """The message says where else the network has something of this name."""
    known = node_names(network.node_sets[mode])
    if name in known:
        return
    hint = f". {name!r} is of pairs" if name in network.pair_attributes else ""
    if network.bipartite and mode == 0:
        hint += f". Its targets have {some(node_names(network.node_sets[1]), 30) or 'none'}"
    raise unknown(name, "node", known, hint)


def over_both_modes(network: Network, name: str, term: str) -> NodeSet:
    """All nodes as one set that has this attribute, for a term that compares a pair's ends."""
    if not network.bipartite:
        require_node_attribute(network, 0, name)
        return network.node_sets[0]
    if not all(name in node_names(mode) for mode in network.node_sets):
        raise InputError(
            f"{term} compares a source with a target, so both need the attribute {name!r}; add it "
            "with nodes=... and target_nodes=..., or leave it out"
        )
    parts = [node_attribute(mode, name) for mode in network.node_sets]
    if any(part.levels is not None for part in parts):
        parts = with_same_levels(list(map(as_categories, parts)), name)
    times = np.arange(max(part.n_times for part in parts))
    grids = [grid[time_rows(grid, times)] for grid in map(grid_of, parts)]
    n_carried = sum(part.n_carried for part in parts)
    attribute = Attribute(np.hstack(grids), parts[0].levels, n_carried=n_carried)
    present = network.all_present
    everyone = Labels(np.arange(present.shape[1]), "node", checked=True)
    return NodeSet(everyone, network.time_axis, present, changing={name: attribute})


def grid_of(attribute: Attribute) -> np.ndarray:
    assert isinstance(attribute.values, np.ndarray)
    return attribute.values


def in_use(node_set: NodeSet, grid: np.ndarray) -> np.ndarray:
    """The values of the nodes that are present: at each snapshot, or ever if they never change."""
    return grid[node_set.presence(len(grid))]


def note_gaps(
    node_set: NodeSet, name: str, attribute: Attribute, rule: str, remarks: Remarks
) -> None:
    """`rule` says what a node without a value gets."""
    is_missing = np.isnan(grid_of(attribute)[0]) & node_set.present.any(axis=0)
    if is_missing.sum() == node_set.present.any(axis=0).sum():
        raise InputError(
            f"no node has a value of {name!r}; check the ids of its table, or leave it out"
        )
    note_twins(name, attribute, remarks)
    if attribute.n_carried:
        remarks.warnings.append(
            f"{name} is missing {counted(attribute.n_carried, 'time')} for a node that has it at "
            "others, and there takes the last value before, or else the first after"
        )
    if is_missing.any():
        remarks.warnings.append(
            f"{name} is missing for {counted(int(is_missing.sum()), 'node')}, which {rule}"
        )


def note_twins(name: str, attribute: Attribute, remarks: Remarks) -> None:
    """Levels that were probably meant to be one."""
    if twins := two_spellings(attribute.levels or ()):
        remarks.warnings.append(
            f"{name} has both {twins[0][:60]!a} and {twins[1][:60]!a}, which count as two levels; "
            "retype one if they are the same"
        )


def check_is_text(name: str, levels: tuple[str, ...]) -> None:
    """And not numbers with a stray word among them."""
    words = [level for level in levels if not looks_like_number(level)]
    if len(levels) > 5 and 0 < len(words) <= len(levels) / 5:
        raise InputError(
            f"{name!r} holds numbers, and also {words[0][:60]!r}; correct that, or leave its cell "
            "empty if it is missing"
        )


def check_finite(name: str, values: np.ndarray) -> None:
    if np.isinf(values).any() or np.nanmax(np.abs(values), initial=0) > 1e150:
        raise InputError(
            f"{name!r} has an infinite value; correct it, or leave it empty if it is missing"
        )


def constant(name: str) -> InputError:
    return InputError(
        f"the covariate {name!r} is constant, so it can explain nothing; leave it out"
    )


def spread_of(name: str, known: np.ndarray, remarks: Remarks) -> float:
    """The standard deviation; or half the range of two values, since a rare one has a small sd."""
    low, high = known.min(), known.max()
    if high - low <= 1e-13 * max(abs(low), abs(high)):
        remarks.obstacles.append(constant(name))
        return max(abs(float(low)), 1.0)
    has_two_values = np.count_nonzero(known == low) + np.count_nonzero(known == high) == known.size
    return float((high - low) / 2 if has_two_values else known.std())


def standardised(node_set: NodeSet, name: str, grid: np.ndarray, remarks: Remarks) -> Numeric:
    check_finite(name, grid)
    known = in_use(node_set, grid)
    known = known[~np.isnan(known)]
    scale, centre = spread_of(name, known, remarks), float(known.mean())
    return Numeric(name, np.nan_to_num((grid - centre) / scale), scale, centre)


def as_categories(attribute: Attribute) -> Attribute:
    """With each distinct number as a level."""
    if attribute.levels is not None:
        return attribute
    grid = grid_of(attribute)
    distinct = np.unique(grid[~np.isnan(grid)])
    codes = np.where(np.isnan(grid), np.nan, np.searchsorted(distinct, grid))
    return Attribute(
        codes, tuple(f"{value:.12g}" for value in distinct), n_carried=attribute.n_carried
    )


def level_counts(
    node_set: NodeSet, name: str, attribute: Attribute, most_a_node: float, remarks: Remarks
) -> np.ndarray:
    """How often each level occurs."""
    known = in_use(node_set, grid_of(attribute))
    counts = np.bincount(
        known[~np.isnan(known)].astype(np.intp), minlength=len(attribute.levels or ())
    )
    n_levels = np.count_nonzero(counts)
    n_nodes = int(node_set.present.any(axis=0).sum())
    if n_levels < 2:
        remarks.obstacles.append(constant(name))
    if n_levels > max(most_a_node * n_nodes, 2):
        levels = [(attribute.levels or ())[k] for k in np.flatnonzero(counts)]
        examples = some(sorted(levels, key=looks_like_number)[:3])  # first, what made it text
        message = (
            f"{name!r} has {n_levels:,} levels for {n_nodes:,} nodes, such as {examples}, so "
            "nearly every node has one of its own; merge them into fewer, or leave it out"
        )
        remarks.obstacles.append(InputError(message))
    return counts


def other_levels(
    name: str, levels: tuple[str, ...], counts: np.ndarray, remarks: Remarks
) -> list[int]:
    """Those that occur, but for the commonest, which they are compared with. A lone one stays."""
    others = [int(k) for k in np.flatnonzero(counts) if k != counts.argmax()]
    if not others:
        return [int(counts.argmax())]
    if len(others) >= MOST_LEVELS:
        remarks.refuse_obstacles()
        raise InputError(
            f"{name!r} has {len(others) + 1:,} levels, and the limit is {MOST_LEVELS}; merge some"
        )
    remarks.others.append(f"the levels of {name} are compared with {levels[counts.argmax()]}")
    return others


def numeric_columns(
    node_set: NodeSet, name: str, as_levels: bool, remarks: Remarks
) -> list[Numeric]:
    """The attribute itself if it is numbers, and otherwise an indicator for each level but one."""
    attribute = node_attribute(node_set, name)
    note_gaps(node_set, name, attribute, "take the mean of the others", remarks)
    if attribute.levels is None and not as_levels:
        return [standardised(node_set, name, grid_of(attribute), remarks)]
    if not as_levels:
        check_is_text(name, attribute.levels or ())
    attribute = as_categories(attribute)
    grid, levels = grid_of(attribute), attribute.levels or ()
    counts = level_counts(node_set, name, attribute, 0.5, remarks)
    columns = []
    for k in other_levels(name, levels, counts, remarks):
        is_level = np.where(np.isnan(grid), np.nan, grid == k)
        column = standardised(node_set, f"{name}={levels[k]}", is_level, remarks)
        columns.append(column._replace(baseline=baseline_of(name, levels, counts, k)))
    return columns


def baseline_of(name: str, levels: tuple[str, ...], counts: np.ndarray, level: int) -> str | None:
    return None if level == counts.argmax() else f"{name}={levels[counts.argmax()]}"


def unseen_levels(fitted: NodeSet, node_set: NodeSet, name: str) -> list[str]:
    """Those of an attribute of text that no fitted node had."""
    if name not in node_names(fitted) or name not in node_names(node_set):
        return []
    known, own = (node_attribute(one, name).levels for one in (fitted, node_set))
    return sorted(set(own or ()) - set(known or own or ()))
