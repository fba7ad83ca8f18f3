"""κ, what it does to the likelihood, and how it is learned.

After a gap of g units of time a pair copies its state with probability k = κ^g, and is otherwise
drawn afresh. Nearly all pairs are non-edges that were non-edges before, so the kernels take B times
the snapshot's mean of 1 - k, and only listed pairs need anything else.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from .._native.ties import UNOBSERVED, add_exceptions
from .._saved import Arrays, Saved
from ..network.graph import Graph
from .climbing import climb, faded
from .edge_terms import NonEdges, Recall
from .laws import Law
from .pasts import N_GAPS, Before, Exceptions, Pasts
from .states import PairMeans

MOST_MEMORY = 0.999
_NEGLIGIBLE = 0.005


class Exposures(NamedTuple):
    """The share of its own value that a pair is exposed to, under a law of rates."""

    by_past: np.ndarray  # (T, pasts)
    fresh: np.ndarray  # (T,): the mean over a snapshot's pairs
    exceptions: list[Exceptions]  # by side

    def changes(self, side: int) -> np.ndarray:
        """For each exception, its exposure less the one that attendance gave it."""
        listed = self.exceptions[side]
        table = np.zeros((len(self.fresh), UNOBSERVED + 1, N_GAPS))
        table[:, :UNOBSERVED] = self.by_past[..., None] - self.by_past[:, None, ::2]
        firsts = np.repeat(np.arange(len(table)) * table[0].size, listed.pairs.sizes())
        return table.take(firsts + (listed.past * np.uint8(N_GAPS) + listed.assumed_gap))


@dataclass(frozen=True)
class TieMemory:
    pasts: Pasts
    strength: float  # κ
    is_learned: bool

    @classmethod
    def of(cls, graph: Graph, strength: float | None) -> TieMemory:
        """None says to learn it."""
        return cls(Pasts(graph, len(graph.present)), strength or 0.0, strength is None)

    @cached_property
    def fresh(self) -> np.ndarray:
        """The mean chance that a pair is drawn afresh, (T,)."""
        if not self.strength:
            return np.ones(len(self.pasts.graph.present))
        return np.einsum("tg,tg->t", self.pasts.attendance.gap_shares, 1 - self._kept)

    @cached_property
    def _kept(self) -> np.ndarray:
        """k, (T, gaps)."""
        return self.strength**self.pasts.elapsed

    def _by_past(self, law: Law) -> tuple[np.ndarray, np.ndarray]:
        """What is carried, and the exposure, each (T, pasts)."""
        exposure = (1 - self._kept).repeat(2, axis=1)
        carried = np.zeros(exposure.shape)
        carried[:, 1::2], exposure[:, 1::2] = law.after_a_tie(self._kept)
        return carried, exposure

    def recall(self, law: Law) -> Recall | None:
        if not self.strength:
            return None
        return Recall(self.pasts.of_edges, *self._by_past(law), self.fresh)

    def exposures(self, law: Law) -> Exposures | None:
        if not self.strength:
            return None
        by_past = self._by_past(law)[1]
        return Exposures(by_past, self.fresh, self.pasts.exceptions(law.former_ties))

    def total_carried(self, law: Law) -> np.ndarray | float:
        """(T,). Under a law of rates this is part of the rate, whether or not an edge follows."""
        if not (self.strength and law.is_rate):
            return 0.0
        return np.einsum("tg,tg->t", self.pasts.counts_before, self._by_past(law)[0][:, 1::2])

    def corrected(
        self, non_edges: NonEdges, law: Law, means: PairMeans, B: np.ndarray, n_threads: int
    ) -> NonEdges:
        """For pairs whose past is not the usual one. B is that of the kernels."""
        if not self.strength:
            return non_edges
        attendance, exposure = self.pasts.attendance, self._by_past(law)[1]
        swept = list(non_edges.swept)
        log_likelihood = non_edges.log_likelihood - self.total_carried(law)
        ends = means.senders, means.receivers
        for side, listed in enumerate(self.pasts.exceptions(law.former_ties)):
            own, partners = ends[side], ends[1 - side]
            if not attendance.is_even:
                excess = attendance.excess(partners, exposure[:, ::2], self.fresh)
                excess *= attendance.present[..., None]
                if side == 0:
                    log_likelihood -= np.einsum("tkl,tkl->t", B, own.mT @ excess)
                swept[side] = np.add(excess, swept[side], out=excess)
            if len(listed.pairs):
                if swept[side].shape != partners.shape:
                    swept[side] = swept[side].repeat(own.shape[1], axis=1)
                log_likelihood += add_exceptions(
                    *listed,
                    own=own,
                    partners=partners,
                    compatibility=np.ascontiguousarray(B.mT) if side else B,
                    exposure=exposure,
                    fresh=self.fresh,
                    is_expanded=law.is_expanded,
                    wants_log_likelihood=side == 0,
                    swept=swept[side],
                    n_threads=n_threads,
                )
        n_sides = self.pasts.graph.n_sides
        return non_edges._replace(swept=tuple(swept[:n_sides]), log_likelihood=log_likelihood)

    def given_pasts(self, law: Law, before: Before, values: np.ndarray) -> np.ndarray:
        """The values of some pairs, given their pasts."""
        return _given_pasts(law, self.strength, before, values)

    def chance_after(
        self, law: Law, t: int, gaps: np.ndarray, chances: np.ndarray, values: np.ndarray
    ) -> np.ndarray:
        """Of an edge at snapshot t, for pairs with these values that had these chances of one so
        many snapshots ago. A gap of zero means that they have no past."""
        gaps = np.where(gaps < N_GAPS, gaps, 0)
        if law.counts:  # the count before is not known, so the pair is taken to copy it or not
            kept = self._kept[t, gaps]
            return kept * chances + (1 - kept) * law.probability(values)
        either = (
            Before(2 * gaps + tie, np.array(tie), self.pasts.elapsed[t, gaps]) for tie in (0, 1)
        )
        without, with_tie = (law.probability(self.given_pasts(law, one, values)) for one in either)
        return without + chances * (with_tie - without)

    def missed_events(self, law: Law, values: np.ndarray) -> np.ndarray:
        """For `pasts.ties`, which have these values, and all the edges that they stand for."""
        before, n_edges = self.pasts.ties.before, len(self.pasts.graph.outgoing)
        missed = law.missed_events(self.strength**before.elapsed, before.past % 2, values)
        return missed * (n_edges / len(values))

    @property
    def can_change(self) -> bool:
        """κ is at most the share of ties that are kept."""
        if not self.is_learned:
            return False
        tally = self.pasts.tally
        return bool(tally.n_kept > _NEGLIGIBLE * tally.n)

    def refitted(self, law: Law, values: np.ndarray) -> TieMemory:
        """With the κ under which `pasts.former_ties`, with these values, are likeliest.

        The other pairs would tell it only from how the density has changed since the start.
        """
        sample = self.pasts.former_ties
        counts, before, weights = sample.counts, sample.before, sample.weights

        def likelihood(log_odds: float) -> float:
            given = _given_pasts(law, expit(log_odds), before, values)
            return float(weights @ law.log_weights(counts, given))

        found = climb(likelihood, *logit([self.strength, _NEGLIGIBLE, MOST_MEMORY]))
        return replace(self, strength=min(faded(float(expit(found)), _NEGLIGIBLE), MOST_MEMORY))

    def share_copied(self, law: Law, values: np.ndarray) -> float:
        """Of the ties that were kept, the share beyond what their roles would have kept. The values
        are those of `pasts.former_ties`."""
        sample = self.pasts.former_ties
        if not (self.strength and sample.counts.any()):
            return 0.0
        ratios = law.probability(values) / law.probability(
            self.given_pasts(law, sample.before, values)
        )
        return max(1 - float(ratios[sample.counts > 0].mean()), 0.0)

    def gain_at(self, density: float) -> float:
        """About what κ adds to the log-likelihood of binary edges that all have this chance."""
        if not self.strength or density >= 1:
            return 0.0
        graph, tally, k = self.pasts.graph, self.pasts.tally, self.strength
        n_later = int(graph.n_observed @ (1 - self.pasts.attendance.gap_shares[:, 0]))
        n_new = np.count_nonzero(self.pasts.of_edges[0][0]) - tally.n_kept
        changed = (n_new + tally.n - tally.n_kept) * np.log1p(-k)
        kept = tally.n_kept * np.log1p(k * (1 - density) / density)
        stayed_apart = (n_later - tally.n - n_new) * np.log1p(k * density / (1 - density))
        return graph.share * float(changed + kept + stayed_apart)

    def continued(self, earlier: TieMemory, is_held: bool) -> TieMemory:
        """A κ that is held is taken over even where these edges could not have taught it."""
        return replace(self, strength=earlier.strength) if is_held or self.can_change else self

    def on(self, graph: Graph) -> TieMemory:
        """For another graph with the same snapshots, some of them, or all several times over."""
        return replace(self, pasts=Pasts(graph, min(self.pasts.period, len(graph.present))))

    def saved(self) -> Arrays:
        return {"tie_memory": np.array(self.strength)}

    def restored(self, saved: Saved) -> TieMemory:
        return replace(self, strength=saved.number("tie_memory", 0, MOST_MEMORY))


def _given_pasts(law: Law, strength: float, before: Before, values: np.ndarray) -> np.ndarray:
    kept = strength**before.elapsed
    carried, after_a_tie = law.after_a_tie(kept)
    exposure = np.where(before.past % 2, after_a_tie, 1 - kept)
    return np.maximum(carried * before.counts / law.event_share + exposure * values, 1e-100)
