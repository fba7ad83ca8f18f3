"""How well a model ranks pairs that it never saw, beside rules that need no fit."""

from typing import NamedTuple

import numpy as np

from ..models.blockmodels import Blockmodel
from ..models.chances import from_roles
from ..models.estimator import fit_of, options_of, threads_of
from ..models.fitting import Run, fit_network, options_for_new_data
from ..network import Network
from ..network.data import with_hidden
from ..network.graph import Graph
from ..network.holdout import SHARE, Fold, folds
from ..network.links import Triples, rows_by_time
from ..network.pooling import pooled
from ..predict.surroundings import Surroundings

MOST_EDGES, _MOST_SNAPSHOTS = 2_000_000, 10  # since each fold is a whole fit
_ENOUGH_EDGES, _MOST_FOLDS, _LEAST_EDGES = 300, 3, 10


class Ranking(NamedTuple):
    auc: float
    average_precision: float


class HiddenPairs(NamedTuple):
    rankings: dict[str, Ranking]  # by predictor, the model first
    n_edges: int  # that were hidden
    n_snapshots: int  # the last so many were used
    density: float  # of the hidden pairs


def ranking(scores: np.ndarray, is_edge: np.ndarray, weights: np.ndarray) -> Ranking:
    _, ranks = np.unique(-scores, return_inverse=True)
    edges, others = (np.bincount(ranks, weights * kind) for kind in (is_edge, ~is_edge))
    below = others.sum() - others.cumsum() + others / 2
    precisions = edges.cumsum() / (edges + others).cumsum()
    return Ranking(
        float(edges @ below / edges.sum() / others.sum()), float(edges @ precisions / edges.sum())
    )


def hidden_pairs(model: Blockmodel) -> HiddenPairs | None:
    """From new fits of the last snapshots, each without a tenth of the pairs. Those are hidden both
    ways, at all times and in all relations. None if the edges are too few, or too many."""
    fit = fit_of(model)
    bounds = fit.pooling.windows if fit.pooling.is_shared else fit.spans.bounds
    # The fit sees no finer time than that of its windows.
    whole = pooled(fit.network, bounds, bounds[:-1]) if fit.pooling.is_shared else fit.by_span
    is_recent = bounds[:-1] >= fit.spans.bounds[:-1][-_MOST_SNAPSHOTS:][0]
    T = int(np.count_nonzero(is_recent[::-1] & (whole.n_edges[::-1].cumsum() <= MOST_EDGES)))
    if not T or (n_edges := whole.n_edges[-T:].sum()) < _LEAST_EDGES / SHARE / _MOST_FOLDS:
        return None
    network = whole.at(whole.times[-T:])
    n_folds = min(np.ceil(_ENOUGH_EDGES / SHARE / n_edges), _MOST_FOLDS)
    parts = folds(network, int(n_folds), SHARE, np.random.default_rng(0))
    is_edge = np.concatenate([part.values != 0 for part in parts])
    if min(is_edge.sum(), (~is_edge).sum()) < _LEAST_EDGES:
        return None
    weights = np.concatenate([part.weights for part in parts])
    by_fold = [_scores(model, network, part) for part in parts]
    rankings = {
        name: ranking(np.concatenate([one[name] for one in by_fold]), is_edge, weights)
        for name in by_fold[0]
    }
    n_snapshots, density = int(bounds[-1] - bounds[-1 - T]), np.average(is_edge, weights=weights)
    return HiddenPairs(rankings, int(is_edge.sum()), n_snapshots, float(density))


def _scores(model: Blockmodel, network: Network, fold: Fold) -> dict[str, np.ndarray]:
    seen = with_hidden(network, fold.triples)
    options = options_for_new_data(options_of(model), fit_of(model))
    if not isinstance(options["n_spans"], str):
        options = options.but(n_spans=min(options["n_spans"], len(network.times)))
    fit = fit_network(options.but(random_state=0), seen, Run())
    # With pair covariates a probability takes further fits, which would not change the order.
    by_layer = [
        fit.values(*fold.triples, layer)
        if term.effects
        else from_roles(fit, layer, fold.triples, threads_of(model))
        for layer, term in enumerate(fit.terms)
    ]
    baselines = _baselines(seen.graph(), fold.triples, threads_of(model))
    return {"model": np.sum(by_layer, axis=0)} | baselines


def _baselines(graph: Graph, triples: Triples, n_threads: int) -> dict[str, np.ndarray]:
    t, i, j = triples
    by_side = graph.edges[0].degrees(), graph.edges[-1].degrees()
    sent, received = (degrees + degrees.mean(axis=0) for degrees in by_side)
    found = {"degrees": sent[t, i] * received[t, j]}
    if not graph.is_two_mode:  # whose pairs have no common neighbours
        shared = 1e-9 * found["degrees"] / max(found["degrees"].max(initial=0), 1)  # breaks ties
        for time, rows in rows_by_time(t):
            ends = i[rows].astype(np.int64), j[rows].astype(np.int64)
            shared[rows] += Surroundings(graph, time, False, n_threads).shared(*ends)
        found["neighbours"] = shared
    return found
