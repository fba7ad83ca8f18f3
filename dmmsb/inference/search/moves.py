"""Moves that merge two roles, and use the role that is freed to split another.

A blockmodel of the edges between the roles, which needs no iteration, says which moves are worth
a try. The lower bound then judges them.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..estimate import GaussianEstimate
from ..likelihood import Likelihood
from ..means import Means
from ..solvers import WarmStart
from .agreement import tie_margin
from .flows import Flows, HalfFlows, label_cost
from .splits import halves

_LEAST_PROMISE = 2.0
_STANDS_OUT = 4.0  # a split does, if it gains so many times what the median one does
_SMALL = 1 / 3  # a role is, with this share of the median role's edges


class Move(NamedTuple):
    kept: int
    freed: int  # its members join `kept`
    split: int  # the second half of its members take the freed role


@dataclass
class Proposal:
    estimate: GaussianEstimate
    moves: list[Move]  # the most promising first; no two share a role
    in_first_half: np.ndarray  # (N, K)
    n_threads: int

    @classmethod
    def of(
        cls,
        estimate: GaussianEstimate,
        rng: np.random.Generator,
        n_threads: int,
        settles_for_tie: bool = False,
    ) -> Proposal:
        """With `settles_for_tie`, the best move is proposed unless it promises a clear loss."""
        graph, means = estimate.likelihood.graph, estimate.means
        seen = graph.degrees > 0
        memberships = means.memberships * seen[..., None]
        in_first_half = halves(graph, memberships, rng, n_threads)
        flows = Flows.of(graph, means, n_threads)
        split_gains = HalfFlows.of(graph, means, in_first_half, n_threads).split_gains(flows)

        # Each node has to be told its role once, however many snapshots it is seen in.
        usual = memberships.sum(axis=0) / np.maximum(seen.sum(axis=0), 1)[:, None]
        members, in_half = usual.sum(axis=0), np.einsum("nk,nk->k", usual, in_first_half)
        gains = graph.share * split_gains - label_cost(in_half, members - in_half)
        losses = graph.share * flows.merge_losses() - label_cost(members[:, None], members)
        n_edges = flows.edges.sum(axis=1)
        moves = _paired(gains, losses, n_edges, _LEAST_PROMISE)
        if settles_for_tie and not moves:
            moves = _paired(gains, losses, n_edges, -tie_margin(graph))[:1]
        if estimate.layout.independent and not moves:
            moves = _at_cost_of_smallest(gains, losses, n_edges)
        return cls(estimate, moves, in_first_half, n_threads)

    def start(self, moves: list[Move]) -> WarmStart:
        """The estimate after these moves."""
        old, layout = self.estimate, self.estimate.layout
        logits = old.q.mean[..., layout.logits] @ layout.to_centred.T
        usual_logits = old.prior.mean[:, None, layout.logits] @ layout.to_centred.T
        parents = np.arange(layout.n_roles)
        for kept, freed, split in moves:
            logits[..., kept] = np.logaddexp(logits[..., kept], logits[..., freed])
            own, first = logits[..., split].copy(), self.in_first_half[:, split]
            lacking = np.minimum(own, usual_logits[..., split])
            logits[..., split] = np.where(first, own, lacking)
            logits[..., freed] = np.where(first, lacking, own)
            parents[freed] = split
        states = old.q.mean.copy()
        states[..., layout.logits] = logits @ layout.from_all_logits.T
        shift = (states - old.q.mean).mean(axis=1)
        prior = replace(old.prior, mean=old.prior.mean + shift)
        prior = replace(prior, initial_mean=prior.initial_mean + shift[0])
        means = Means(*(self._shared_out(part, moves) for part in vars(old.means).values()))
        return WarmStart(means.memberships, self._likelihood(means, parents), states, prior)

    def _shared_out(self, by_role: np.ndarray, moves: list[Move]) -> np.ndarray:
        moved = by_role.copy()
        for kept, freed, split in moves:
            moved[..., kept] += moved[..., freed]
            moved[..., freed] = moved[..., split] * ~self.in_first_half[:, split]
            moved[..., split] *= self.in_first_half[:, split]
        return moved

    def _likelihood(self, means: Means, parents: np.ndarray) -> Likelihood:
        """Each entry of B is that of its parent roles, changed as the density of its block is."""
        terms, of_parents = [], np.ix_(parents, parents)
        for term in self.estimate.likelihood.terms:
            before, after = (
                Flows.of(term.graph, one, self.n_threads).densities()
                for one in (self.estimate.means, means)
            )
            inherited = term.compatibility.take(parents, axis=1).take(parents, axis=2)
            terms.append(term.with_compatibility(inherited * after / before[of_parents]))
        return Likelihood(terms)


def _paired(
    gains: np.ndarray, losses: np.ndarray, n_edges: np.ndarray, least_promise: float
) -> list[Move]:
    """The best splits with the cheapest merges, for as long as that promises enough."""
    K = len(gains)
    moves: list[Move] = []
    gains, losses = gains.copy(), np.where(np.tri(K, k=-1, dtype=bool), losses, np.inf)
    while 3 * (len(moves) + 1) <= K:
        # The best split may be of a role that the cheapest merge needs, so each has a turn first.
        options = [
            (gains[split] - _without(losses, [split]).min(), split)
            for split in np.argsort(-gains, kind="stable")[:3]
        ]
        promise, split = max(options)
        if promise < least_promise:
            break
        pair = divmod(int(_without(losses, [split]).argmin()), K)
        freed, kept = sorted(pair, key=lambda role: n_edges[role])
        moves.append(Move(kept, freed, int(split)))
        gains[list(moves[-1])], losses = -np.inf, _without(losses, list(moves[-1]))
    return moves


def _at_cost_of_smallest(gains: np.ndarray, losses: np.ndarray, n_edges: np.ndarray) -> list[Move]:
    """A split that stands out, paid for by a small role, whatever its merge seems to lose.

    One of many roles may be spread thinly over members of all the others. They would take it
    over between them, at far less cost than the blockmodel puts on a merge with any one.
    """
    split, freed = int(gains.argmax()), int(n_edges.argmin())
    stands_out = gains[split] > _STANDS_OUT * max(np.median(gains), _LEAST_PROMISE)
    if split == freed or not stands_out or n_edges[freed] > _SMALL * np.median(n_edges):
        return []
    partners = np.setdiff1d(np.arange(len(gains)), [split, freed])
    return [Move(int(partners[losses[freed, partners].argmin()]), freed, split)]


def _without(losses: np.ndarray, roles: list[int]) -> np.ndarray:
    """With no merge of these roles left."""
    left = losses.copy()
    left[roles] = left[:, roles] = np.inf
    return left
