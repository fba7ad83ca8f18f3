"""Draws a term's edges among its observed pairs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..network.graph import Graph
from .laws import Law
from .pair_columns import Same
from .pair_effects import PairEffects
from .pair_sums import subsets
from .sampling import Events, check_draws, in_batches, tallied
from .states import PairMeans
from .term import Term
from .urn import Tally, Urn

Edges = tuple[np.ndarray, np.ndarray]  # sources and targets


def drawn_edges(
    term: Term, means: PairMeans, states: Iterable[PairMeans], rng: np.random.Generator
) -> list[Edges]:
    """Of each snapshot, from states that were drawn for each in turn. They have these means."""
    laws = list(map(term.law.after, term.memory.chances))
    drawn = [_fresh_edges(term, laws[t], t, own, rng) for t, own in enumerate(states)]
    if term.memory.urn.acts:

        def values(t: int, i: np.ndarray, j: np.ndarray) -> np.ndarray:
            return term.values(means, np.full(len(i), t), i, j)

        drawn = with_bonds(drawn, term.memory.urn, laws, term.graph, values, rng)
    return [(i, j) for i, j, _ in drawn]


def _fresh_edges(
    term: Term, law: Law, t: int, drawn: PairMeans, rng: np.random.Generator
) -> Events:
    """Among the observed pairs of snapshot t, from states drawn for it."""
    present, clock = term.graph.present[t, :, None], term.graph.clock
    u, v = (end * present for end in term.ends(drawn))
    B = clock.levels[t] * term.compatibility[t]

    def between(u: np.ndarray, v: np.ndarray) -> Events:
        if term.effects is None:
            return law.draw(u, B, v, term.graph.directed, rng)
        effects = term.effects.among(term.graph.present[t], t)
        return poisson_events(effects, u @ (law.event_share * B), v, rng)

    if clock.timing:
        windows = zip(clock.timing[0][t].T, clock.timing[-1][t].T, strict=True)
        i, j, n = np.hstack([between(u * sent[:, None], v * got[:, None]) for sent, got in windows])
        i, j, n = tallied(i.repeat(n), j.repeat(n), len(u), term.graph.directed)
    else:
        i, j, n = between(u, v)
    observed = ~term.graph.unobserved.has(t, i, j)
    return i[observed], j[observed], n[observed]


def with_bonds(
    fresh: Sequence[Events],
    urn: Urn,
    laws: Sequence[Law],
    graph: Graph,
    values: Callable[[int, np.ndarray, np.ndarray], np.ndarray],
    rng: np.random.Generator,
) -> list[Events]:
    """Each snapshot's counts under an urn, from the bursts that the roles alone gave it. The graph
    says what is observed. No pair can link unless it, or its reverse, is among those."""
    N, found, tally = graph.present.shape[1], [], Tally(urn)
    i, j, _ = np.hstack(fresh)
    keys = np.unique(np.append(i * N + j, j * N + i) if graph.has_reverse_ties else i * N + j)
    i, j = np.divmod(keys, N)
    mirror = np.searchsorted(keys, j * N + i) if graph.has_reverse_ties else np.arange(len(keys))

    def mixed(law: Law, bursts: np.ndarray, share: np.ndarray, mean: np.ndarray) -> np.ndarray:
        """With this share of a pair's draw made at another mean."""
        if law.counts:
            return rng.binomial(bursts, 1 - share) + rng.poisson(law.event_share * share * mean)
        lots = rng.random(len(keys))
        return np.where(lots < share, lots < share * mean, bursts > 0).astype(np.int64)

    for t, ((a, b, n), law, step) in enumerate(zip(fresh, laws, graph.clock.steps, strict=True)):
        bursts, past = np.zeros(len(keys), dtype=np.int64), tally.after(step)
        bursts[np.searchsorted(keys, a * N + b)] = n
        expected = law.expected(values(t, i, j)) if urn.bond_variance or law.shape else np.zeros(1)
        share = (urn.pull(expected, past) * past.chances).clip(0, 1)
        is_observed = graph.is_observed(t, i, j)
        bursts = is_observed * mixed(law, bursts, share, past.links / past.chances.clip(1e-300))
        means = urn.given(expected, past)
        counts, both = law.counts_of(bursts, means, rng), is_observed & is_observed[mirror]
        if urn.reciprocity:
            lots = rng.random(len(keys))
            following = mixed(law, bursts, np.array(urn.reciprocity), counts[mirror])
            following = law.counts_of(
                following, means + urn.reciprocity * (counts[mirror] - means), rng
            )
            counts = np.where(both & (lots < lots[mirror]), following, counts)
        tally.observe(counts, np.where(both, counts[mirror], counts), is_observed)
        found.append((i[counts > 0], j[counts > 0], counts[counts > 0]))
    return found


def poisson_events(
    effects: PairEffects, u: np.ndarray, v: np.ndarray, rng: np.random.Generator
) -> Events:
    """A pair's count is Poisson(w_ij u_i′ v_j), for features (N, K). The effects are of one
    snapshot, as `PairEffects.among` gives them. It visits all pairs only if it must."""
    design, N = effects.design, len(u)
    present, directed = design.graph.present[0, :, None], design.graph.directed
    u, v = u * present, v * present

    def pair_by_pair(i: np.ndarray, j: np.ndarray) -> Events:
        wanted = design.graph.is_pair(i, j) if directed else i < j
        i, j = i[wanted].astype(np.int64), j[wanted].astype(np.int64)
        rates = effects.values(u, v, i, j)
        check_draws(rates.sum())
        counts = rng.poisson(rates)
        return i[counts > 0], j[counts > 0], counts[counts > 0]

    if design.is_swept:
        parts = [pair_by_pair(i, j) for i, j in in_batches(*design.graph.ends_among(np.arange(N)))]
    else:
        i, j = _by_category(effects, u, v, rng)
        i, j, counts = tallied(i, j, N, directed)
        is_plain = ~design.sparse_pairs.has(0, i, j)
        listed = pair_by_pair(*design.sparse_pairs.triples()[1:])
        parts = [(i[is_plain], j[is_plain], counts[is_plain]), listed]
    i, j, counts = map(np.concatenate, zip(*parts, strict=True))
    return i, j, counts


def _by_category(
    effects: PairEffects, u: np.ndarray, v: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The ends of each event, as if every sparse column were zero.

    The terms of `ByCategory` that raise a rate each add events. Those that lower it thin them.
    """
    design, ends = effects.design, []
    s, r = design.node_factors(effects.coefficients)
    u, v = u * s[0] * np.exp(effects.log_level) * design.graph.share, v * r[0]
    same = [
        (column, beta)
        for column, beta in zip(design.columns, effects.coefficients, strict=True)
        if isinstance(column, Same)
    ]
    rises = np.expm1([beta for _, beta in same if beta > 0])
    for mask, groups in subsets(
        [column for column, beta in same if beta > 0], design.times, len(u)
    ):
        for sent, received in zip(rises[mask].prod() * u.T, v.T, strict=True):
            ends.append(_within_groups(groups[0], sent, received, rng))
    i, j = np.concatenate(ends, axis=1)
    logs = sum(min(beta, 0) * column.at(design.times[0], i, j) for column, beta in same)
    stays = rng.random(len(i)) < np.exp(logs)
    return i[stays], j[stays]


def _within_groups(
    groups: np.ndarray, sent: np.ndarray, received: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Events (2, n) at the rate sent_i received_j between the nodes of each group."""
    order = np.argsort(groups, kind="stable")
    totals = np.bincount(groups, received)
    rates = sent * totals[groups]
    check_draws(rates.sum())
    i = np.repeat(np.arange(len(groups)), rng.poisson(rates))
    # In this order, the shares of each group fill an interval of length one.
    ends = (received / np.maximum(totals, 1e-300)[groups])[order].cumsum()
    last = np.bincount(groups).cumsum() - 1
    places = np.searchsorted(ends, ends[last[groups[i]]] - rng.random(len(i)))
    first = np.append(0, last[:-1] + 1)
    return np.array([i, order[np.maximum(places, first[groups[i]])]])
