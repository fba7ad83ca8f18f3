"""Numbers the roles so that they suit a transition matrix that the user gave."""

import numpy as np

from ..estimate import Estimate
from ..layout import Layout
from ..solvers import Start
from .orders import climb, quadratic_scores


def renumbered_for(transition: np.ndarray, estimate: Estimate) -> Start | None:
    """A start whose roles' sizes best follow the matrix; None if the estimate's already do."""
    layout, memberships = Layout(estimate.layout.n_roles), estimate.means.memberships
    log_sizes = np.log(memberships).mean(axis=1)
    before, after = log_sizes[:-1], log_sizes[1:]
    # The miss at a snapshot is `kept` times its log sizes, less `carried` times those before.
    kept = layout.to_centred @ layout.from_all_logits
    carried = layout.to_centred @ transition @ layout.from_all_logits

    def score_moves(order: np.ndarray) -> np.ndarray:
        """Minus the sum of the squared misses."""
        return (
            2 * quadratic_scores(order, after.T @ before, kept.T @ carried)
            - quadratic_scores(order, after.T @ after, kept.T @ kept)
            - quadratic_scores(order, before.T @ before, carried.T @ carried)
        )

    unchanged = np.arange(layout.n_roles)
    _, order = climb(unchanged, score_moves)
    if (order == unchanged).all():
        return None
    estimate.likelihood.reorder([order])
    return Start([memberships.take(order, axis=2)], estimate.likelihood)
