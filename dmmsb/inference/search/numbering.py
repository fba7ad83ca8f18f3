"""Numbers the roles so that they suit a transition matrix that the user gave."""

import numpy as np

from ..estimate import Estimate
from ..solvers import Start
from .orders import climb, every_move


def renumbered_for(transition: np.ndarray, estimate: Estimate) -> Start | None:
    """A start whose roles' sizes best follow the matrix; None if the estimate's already do."""
    layout, memberships = estimate.layout, estimate.means.memberships
    log_sizes = np.log(memberships).mean(axis=1)

    def score(orders: np.ndarray) -> np.ndarray:
        logits = log_sizes[:, orders] @ layout.from_all_logits.T
        misses = (logits[1:] - logits[:-1] @ transition.T) @ layout.to_centred.T
        return -(misses**2).sum(axis=(0, 2))

    unchanged = np.arange(layout.n_roles)
    _, order = climb(unchanged, lambda order: score(order[every_move(layout.n_roles)]))
    if (order == unchanged).all():
        return None
    estimate.likelihood.reorder(order)
    return Start(memberships.take(order, axis=2), estimate.likelihood)
