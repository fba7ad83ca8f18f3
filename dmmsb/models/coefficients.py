"""The coefficients of a fit's covariates, in the user's units."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from ..inference.calibration import calibrated, logit_scale
from ..inference.estimate import GaussianEstimate
from ..inference.pair_errors import pair_variances
from ..inference.partial_views import solver_of
from ..inference.role_errors import role_variances
from ..inference.solvers import Collapsed
from ..runtime.threads import quiet_blas
from .fitted import Fit
from .frames import frame
from .sides import Side

if TYPE_CHECKING:
    import pandas as pd

_MOST_LINES = 60


class Coefficient(NamedTuple):
    part: str  # "role" or "pair"
    term: str
    role: str | None
    estimate: float
    std_error: float
    scale: float  # the term's spread
    layer: Any = None  # of a pair coefficient, if there are several relations

    @property
    def acts_on(self) -> str:
        """Its role or its relation; nothing for the only relation."""
        return self.role or ("" if self.layer is None else str(self.layer)[:24])

    def interval(self, level: float) -> tuple[float, float]:
        reach = float(ndtri((1 + level) / 2)) * self.std_error
        return self.estimate - reach, self.estimate + reach

    @property
    def step(self) -> float:
        """A typical change of the term, as a round number; one for an indicator."""
        return 1.0 if self.scale == 0.5 else float(f"{self.scale:.1g}")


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
    solver, estimate = calibrated(
        solver_of(fit.solved, n_threads, fit.learns_persistence), fit.solved
    )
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
