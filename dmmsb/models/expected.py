"""The memberships that the prior expects, as one attribute varies."""

from typing import Any, NamedTuple

import numpy as np

from ..covariates import Remarks, names_of
from ..covariates.node_values import as_categories, grid_of, in_use, node_attribute
from ..covariates.roles import attribute_in, role_columns, terms_of_mode
from ..errors import InputError
from ..network.attributes import time_rows
from .fitted import Fit
from .sides import Side

_N_DRAWS, _N_VALUES = 4000, 41


class Curve(NamedTuple):
    name: str
    values: np.ndarray  # numbers over the attribute's usual range, or its levels
    memberships: np.ndarray  # (values, K)


def role_terms(fit: Fit, side: Side) -> list[str]:
    """Those of the role covariates that act on this side."""
    terms = names_of("role_covariates", fit.options.get("role_covariates"))
    return terms_of_mode(fit.network, side.position, terms) if side.role_effects else []


def expected_memberships(fit: Fit, side: Side, wanted: Any) -> Curve:
    """Averaged over the nodes' other attributes, and over what the covariates leave open."""
    network, layout, terms = side.node_set, side.mode.layout, role_terms(fit, side)
    prior = fit.estimate.modes[side.position].prior
    matches = [term for term in terms if wanted in (None, term, attribute_in(network, term)[0])]
    if (effects := prior.effects if matches else None) is None:
        of_side = f' for side="{side.name}"' if fit.network.bipartite else ""
        raise InputError(
            f"the attribute must be one of the model's role_covariates{of_side}, {terms}; "
            "choose one"
        )
    columns = role_columns(network, matches[0], Remarks())
    name = attribute_in(network, matches[0])[0]
    attribute = node_attribute(network, name)
    known = in_use(network, grid_of(attribute))
    distinct = np.unique(known[~np.isnan(known)])
    if columns[0].name == name and len(distinct) == 2:  # nothing lies between those
        values, settings = np.array([f"{x:g}" for x in distinct], object), distinct[:, None]
    elif columns[0].name == name:
        low, high = np.nanquantile(known, [0.01, 0.99])
        values = np.linspace(low, high, _N_VALUES)
        settings = values[:, None]
    else:
        categories = as_categories(attribute)
        codes = np.unique(in_use(network, grid_of(categories)))
        values = np.array(categories.levels, dtype=object)[codes[~np.isnan(codes)].astype(int)]
        settings = np.array(
            [[one.name == f"{name}={level}" for one in columns] for level in values]
        )

    rng = np.random.default_rng(0)
    t, i = np.divmod(rng.choice(np.flatnonzero(network.present), _N_DRAWS), len(network.nodes))
    noise = rng.multivariate_normal(
        np.zeros(layout.size), prior.marginal_covariance().mean(axis=0), _N_DRAWS
    )
    z = effects.design.values[time_rows(effects.design.values, t), i]
    states = prior.mean[t] + z @ effects.coefficients + noise
    W = effects.coefficients[[list(effects.design.names).index(one.name) for one in columns]]
    own = np.transpose([one.values[time_rows(one.values, t), i] for one in columns])
    given = (settings - [one.centre for one in columns]) / [one.scale for one in columns]
    moved = states + (given[:, None] - own) @ W
    return Curve(name, values, layout.memberships_of(moved, 1).mean(axis=1))
