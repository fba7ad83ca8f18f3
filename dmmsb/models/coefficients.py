"""What a fit's covariates do, in the user's units: their coefficients, and the memberships that the
prior expects as one attribute varies."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from ..covariates import Remarks
from ..covariates.node_values import as_categories, grid_of, in_use, node_attribute
from ..covariates.roles import attribute_in, role_columns, terms_of_mode
from ..errors import InputError
from ..fit.sampler.draws import Draws
from ..fit.variational.errors import pair_variances, role_variances
from ..network.attributes import time_rows
from ..runtime.threads import quiet_blas
from .fitted import Fit
from .frames import frame
from .posterior import central, coefficient_draws
from .sides import Side

if TYPE_CHECKING:
    import pandas as pd

_MOST_LINES = 60
_N_NODES, _N_VALUES, _MOST_CURVES = 2000, 41, 100


@dataclass(frozen=True, eq=False)
class Coefficient:
    term: str
    role: str | None  # None for a pair's
    layer: Any  # of a pair's, if there are several relations
    scale: float  # the term's spread
    estimate: float
    std_error: float | None = None
    draws: np.ndarray | None = None

    @property
    def part(self) -> str:
        return "pair" if self.role is None else "role"

    @property
    def acts_on(self) -> str:
        """Its role or its relation; nothing for the only relation."""
        return self.role or ("" if self.layer is None else str(self.layer)[:24])

    @property
    def z(self) -> float:
        """Without an error, its effect for a typical change."""
        return (
            self.estimate * self.scale if self.std_error is None else self.estimate / self.std_error
        )

    def interval(self, level: float) -> tuple[float, float]:
        if self.draws is not None:
            return tuple(central(self.draws, level)[1:])
        reach = float(ndtri((1 + level) / 2)) * (self.std_error or 0)
        return self.estimate - reach, self.estimate + reach

    @property
    def step(self) -> float:
        """A typical change of the term, as a round number; one for an indicator."""
        return 1.0 if self.scale == 0.5 else float(f"{self.scale:.1g}")


def coefficients_of(fit: Fit, draws: Draws | None) -> list[Coefficient]:
    """Those of roles, and then those of pairs. Without draws they are the fit's, with no errors."""
    if draws is not None:
        return [
            Coefficient(
                one.term, role, one.layer, one.scale, float(np.median(own)), own.std(ddof=1), own
            )
            for one in coefficient_draws(fit, draws)
            for role, own in zip(
                one.roles, np.concatenate(one.draws)[: max(draws.n_draws, 2)].T, strict=True
            )
        ]
    found = []
    for side in fit.sides:
        if side.role_effects is not None:
            design, W = side.role_effects.design, side.role_effects.coefficients
            for name, scale, row in zip(
                design.names, design.scales, side.mode.layout.centred_logits(W), strict=True
            ):
                by_role = zip(side.role_names, row / scale, strict=True)
                found += [Coefficient(name, role, None, scale, value) for role, value in by_role]
    for term, layer in zip(fit.terms, fit.layer_names, strict=True):
        if term.effects is not None:
            by_column = zip(term.effects.design.columns, term.effects.coefficients, strict=True)
            found += [
                Coefficient(one.name, None, layer, one.scale, beta / one.scale)
                for one, beta in by_column
            ]
    return found


def with_gaussian_errors(fit: Fit, n_threads: int) -> list[Coefficient]:
    with quiet_blas:
        sides = [side.position for side in fit.sides if side.role_effects is not None]
        parts = [role_variances(fit.solved, position, n_threads) for position in sides]
        errors = np.sqrt(np.concatenate(parts + pair_variances(fit.solved, n_threads), axis=None))
    pairs = zip(coefficients_of(fit, None), errors, strict=True)
    return [replace(one, std_error=error / one.scale) for one, error in pairs]


def coefficient_frame(fit: Fit, found: list[Coefficient], level: float) -> pd.DataFrame:
    def column(name: str, kind: type) -> dict[str, np.ndarray]:
        return {name: np.array([getattr(one, name) for one in found], kind)}

    columns = column("part", object) | column("term", object) | column("role", object)
    columns |= column("estimate", float)
    has_errors = all(one.std_error is not None for one in found)
    if has_errors:
        columns |= column("std_error", float)
        columns["lower"], columns["upper"] = np.reshape(
            [one.interval(level) for one in found], (-1, 2)
        ).T
    if fit.network.layers is not None:
        columns |= column("layer", object)
    if has_errors:
        columns |= column("z", float)
        columns["p"] = 2 * ndtr(-np.abs(columns["z"]))
    return frame(columns)


def clearest(found: list[Coefficient], most: int) -> list[Coefficient]:
    """In their own order. Those of pairs come before any of roles."""
    order = sorted(found, key=lambda one: (one.part != "pair", -abs(one.z)))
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
            more = "" if own[0].std_error is None else f"{'std error':>11}  90% interval"
            lines += ["", heading, f"{'':<{width + second}}{'estimate':>10}{more}"]
        for one in own:
            lines.append(f"{one.term[:40]:<{width}}{one.acts_on:<{second}}{one.estimate:>10.3g}")
            if one.std_error is not None:
                lines[-1] += "{:>11.2g}  {:.3g} to {:.3g}".format(one.std_error, *one.interval(0.9))
    if shown and shown[0].std_error is None:
        lines.append("For their intervals, use coefficients() (--intervals)")
    if len(shown) < len(found):
        lines.append(
            f"These are the clearest {len(shown)} of {len(found):,}; coefficients() has all"
        )
    return lines


class Curve(NamedTuple):
    name: str
    values: np.ndarray  # numbers over the attribute's usual range, or its levels
    memberships: np.ndarray  # (draws, values, K); the fit's own is the only one, without draws


def role_terms(fit: Fit, side: Side) -> list[str]:
    """Those of the role covariates that act on this side."""
    terms = fit.options.terms("role_covariates")
    return terms_of_mode(fit.network, side.position, terms) if side.role_effects else []


def expected_memberships(fit: Fit, side: Side, wanted: Any, draws: Draws | None) -> Curve:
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
    t, i = np.divmod(rng.choice(np.flatnonzero(node_set.present), _N_NODES), len(node_set.nodes))
    noise = rng.standard_normal((_N_NODES, layout.n_roles))
    z = effects.design.values[time_rows(effects.design.values, t), i]
    places = [list(effects.design.names).index(one.name) for one in columns]
    given = (settings - [one.centre for one in columns]) / [one.scale for one in columns]
    z[:, places] = 0

    def curve(mean: np.ndarray, W: np.ndarray, covariance: np.ndarray) -> np.ndarray:
        variances, axes = np.linalg.eigh(covariance)
        logits = mean[t] + z @ W + noise @ (axes * np.sqrt(variances.clip(0))) @ axes.T
        return softmax(logits.T + (given @ W[places])[..., None], axis=1).mean(axis=2)

    if draws is None:
        spread = layout.centred(prior.marginal_covariance().mean(axis=0))
        by_draw = [(*map(layout.centred_logits, (prior.mean, effects.coefficients)), spread)]
    else:
        parts = (
            draws.of_mode(side.position, one) for one in ("mean", "coefficients", "covariance")
        )
        by_draw = list(zip(*map(np.concatenate, parts), strict=True))
    return Curve(
        name,
        values,
        np.array([curve(*one) for one in by_draw[:: -(-len(by_draw) // _MOST_CURVES)]]),
    )
