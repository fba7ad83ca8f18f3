"""What a fit's covariates do, in the user's units: their coefficients, and the memberships that the
prior expects as one attribute varies."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..covariates import Remarks
from ..covariates.node_values import as_categories, grid_of, in_use, node_attribute
from ..covariates.roles import attribute_in, role_columns, terms_of_mode
from ..errors import InputError
from ..fit.estimate import GaussianEstimate
from ..fit.pair_errors import pair_variances
from ..fit.role_errors import calibrated, logit_scale, role_variances
from ..fit.variational.collapsed import Collapsed
from ..network.attributes import time_rows
from ..runtime.threads import quiet_blas
from .fitted import Coefficient, Fit
from .frames import frame
from .sides import Side

if TYPE_CHECKING:
    import pandas as pd

_MOST_LINES = 60
_N_DRAWS, _N_VALUES = 4000, 41


def coefficients_of(fit: Fit, n_threads: int) -> list[Coefficient]:
    """They are worked out on first use, and then kept."""
    if fit.coefficients is None:
        with quiet_blas:
            fit.coefficients = _of_roles(fit, n_threads) + _of_pairs(fit, n_threads)
    return fit.coefficients


def _of_roles(fit: Fit, n_threads: int) -> list[Coefficient]:
    sides = [side for side in fit.sides if side.role_effects is not None]
    if not sides:
        return []
    solver, estimate = calibrated(fit.solved, fit.learns_persistence, n_threads)
    return [one for side in sides for one in _of_side(side, solver, estimate)]


def _of_side(side: Side, solver: Collapsed, estimate: GaussianEstimate) -> list[Coefficient]:
    mode = estimate.modes[side.position]
    effects, layout = mode.prior.effects, mode.layout
    assert effects is not None
    stretch, log_variance = logit_scale(estimate, side.position)
    estimates = stretch * effects.coefficients[:, layout.logits] @ layout.to_centred.T
    # Roles differ in their errors of scale, so centring passes a part of one's on to the others.
    squares = (estimates**2 + (estimates**2).mean(axis=1, keepdims=True)) / 2
    variances = stretch**2 * role_variances(solver, estimate, side.position)
    errors, design = np.sqrt(variances + log_variance * squares), effects.design
    return [
        Coefficient("role", name, role, estimates[p, k] / scale, errors[p, k] / scale, scale)
        for p, (name, scale) in enumerate(zip(design.names, design.scales, strict=True))
        for k, role in enumerate(side.role_names)
    ]


def _of_pairs(fit: Fit, n_threads: int) -> list[Coefficient]:
    found = []
    for layer, (term, name) in enumerate(zip(fit.terms, fit.layer_names, strict=True)):
        if term.effects is None:
            continue
        errors = np.sqrt(pair_variances(fit.solved, layer, n_threads))
        by_column = zip(term.effects.design.columns, term.effects.coefficients, errors, strict=True)
        found += [
            Coefficient(
                "pair", one.name, None, estimate / one.scale, error / one.scale, one.scale, name
            )
            for one, estimate, error in by_column
        ]
    return found


def coefficient_frame(fit: Fit, n_threads: int, level: float) -> pd.DataFrame:
    found = coefficients_of(fit, n_threads)
    columns: dict[str, np.ndarray] = {}
    for names, kind in ((("part", "term", "role"), object), (("estimate", "std_error"), float)):
        columns |= {name: np.array([getattr(one, name) for one in found], kind) for name in names}
    columns["lower"], columns["upper"] = np.reshape(
        [one.interval(level) for one in found], (-1, 2)
    ).T
    if fit.network.layers is not None:
        columns["layer"] = np.array([one.layer for one in found], dtype=object)
    return frame(columns)


def clearest(found: list[Coefficient], most: int) -> list[Coefficient]:
    """In their own order. Those of pairs come before any of roles."""
    order = sorted(found, key=lambda one: (one.part != "pair", -abs(one.estimate) / one.std_error))
    chosen = set(order[:most])
    return [one for one in found if one in chosen]


def coefficient_lines(found: list[Coefficient]) -> list[str]:
    shown = clearest(found, _MOST_LINES)
    width, lines = max((len(one.term[:40]) for one in shown), default=0) + 2, []
    second = max([9, *(len(one.acts_on) + 1 for one in shown)])
    for part, heading in (
        ("role", "Role coefficients: on centred logits, for one unit of the attribute"),
        ("pair", "Pair coefficients: on the log of the rate, for one unit of the attribute"),
    ):
        if own := [one for one in shown if one.part == part]:
            lines += [
                "",
                heading,
                f"{'':<{width + second}}{'estimate':>10}{'std error':>11}  90% interval",
            ]
        for one in own:
            low, high = one.interval(0.9)
            lines.append(
                f"{one.term[:40]:<{width}}{one.acts_on:<{second}}{one.estimate:>10.3g}"
                f"{one.std_error:>11.2g}  {low:.3g} to {high:.3g}"
            )
    if len(shown) < len(found):
        lines.append(
            f"These are the clearest {len(shown)} of {len(found):,}; coefficients() has all"
        )
    return lines


class Curve(NamedTuple):
    name: str
    values: np.ndarray  # numbers over the attribute's usual range, or its levels
    memberships: np.ndarray  # (values, K)


def role_terms(fit: Fit, side: Side) -> list[str]:
    """Those of the role covariates that act on this side."""
    terms = fit.options.terms("role_covariates")
    return terms_of_mode(fit.network, side.position, terms) if side.role_effects else []


def expected_memberships(fit: Fit, side: Side, wanted: Any) -> Curve:
    """Averaged over the nodes' other attributes, and over what the covariates leave open."""
    node_set, layout, terms = side.node_set, side.mode.layout, role_terms(fit, side)
    prior = fit.estimate.modes[side.position].prior
    matches = [term for term in terms if wanted in (None, term, attribute_in(node_set, term)[0])]
    if (effects := prior.effects if matches else None) is None:
        of_side = f' for side="{side.name}"' if fit.network.bipartite else ""
        raise InputError(
            f"the attribute must be one of the model's role_covariates{of_side}, {terms}; "
            "choose one"
        )
    columns = role_columns(node_set, matches[0], Remarks())
    name = attribute_in(node_set, matches[0])[0]
    attribute = node_attribute(node_set, name)
    known = in_use(node_set, grid_of(attribute))
    distinct = np.unique(known[~np.isnan(known)])
    if columns[0].name == name and len(distinct) == 2:  # nothing lies between those
        values, settings = np.array([f"{x:g}" for x in distinct], object), distinct[:, None]
    elif columns[0].name == name:
        low, high = np.nanquantile(known, [0.01, 0.99])
        values = np.linspace(low, high, _N_VALUES)
        settings = values[:, None]
    else:
        categories = as_categories(attribute)
        codes = np.unique(in_use(node_set, grid_of(categories)))
        values = np.array(categories.levels, dtype=object)[codes[~np.isnan(codes)].astype(int)]
        settings = np.array(
            [[one.name == f"{name}={level}" for one in columns] for level in values]
        )

    rng = np.random.default_rng(0)
    t, i = np.divmod(rng.choice(np.flatnonzero(node_set.present), _N_DRAWS), len(node_set.nodes))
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
