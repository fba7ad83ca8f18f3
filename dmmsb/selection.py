"""Chooses the number of roles."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ._checks import generator, one_of, whole_number
from .errors import InputError, warn
from .inference.likelihood.laws import Law
from .inference.likelihood.ties import TieMemory
from .models.base import Blockmodel
from .models.choice import left_open
from .models.diagnostics import cautions
from .models.setup import roles_by_mode
from .network import Network, as_network
from .network.data import graphs_by_relation, with_hidden
from .network.holdout import SHARE, Fold, folds
from .runtime.resources import Resources
from .runtime.workers import Workers

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class RoleSelection:
    """`scores` has a row for each value tried: `n_roles`, `score` and `converged`, and for
    held-out likelihood the `standard_error` of the gap to the highest score."""

    best_n_roles: Any  # a number, or the pair that was offered
    best_model: Blockmodel  # fitted to the whole network
    criterion: str
    scores: pd.DataFrame


def select_roles(
    model: Blockmodel,
    network: Any,
    n_roles: Iterable[int | tuple[int, int]] = range(1, 9),
    criterion: str = "heldout",
    *,
    n_folds: int | None = None,
    n_jobs: int | None = None,
) -> RoleSelection:
    """Fit a copy of `model` with each number of roles, and score it. Higher is better.

    Parameters
    ----------
    n_roles : iterable
        For a two-mode network each may be a pair; a number stands for both sides.
    criterion : "heldout" or "bic"
        "heldout" is the mean log-likelihood of a pair hidden from the fit, and chooses the
        fewest roles that come within two standard errors of the highest score. "bic" is
        2 log-likelihood - K² log(edges) at the fitted memberships. It does not charge for
        them, so it chooses too many roles in all but small networks.
    n_folds : int
        Tenths of the pairs to hide in turn, both ways, at all times and in all relations; 3 by
        default.
    n_jobs : int
        joblib workers across the fits; the model's own by default.
    """
    import pandas as pd

    if not isinstance(model, Blockmodel):
        raise InputError("the first argument must be a model, such as dmmsb.DMMSB()")
    network, tried = as_network(network), _candidates(n_roles)
    held_out = one_of("criterion", criterion, ("heldout", "bic")) == "heldout"
    if n_folds is not None and not held_out:
        raise InputError('n_folds is for criterion="heldout"; leave it out with "bic"')
    by_mode = np.array([roles_by_mode(K, network) for K in tried])
    most = by_mode.max(axis=0).tolist()
    largest = model._clone(n_roles=tuple(most) if network.bipartite else most[0])
    largest._simplest()._check(network)
    largest._simplest()._warn_of_unused_weights(network)
    if left_open(largest.get_params()):  # all must be scored under one edge model
        settled = largest._clone()._fit_quietly(network, is_checked=False)._fitted.degree_corrected
        model, largest = (one._clone(degree_corrected=settled) for one in (model, largest))
    # Once, on the whole network. A fit of one role goes without its role covariates.
    largest._setup(network, Resources(1)).check_covariates()
    rng = generator(model.random_state)
    seed = model.random_state if isinstance(model.random_state, int) else int(rng.integers(2**63))
    models = [model._clone(n_roles=K, random_state=seed) for K in tried]
    workers = Workers(model.n_jobs if n_jobs is None else n_jobs, model.n_threads)

    if held_out:
        n_folds = whole_number("n_folds", 3 if n_folds is None else n_folds, most=10)
        parts = folds(network, n_folds, SHARE, rng)
        _check_folds(network, parts)
        found = workers.map(_fit_fold, [(one, network, part) for one in models for part in parts])
        by_model = [found[k : k + len(parts)] for k in range(0, len(found), len(parts))]
        terms = np.sum(
            [_scores(by_model, network, layer, parts) for layer in range(len(network.relations))],
            axis=0,
        )
        table, best = _compare(terms, parts, by_mode.sum(axis=1))
        table["converged"] = [all(fold.converged for fold in one) for one in by_model]
        chosen = models[best]._fit_quietly(network)
    else:
        fitted = workers.map(_fit_whole, [(one, network) for one in models])
        penalty = (
            len(network.relations) * by_mode[:, 0] * by_mode[:, -1] * np.log(network.n_edges.sum())
        )
        table = {"score": 2 * np.array([one.log_likelihood() for one in fitted]) - penalty}
        table["converged"] = [one.converged_ for one in fitted]
        best = int(np.argmax(table["score"]))
        chosen = fitted[best].set_params(n_threads=model.n_threads, n_jobs=model.n_jobs)
    for message, category in cautions(chosen._fitted):
        warn(message, category)
    return RoleSelection(tried[best], chosen, criterion, pd.DataFrame({"n_roles": tried} | table))


def _candidates(n_roles: Any) -> list[Any]:
    if not np.iterable(n_roles) or not (values := list(n_roles)):
        raise InputError("n_roles must list the numbers of roles to try, such as range(2, 7)")
    checked = partial(whole_number, "each of n_roles")
    return list(dict.fromkeys(tuple(map(checked, K)) if np.ndim(K) else checked(K) for K in values))


def _check_folds(network: Network, parts: list[Fold]) -> None:
    hidden = [np.count_nonzero(part.values) for part in parts]
    if not sum(hidden) or max(hidden) == len(network.all_ties.edges) // network.n_listings:
        raise InputError('the network has too few edges to hold any out; use criterion="bic"')


def _fit_whole(n_threads: int, model: Blockmodel, network: Network) -> Blockmodel:
    return model._clone(n_threads=n_threads, n_jobs=1)._fit_quietly(network)


class _FoldFit(NamedTuple):
    """Each list is by relation."""

    values: list[np.ndarray]  # of the hidden pairs
    laws: list[Law]
    tie_memories: list[float]
    converged: bool


def _fit_fold(n_threads: int, model: Blockmodel, network: Network, fold: Fold) -> _FoldFit:
    fit = _fit_whole(n_threads, model, with_hidden(network, fold.triples))._fitted
    values = [fit.values(*fold.triples, layer) / fold.thinning for layer in range(len(fit.terms))]
    laws, memories = [term.law for term in fit.terms], [term.memory.strength for term in fit.terms]
    return _FoldFit(values, laws, memories, fit.trace.converged)


def _scores(
    by_model: list[list[_FoldFit]], network: Network, layer: int, parts: list[Fold]
) -> np.ndarray:
    """For each model, the log-likelihood in one relation of each hidden pair at each time, given
    its true state before. All are scored under one κ, so that only their roles tell them apart."""
    graph = graphs_by_relation(network, by_model[0][0].laws[layer].counts)[layer]
    kappa = np.median([one.tie_memories[layer] for fits in by_model for one in fits])
    memory, by_fold = TieMemory.of(graph, float(kappa)), []
    for part, fits in zip(parts, zip(*by_model, strict=True), strict=True):
        before = memory.pasts.of_triples(part.triples)
        observed = graph.outgoing.values(part.triples)
        laws, values = [one.laws[layer] for one in fits], [one.values[layer] for one in fits]
        logs = [
            law.log_probability(observed, memory.given_pasts(law, before, own))
            for law, own in zip(laws, values, strict=True)
        ]
        by_fold.append(np.where(graph.is_observed(*part.triples), logs, 0))
    return np.hstack(by_fold)


def _compare(terms: np.ndarray, parts: list[Fold], sizes: np.ndarray) -> tuple[dict[str, Any], int]:
    """`sizes` are each model's roles in all."""
    weights = np.concatenate([part.weights for part in parts]).astype(np.float64)
    weights /= weights.sum()
    scores = np.array([weights @ one for one in terms])
    top = scores.argmax()
    # What a pair does at its different times is one observation, and not several.
    _, pairs = np.unique(np.concatenate([part.pairs for part in parts]), return_inverse=True)
    gaps = [
        np.bincount(pairs, weights * (one - terms[top] - score + scores[top]))
        for one, score in zip(terms, scores, strict=True)
    ]
    errors = np.linalg.norm(gaps, axis=1)
    close = np.flatnonzero(scores >= scores[top] - 2 * errors)
    return {"score": scores, "standard_error": errors}, int(min(close, key=lambda k: sizes[k]))
