"""The probability of an edge for pairs of the fitted snapshots, by position."""

import numpy as np

from ..errors import InputError
from ..network.holdout import folds
from ..network.links import Triples
from ..prediction import unseen
from ..prediction.within import learn_within, probabilities_within
from ..runtime.threads import quiet_blas
from .fitted import Fit


def from_roles(fit: Fit, triples: Triples, n_threads: int) -> np.ndarray:
    term, values = fit.term, fit.values(*triples)
    p = term.law.probability(values)
    if not (fit.degree_corrected and term.effects is not None):
        return p
    is_unseen = unseen.never_observed(term.graph, *triples[1:])
    if not is_unseen.any():
        return p
    if fit.unknown_factor is None:
        n_folds, rng = unseen.n_folds_needed(term.graph), np.random.default_rng(0)
        with quiet_blas:
            parts = folds(fit.network, n_folds, unseen.SHARE, rng)
            fit.unknown_factor = unseen.learn_unknown_factor(fit.estimate, parts, n_threads)
    return np.where(is_unseen, fit.unknown_factor.probability(term.law.event_share * values), p)


def with_history(fit: Fit, triples: Triples, n_threads: int) -> np.ndarray:
    if not fit.collapsed:
        raise InputError('history=True needs DMMSB or LNMMSB with solver="collapsed"; leave it out')
    p = np.asarray(from_roles(fit, triples, n_threads))
    with quiet_blas:
        if fit.within is None:
            fit.within = learn_within(fit.estimate, fit.term, n_threads)
        return probabilities_within(fit.within, fit.term, triples, p, n_threads)
