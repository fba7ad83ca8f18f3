"""Covariates whose coefficients are given, for a simulation."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._checks import float_array, number
from ..errors import InputError
from ..model.pair_design import PairDesign
from ..model.pair_effects import PairEffects
from ..network import Network
from .node_values import grid_of, node_attribute, node_names, require_node_attribute, standardised
from .pairs import pair_columns
from .roles import terms_of_mode
from .terms import Remarks, names_of


def _terms(option: str, given: Any) -> list[str]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{option} must map each term to its coefficients, as a dict does")
    return names_of(option, list(given or {}))


def planted_offsets(
    whole: Network, mode: int, coefficients: Mapping[str, Any] | None, K: int
) -> np.ndarray:
    """What they add to one mode's logits, about its mean: (T, N, K), or anything that broadcasts to
    it. A term acts on each mode that has its attribute."""
    offsets, node_set = np.zeros(1), whole.node_sets[mode]
    known = [name for one in whole.node_sets for name in node_names(one)]
    for term in _terms("role_coefficients", coefficients):
        if not terms_of_mode(whole, mode, [term if term in known else term.partition("=")[0]]):
            continue
        own = float_array("role_coefficients", (coefficients or {})[term])
        if own.shape != (K,):
            raise InputError(f"role_coefficients needs {K} numbers for {term!r}, one for each role")
        column = standardised(node_set, term, _values(whole, mode, term), remarks := Remarks())
        remarks.refuse_obstacles()
        offsets = offsets + column.scale * column.values[: len(whole.times), :, None] * own
    return offsets


def _values(network: Network, mode: int, term: str) -> np.ndarray:
    node_set = network.node_sets[mode]
    name, _, level = (term, "", "") if term in node_names(node_set) else term.partition("=")
    require_node_attribute(network, mode, name)
    attribute = node_attribute(node_set, name)
    grid = grid_of(attribute)
    if attribute.levels is None and not level:
        return grid
    if level not in (attribute.levels or ()):
        raise InputError(
            f"role_coefficients needs a number, or one level of text as in {name}=..., not {term!r}"
        )
    return np.where(np.isnan(grid), np.nan, grid == (attribute.levels or ()).index(level))


def planted_effects(
    network: Network, coefficients: Mapping[str, float] | None
) -> PairEffects | None:
    columns, scaled = [], []
    for term in _terms("pair_coefficients", coefficients):
        column, *others = pair_columns(network, [term], remarks := Remarks())
        remarks.refuse_obstacles()
        if others:
            raise InputError(
                f"{term!r} has several levels; give each as an attribute of zeros and ones"
            )
        columns.append(column)
        scaled.append(
            column.scale
            * number("each of pair_coefficients", (coefficients or {})[term], -1e300, 1e300)
        )
    if not columns:
        return None
    if np.abs(scaled).max() > 30:
        raise InputError(
            "pair_coefficients would multiply some rates by more than e^30; lower them"
        )
    effects = PairEffects(PairDesign.of(columns, network.graph()), np.array(scaled))
    return effects.over(effects.mean_factor(n_threads=1))
