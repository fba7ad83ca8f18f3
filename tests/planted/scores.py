"""How near a fit is to the truth."""

from __future__ import annotations

import numpy as np
from scipy.special import entr

import dmmsb
from dmmsb import DMMSB, Network

_MEMBER = 0.15  # a share above this counts as membership


def matching(estimate: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """The one order of the estimate's roles, for all snapshots, that is closest to the truth."""
    return dmmsb.analysis.align_roles(truth, estimate)


def error(estimate: np.ndarray, truth: np.ndarray) -> float:
    """The mean ℓ2 distance between memberships."""
    return dmmsb.analysis.membership_distance(truth, estimate)


def coverage(
    model: dmmsb.DMMSB,
    truth: np.ndarray,
    allowance: float = 0.01,
    side: str = "source",
    method: str = "variational",
) -> float:
    """The share of true memberships within the allowance of their 90% intervals."""
    order = dmmsb.analysis.align_roles(truth, model, side=side)
    lower, upper = (
        end[..., order] for end in model.membership_intervals(0.9, side=side, method=method)
    )
    return float(((lower - allowance <= truth) & (truth <= upper + allowance)).mean())


def overlapping_nmi(found: np.ndarray, truth: np.ndarray) -> float:
    """Of McDaid, Greene and Hurley (2011), over the larger entropy; the mean over snapshots."""
    pairs = zip(found > _MEMBER, truth > _MEMBER, strict=True)
    return float(np.mean([_nmi_of_covers(x.astype(float), y.astype(float)) for x, y in pairs]))


def _nmi_of_covers(x: np.ndarray, y: np.ndarray) -> float:
    """Each is (N, groups), of zeros and ones."""
    (x_entropy, x_given_y), (y_entropy, y_given_x) = _entropies(x, y), _entropies(y, x)
    shared = (x_entropy - x_given_y + y_entropy - y_given_x) / 2
    return shared / max(x_entropy, y_entropy, 1e-300)


def _entropies(x: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """Of the groups of x; and of each, given the group of y that says most about it."""
    p, q, both = x.mean(axis=0)[:, None], y.mean(axis=0), x.T @ y / len(x)
    in_both, x_only, y_only, neither = (
        entr(cell.clip(0)) for cell in (both, p - both, q - both, 1 - p - q + both)
    )
    alone = entr(p) + entr(1 - p)
    given = in_both + x_only + y_only + neither - entr(q) - entr(1 - q)
    is_match = in_both + neither >= x_only + y_only  # and not a group's complement
    return float(alone.sum()), float(np.where(is_match, given, alone).min(axis=1).sum())


def held_out_loss(model: DMMSB, network: Network) -> float:
    """The mean log loss on a tenth of the pairs, hidden from the fit."""
    T, N = network.present.shape
    t, i, j = np.nonzero(
        (np.random.default_rng(0).random((T, N, N)) < 0.1) & ~np.eye(N, dtype=bool)
    )
    p = model.fit(network.with_unobserved(i, j, t)).predict_proba(i, j, t)
    return float(-np.log(np.where(network.all_ties.edges.values((t, i, j)), p, 1 - p)).mean())
