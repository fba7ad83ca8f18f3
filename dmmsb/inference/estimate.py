"""All that is known of a network at one moment of a fit, or at its end."""

from dataclasses import dataclass
from typing import Generic

import numpy as np

from .._saved import Arrays, within
from .families import Gaussians
from .layout import Layout
from .likelihood import Likelihood
from .means import Means, PairMeans, paired
from .mode import FamilyT, Mode, PriorT, saved_by_mode
from .prior import Prior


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

    def reorder(self, orders: list[np.ndarray], n_threads: int) -> None:
        """Renumber each mode's roles, so that role k is the one that was `order[k]`."""
        for mode, order in zip(self.modes, orders, strict=True):
            mode.reorder(order, n_threads)
        self.likelihood.reorder(orders)

    def saved(self) -> Arrays:
        of_modes = saved_by_mode([mode.saved() for mode in self.modes])
        return of_modes | within("terms", self.likelihood.saved())


GaussianEstimate = Estimate[Gaussians, Prior]
