"""Probabilities for pairs that were never observed, where ties last.

The roles give the chance that a pair would settle at. Where ties last long, it is still far from
that: its chance follows from its first snapshot, and from how the roles have changed since.
"""

import numpy as np

from ..inference.likelihood import Term
from ..inference.means import PairMeans
from ..network.links import Triples


def along_chains(term: Term, means: PairMeans, triples: Triples) -> np.ndarray:
    """For a flat list of pairs by position. Each is taken to be present at its own time."""
    (t, i, j), (senders, receivers) = triples, term.graph.ends_present
    pairs, which = np.unique(i.astype(np.int64) * senders.shape[1] + j, return_inverse=True)
    i, j = np.divmod(pairs, senders.shape[1])
    found = np.empty(len(t))
    chances = np.zeros(len(pairs))
    last_met = np.full(len(pairs), -1)
    for time in range(int(t.max()) + 1):
        gaps = np.where(last_met < 0, 0, time - last_met)
        values = term.values(means, np.full(len(pairs), time), i, j)
        now = term.memory.chance_after(term.law, gaps, chances, values)
        found[t == time] = now[which[t == time]]
        meets = senders[time, i] & receivers[time, j]
        chances[meets], last_met[meets] = now[meets], time
    return found
