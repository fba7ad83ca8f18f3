"""A solver between slots, and its estimate between the nodes that held them. See slots.py."""

from dataclasses import replace

import numpy as np

from ..._saved import Saved
from ..estimate import Estimate, GaussianEstimate
from ..likelihood import Likelihood
from ..means import Means
from ..mode import GaussianMode, Mode
from ..prior import RoleEffects
from ..slots import Slots
from .collapsed import Collapsed


def packed(whole: Collapsed, slots: Slots) -> Collapsed:
    terms, populations = [term.in_slots(slots) for term in whole.likelihood.terms], []
    likelihood = Likelihood(terms, whole.likelihood.merged and slots.graph)
    for mode, one in enumerate(whole.populations):
        graph, passes = likelihood.graph.by_mode[mode], slots.passing[mode]
        effects = _in_slots(one.role_effects, slots, mode) if passes else one.role_effects
        populations.append(replace(one, graph=graph, role_effects=effects, passes=passes))
    return Collapsed.of(populations, likelihood, whole.resources)


def _in_slots(effects: RoleEffects | None, slots: Slots, mode: int) -> RoleEffects | None:
    if effects is None:
        return None
    values = slots.gathered(effects.design.values, mode)
    values *= slots.graph.by_mode[mode].present[..., None]
    return replace(effects, design=effects.design._replace(values=values))


def unpacked(estimate: GaussianEstimate, whole: Collapsed, slots: Slots) -> GaussianEstimate:
    modes = [_of_nodes(mode, k, whole, slots) for k, mode in enumerate(estimate.modes)]
    return Estimate(modes, whole.likelihood.restored(Saved(estimate.likelihood.saved())))


def _of_nodes(mode: GaussianMode, position: int, whole: Collapsed, slots: Slots) -> GaussianMode:
    if not slots.passing[position]:
        return mode

    def scattered(values: np.ndarray) -> np.ndarray:
        return slots.scattered(values, position)

    memberships = scattered(mode.means.memberships)
    effects = whole.populations[position].role_effects
    features = np.reshape([scattered(one) for one in mode.means.features], (-1, *memberships.shape))
    if effects is not None and mode.prior.effects is not None:
        effects = effects.with_coefficients(mode.prior.effects.coefficients)
    prior = replace(mode.prior, effects=effects)
    return Mode(mode.q.rearranged(scattered), Means(memberships, features), prior)
