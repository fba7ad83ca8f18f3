"""How the search compares runs: how long to give them, when one has lost, and whether two agree."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...network.graph import Graph
from ..solver import Solver, State, Trace
from ..variational.collapsed import PLAIN_ITERATIONS

SETTLED = 0.01  # a change below which the objective is near enough to its end to be compared
_CLEAR_LEAD = 0.01  # of one trial's objective over another's, for each edge
_PATIENCE = 12  # a run is given up if it needs more iterations to catch up, at its latest pace
FAR_APART = 0.8  # two runs are, if a smaller share of their main roles is the same
# A role that one run splits and the other merges has no counterpart, and a correlation near zero.
_COUNTERPARTS = 0.3


def trial_length(solver: Solver) -> int | None:
    """On a large network a tight bound is precise, and tells starts apart sooner."""
    n_states = solver.graph.present.size
    for least_states, iterations in ((250_000, 4), (25_000, 5), (8_000, 7)):
        if solver.is_tight and n_states >= least_states:
            return iterations
    return solver.trial_iterations


def has_lost(solver: Solver, trial: Trace, rival: Trace) -> bool:
    """Whether a trial need not go on: it would still be clearly behind at its end, even were it to
    go on catching up at half its latest pace."""
    n_iterations = trial_length(solver)
    if not solver.is_tight or n_iterations is None:
        return False
    gaps = [theirs - own for own, theirs in zip(trial.history, rival.history, strict=False)]
    clear_lead = _CLEAR_LEAD * solver.graph.n_ties
    return any(
        gap - max(before - gap, 0) / 2 * (n_iterations - n_done) > clear_lead
        for n_done, (before, gap) in enumerate(pairwise(gaps), start=2)
    )


def is_hopeless(solver: Solver, run: Trace, target: float) -> bool:
    """Whether a run gains too slowly to reach this objective."""
    if not solver.is_tight or len(run.history) <= PLAIN_ITERATIONS + 1:
        return False
    highest = max(run.history)  # the latest may be a passing overshoot
    pace = (highest - max(run.history[:-3])) / 3
    return target - highest > _PATIENCE * pace


def have_same_roles(graph: Graph, first: State, second: State) -> bool:
    """Whether each role of one has a counterpart in the other, at every snapshot with edges.

    Of many roles a few may lack one, as no start finds them all, and moves will mend those.
    """
    matched = []
    for mode, own, other in _by_mode(graph, first, second):
        seen = mode.degrees > 0
        correlations = (_standardised(own, seen).mT @ _standardised(other, seen))[seen.any(axis=1)]
        roles, counterparts = linear_sum_assignment(correlations.sum(axis=0), maximize=True)
        is_lone = graph.is_two_mode and len(roles) == 1  # so nothing varies in this mode
        matched.append(is_lone | (correlations[:, roles, counterparts].min(axis=0) > _COUNTERPARTS))
    is_matched = np.concatenate(matched)
    has_many_roles = first.estimate.layout.independent
    return bool(is_matched.mean() > FAR_APART if has_many_roles else is_matched.all())


def _by_mode(
    graph: Graph, first: State, second: State
) -> Iterator[tuple[Graph, np.ndarray, np.ndarray]]:
    return zip(graph.by_mode, first.estimate.memberships, second.estimate.memberships, strict=True)


def _standardised(memberships: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Each role at each snapshot as a centred unit vector over the nodes that are seen."""
    weights = seen / np.maximum(seen.sum(axis=1, keepdims=True), 1)
    centred = memberships - weights[:, None] @ memberships
    centred *= seen[..., None]
    centred /= np.sqrt(np.einsum("tnk,tnk->tk", centred, centred) + 1e-300)[:, None]
    return centred


def main_role_agreement(graph: Graph, first: State, second: State) -> float:
    """The share of main roles that are the same, among nodes at times when they have an edge."""
    n_same = 0
    for mode, own, other in _by_mode(graph, first, second):
        seen, K = mode.degrees > 0, own.shape[2]
        keys = own.argmax(axis=2)[seen] * K + other.argmax(axis=2)[seen]
        together = np.bincount(keys, minlength=K * K).reshape(K, K)
        n_same += together[linear_sum_assignment(together, maximize=True)].sum()
    return float(n_same / np.count_nonzero(graph.degrees))


def cost_of_entries(solver: Solver, n_entries: int, n_roles: int) -> float:
    """Of so many more in each relation's B. The bound does not pay for them, so as in BIC each
    costs half the logarithm of the edges behind it."""
    edges = [one.n_ties for one in solver.likelihood.graphs]
    return float(n_entries * np.log1p(np.divide(edges, n_roles**2)).sum() / 2)


def is_tie(graph: Graph, first: State, second: State) -> bool:
    return abs(first.objective - second.objective) < tie_margin(graph)


def tie_margin(graph: Graph) -> float:
    """The lead of one objective over another that a new draw of the edges could overturn.

    Under other roles each edge's log-likelihood is another by about one, so that the difference of
    the sums varies by about the root of their number (Vuong, 1989). That is too much where
    there are only dozens of edges, as in Sampson's monastery, so a little is taken off.
    """
    return max(float(np.sqrt(graph.n_ties)) - 3, 1.0)
