"""Chooses the number of roles."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import gammaln

from ._checks import generator, one_of, whole_number
from .errors import InputError, warn
from .io.reader import read_in_memory
from .model.laws import Law
from .model.pasts import pasts_at
from .model.urn import Urn
from .models.blockmodels import Blockmodel
from .models.checks import check_network, warn_of_unused_weights
from .models.diagnostics import cautions
from .models.estimator import fit_of, options_of, with_fit
from .models.fitting import Run, fit_network
from .models.options import Options, roles_by_mode
from .models.setup import check_covariates, set_up
from .models.spanning import pooling_for
from .network import Network, as_network
from .network.data import graphs_by_relation, with_hidden
from .network.holdout import SHARE, Fold, folds, scores_with_errors
from .network.units import in_units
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
    network, tried = as_network(read_in_memory(network)), _candidates(n_roles)
    held_out = one_of("criterion", criterion, ("heldout", "bic")) == "heldout"
    if n_folds is not None and not held_out:
        raise InputError('n_folds is for criterion="heldout"; leave it out with "bic"')
    by_mode = np.array([roles_by_mode(K, network) for K in tried])
    most = by_mode.max(axis=0).tolist()
    options = options_of(model)
    largest = options.but(n_roles=tuple(most) if network.bipartite else most[0])
    check_network(largest.simplest(), network)
    warn_of_unused_weights(largest.simplest(), network)
    if largest.left_open:  # all must be scored under one edge model
        corrected = fit_network(largest, network, Run(checks_covariates=True)).degree_corrected
        options, largest = (one.but(degree_corrected=corrected) for one in (options, largest))
    # Once, on the whole network. A fit of one role goes without its role covariates.
    pooling = pooling_for(largest, network)
    check_covariates(set_up(largest, pooling), largest, pooling.by_span)
    seed, rng = options["random_state"], generator(options["random_state"])
    seed = seed if isinstance(seed, int) else int(rng.integers(2**63))
    models = [options.but(n_roles=K, random_state=seed) for K in tried]
    workers = Workers(options["n_jobs"] if n_jobs is None else n_jobs, options["n_threads"])

    if held_out:
        n_folds = whole_number("n_folds", 3 if n_folds is None else n_folds, most=10)
        counted = in_units(network, pooling.units) if options["counts"] else network
        parts = folds(counted, n_folds, SHARE, rng)
        _check_folds(network, parts)
        found = workers.map(_fit_fold, [(one, counted, part) for one in models for part in parts])
        by_model = [found[k : k + len(parts)] for k in range(0, len(found), len(parts))]
        terms = np.sum(
            [_scores(by_model, counted, layer, parts) for layer in range(len(network.relations))],
            axis=0,
        )
        table, best = _compare(terms, parts, by_mode.sum(axis=1))
        table["converged"] = [all(fold.converged for fold in one) for one in by_model]
        chosen = _fitted(type(model), models[best], network)
    else:
        fitted = workers.map(_fit_whole, [(type(model), one, network) for one in models])
        penalty = (
            len(network.relations) * by_mode[:, 0] * by_mode[:, -1] * np.log(network.n_edges.sum())
        )
        table = {"score": 2 * np.array([one.log_likelihood() for one in fitted]) - penalty}
        table["converged"] = [one.converged_ for one in fitted]
        best = int(np.argmax(table["score"]))
        chosen = fitted[best].set_params(n_threads=options["n_threads"], n_jobs=options["n_jobs"])
    for message, category in cautions(fit_of(chosen)):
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


def _fitted(kind: type[Blockmodel], options: Options, network: Network) -> Blockmodel:
    return with_fit(kind(**options.given), fit_network(options, network, Run()))


def _fit_whole(
    n_threads: int, kind: type[Blockmodel], options: Options, network: Network
) -> Blockmodel:
    return _fitted(kind, options.but(n_threads=n_threads, n_jobs=1), network)


class _FoldFit(NamedTuple):
    """Each list is by relation."""

    values: list[np.ndarray]  # of the hidden pairs
    laws: list[Law]
    urns: list[Urn]  # for the network's own snapshots
    converged: bool


def _fit_fold(n_threads: int, options: Options, network: Network, fold: Fold) -> _FoldFit:
    options = options.but(n_threads=n_threads, n_jobs=1)
    fit = fit_network(options, with_hidden(network, fold.triples), Run())
    layers = range(len(fit.terms))
    values = [fit.pooling.units[k] * fit.values(*fold.triples, k) / fold.thinning for k in layers]
    is_by_snapshot = fit.spans.are_snapshots
    urns = [fit.terms[k].memory.urn if is_by_snapshot else Urn(fit.tie_memory(k)) for k in layers]
    return _FoldFit(values, [term.law for term in fit.terms], urns, fit.trace.converged)


def _scores(
    by_model: list[list[_FoldFit]], network: Network, layer: int, parts: list[Fold]
) -> np.ndarray:
    """For each model, the log-likelihood in one relation of each hidden pair at each time, given
    its true past. All are scored under one urn, so that only their roles tell them apart."""
    graph = graphs_by_relation(network, by_model[0][0].laws[layer].counts)[layer]
    urn, by_fold = Urn(*np.median([a.urns[layer] for fits in by_model for a in fits], axis=0)), []
    for part, fits in zip(parts, zip(*by_model, strict=True), strict=True):
        past, observed = pasts_at(graph, urn, part.triples), graph.outgoing.values(part.triples)
        laws, values = [one.laws[layer] for one in fits], [one.values[layer] for one in fits]
        logs = [
            law.after(past.chances).log_at(observed, urn.given(law.expected(own), past))
            for law, own in zip(laws, values, strict=True)
        ]
        by_fold.append(graph.is_observed(*part.triples) * (logs - gammaln(observed + 1)))
    return np.hstack(by_fold)


def _compare(terms: np.ndarray, parts: list[Fold], sizes: np.ndarray) -> tuple[dict[str, Any], int]:
    """`sizes` are each model's roles in all."""
    scores, errors = scores_with_errors(terms, parts)
    close = np.flatnonzero(scores >= scores.max() - 2 * errors)
    return {"score": scores, "standard_error": errors}, int(min(close, key=lambda k: sizes[k]))
