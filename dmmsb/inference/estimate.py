"""All that is known of a network at one moment of a fit, or at its end."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from .._saved import Arrays, within
from .families import Family, Gaussians
from .layout import Layout
from .likelihood import Likelihood
from .means import Means
from .prior import DirichletPrior, Prior

FamilyT = TypeVar("FamilyT", bound=Family)
PriorT = TypeVar("PriorT", bound=Prior | DirichletPrior)


@dataclass
class Estimate(Generic[FamilyT, PriorT]):
    """It holds no scratch of the solver that made it."""

    q: FamilyT  # the approximate posterior of each node's state
    means: Means  # under q
    prior: PriorT
    likelihood: Likelihood

    @property
    def layout(self) -> Layout:
        return self.q.layout

    def reorder(self, order: np.ndarray, n_threads: int) -> None:
        """Renumber the roles, so that role k is the one that was `order[k]`."""
        self.q.reorder(order, n_threads)
        self.means.reorder(order)
        self.prior = self.prior.reordered(order, self.layout)  # type: ignore[assignment]
        self.likelihood.reorder(order)

    def saved(self) -> Arrays:
        return (
            within("q", self.q.saved())
            | self.means.saved()
            | within("prior", self.prior.saved())
            | within("terms", self.likelihood.saved())
        )


GaussianEstimate = Estimate[Gaussians, Prior]
