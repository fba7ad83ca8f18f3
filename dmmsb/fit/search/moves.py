"""Moves that merge two roles, and use the role that is freed to split another.

A blockmodel of the edges between the roles, which needs no iteration, says which moves are worth
a try. The lower bound then judges them.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...model.likelihood import Likelihood
from ...model.prior import Prior
from ...model.states import Means
from ...network.graph import Graph
from ..estimate import GaussianEstimate, GaussianMode
from ..solver import WarmMode, WarmStart
from ..variational.collapsed import Collapsed
from .flows import Flows, HalfFlows, label_cost
from .judging import tie_margin
from .splits import halves, two_mode_halves

_LEAST_PROMISE = 2.0


class Move(NamedTuple):
    kept: int
    freed: int  # its members join `kept`
    split: int  # the second half of its members take the freed role
    mode: int = 0


class Prospects(NamedTuple):
    """Of one mode's roles."""

    in_first_half: np.ndarray  # (N, K); (T, N, K) if the nodes are slots
    gains: np.ndarray  # (K,): of a split
    losses: np.ndarray  # (K, K): of a merge
    n_edges: np.ndarray  # (K,)


def prospects(
    estimate: GaussianEstimate, mode: int, passes: bool, rng: np.random.Generator, n_threads: int
) -> Prospects:
    """The relations' gains and losses add up."""
    graph, means = estimate.likelihood.graph, [one.means for one in estimate.modes]
    seen = graph.by_mode[mode].degrees > 0
    memberships = means[mode].memberships * seen[..., None]
    if graph.is_two_mode:
        in_half = two_mode_halves(graph, mode, memberships, passes, rng, n_threads)
    else:
        in_half = halves(graph, memberships, rng, n_threads)
    by_term = [_changes(one, means, mode, in_half, n_threads) for one in estimate.likelihood.graphs]
    gains, losses, n_edges = (np.sum(parts, axis=0) for parts in zip(*by_term, strict=True))

    # Each node has to be told its role once, however many snapshots it is seen in.
    usual = memberships
    if not passes:
        usual = memberships.sum(axis=0) / np.maximum(seen.sum(axis=0), 1)[:, None]
    members, n_in_half = (
        one.reshape(-1, len(gains)).sum(axis=0) for one in (usual, usual * in_half)
    )
    gains = graph.share * gains - label_cost(n_in_half, members - n_in_half)
    losses = graph.share * losses - label_cost(members[:, None], members)
    return Prospects(in_half, gains, losses, n_edges)


def _changes(
    graph: Graph, means: list[Means], mode: int, in_half: np.ndarray, n_threads: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What splits gain and merges lose in one relation, and each role's edges in it."""
    flows = Flows.of(graph, means, n_threads)
    if not graph.is_two_mode:
        gains = HalfFlows.of(graph, means[0], in_half, n_threads).split_gains(flows)
        return gains, flows.merge_losses(), flows.edges.sum(axis=1)
    halved = list(means)
    halved[mode] = Means(means[mode].memberships * in_half, means[mode].features * in_half)
    half = Flows.of(graph, halved, n_threads)
    if mode:
        flows, half = flows.transposed(), half.transposed()
    return flows.row_split_gains(half), flows.row_merge_losses(), flows.edges.sum(axis=1)


@dataclass
class Proposal:
    estimate: GaussianEstimate
    moves: list[Move]  # the most promising of each mode first; no two share a role
    in_first_half: dict[int, np.ndarray]  # by mode
    n_threads: int

    @classmethod
    def of(
        cls,
        solver: Collapsed,
        estimate: GaussianEstimate,
        rng: np.random.Generator,
        settles_for_tie: bool = False,
    ) -> Proposal:
        """With `settles_for_tie`, the best move is proposed unless it promises a clear loss."""
        n_threads = solver.resources.n_threads
        ranked, in_first_half = [], {}
        for mode, population in enumerate(solver.density.populations):
            if population.layout.n_roles < 3:
                continue
            in_first_half[mode], *scores = prospects(
                estimate, mode, population.passes, rng, n_threads
            )
            gains, losses, n_edges = scores
            moves = _paired(gains, losses, n_edges, _LEAST_PROMISE)
            if settles_for_tie and not moves:
                moves = _paired(gains, losses, n_edges, -tie_margin(solver.graph))[:1]
            ranked += [(rank, move._replace(mode=mode)) for rank, move in enumerate(moves)]
        moves = [move for _, move in sorted(ranked)]
        return cls(estimate, moves, in_first_half, n_threads)

    def roles_in(self, moves: list[Move]) -> list[np.ndarray]:
        """By mode."""
        return [
            np.array([role for move in moves if move.mode == mode for role in move[:3]], dtype=int)
            for mode in range(len(self.estimate.modes))
        ]

    def start(self, moves: list[Move]) -> WarmStart:
        """The estimate after these moves."""
        modes, means, parents = [], [], []
        for position, old in enumerate(self.estimate.modes):
            own = [move for move in moves if move.mode == position]
            means.append(Means(*(self._shared_out(part, own) for part in vars(old.means).values())))
            modes.append(WarmMode(means[-1].memberships, *self._moved(old, own)))
            parents.append(np.arange(old.layout.n_roles))
            parents[-1][[move.freed for move in own]] = [move.split for move in own]
        return WarmStart(modes, inherited_likelihood(self.estimate, means, parents, self.n_threads))

    def _moved(self, old: GaussianMode, moves: list[Move]) -> tuple[np.ndarray, Prior]:
        """The states and their prior."""
        layout = old.layout
        logits = layout.centred_logits(old.q.mean)
        usual_logits = layout.centred_logits(old.prior.mean[:, None])
        for kept, freed, split, mode in moves:
            logits[..., kept] = np.logaddexp(logits[..., kept], logits[..., freed])
            logits[..., split], logits[..., freed] = split_logits(
                logits[..., split], usual_logits[..., split], self.in_first_half[mode][..., split]
            )
        states = old.q.mean.copy()
        states[..., layout.logits] = logits @ layout.from_all_logits.T
        shift = (states - old.q.mean).mean(axis=1)
        mean, initial_mean = old.prior.mean + shift, old.prior.initial_mean + shift[0]
        return states, replace(old.prior, mean=mean, initial_mean=initial_mean)

    def _shared_out(self, by_role: np.ndarray, moves: list[Move]) -> np.ndarray:
        moved = by_role.copy()
        for kept, freed, split, mode in moves:
            moved[..., kept] += moved[..., freed]
            moved[..., freed] = moved[..., split] * ~self.in_first_half[mode][..., split]
            moved[..., split] *= self.in_first_half[mode][..., split]
        return moved


def inherited_likelihood(
    estimate: GaussianEstimate, means: list[Means], parents: list[np.ndarray], n_threads: int
) -> Likelihood:
    """For new roles with these means, by mode. Each entry of B is that of its parent roles, changed
    as the density of its block is."""
    terms, of_parents = [], np.ix_(parents[0], parents[-1])
    for term in estimate.likelihood.terms:
        before, after = (
            Flows.of(term.graph, one, n_threads).densities()
            for one in ([mode.means for mode in estimate.modes], means)
        )
        inherited = term.compatibility.take(parents[0], axis=1).take(parents[-1], axis=2)
        terms.append(replace(term, compatibility=inherited * after / before[of_parents]))
    return estimate.likelihood.with_terms(terms)


def split_logits(
    own: np.ndarray, usual: np.ndarray, in_first_half: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Of each half of a role. A node has at most the usual logit for the half that it is not in."""
    lacking = np.minimum(own, usual)
    return np.where(in_first_half, own, lacking), np.where(in_first_half, lacking, own)


def _paired(
    gains: np.ndarray, losses: np.ndarray, n_edges: np.ndarray, least_promise: float
) -> list[Move]:
    """The best splits with the cheapest merges, for as long as that promises enough. A merge of
    roles that share members can seem to gain, but that is no reason to split another."""
    K = len(gains)
    moves: list[Move] = []
    gains = gains.copy()
    losses = np.where(np.tri(K, k=-1, dtype=bool), losses, np.inf)
    while 3 * (len(moves) + 1) <= K:
        # The best split may be of a role that the cheapest merge needs, so each has a turn first.
        options = [
            (gains[split] - max(without_merges(losses, [split]).min(), 0), split)
            for split in np.argsort(-gains, kind="stable")[:3]
        ]
        promise, split = max(options)
        if promise < least_promise:
            break
        pair = divmod(int(without_merges(losses, [split]).argmin()), K)
        freed, kept = sorted(pair, key=lambda role: n_edges[role])
        moves.append(Move(kept, freed, int(split)))
        gains[[kept, freed, split]], losses = -np.inf, without_merges(losses, [kept, freed, split])
    return moves


def without_merges(losses: np.ndarray, roles: list[int]) -> np.ndarray:
    """With no merge of these roles left."""
    left = losses.copy()
    left[roles] = left[:, roles] = np.inf
    return left
