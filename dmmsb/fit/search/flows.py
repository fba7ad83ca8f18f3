"""What merging or splitting roles does to a Poisson blockmodel of the edges between them.

With m_kl edges from role k to role l, and the roles' sizes s_k and r_l as senders and receivers,
that model's log-likelihood at its best B is

    Σ m_kl log m_kl - Σ m_k· log s_k - Σ m_·l log r_l.

Nodes are shared out among the roles by their memberships, and the snapshots are added up. In a
two-mode network the rows and the columns have roles of their own, and a move changes only one set.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from ...model.states import Means
from ...network.graph import Graph
from ..guesses import partner_sums

_TINY = 1e-300


def _x_log_x(x: np.ndarray) -> np.ndarray:
    return x * np.log(np.maximum(x, _TINY))


def label_cost(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The entropy of telling `a` things from `b` others."""
    return _x_log_x(a + b) - _x_log_x(a) - _x_log_x(b)


def _size_gain(
    edges: np.ndarray, size: np.ndarray, others: np.ndarray, other_size: np.ndarray
) -> np.ndarray:
    """What one of the two last terms gains, when two sets of nodes have roles of their own."""
    apart = xlogy(edges, np.maximum(size, _TINY)) + xlogy(others, np.maximum(other_size, _TINY))
    return xlogy(edges + others, np.maximum(size + other_size, _TINY)) - apart


def _between(own: np.ndarray, sums: np.ndarray) -> np.ndarray:
    return own.reshape(-1, own.shape[2]).T @ sums.reshape(-1, sums.shape[2])


class Flows(NamedTuple):
    edges: np.ndarray  # (K, K): m
    sending: np.ndarray  # (K,): s
    receiving: np.ndarray  # (K,): r

    @classmethod
    def of(cls, graph: Graph, means: Sequence[Means], n_threads: int) -> Flows:
        """`means` are by mode."""
        partners = partner_sums(graph, 0, means[-1].memberships, n_threads)
        sizes = (
            np.tensordot(graph.by_mode[mode].present.astype(np.float64), features, 2)
            for mode, features in ((0, means[0].senders), (-1, means[-1].receivers))
        )
        return cls(_between(means[0].memberships, partners), *sizes)

    def transposed(self) -> Flows:
        return Flows(self.edges.T, self.receiving, self.sending)

    def densities(self) -> np.ndarray:
        """With half an edge, at the overall density, added to each block."""
        pairs = np.outer(self.sending, self.receiving)
        return (self.edges + 0.5) / (pairs + 0.5 * pairs.sum() / (self.edges.sum() or 1))

    def merge_losses(self) -> np.ndarray:
        """For each two distinct roles, (K, K)."""
        m, own = self.edges, self.edges.diagonal()
        within = own[:, None] + own + m + m.T
        losses = _x_log_x(own)[:, None] + _x_log_x(own) + _x_log_x(m) + _x_log_x(m.T)
        losses -= _x_log_x(within)
        for rows, sizes in ((m, self.sending), (m.T, self.receiving)):
            for role, row in enumerate(rows):
                by_partner = label_cost(row, rows)  # those within the two roles are counted above
                losses[role] -= by_partner.sum(axis=1) - by_partner[:, role] - by_partner.diagonal()
            totals = rows.sum(axis=1)
            losses += _size_gain(totals[:, None], sizes[:, None], totals, sizes)
        return losses

    def row_merge_losses(self) -> np.ndarray:
        """Likewise, where only the rows' roles merge."""
        totals, sizes = self.edges.sum(axis=1), self.sending
        by_partner = np.array([label_cost(row, self.edges).sum(axis=1) for row in self.edges])
        return _size_gain(totals[:, None], sizes[:, None], totals, sizes) - by_partner

    def row_split_gains(self, half: Flows) -> np.ndarray:
        """For each of the rows' roles, given the flows of its first half."""
        rest, other_size = (self.edges - half.edges).clip(0), self.sending - half.sending
        gains = _size_gain(half.edges.sum(axis=1), half.sending, rest.sum(axis=1), other_size)
        return gains - label_cost(half.edges, rest).sum(axis=1)


class HalfFlows(NamedTuple):
    """Of the first half of each role of a one-mode network."""

    sent: np.ndarray  # (K, K): from each half to each whole role
    received: np.ndarray  # (K, K): by each half, from each whole role
    within: np.ndarray  # (K,)
    sending: np.ndarray  # (K,)
    receiving: np.ndarray  # (K,)

    @classmethod
    def of(cls, graph: Graph, means: Means, in_half: np.ndarray, n_threads: int) -> HalfFlows:
        present, half = graph.present.astype(np.float64), means.memberships * in_half
        by_side = []
        # The edges into a node come from the half that sent them.
        for side in reversed(range(graph.n_sides)):
            partners = partner_sums(graph, side, half, n_threads)
            by_side.append(_between(means.memberships, partners).T)
        sending, receiving = (
            np.einsum("tn,tnk,nk->k", present, side, in_half)
            for side in (means.senders, means.receivers)
        )
        return cls(
            by_side[0], by_side[-1], np.einsum("tnk,tnk->k", half, partners), sending, receiving
        )

    def split_gains(self, whole: Flows) -> np.ndarray:
        """For each role, (K,)."""
        own = whole.edges.diagonal()
        to_second, from_second = (
            one.diagonal() - self.within for one in (self.sent, self.received)
        )
        quarters = self.within, to_second, from_second, own - self.within - to_second - from_second
        gains = _x_log_x(np.array(quarters)).sum(axis=0) - _x_log_x(own)
        for part, rows, size, whole_size in (
            (self.sent, whole.edges, self.sending, whole.sending),
            (self.received, whole.edges.T, self.receiving, whole.receiving),
        ):
            by_partner = label_cost(part, rows - part)
            gains -= by_partner.sum(axis=1) - by_partner.diagonal()
            total, rest = part.sum(axis=1), (rows - part).sum(axis=1).clip(0)
            gains += _size_gain(total, size, rest, whole_size - size)
        return gains
