"""What is known of one set of nodes. A two-mode network has two."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from .._saved import Arrays, Saved, within
from .families import Family, Gaussians
from .layout import Layout
from .means import Means
from .prior import DirichletPrior, Prior

FamilyT = TypeVar("FamilyT", bound=Family)
PriorT = TypeVar("PriorT", bound=Prior | DirichletPrior)


@dataclass
class Mode(Generic[FamilyT, PriorT]):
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

    def saved(self) -> Arrays:
        return (
            within("q", self.q.saved()) | self.means.saved() | within("prior", self.prior.saved())
        )


GaussianMode = Mode[Gaussians, Prior]


def saved_by_mode(parts: Sequence[Arrays]) -> Arrays:
    """The first mode's arrays under their own names, and the second's under `targets`."""
    return parts[0] | (within("targets", parts[1]) if len(parts) > 1 else {})


def part_of_mode(saved: Saved, position: int) -> Saved:
    return saved.part("targets") if position else saved
