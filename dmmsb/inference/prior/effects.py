"""Role covariates, which add z′W to the prior mean of a node's state."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._saved import Saved
from ...network.attributes import time_rows


class RoleDesign(NamedTuple):
    """z. Times are as for a pair covariate: one, or one for each snapshot and perhaps more."""

    values: np.ndarray  # (times, N, P), centred at each time
    names: Sequence[str]
    scales: np.ndarray  # (P,): one unit of z is so much of the user's attribute


@dataclass(frozen=True)
class RoleEffects:
    design: RoleDesign
    times: np.ndarray  # (T,): each snapshot's time in the design
    coefficients: np.ndarray  # (P, d): W; zero for the activities

    @classmethod
    def none_yet(cls, design: RoleDesign, n_snapshots: int, size: int) -> RoleEffects:
        return cls(design, np.arange(n_snapshots), np.zeros((len(design.names), size)))

    def covariates(self) -> np.ndarray:
        """(T, N, P), or (1, N, P) if they never change."""
        values = self.design.values
        return values if len(values) == 1 else values[time_rows(values, self.times)]

    def offsets(self) -> np.ndarray:
        """(T or 1, N, d)."""
        return self.covariates() @ self.coefficients

    def at(self, times: np.ndarray) -> RoleEffects:
        return replace(self, times=times)

    def until(self, t: int) -> RoleEffects:
        """As if the covariates stayed as they are at this time."""
        return replace(self, design=self.design._replace(values=self.design.values[: t + 1]))

    def with_coefficients(self, coefficients: np.ndarray) -> RoleEffects:
        return replace(self, coefficients=coefficients)

    def restored(self, saved: Saved) -> RoleEffects:
        return self.with_coefficients(saved.array("coefficients", self.coefficients.shape))
