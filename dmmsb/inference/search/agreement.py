"""Whether two runs have found the same roles, however they number them."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..graph import Graph
from ..solvers import State

FAR_APART = 0.8  # two runs are, if a smaller share of their main roles is the same
# A role that one run splits and the other merges has no counterpart, and a correlation near zero.
_COUNTERPARTS = 0.3


def have_same_roles(graph: Graph, first: State, second: State) -> bool:
    """Whether each role of one has a counterpart in the other, at every snapshot with edges.

    Of many roles a few may lack one, as no start finds them all, and moves will mend those.
    """
    seen = graph.degrees > 0
    x, y = (_standardised(state.estimate.means.memberships, seen) for state in (first, second))
    correlations = (x.mT @ y)[seen.any(axis=1)]
    own, counterparts = linear_sum_assignment(correlations.sum(axis=0), maximize=True)
    is_matched = correlations[:, own, counterparts].min(axis=0) > _COUNTERPARTS
    has_many_roles = first.estimate.layout.independent
    return bool(is_matched.mean() > FAR_APART if has_many_roles else is_matched.all())


def _standardised(memberships: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Each role at each snapshot as a centred unit vector over the nodes that are seen."""
    weights = seen / np.maximum(seen.sum(axis=1, keepdims=True), 1)
    centred = memberships - weights[:, None] @ memberships
    centred *= seen[..., None]
    centred /= np.sqrt(np.einsum("tnk,tnk->tk", centred, centred) + 1e-300)[:, None]
    return centred


def main_role_agreement(graph: Graph, first: State, second: State) -> float:
    """The share of main roles that are the same, among nodes at times when they have an edge."""
    seen, K = graph.degrees > 0, first.estimate.layout.n_roles
    x, y = (state.estimate.means.memberships.argmax(axis=2)[seen] for state in (first, second))
    together = np.bincount(x * K + y, minlength=K * K).reshape(K, K)
    return float(together[linear_sum_assignment(together, maximize=True)].sum() / len(x))


def is_tie(graph: Graph, first: State, second: State) -> bool:
    return abs(first.objective - second.objective) < tie_margin(graph)


def tie_margin(graph: Graph) -> float:
    """The lead of one objective over another that a new draw of the edges could overturn.

    Under other roles each edge's log-likelihood is another by about one, so that the difference of
    the sums varies by about the root of their number (Vuong, 1989). That is too much where
    there are only dozens of edges, as in Sampson's monastery, so a little is taken off.
    """
    return max(float(np.sqrt(graph.share * len(graph.outgoing))) - 3, 1.0)
