"""The probability of an edge for pairs by position, at the fitted snapshots and after them."""

from functools import partial

import numpy as np

from ..errors import InputError
from ..model.lasting import along_chains
from ..network.graph import Graph
from ..network.links import Triples
from ..predict.ahead import Ahead
from ..predict.forecaster import Forecaster
from ..predict.history import RECENT
from ..predict.within import had_they_been_hidden, learn_within, probabilities_within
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
    in_log = np.asarray(fit.log.positions(triples[0])), *triples[1:]
    found = _with_clues(fit, layer, in_log, p, n_threads)
    if fit.network.bipartite:  # an unseen pair has no reverse or common neighbours either
        is_unseen = [
            _never_observed(graph, *triples[1:]) for graph in fit.estimate.likelihood.graphs
        ]
        return np.where(np.all(is_unseen, axis=0), p, found)
    return found


def _with_clues(fit: Fit, layer: int, in_log: Triples, p: np.ndarray, n_threads: int) -> np.ndarray:
    with quiet_blas:
        if layer not in fit.within:
            fit.within[layer] = learn_within(fit.log, layer, n_threads)
        around_at = partial(fit.surroundings, layer, n_threads=n_threads)
        return probabilities_within(fit.within[layer], around_at, in_log, p)


def of_edges_unseen(fit: Fit, layer: int, n_threads: int) -> tuple[Triples, np.ndarray]:
    """Each edge once, and its chance had the fit not seen it: (2, edges), by the roles and then
    with history. The paper's solvers give the chance that their roles do, twice."""
    if layer not in fit.unseen:
        t, i, j = fit.log.graphs[layer].outgoing.triples()
        once = fit.network.directed | (i < j)
        edges = t, i, j = t[once], i[once], j[once]
        if fit.is_tight:
            with quiet_blas:
                p = had_they_been_hidden(fit.log, layer, edges, n_threads)
            chances = p, _with_clues(fit, layer, edges, p, n_threads)
        else:
            chances = (fit.log.values(layer, edges),) * 2
        fit.unseen[layer] = (fit.log.snapshots_at(t), i, j), np.array(chances)
    return fit.unseen[layer]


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
