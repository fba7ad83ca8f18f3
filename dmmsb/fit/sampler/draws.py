"""What a sampler keeps: each draw of the parameters, and running moments of the memberships."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import expit, ndtri

from ..._saved import LARGEST, Arrays, Saved, within
from ...model.states import part_of_mode, saved_by_mode
from ...model.urn import HIGHEST
from ..estimate import Estimate
from .chain import Chain
from .nodes import Nodes

_SHARES = 1e-11, 1 - 1e-7  # that single precision holds
_SIGNED = "coefficients", "mean", "covariance", "moves"
_MOST_SKEW = 2.0  # beyond which Wilson and Hilferty's quantiles fail


class SampledShares(NamedTuple):
    """Of one mode's memberships over all draws, each (T, N, K) in single precision."""

    logit_mean: np.ndarray
    logit_sd: np.ndarray
    logit_skew: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    correlation: np.ndarray  # with the same share at the snapshot before

    def intervals(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        """From the Gamma distribution that has the logit's three moments."""

        def quantile(z: float) -> np.ndarray:
            bend = self.logit_skew.clip(-_MOST_SKEW, _MOST_SKEW).astype(np.float64) / 6
            shifted = z - bend  # this is ((1 + bend shifted)³ - 1) / (3 bend), which suits no skew
            standard = shifted * (1 + bend * shifted * (1 + bend * shifted / 3))
            return expit(self.logit_mean + self.logit_sd * standard)

        if self.mean.shape[2] == 1:
            return np.ones(self.mean.shape), np.ones(self.mean.shape)
        return quantile(ndtri((1 - level) / 2)), quantile(ndtri((1 + level) / 2))


class ShareSums:
    """Running sums for `SampledShares`, in the layout of a chain's panels."""

    def __init__(self, mode: Nodes, n_chains: int) -> None:
        shape = len(mode.mean), mode.n_roles, mode.n_nodes
        self._sums, self._n = np.zeros((5, *shape)), 0
        self._by_chain = np.zeros((n_chains, *shape))

    def add(self, shares: np.ndarray, chain: int) -> None:
        held = shares.clip(*_SHARES)
        logits, shares = np.log(held / (1 - held)), shares.astype(np.float64)
        squares = logits * logits
        for total, term in zip(
            self._sums, (logits, squares, squares * logits, shares**2), strict=False
        ):
            total += term
        self._sums[4, 1:] += shares[1:] * shares[:-1]
        self._by_chain[chain] += shares
        self._n += 1

    def moments(self) -> SampledShares:
        first, second, third, squares, lagged = self._sums / self._n
        mean, variance = self._by_chain.sum(axis=0) / self._n, (second - first**2).clip(1e-6)
        skew = (third - 3 * first * variance - first**3) / variance**1.5
        sd, correlation = np.sqrt((squares - mean**2).clip(1e-14)), np.zeros(mean.shape)
        correlation[1:] = ((lagged[1:] - mean[1:] * mean[:-1]) / (sd[1:] * sd[:-1])).clip(-1, 1)
        found = first, np.sqrt(variance), skew, mean, sd, correlation
        return SampledShares(*(np.ascontiguousarray(one.mT, np.float32) for one in found))

    def gaps(self) -> np.ndarray:
        """The most that two chains differ in a mean share, (T, N)."""
        return np.ptp(self._by_chain, axis=0).max(axis=1) * len(self._by_chain) / self._n


def nearest_order(reference: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The order of roles that brings memberships nearest the reference. Both are (T, N, K)."""
    return linear_sum_assignment((reference.mT @ shares).sum(axis=0), maximize=True)[1]


class Weighed(NamedTuple):
    """Which of a mode's states its summaries are of, (T, N)."""

    counted: np.ndarray  # in the roles' sizes
    has_edges: np.ndarray


def mean_moves(shares: np.ndarray, has_edges: np.ndarray) -> np.ndarray:
    """From memberships (T, K, N), over the nodes with edges at both ends of each step: the mean
    and the mean square of each share's change, and then of the share of membership that moved.
    That is (T - 1, 2, K + 1)."""
    changes, stay = np.diff(shares, axis=0), has_edges[1:] & has_edges[:-1]
    changes = np.concatenate([changes, np.abs(changes).sum(axis=1, keepdims=True) / 2], axis=1)
    weights = (stay / stay.sum(axis=1, keepdims=True).clip(1)).astype(shares.dtype)[..., None]
    return np.concatenate([changes @ weights, changes**2 @ weights], axis=2).mT.astype(np.float64)


def parameters_of(chain: Chain, orders: Sequence[np.ndarray], weighed: Sequence[Weighed]) -> Arrays:
    """Its present draw, on the scales that a fit reports, with each mode's roles in its order."""
    by_mode, activities = [], []
    for mode, order, states in zip(chain.modes, orders, weighed, strict=True):
        K, exponents = mode.n_roles, mode.exponents[..., : mode.n_nodes]
        totals = (exponents[:, :K] @ states.counted[..., None].astype(np.float32))[..., 0]
        found = {
            "role_totals": totals[:, order].astype(np.float64),
            "moves": mean_moves(exponents[:, order], states.has_edges),
            "persistence": np.array(mode.persistence),
        }
        if mode.coefficients.size:
            W = mode.coefficients[:, order]
            found["coefficients"] = W - W.mean(axis=1, keepdims=True)
            found["mean"] = mode.mean[:, order]
            found["covariance"] = mode.spreads[0].usual_covariance()[np.ix_(order, order)]
        by_mode.append(found)
        present = mode.paths.present[..., : mode.n_nodes]
        means = (exponents[:, K:] * present).sum(axis=(0, 2), dtype=np.float64) / present.sum()
        activities.append(means if len(means) else [1.0])
    found = saved_by_mode(by_mode)
    for layer, relation in enumerate(chain.relations):
        B, term = relation.compatibility()[:, orders[0][:, None], orders[-1]], relation.point.term
        B *= activities[0][0] * activities[-1][-1]
        own = {"compatibility": B, "urn": np.array(term.memory.urn)}
        if term.effects is not None:
            effects = replace(term.effects, coefficients=relation.coefficients, log_level=0.0)
            own |= {
                "compatibility": B * effects.mean_factor(1),
                "coefficients": relation.coefficients,
            }
        found |= within(f"terms.{layer}", own)
    return found


def _shapes(estimate: Estimate) -> dict[str, tuple[int, ...]]:
    """Of what `parameters_of` gives."""
    found: dict[str, tuple[int, ...]] = {}
    for prefix, mode in zip(("", "targets."), estimate.modes, strict=False):
        (T, _, K), effects = mode.means.memberships.shape, mode.prior.effects
        found |= {f"{prefix}role_totals": (T, K), f"{prefix}persistence": ()}
        found[f"{prefix}moves"] = T - 1, 2, K + 1
        if effects is not None:
            found[f"{prefix}coefficients"] = len(effects.coefficients), K
            found |= {f"{prefix}mean": (T, K), f"{prefix}covariance": (K, K)}
    for layer, term in enumerate(estimate.likelihood.terms):
        found[f"terms.{layer}.compatibility"] = term.compatibility[
            : None if term.dynamics else 1
        ].shape
        found[f"terms.{layer}.urn"] = HIGHEST.shape
        if term.effects is not None:
            found[f"terms.{layer}.coefficients"] = term.effects.coefficients.shape
    return found


@dataclass(frozen=True)
class Draws:
    n_draws: int  # that were asked for; the chains are equally long, so they may hold a few more
    parameters: Arrays  # each (chains, draws, ...)
    shares: list[SampledShares]  # by mode
    # Of the states with edges, the share in which two chains differ by over half of all membership.
    disputed: float

    def of_mode(self, position: int, name: str) -> np.ndarray:
        return self.parameters[f"targets.{name}" if position else name]

    def of_term(self, layer: int, name: str) -> np.ndarray:
        return self.parameters[f"terms.{layer}.{name}"]

    def saved(self) -> Arrays:
        of_modes = saved_by_mode([within("shares", own._asdict()) for own in self.shares])
        numbers = {"n_draws": np.array(self.n_draws), "disputed": np.array(self.disputed)}
        return numbers | self.parameters | of_modes

    @classmethod
    def restored(cls, saved: Saved, estimate: Estimate) -> Draws:
        """Of the fit that has this estimate."""
        size = saved.array("persistence", (None, None), 0, 1).shape
        saved.require(size[0] >= 2 and size[1] >= 4, "persistence", "has too few draws")
        parameters = {
            name: saved.array(name, (*size, *shape), -LARGEST if name.endswith(_SIGNED) else 0)
            for name, shape in _shapes(estimate).items()
        }
        shares = [
            SampledShares(
                *(
                    part_of_mode(saved, k)
                    .array(f"shares.{name}", own.shape, -1e30, 1e30)
                    .astype(np.float32)
                    for name in SampledShares._fields
                )
            )
            for k, own in enumerate(estimate.memberships)
        ]
        n_draws = int(saved.number("n_draws", 1, size[0] * size[1]))
        return cls(n_draws, parameters, shares, saved.number("disputed", 0, 1))
