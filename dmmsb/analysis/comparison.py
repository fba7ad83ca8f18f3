"""Two sets of memberships, side by side."""

from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from .._checks import float_array, one_of
from ..errors import InputError
from ..models.blockmodels import Blockmodel
from ..models.estimator import fit_of, side_of
from ..network.data import SIDES


def _memberships(given: Any, side: str) -> Any:
    return (
        fit_of(given).memberships(side_of(given, side)) if isinstance(given, Blockmodel) else given
    )


def _rows(first: Any, second: Any, side: str) -> tuple[np.ndarray, np.ndarray]:
    """Matching rows (n, K). Two models are compared on the nodes and times that they share."""
    one_of("side", side, SIDES)
    if isinstance(first, Blockmodel) and isinstance(second, Blockmodel):
        a, b = side_of(first, side), side_of(second, side)
        node, (t, i) = b.node_set.labels.positions(a.node_set.nodes), a.rows
        ours, theirs = a.pooling.network, b.pooling.network
        time = theirs.time_axis.positions(ours.times)
        if len(ours.times) == len(theirs.times) == 1:
            time = np.zeros(1, dtype=int)
        is_in_b = (
            (time[t] >= 0) & (node[i] >= 0) & theirs.node_sets[b.position].present[time[t], node[i]]
        )
        t, i = t[is_in_b], i[is_in_b]
        if not len(t):
            raise InputError("the two fits have no node and time in common, so nothing to compare")
        first, second = a.at(t, i), b.at(time[t], node[i])
    x, y = (float_array("memberships", _memberships(one, side)) for one in (first, second))
    if min(x.ndim, y.ndim) < 2 or x.shape[-2:] != y.shape[-2:] or x.size != y.size or not x.size:
        raise InputError(
            f"memberships of shapes {x.shape} and {y.shape} cannot be compared; "
            "they need the same snapshots, nodes and number of roles"
        )
    return x.reshape(-1, x.shape[-1]), y.reshape(-1, y.shape[-1])


def align_roles(reference: Any, other: Any, *, side: str = "source") -> np.ndarray:
    """The order (K,) in which `other`'s roles best match `reference`'s, at all snapshots at once.

    Each is a fitted model or an array of memberships. Use it as `memberships[..., order]`.
    """
    x, y = _rows(reference, other, side)
    return linear_sum_assignment(x.T @ y, maximize=True)[1]


def membership_distance(
    reference: Any, other: Any, norm: str = "l2", *, side: str = "source"
) -> float:
    """The mean "l1" or "l2" distance between a node's memberships, once roles are aligned."""
    order = 1 if one_of("norm", norm, ("l1", "l2")) == "l1" else 2
    x, y = _rows(reference, other, side)
    return float(np.linalg.norm(x - y[:, align_roles(x, y)], order, axis=1).mean())
