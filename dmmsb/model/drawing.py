"""Draws a term's edges among its observed pairs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from .memory import TieMemory
from .pair_columns import Same
from .pair_effects import PairEffects
from .pair_sums import subsets
from .pasts import N_GAPS
from .sampling import Events, after_copying, check_draws, in_batches, tallied
from .states import PairMeans
from .term import Term

Edges = tuple[np.ndarray, np.ndarray]  # sources and targets


def drawn_edges(term: Term, states: Iterable[PairMeans], rng: np.random.Generator) -> list[Edges]:
    """Of each snapshot, from states that were drawn for each in turn."""
    fresh = (_fresh_edges(term, t, drawn, rng) for t, drawn in enumerate(states))
    return list(_lasting(term.memory, fresh, rng))


def _fresh_edges(
    term: Term, t: int, drawn: PairMeans, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Sources and targets among the observed pairs of snapshot t, from states drawn for it."""
    present, clock = term.graph.present[t, :, None], term.graph.clock
    u, v = (end * present for end in term.ends(drawn))
    B = clock.levels[t] * term.compatibility[t]

    def between(u: np.ndarray, v: np.ndarray) -> Edges:
        if term.effects is None:
            return term.law.draw(u, B, v, term.graph.directed, rng)
        effects = term.effects.among(term.graph.present[t], t)
        return poisson_events(effects, u @ (term.law.event_share * B), v, rng)[:2]

    if clock.timing:
        windows = zip(clock.timing[0][t].T, clock.timing[-1][t].T, strict=True)
        i, j = np.hstack([between(u * sent[:, None], v * got[:, None]) for sent, got in windows])
        i, j, _ = tallied(i, j, len(u), term.graph.directed)
    else:
        i, j = between(u, v)
    observed = ~term.graph.unobserved.has(t, i, j)
    return i[observed], j[observed]


def _lasting(
    memory: TieMemory, drawn: Iterable[Edges], rng: np.random.Generator
) -> Iterator[Edges]:
    """Each snapshot in turn, in which a pair that does not copy its last state is as `drawn`."""
    if not memory.strength:
        yield from drawn
        return
    graph, N = memory.pasts.graph, memory.pasts.graph.present.shape[1]
    linked = np.empty(0, dtype=np.int64)  # keys of the pairs whose last state is an edge
    for t, (i, j) in enumerate(drawn):
        is_observed = graph.is_observed(t, *np.divmod(linked, N))
        old, new = linked[is_observed], i * N + j
        of_old, of_new = (_chances(memory, t, keys) for keys in (old, new))
        is_copied, stands = after_copying(old, new, (of_old, of_new), rng)
        edges = np.concatenate([old[is_copied], new[stands]])
        linked = np.concatenate([linked[~is_observed], edges])
        yield np.divmod(edges, N)


def _chances(memory: TieMemory, t: int, keys: np.ndarray) -> np.ndarray:
    """That each pair copies its last state."""
    graph = memory.pasts.graph
    i, j = np.divmod(keys, graph.present.shape[1])
    chances = np.zeros(len(keys))
    for gap in range(min(t, N_GAPS - 1), 0, -1):  # the shortest is written last
        chances[graph.is_observed(t - gap, i, j)] = memory.strength ** memory.pasts.elapsed[t, gap]
    return chances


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
