"""Binary edges from a rate: a pair links if it has any event, with probability 1 - exp(-r)."""

import numpy as np

from ..ties.pasts import FormerTies
from .rates import RateLaw


class Thinned(RateLaw):
    name = "thinned"
    counts = False
    description = "binary edges"
    former_ties = FormerTies.ALL

    def after_a_tie(self, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A tie begins with probability 1 - exp(-(1 - k) r). So it ends with probability
        (1 - k) exp(-(1 - k / 2) r), which leaves its long-run chance all but the same."""
        return -np.log1p(-kept), 1 - kept / 2
