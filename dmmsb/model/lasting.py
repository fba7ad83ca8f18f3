"""All that other packages ask about bonds. Only this package knows their law."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..network.links import Triples
from .counts import Counts
from .memory import TieMemory
from .states import PairMeans
from .term import Term
from .urn import MOST_MEMORY, Tally, Urn
from .urn_fit import UrnFit, robust_weights


def _on_sample(term: Term, means: PairMeans) -> UrnFit:
    sample = term.memory.pasts.sample
    return UrnFit(sample, term.law, term.law.expected(term.values(means, *sample.triples)))


def refit_ties(term: Term, means: PairMeans, is_first: bool) -> float:
    """Fit the urn and the law's own parameters to these means. Returns how far they have moved."""
    law, memory = term.law, term.memory
    learns_law = law.has_parameter and term.graph.outgoing.weight is not None
    if not (learns_law or memory.is_free.any()):
        return 0.0
    fit = _on_sample(term, means)
    before, sample = fit.given(memory.urn), fit.sample
    if not (is_edge := sample.edges > 0).any():
        return 0.0
    if learns_law:
        # A dispersion that was fitted without bonds would take their place. Poisson's law gives
        # them unbiased means, whatever the dispersion is.
        if is_first:
            urn = replace(fit, law=Counts()).best(memory.urn, memory.is_free)
            term.memory = replace(memory, urn=urn)
        chances = (term.memory.chances * memory.learns_memory)[sample.triples[0]]
        given, weights = fit.given(term.memory.urn), robust_weights(sample.heaviest_before)
        missed = None if sample.weights is None else (sample.weights * weights * given) @ ~is_edge
        term.law = law.refitted(
            sample.edges[is_edge], given[is_edge], weights[is_edge], chances[is_edge], missed
        )
        fit.law = term.law.after(chances)
    if (urn := fit.best(term.memory.urn, memory.is_free)) != term.memory.urn:
        term.memory = replace(memory, urn=urn)
    of_memory = np.abs(fit.given(urn) - before).sum() / sample.edges.sum()
    # The law's parameter is a logarithm, and less is asked of it than of a probability.
    moves = urn.reciprocity - memory.urn.reciprocity, (term.law.parameter - law.parameter) / 5
    return max(of_memory, *map(abs, moves))


def typical_expectation(term: Term, means: PairMeans) -> float:
    """What the roles expect of an edge, if that matters to the urn; or else one."""
    return _on_sample(term, means).typical if term.memory.urn.bond_variance else 1.0


def chance_of_copying(term: Term, means: PairMeans) -> float:
    """That the pair of a typical edge copies its state, after one snapshot."""
    return term.memory.urn.chance_of_copying(typical_expectation(term, means))


class Fresh(NamedTuple):
    """Of some pairs."""

    edges: np.ndarray
    # Those less what a typical pair's past carries in, over the share that is left to the roles.
    # Where nothing changes it has the same mean, and a change shows in it at once.
    fresh: np.ndarray
    is_observed: np.ndarray


def without_pasts(
    term: Term, means: PairMeans, ends: tuple[np.ndarray, np.ndarray], by_time: Iterable[np.ndarray]
) -> Iterator[Fresh]:
    """From these pairs' edges at each snapshot in turn."""
    kappa = min(chance_of_copying(term, means), MOST_MEMORY)
    urn = Urn(kappa, bond_decay=term.memory.urn.bond_decay)
    tally = Tally(urn)
    for t, edges in enumerate(by_time):
        past, is_observed = tally.after(term.graph.clock.steps[t]), term.graph.is_observed(t, *ends)
        pull = urn.pull(np.zeros(1), past)
        yield Fresh(edges, (edges - pull * past.links) / (1 - pull * past.chances), is_observed)
        tally.observe(edges, edges, is_observed)


class OldTies(NamedTuple):
    """Shares of the edges whose pair was observed before."""

    kept: float  # that were there last time
    from_past: float  # that the urn puts down to their pair's past


def old_ties(term: Term, means: PairMeans) -> OldTies | None:
    last_state = replace(TieMemory.of(term.graph, 0.5), pasts=term.memory.pasts)
    links, chances, *_ = last_state.remembered(term.law, 0).of_edges
    if not chances.any():
        return None
    fit, urn = _on_sample(term, means), term.memory.urn
    past = fit.past(urn)
    shares = urn.pull(fit.expected, past) * past.links / fit.given(urn).clip(1e-300)
    counts = (fit.sample.edges > 0) & (past.chances > 0)
    kept = np.count_nonzero(links > 1e-9) / np.count_nonzero(chances)
    return OldTies(kept, float(shares[counts].sum() / max(counts.sum(), 1)))


def along_chains(term: Term, means: PairMeans, triples: Triples) -> np.ndarray:
    """The chances of a flat list of pairs that were never observed, each present at its own time.

    The roles give the chance that a pair would settle at. Where ties last long, it is still far
    from that: its chance follows from its first snapshot, and from how the roles have changed.
    """
    (t, i, j), (senders, receivers), urn = triples, term.graph.ends_present, term.memory.urn
    pairs, which = np.unique(i.astype(np.int64) * senders.shape[1] + j, return_inverse=True)
    i, j = np.divmod(pairs, senders.shape[1])
    found, tally = np.empty(len(t)), Tally(urn)
    for time, step in enumerate(term.graph.clock.steps[: t.max() + 1]):
        values, past = term.values(means, np.full(len(pairs), time), i, j), tally.after(step)
        p = term.law.probability(values)
        chances = p + urn.pull(term.law.expected(values), past) * (past.links - past.chances * p)
        found[t == time] = chances[which[t == time]]
        tally.observe(chances, chances, senders[time, i] & receivers[time, j])
    return found


def numbers_for_ties(term: Term, K: int) -> int:
    """That a fit holds: the sample, each edge's past, and what a sweep needs. An urn that is
    learned is taken to act if one edge in a hundred repeats its pair."""
    graph, memory = term.graph, term.memory
    total, acts = 0, memory.urn.acts
    if memory.is_free.any():
        sample = memory.pasts.sample
        repeats = sample.heaviest_before + sample.has_reverse * sample.reverse > 0
        acts |= bool(100 * np.count_nonzero(sample.edges * repeats) > (sample.edges > 0).sum())
        total = (2 * K + 40) * len(sample.edges)
    if acts:
        total += 4 * graph.n_sides * len(graph.outgoing)
    if acts and (memory.pasts.can_be_swept or not memory.pasts.attendance.is_even):
        total += 6 * graph.present.size * K
    if acts and memory.pasts.can_be_swept and term.effects is not None:
        columns = term.effects.design.columns
        n_times = max(column.n_times for column in columns)
        total += (len(columns) + 3) * n_times * graph.present.shape[1] ** 2
    return total
