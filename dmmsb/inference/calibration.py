"""Sets the scale of the logits right, for the sake of the role coefficients.

The edges tell memberships well, and the scale of their logits only weakly: purer nodes under a
flatter B look much the same. A fit's skew discount is set for the memberships' intervals, and
diagonal Gaussians shrink the logits. W goes with the logits, so it is taken from a short further
fit with full covariances and one fixed discount. That fit still pulls every scale towards a
middling one, which `logit_scale` undoes. The constants come from planted networks of many kinds.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .estimate import GaussianEstimate
from .prior import RoleEffects, Transition
from .search.runs import run_alone
from .search.starts import begin_anew
from .solvers import Collapsed, Population

_DISCOUNT = 0.5
# Logits of the first variance come back as they were. Others come back nearer to it, so that the
# true scale is the fitted one times this power of the ratio of the variances, within the limits.
_NEUTRAL_VARIANCE, _PULL, _VARIANCE_LIMITS = 4.0, 0.25, (1.5, 12.0)
_MOST_ITERATIONS = 60
_MOST_ROLES_IN_FULL, _MOST_NUMBERS = 20, 1e8  # for full covariances to be affordable
_LEAST_ERROR, _ERROR_IF_DIAGONAL, _ERROR_A_LOGIT = 0.085, 0.3, 0.7  # of the log of the scale


def calibrated(solver: Collapsed, estimate: GaussianEstimate) -> tuple[Collapsed, GaussianEstimate]:
    """The further fit, with the solver that made it. `solver` is that of the estimate."""
    populations, was_diagonal = list(map(_in_full, solver.populations)), solver.layout.independent
    n_numbers = sum(one.graph.present.size * one.layout.size**2 for one in populations)
    n_roles = max(layout.n_roles for layout in solver.layouts)
    if was_diagonal and (n_roles > _MOST_ROLES_IN_FULL or n_numbers > _MOST_NUMBERS):
        return solver, estimate
    solver = Collapsed.of(populations, estimate.likelihood, solver.resources)
    solver.skew_discount, solver.discount_fades = _DISCOUNT, False
    if was_diagonal:  # its B has entries near zero, which a fit is slow to leave
        state = begin_anew(solver, estimate.memberships, estimate)
    else:
        state = solver.begin_from(estimate)
    return solver, run_alone(solver, state, _MOST_ITERATIONS, solver.tol).estimate


def _in_full(old: Population) -> Population:
    layout, effects = replace(old.layout, independent=False), old.role_effects
    if effects is not None:
        effects = RoleEffects.none_yet(effects.design, len(effects.times), layout.size)
    rule = replace(old.rule, layout=layout, transition=Transition(layout))
    return Population(old.graph, rule, effects)


class LogitScale(NamedTuple):
    stretch: float  # the true scale over the fitted one
    log_variance: float  # the variance of its logarithm


def logit_scale(estimate: GaussianEstimate, mode: int) -> LogitScale:
    """Of one mode of an estimate that `calibrated` gave. A part of its error falls with the number
    of logits that edges speak of, and a part stays."""
    layout, prior = estimate.modes[mode].layout, estimate.modes[mode].prior
    graph = estimate.likelihood.graph.by_mode[mode]
    n_logits = np.count_nonzero(graph.degrees.any(axis=0)) * (layout.n_roles - 1)
    falling = _ERROR_A_LOGIT**2 / n_logits
    if layout.independent:
        return LogitScale(1.0, _ERROR_IF_DIAGONAL**2 + falling)
    variance = layout.role_variance(prior.marginal_covariance().mean(axis=0))
    stretch = float(np.clip(variance, *_VARIANCE_LIMITS) / _NEUTRAL_VARIANCE) ** _PULL
    return LogitScale(stretch, _LEAST_ERROR**2 + falling)
