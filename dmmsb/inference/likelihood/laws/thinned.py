"""Binary edges from a rate: a pair links if it has any event, with probability 1 - exp(-r)."""

import numpy as np

from ..ties.pasts import FormerTies
from .rates import RateLaw

_HIGHEST_RATE = 1.5


class Thinned(RateLaw):
    name = "thinned"
    counts = False
    description = "binary edges"
    former_ties = FormerTies.ALL

    def after_a_tie(self, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A tie begins with probability 1 - exp(-(1 - k) r). So it ends with probability
        (1 - k) exp(-(1 - k / 2) r), which leaves its long-run chance all but the same."""
        return -np.log1p(-kept), 1 - kept / 2

    def missed_events(
        self, kept: np.ndarray, was_linked: np.ndarray, values: np.ndarray
    ) -> np.ndarray:
        """An edge stands for its exposure times r, over its chance. Where pairs copy their state,
        that chance is a little below this law's. The cap on r keeps the difference bounded."""
        rates = np.minimum(values, _HIGHEST_RATE)
        carried, exposure = self.after_a_tie(kept)
        exposed = np.where(was_linked, exposure, 1 - kept) * rates
        by_law = self.probability(was_linked * carried + exposed)
        by_copying = was_linked * kept + (1 - kept) * self.probability(rates)
        return exposed / np.maximum(by_copying, 1e-300) - exposed / np.maximum(by_law, 1e-300)
