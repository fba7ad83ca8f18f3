"""The design of the role covariates."""

import numpy as np

from ..inference.prior import RoleDesign
from ..network import Network
from .node_values import Numeric, node_names, numeric_columns
from .remarks import Remarks
from .terms import split_term


def attribute_in(network: Network, term: str) -> tuple[str, bool]:
    """The attribute that a term names, and whether its numbers are to be taken as levels."""
    function, name = (None, term) if term in node_names(network) else split_term(term, ["levels"])
    return name, function is not None


def role_columns(network: Network, term: str, remarks: Remarks) -> list[Numeric]:
    return numeric_columns(network, *attribute_in(network, term), remarks)


def terms_of_mode(network: Network, position: int, terms: list[str]) -> list[str]:
    """A term acts on each mode that has its attribute. One that neither has is left to the first,
    to be refused there."""

    def has(mode: Network, term: str) -> bool:
        return attribute_in(mode, term)[0] in node_names(mode)

    own, other = network._modes[position], network._modes[-1 - position]
    return [term for term in terms if has(own, term) or not (position or has(other, term))]


def role_designs(network: Network, terms: list[str], remarks: Remarks) -> list[RoleDesign | None]:
    """By mode."""
    return [
        _role_design(mode, terms_of_mode(network, position, terms), remarks)
        for position, mode in enumerate(network._modes)
    ]


def _role_design(network: Network, terms: list[str], remarks: Remarks) -> RoleDesign | None:
    """Each snapshot is centred on its own, since μ_t holds what all its nodes share. Later times
    are centred as the last snapshot is."""
    columns = [column for term in terms for column in role_columns(network, term, remarks)]
    if not columns:
        return None
    times = np.arange(max(len(column.values) for column in columns))
    values = np.stack(
        [one.values[np.minimum(times, len(one.values) - 1)] for one in columns], axis=2
    )
    centres = values[:, network.present.any(axis=0)].mean(axis=1, keepdims=True)
    values -= centres[np.minimum(times, len(network.times) - 1)]
    return RoleDesign(
        values, [one.name for one in columns], np.array([one.scale for one in columns])
    )
