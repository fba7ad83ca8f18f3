"""An urn on one graph: what it does to the sums over all pairs.

Where pairs are few beside the edges, each is visited with its own past. Otherwise c1 is zero, and a
non-edge's slope owes nothing to its past edges. The kernels then take B times the snapshot's mean
chance of a fresh draw, and only the edges need their pasts.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import ceil, log
from typing import NamedTuple

import numpy as np

from .._native.ties import BondSums, Remembered, bond_sweep, remember_edges
from .._saved import Saved
from ..network.graph import Graph
from .edge_terms import KernelUrn, NonEdges, Recall
from .laws import Law
from .pasts import Pasts
from .states import PairMeans
from .urn import MOST_MEMORY, PairPast, Tally, Urn

_FORGOTTEN, _LONGEST_PRELUDE = 0.02, 32


class Exposures(NamedTuple):
    """The share of its own value that a pair is exposed to, where pairs differ in that."""

    by_pattern: np.ndarray  # (T, patterns), as `Attendance` has them
    fresh: np.ndarray  # (T,): the mean over a snapshot's pairs


@dataclass(frozen=True)
class TieMemory:
    pasts: Pasts
    urn: Urn
    learns_memory: bool = False
    learns_reciprocity: bool = False
    only_copies: bool = False  # whether κ is all that is learned
    _remembered: dict[int, Remembered] = field(default_factory=dict, init=False)  # by side

    @classmethod
    def of(cls, graph: Graph, kappa: float | None, reciprocity: float | None = 0.0) -> TieMemory:
        """None says to learn it."""
        urn = Urn(kappa or 0.0, reciprocity=reciprocity or 0.0)
        learns_memory = kappa is None and len(graph.present) > 1
        learns_reciprocity = reciprocity is None and graph.has_reverse_ties
        return cls(Pasts(graph, len(graph.present)), urn, learns_memory, learns_reciprocity)

    @property
    def is_free(self) -> np.ndarray:
        """For each of the urn's fields, whether it is learned."""
        graph = self.pasts.graph
        of_memory = True, self.pasts.can_be_swept, len(graph.present) > 2, graph.has_reverse_ties
        is_free = np.append(np.array(of_memory) & self.learns_memory, self.learns_reciprocity)
        is_free[1:] &= not self.only_copies
        return is_free

    @property
    def is_swept(self) -> bool:
        return self.urn.acts and (self.pasts.can_be_swept or self.urn.bond_variance > 0)

    @cached_property
    def _by_pattern(self) -> np.ndarray:
        return (1 - self.urn.reciprocity / 2) * self.pasts.attendance.fresh_by_pattern(self.urn)

    @cached_property
    def fresh(self) -> np.ndarray:
        """The share of its value that a pair is exposed to, (T,). Where pairs are swept it is only
        a scale, which the kernels divide out again."""
        urn, pasts = self.urn, self.pasts
        if not urn.remembers:
            return np.full(len(pasts.graph.present), 1 - urn.reciprocity / 2)
        if not self.is_swept:
            return pasts.attendance.mean(self._by_pattern)
        pull = urn.pull(np.zeros(1), self.usual_past)
        return (1 - urn.reciprocity / 2) * (1 - self.usual_past.chances * pull)

    @cached_property
    def usual_past(self) -> PairPast:
        """(T,): of a pair that is observed whenever any is, and never links."""
        pasts, tally, nothing = self.pasts, Tally(self.urn), np.zeros(1)
        found, is_held = [], pasts.whole.n_present > 0
        for t in range(pasts.period):
            found.append(tally.after(pasts.whole.clock.steps[t]))
            tally.observe(nothing, nothing, is_held[t : t + 1])
        every = np.tile(np.array(found)[..., 0], (len(is_held) // pasts.period, 1))
        return PairPast(*every[pasts.n_earlier :].T)

    @property
    def chances(self) -> np.ndarray:
        """(T,): how often a pair has usually been observed, as far as it remembers."""
        if not self.urn.remembers:
            return np.zeros(len(self.pasts.graph.present))
        return self.usual_past.chances * self.urn.fade**self.usual_past.idle

    def for_kernel(self, law: Law) -> KernelUrn:
        urn, dispersions = self.urn, law.for_kernel(len(self.pasts.graph.present))
        terms = urn.constant, urn.bond_variance, urn.reciprocity, dispersions
        return KernelUrn(law.is_rate, law.counts, self.is_swept, *terms)

    def remembered(self, law: Law, side: int, n_threads: int = 1) -> Remembered:
        """Without the prelude."""
        if side not in self._remembered:
            pasts, first = self.pasts, self.pasts.n_earlier
            arguments = pasts.forgetting(self.urn), self.for_kernel(law), pasts.partners
            of_edges, *sums = remember_edges(*arguments, side, n_threads)
            own = np.ascontiguousarray(of_edges[:, pasts.whole.edges[side].sizes()[:first].sum() :])
            self._remembered[side] = Remembered(own, *(one[first:] for one in sums))
        return self._remembered[side]

    def recall(self, law: Law, n_threads: int) -> Recall | None:
        if not self.urn.acts:
            return None
        sides = range(self.pasts.graph.n_sides)
        of_edges = [self.remembered(law, side, n_threads).of_edges for side in sides]
        return Recall(of_edges, self.for_kernel(law), self.fresh)

    def sweep(
        self,
        law: Law,
        means: PairMeans,
        B: np.ndarray,
        factors: tuple[np.ndarray | None, np.ndarray | None],
        n_threads: int,
    ) -> BondSums:
        """B is that of the kernels. `factors` are those of all pairs, and each snapshot's time."""
        forgetting, timing = self.pasts.forgetting(self.urn), self.pasts.graph.clock.timing
        u, v, urn = np.ascontiguousarray(means.senders), means.receivers, self.for_kernel(law)
        return bond_sweep(forgetting, urn, u, B, v, self.fresh, timing, *factors, n_threads)

    # Where pairs are not swept

    @property
    def exposures(self) -> Exposures | None:
        if not self.urn.remembers or self.pasts.attendance.is_even:
            return None
        return Exposures(self._by_pattern, self.fresh)

    def total_carried(self, law: Law, n_threads: int) -> np.ndarray | float:
        """(T,): what pasts and reverse ties alone take from the non-edges' log-likelihood."""
        if not self.urn.acts:
            return 0.0
        own, eta, graph = self.remembered(law, 0, n_threads), self.urn.reciprocity, self.pasts.graph
        of_pasts, reverse = 1 - eta / 2, own.of_edges[-1]
        if law.counts:
            of_reverse = replace(graph.outgoing, weight=graph.outgoing.weights() * (reverse >= 0))
            return law.event_share * (of_pasts * own.carried + eta / 2 * of_reverse.totals())
        # Under a law of rates the edges too have been counted as non-edges.
        is_mirrored = reverse >= 0 if law.is_rate else reverse == 0
        n_mirrored = replace(graph.outgoing, weight=is_mirrored).totals() if eta else 0
        hazards = own.of_non_edges + law.is_rate * own.of_ties
        return of_pasts * hazards - np.log1p(-eta) / 2 * n_mirrored

    def corrected(
        self, non_edges: NonEdges, law: Law, means: PairMeans, B: np.ndarray, n_threads: int
    ) -> NonEdges:
        """For what is carried, and for who attended. B is that of the kernels."""
        swept = list(non_edges.swept)
        log_likelihood = non_edges.log_likelihood - self.total_carried(law, n_threads)
        if (exposures := self.exposures) is not None:
            attendance, partners = self.pasts.attendance, (means.receivers, means.senders)
            for side in range(self.pasts.graph.n_sides):
                excess = attendance.excess(partners[side], *exposures)
                excess *= attendance.present[..., None]
                if side == 0:
                    log_likelihood -= np.einsum("tkl,tkl->t", B, means.senders.mT @ excess)
                swept[side] = np.add(excess, swept[side], out=excess)
        return non_edges._replace(swept=tuple(swept), log_likelihood=log_likelihood)

    # For other data

    def continued(self, earlier: TieMemory, is_held: bool) -> TieMemory:
        """What is held is taken over even where these edges could not have taught it."""
        urn = earlier.urn
        if not self.pasts.can_be_swept and urn.bond_variance:
            kappa = min(urn.chance_of_copying(self.pasts.graph.density), MOST_MEMORY)
            urn = urn._replace(tie_memory=kappa, bond_variance=0.0)
        if not is_held:
            urn = Urn(*np.where(self.is_free, urn, self.urn).tolist())
        return replace(self, urn=urn)

    def after(self, earlier: TieMemory, places: np.ndarray) -> TieMemory:
        """For a graph that carries an earlier one on: see `Pasts.after`."""
        decay = min(self.urn.bond_decay, 0.99)
        reach = ceil(log(_FORGOTTEN) / log(decay)) if decay else 0
        pasts = self.pasts.after(earlier.pasts, places, min(reach, _LONGEST_PRELUDE))
        return replace(self, pasts=pasts)

    def on(self, graph: Graph) -> TieMemory:
        """For another graph with the same snapshots, some of them, or all several times over."""
        period = min(self.pasts.period - self.pasts.n_earlier, len(graph.present))
        return replace(self, pasts=Pasts(graph, period))

    def restored(self, saved: Saved) -> TieMemory:
        return replace(self, urn=Urn.restored(saved))
