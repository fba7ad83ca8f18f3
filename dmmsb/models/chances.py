"""The probability of an edge for pairs by position, at the fitted snapshots and after them."""

import numpy as np

from ..errors import InputError
from ..model.lasting import along_chains
from ..network.graph import Graph
from ..network.links import Triples
from ..predict.ahead import Ahead
from ..predict.forecaster import Forecaster
from ..predict.history import RECENT
from ..predict.within import learn_within, probabilities_within
from ..runtime.threads import quiet_blas
from .fitted import Fit


def from_roles(fit: Fit, layer: int, triples: Triples, n_threads: int) -> np.ndarray:
    term = fit.term(layer)
    p = term.law.probability(fit.values(*triples, layer))
    if fit.pooling.is_shared or not (term.has_memory and len(term.graph.unobserved)):
        return p
    is_unseen = _never_observed(term.graph, *triples[1:]) & (triples[1] != triples[2])
    if not is_unseen.any():
        return p
    spans = fit.spans.of_snapshots[triples[0]]
    p, (t, i, j) = np.array(p), (np.asarray(part)[is_unseen] for part in (spans, *triples[1:]))
    p[is_unseen] = along_chains(term, fit.estimate.pair_means(), (t, i, j))
    return p


def _never_observed(graph: Graph, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """Whether each pair is unobserved, or has an absent end, at every snapshot."""
    found = np.ones(i.shape, dtype=bool)
    for t in range(len(graph.present)):
        found[found] = ~graph.is_observed(t, i[found], j[found])
    return found


def with_history(fit: Fit, layer: int, triples: Triples, n_threads: int) -> np.ndarray:
    if not fit.is_tight:
        raise InputError('history=True needs DMMSB or LNMMSB with solver="collapsed"; leave it out')
    p = np.asarray(from_roles(fit, layer, triples, n_threads))
    with quiet_blas:
        if layer not in fit.within:
            fit.within[layer] = learn_within(fit.log, layer, n_threads)
        in_log = np.asarray(fit.log.positions(triples[0])), *triples[1:]
        found = probabilities_within(fit.within[layer], fit.log, layer, in_log, p, n_threads)
    if fit.network.bipartite:  # an unseen pair has no reverse or common neighbours either
        is_unseen = [
            _never_observed(graph, *triples[1:]) for graph in fit.estimate.likelihood.graphs
        ]
        return np.where(np.all(is_unseen, axis=0), p, found)
    return found


def by_model_alone(fit: Fit, layer: int, n_threads: int) -> Forecaster:
    if len(fit.network.times) < 2 or not (len(fit.spans) > 1 or fit.pooling.is_shared):
        raise InputError(
            "a forecast needs at least two snapshots to learn from; use predict_proba for "
            "the pairs of this one"
        )
    return Forecaster(fit.log.latest(RECENT), layer, n_threads)


def ahead_with_history(fit: Fit, layer: int, n_threads: int) -> Ahead:
    if layer not in fit.ahead:
        with quiet_blas:
            fit.ahead[layer] = Ahead(by_model_alone(fit, layer, n_threads))
    fit.ahead[layer].use_threads(n_threads)
    return fit.ahead[layer]
