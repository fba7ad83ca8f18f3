"""Where a model's intervals come from: its draws, which are made on first use, or its Gaussians."""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np

from .._checks import generator, number, one_of, whole_number
from ..errors import FitWarning, InputError, warn
from ..fit.estimate import GaussianEstimate
from ..fit.sampler.chain import Target
from ..fit.sampler.draws import Draws, Weighed
from ..fit.sampler.run import N_CHAINS, SamplingProgress, as_start, bytes_needed, sample
from ..fit.search.judging import tie_margin
from ..runtime.memory import check_memory
from ..runtime.threads import quiet_blas
from .estimator import Estimator, fit_of, options_of, threads_of
from .fitted import Fit
from .fitting import fitted_again
from .posterior import Posterior
from .sides import Side

N_DRAWS, MOST_DRAWS = 400, 100_000
# Of edges and states together, times roles. Up to this, the command and the report sample unasked.
QUICK_TO_SAMPLE = 500_000


def checked_level(level: Any) -> float:
    return number("level", level, 0, 1, ends=False)


def draws_of(model: Estimator, method: Any = "auto") -> Draws | None:
    """None stands for the Gaussians, which are all that the paper's solvers have."""
    fit, method = fit_of(model), one_of("method", method, ("auto", "sampled", "variational"))
    if method == "variational" or (method == "auto" and not fit.is_tight):
        return None
    return draws_wanted(model)


def intervals_of(
    model: Estimator, side: Side, level: Any, method: Any = "auto"
) -> tuple[np.ndarray, np.ndarray]:
    """Of the memberships in each span."""
    return side.intervals(checked_level(level), draws_of(model, method), threads_of(model))


def draws_for_bands(model: Estimator, level: Any) -> Draws | None:
    """None if there is no level, or no sampler."""
    if level is None:
        return None
    checked_level(level)
    return draws_of(model)


def why_not_sampled(fit: Fit) -> str | None:
    """Why intervals are left out unless they are asked for; or None if they are not."""
    if not fit.is_tight:
        return "this solver's are far too narrow"
    likelihood = fit.solved.likelihood
    size = (likelihood.n_ties + likelihood.graph.present.size) * max(fit.n_roles)
    return (
        None if fit.draws or size <= QUICK_TO_SAMPLE else "they take long on a network this large"
    )


def draws_wanted(
    model: Estimator,
    n_draws: int | None = None,
    random_state: Any = None,
    callback: Callable[[SamplingProgress], object] | None = None,
) -> Draws:
    """Those that the fit has kept, unless others are asked for; it then keeps those."""
    fit = fit_of(model)
    n_draws = None if n_draws is None else whole_number("n_draws", n_draws, most=MOST_DRAWS)
    if fit.draws and n_draws in (None, fit.draws.n_draws) and random_state is None:
        return fit.draws
    if not fit.is_tight:
        raise InputError(
            'sampling needs DMMSB or LNMMSB with solver="collapsed"; fit again with that, or take '
            'method="variational"'
        )
    check_memory(bytes_needed(fit.solved))
    rng = generator(deepcopy(fit.options["random_state"]) if random_state is None else random_state)
    target = Target.of(fit.solved, fit.learns_persistence)
    starts = [fit.solved] * (N_CHAINS // 2)
    starts += [
        _other_start(model, target, seed) for seed in rng.integers(2**31, size=N_CHAINS // 2)
    ]
    with quiet_blas:
        weighed = [Weighed(side.counted, side.graph.degrees > 0) for side in fit.sides]
        fit.draws = sample(
            target, starts, weighed, n_draws or N_DRAWS, rng, threads_of(model), callback
        )
    for message in Posterior(fit, fit.draws).cautions():
        warn(message, FitWarning)
    return fit.draws


def _other_start(model: Estimator, target: Target, seed: int) -> GaussianEstimate:
    """Where the search ends from another seed, unless that is clearly worse than the fit."""
    fit = fit_of(model)
    other = fitted_again(fit, int(seed), options_of(model))
    lead = fit.trace.history[-1] - other.trace.history[-1]
    if lead > tie_margin(fit.solved.likelihood.graph):
        return fit.solved
    return as_start(other.solved, fit.solved, target)
