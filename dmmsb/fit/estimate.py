"""All that is known of a network at one moment of a fit, or at its end."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from .._saved import Arrays, Saved, within
from ..model.density import Density, Population
from ..model.likelihood import Likelihood
from ..model.prior import DirichletPrior, Prior, Transition
from ..model.slots import Slots
from ..model.states import Layout, Means, PairMeans, paired, part_of_mode, saved_by_mode
from ..model.term import Term
from .families import Family, Gaussians

FamilyT = TypeVar("FamilyT", bound=Family)
PriorT = TypeVar("PriorT", bound=Prior | DirichletPrior)


@dataclass
class Mode(Generic[FamilyT, PriorT]):
    """What is known of one set of nodes. A two-mode network has two."""

    q: FamilyT  # the approximate posterior of each node's state
    means: Means  # under q
    prior: PriorT

    @property
    def layout(self) -> Layout:
        return self.q.layout

    def reorder(self, order: np.ndarray, n_threads: int) -> None:
        """Renumber the roles, so that role k is the one that was `order[k]`."""
        self.q.reorder(order, n_threads)
        self.means.reorder(order)
        self.prior = self.prior.reordered(order, self.layout)  # type: ignore[assignment]


GaussianMode = Mode[Gaussians, Prior]


@dataclass
class Estimate(Generic[FamilyT, PriorT]):
    """It holds no scratch of the solver that made it. `q`, `means`, `prior` and `layout` are those
    of the first mode, for code that serves one-mode networks alone."""

    modes: list[Mode[FamilyT, PriorT]]
    likelihood: Likelihood

    @property
    def q(self) -> FamilyT:
        return self.modes[0].q

    @property
    def means(self) -> Means:
        return self.modes[0].means

    @property
    def prior(self) -> PriorT:
        return self.modes[0].prior

    @property
    def layout(self) -> Layout:
        return self.modes[0].layout

    @property
    def memberships(self) -> list[np.ndarray]:
        """By mode."""
        return [mode.means.memberships for mode in self.modes]

    def role_totals(self, mode: int) -> np.ndarray:
        """(K,): the memberships of that mode's nodes, summed over the times they are present."""
        present = self.likelihood.graph.by_mode[mode].present
        return np.einsum("tn,tnk->k", present, self.memberships[mode])

    def pair_means(self) -> PairMeans:
        return paired([mode.means for mode in self.modes])

    def latest(self: GaussianEstimate, n_snapshots: int) -> GaussianEstimate:
        """The last so many. With covariates, which count times from the first, it is all."""
        first = len(self.means.memberships) - n_snapshots
        parts: list[Term | Prior] = [*self.likelihood.terms, *(mode.prior for mode in self.modes)]
        if first <= 0 or any(one.effects for one in parts):
            return self
        modes = [
            Mode(
                mode.q.snapshots(slice(first, None)),
                Means(mode.means.memberships[first:], mode.means.features[:, first:].copy()),
                mode.prior.since(first),
            )
            for mode in self.modes
        ]
        return Estimate(modes, self.likelihood.since(first))

    def reorder(self, orders: list[np.ndarray], n_threads: int) -> None:
        """Renumber each mode's roles, so that role k is the one that was `order[k]`."""
        for mode, order in zip(self.modes, orders, strict=True):
            mode.reorder(order, n_threads)
        self.likelihood.reorder(orders)

    def density(self, learns_persistence: bool = False) -> Density:
        """At these parameters. If it is fitted further, μ follows a random walk, and ρ is held
        unless this says otherwise. A ρ of zero always is."""
        populations = []
        for mode, graph in zip(self.modes, self.likelihood.graph.by_mode, strict=True):
            prior: Prior | DirichletPrior = mode.prior
            walk = Transition(mode.layout)
            rho = None if learns_persistence and prior.persistence else prior.persistence
            populations.append(
                Population(graph, mode.layout, walk, rho, prior.effects, type(prior))
            )
        return Density(populations, self.likelihood, [mode.prior for mode in self.modes])

    def saved(self) -> Arrays:
        of_modes = [within("q", mode.q.saved()) | mode.means.saved() for mode in self.modes]
        return saved_by_mode(of_modes) | self.density().saved()

    @classmethod
    def restored(cls, saved: Saved, density: Density, family: type[Family]) -> Estimate:
        """`density` gives the data and the form of the model."""
        density, modes = density.restored(saved), []
        for k, (one, prior) in enumerate(zip(density.populations, density.priors, strict=True)):
            own, shape = part_of_mode(saved, k), one.graph.present.shape
            q = family.restored(own.part("q"), shape, one.layout)
            modes.append(Mode(q, Means.restored(own, shape, one.layout), prior))
        return Estimate(modes, density.likelihood)


GaussianEstimate = Estimate[Gaussians, Prior]


def unpacked(estimate: GaussianEstimate, whole: Density, slots: Slots) -> GaussianEstimate:
    """An estimate between slots, as one between the nodes that held them."""
    modes = [_of_nodes(mode, k, whole, slots) for k, mode in enumerate(estimate.modes)]
    return Estimate(modes, whole.likelihood.restored(Saved(estimate.likelihood.saved())))


def _of_nodes(mode: GaussianMode, position: int, whole: Density, slots: Slots) -> GaussianMode:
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
