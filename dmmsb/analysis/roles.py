"""Who plays which roles."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._checks import number
from ..errors import InputError
from ..model.matrices import diagonals, outer
from ..models.blockmodels import Blockmodel, LogisticNormal
from ..models.estimator import fit_of, side_of
from ..models.frames import frame, node_frame, who
from ..models.uncertainty import intervals_of

if TYPE_CHECKING:
    import pandas as pd


def dominant_roles(model: Blockmodel, *, side: str = "source") -> pd.DataFrame:
    """`node`, `time`, its largest `role` then, and its `membership` of that role."""
    own = side_of(model, side)
    shares = own.memberships
    columns = {
        "role": own.role_names[shares.argmax(axis=2)],
        "membership": shares.max(axis=2),
    }
    return node_frame(own, columns)


def bridges(
    model: Blockmodel,
    least: float = 0.1,
    level: float = 0.8,
    *,
    side: str = "source",
    method: str = "auto",
) -> pd.DataFrame:
    """Nodes that hold several roles at once, most often first.

    A role counts when the lower end of its `level` interval is above `least`, so a node about
    which little is known is no bridge. Columns: `node`, the number of `snapshots` at which it
    has edges and bridges, the mean `second_share` then, and the `roles` that it bridged.
    `method` is that of `membership_intervals`.
    """
    own, least = side_of(model, side), number("least", least, 0, 0.5)
    shares = own.memberships
    held = intervals_of(model, own, level, method)[0] > least
    bridging = (held.sum(axis=2) > 1) * own.n_snapshots_with_edges()
    nodes = np.flatnonzero(bridging.any(axis=0))
    bridging, count = bridging[:, nodes], bridging[:, nodes].sum(axis=0)
    second_largest = np.sort(shares[:, nodes], axis=2)[..., -min(2, own.n_roles)]
    second = (second_largest * bridging).sum(axis=0) / count
    names, bridged = own.role_names, (held[:, nodes] & (bridging[..., None] > 0)).any(axis=0)
    columns = who(own, nodes) | {"snapshots": count, "second_share": second}
    columns["roles"] = np.array([", ".join(names[row]) for row in bridged], dtype=object)
    order = np.lexsort((-second, -count))
    return frame({name: column[order] for name, column in columns.items()})


def role_correlations(model: Blockmodel, *, side: str = "source") -> np.ndarray:
    """Correlations of the roles' logits across nodes, from Σ: (T, K, K), or (K, K) if static.

    The logits are centred, so unrelated roles correlate at -1 / (K - 1) and not at zero.
    """
    if not isinstance(model, LogisticNormal):
        raise InputError("role correlations come from Σ, which only LNMMSB and DMMSB have")
    fit = fit_of(model)
    covariance = fit.by_time(fit.prior_covariance(fit.side(side)))
    if covariance.shape[-1] == 1:
        return np.ones_like(covariance)
    sd = np.sqrt(diagonals(covariance))
    return covariance / outer(sd, sd)


def purity(model: Blockmodel, threshold: float = 0.8, *, side: str = "source") -> pd.DataFrame:
    """For each `time` with nodes: `purity`, the mean largest membership, and the share of nodes
    whose largest is above `threshold`, `pure_share`. Sparse data lower both. A span has one row."""
    own = side_of(model, side)
    threshold = number("threshold", threshold, 0, 1)
    filled = own.shown.any(axis=1)
    largest, present = own.memberships.max(axis=2)[filled], own.shown[filled]
    return frame(
        {
            "time": own.node_set.times[filled],
            "purity": largest.mean(axis=1, where=present),
            "pure_share": (largest > threshold).mean(axis=1, where=present),
        }
    )
