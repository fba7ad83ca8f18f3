"""All that other packages ask about ties that last. Only this package knows their law."""

from __future__ import annotations

import numpy as np

from ..network.links import Triples
from .states import PairMeans
from .term import Term


def refit_ties(term: Term, means: PairMeans) -> float:
    """Fit κ and the law's own parameter to these means. Returns how far either has moved."""
    law, memory = term.law, term.memory
    if law.has_parameter and term.graph.outgoing.weight is not None:
        sample = memory.pasts.ties
        values = term.values(means, *sample.triples)
        given = memory.given_pasts(law, sample.before, values)
        term.law = law.refitted(sample.counts, given, sample.weights)
    if memory.can_change:
        term.memory = memory.refitted(term.law, _former_values(term, means))
    if term.effects is not None and (memory.strength or term.memory.strength):
        # The law's slight misfit to copied ties would bias β by more than its standard error.
        triples = term.memory.pasts.ties.triples
        missed = term.memory.missed_events(term.law, term.values(means, *triples))
        term.effects = term.effects.with_missed_events(triples, missed)
    # The law's parameter is a logarithm, and less is asked of it than of a probability.
    moves = term.memory.strength - memory.strength, (term.law.parameter - law.parameter) / 5
    return max(map(abs, moves))


def _former_values(term: Term, means: PairMeans) -> np.ndarray:
    """Of the sample of pairs that were linked last time."""
    return term.values(means, *term.memory.pasts.former_ties.triples)


def old_ties(term: Term, means: PairMeans) -> tuple[float, float] | None:
    """The share of edges that were there last time, among those whose pair was observed before,
    and the share that are there only because of that. None if there are no such edges."""
    past = term.memory.pasts.of_edges[0][0]
    if not past.any():
        return None
    kept = term.memory.pasts.tally.n_kept / np.count_nonzero(past)
    return kept, kept * term.memory.share_copied(term.law, _former_values(term, means))


def one_role_objective(term: Term) -> float | None:
    """About that of a fit with one role and this memory, where it has a closed form."""
    without_memory = term.law.one_role_objective(term.graph)
    if without_memory is None:
        return None
    return without_memory + term.memory.gain_at(term.graph.density)


def given_pasts(term: Term, triples: Triples, values: np.ndarray) -> np.ndarray:
    """From the values of some pairs by their roles, those given their pasts too."""
    return term.memory.given_pasts(term.law, term.memory.pasts.of_triples(triples), values)


def along_chains(term: Term, means: PairMeans, triples: Triples) -> np.ndarray:
    """The chances of a flat list of pairs that were never observed, each present at its own time.

    The roles give the chance that a pair would settle at. Where ties last long, it is still far
    from that: its chance follows from its first snapshot, and from how the roles have changed.
    """
    (t, i, j), (senders, receivers) = triples, term.graph.ends_present
    pairs, which = np.unique(i.astype(np.int64) * senders.shape[1] + j, return_inverse=True)
    i, j = np.divmod(pairs, senders.shape[1])
    found = np.empty(len(t))
    chances = np.zeros(len(pairs))
    last_met = np.full(len(pairs), -1)
    for time in range(int(t.max()) + 1):
        gaps = np.where(last_met < 0, 0, time - last_met)
        values = term.values(means, np.full(len(pairs), time), i, j)
        now = term.memory.chance_after(term.law, time, gaps, chances, values)
        found[t == time] = now[which[t == time]]
        meets = senders[time, i] & receivers[time, j]
        chances[meets], last_met[meets] = now[meets], time
    return found


def numbers_for_ties(term: Term, K: int) -> int:
    """That a fit holds: the lists of pairs with a past, while they are made, and sums by node."""
    graph, memory = term.graph, term.memory
    if not (memory.strength or memory.can_change):
        return 0
    n_listed = len(graph.outgoing) + 2 * len(graph.unobserved)
    return 6 * n_listed + 2 * graph.n_sides * graph.present.size * K
