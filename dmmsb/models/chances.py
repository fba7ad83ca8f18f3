"""The probability of an edge for pairs of the fitted snapshots, by position."""

import numpy as np

from ..errors import InputError
from ..network.holdout import folds
from ..network.links import Triples
from ..prediction import unseen
from ..prediction.within import learn_within, probabilities_within
from ..runtime.threads import quiet_blas
from .fitted import Fit


def from_roles(fit: Fit, layer: int, triples: Triples, n_threads: int) -> np.ndarray:
    term, values = fit.term(layer), fit.values(*triples, layer)
    p = term.law.probability(values)
    if not (fit.degree_corrected and term.effects is not None):
        return p
    is_unseen = unseen.never_observed(term.graph, *triples[1:])
    if not is_unseen.any():
        return p
    if layer not in fit.unknown_factors:
        network = (
            fit.network if fit.network.layers is None else fit.network.only(fit.layer_names[layer])
        )
        parts = folds(
            network, unseen.n_folds_needed(term.graph), unseen.SHARE, np.random.default_rng(0)
        )
        with quiet_blas:
            fit.unknown_factors[layer] = unseen.learn_unknown_factor(
                fit.estimate, layer, parts, n_threads
            )
    factor = fit.unknown_factors[layer]
    return np.where(is_unseen, factor.probability(term.law.event_share * values), p)


def with_history(fit: Fit, layer: int, triples: Triples, n_threads: int) -> np.ndarray:
    if not fit.collapsed:
        raise InputError('history=True needs DMMSB or LNMMSB with solver="collapsed"; leave it out')
    p = np.asarray(from_roles(fit, layer, triples, n_threads))
    with quiet_blas:
        if layer not in fit.within:
            fit.within[layer] = learn_within(fit.estimate, layer, n_threads)
        return probabilities_within(fit.within[layer], fit.term(layer), triples, p, n_threads)
