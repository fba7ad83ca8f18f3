"""The design of the role covariates."""

import numpy as np

from ..model.prior import RoleDesign, RoleEffects
from ..network import Network
from ..network.attributes import time_rows
from ..network.data import NodeSet
from .node_values import (
    Numeric,
    as_categories,
    grid_of,
    in_use,
    node_attribute,
    node_names,
    numeric_columns,
    require_node_attribute,
)
from .terms import Remarks, split_term


def attribute_in(node_set: NodeSet, term: str) -> tuple[str, bool]:
    """The attribute that a term names, and whether its numbers are to be taken as levels."""
    function, name = (None, term) if term in node_names(node_set) else split_term(term, ["levels"])
    return name, function is not None


def role_columns(node_set: NodeSet, term: str, remarks: Remarks) -> list[Numeric]:
    return numeric_columns(node_set, *attribute_in(node_set, term), remarks)


def terms_of_mode(network: Network, position: int, terms: list[str]) -> list[str]:
    """A term acts on each mode that has its attribute. One that neither has is left to the first,
    to be refused there."""

    def has(mode: NodeSet, term: str) -> bool:
        return attribute_in(mode, term)[0] in node_names(mode)

    own, other = network.node_sets[position], network.node_sets[-1 - position]
    return [term for term in terms if has(own, term) or not (position or has(other, term))]


def role_designs(network: Network, terms: list[str], remarks: Remarks) -> list[RoleDesign | None]:
    """By mode."""
    found = []
    for mode, node_set in enumerate(network.node_sets):
        own = terms_of_mode(network, mode, terms)
        for term in own:
            require_node_attribute(network, mode, attribute_in(node_set, term)[0])
        found.append(_role_design(node_set, own, remarks))
    return found


def _role_design(node_set: NodeSet, terms: list[str], remarks: Remarks) -> RoleDesign | None:
    """Each snapshot is centred on its own, since μ_t holds what all its nodes share. Later times
    are centred as the last snapshot is."""
    columns = [column for term in terms for column in role_columns(node_set, term, remarks)]
    if not columns:
        return None
    times = np.arange(max(len(column.values) for column in columns))
    values = np.stack([one.values[time_rows(one.values, times)] for one in columns], axis=2)
    centres = values[:, node_set.present.any(axis=0)].mean(axis=1, keepdims=True)
    values -= centres[np.minimum(times, len(node_set.times) - 1)]
    return RoleDesign(
        values, [one.name for one in columns], np.array([one.scale for one in columns])
    )


def carried_effects(
    effects: RoleEffects, fitted: NodeSet, node_set: NodeSet, terms: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The W, and the shift of μ, under which another network's nodes get the prior means that the
    fitted effects give their attributes. Its design has other centres, scales and levels."""
    names, design = effects.design.names, _role_design(node_set, terms, Remarks())
    assert design is not None
    centres = [np.nanmean(in_use(fitted, _in_own_units(fitted, name))) for name in names]
    columns = [_in_own_units(node_set, name) for name in names]
    rows = np.arange(len(design.values))
    values = np.stack([one[time_rows(one, rows)] for one in columns], axis=2)
    z = np.nan_to_num((values - centres) / effects.design.scales).reshape(-1, len(names))
    own = design.values.reshape(len(z), -1)
    found = np.linalg.lstsq(np.column_stack([own, np.ones(len(z))]), z @ effects.coefficients)[0]
    return found[:-1], found[-1]


def _in_own_units(node_set: NodeSet, column: str) -> np.ndarray:
    """(times, N), for a column's name: that of an attribute, or attribute=level."""
    if column in node_names(node_set):
        return grid_of(node_attribute(node_set, column))
    name = max((one for one in node_names(node_set) if column.startswith(f"{one}=")), key=len)
    categories = as_categories(node_attribute(node_set, name))
    is_level = [f"{name}={level}" == column for level in categories.levels or ()]
    return np.array([*is_level, np.nan])[np.nan_to_num(grid_of(categories), nan=-1).astype(np.intp)]
