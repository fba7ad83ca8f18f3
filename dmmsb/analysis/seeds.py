"""What fits from other seeds have in common with a model's own."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._checks import generator, whole_number
from ..fit.sampler.draws import nearest_order
from ..models.blockmodels import Blockmodel
from ..models.coefficients import coefficient_frame, coefficients_of
from ..models.estimator import fit_of, options_of, threads_of
from ..models.fitted import Fit
from ..models.fitting import fitted_again
from ..models.frames import frame, who

if TYPE_CHECKING:
    import pandas as pd


class Stability(NamedTuple):
    """An `agreement` is a share of membership, over the times with edges and the other fits. It is
    one where they all give what the model does."""

    nodes: pd.DataFrame  # each `node` with edges, and its `agreement`; the least stable first
    roles: pd.DataFrame  # each `role`, its `size`, its `agreement`, and that in the `worst` fit
    fits: pd.DataFrame  # each `fit`, its `objective` less the model's, and its `agreement`
    coefficients: pd.DataFrame  # `part`, `term`, `role`, and a column for each fit; or no rows


def stability(
    model: Blockmodel, n_fits: int = 5, random_state: Any = 0, *, side: str = "source"
) -> Stability:
    """Compare the model, which is `fit_1`, with fits of the same network from other seeds.

    They have the same number of roles and edge model, and their roles are matched to its own. Where
    a fit that disagrees has about as high an objective, the edges support both answers.
    """
    fit, n_others = fit_of(model), whole_number("n_fits", n_fits, 2, most=1000) - 1
    own, fits = fit.side(side), [fit]
    for seed in generator(random_state).integers(2**63, size=n_others).tolist():
        fits.append(other := fitted_again(fit, seed, options_of(model)))
        orders = map(nearest_order, fit.solved.memberships, other.solved.memberships)
        other.solved.reorder(list(orders), threads_of(model))

    t, i = np.nonzero(own.has_edges)
    shares = np.array([one.sides[own.position].memberships[t, i] for one in fits])
    common = np.minimum(shares[0], shares)
    nodes, which = np.unique(i, return_inverse=True)
    of_nodes = np.bincount(which, common[1:].sum(axis=2).mean(axis=0)) / np.bincount(which)
    of_roles = 2 * common[1:].sum(axis=1) / (shares[0] + shares[1:]).sum(axis=1)
    order, names = np.argsort(of_nodes, kind="stable"), [f"fit_{k + 1}" for k in range(len(fits))]
    objectives = np.array([one.trace.history[-1] for one in fits])
    by_role = {"role": own.role_names, "size": own.role_sizes()}
    by_fit = {"fit": names, "objective": objectives - objectives[0]}
    return Stability(
        frame(who(own, nodes[order]) | {"agreement": of_nodes[order]}),
        frame(by_role | {"agreement": of_roles.mean(axis=0), "worst": of_roles.min(axis=0)}),
        frame(by_fit | {"agreement": common.sum(axis=2).mean(axis=1)}),
        _side_by_side(dict(zip(names, fits, strict=True))),
    )


def _side_by_side(fits: dict[str, Fit]) -> pd.DataFrame:
    found = {name: coefficients_of(one, None) for name, one in fits.items()}
    terms = coefficient_frame(fits["fit_1"], found["fit_1"], level=0.9)
    estimates = {name: [one.estimate for one in own] for name, own in found.items()}
    return terms.filter(["part", "term", "role", "layer"]).assign(**estimates)
