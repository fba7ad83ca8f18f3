"""Scores any models on the same pairs, which none of them has seen."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ._checks import generator, one_of, whole_number
from .analysis.hidden_pairs import ranking
from .errors import InputError
from .io.reader import read_in_memory
from .models.blockmodels import Blockmodel
from .models.chances import ahead_with_history, from_roles
from .models.checks import check_network
from .models.estimator import fit_of, options_of
from .models.fitting import Run, fit_network
from .models.frames import frame
from .models.options import Options
from .network import Network, as_network
from .network.data import graphs_by_relation, taken, with_hidden
from .network.holdout import SHARE, Fold, folds, scores_with_errors
from .runtime.threads import quiet_blas
from .runtime.workers import Workers

if TYPE_CHECKING:
    import pandas as pd

_LEAST_CHANCE = 1e-9  # so that no one pair decides


def compare(
    models: Mapping[Any, Blockmodel],
    network: Any,
    on: str = "pairs",
    *,
    n_folds: int = 3,
    random_state: Any = 0,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Fit a copy of each model without some pairs, and score whether those link. Best first.

    Columns: `model`; `score`, the mean log-likelihood of an edge or none; its `gap` to the best,
    and the `standard_error` of that; `auc`; and `average_precision`. A gap within two errors may be
    chance. A fitted model lends its options and any `known_roles`, and does not change.

    Parameters
    ----------
    on : "pairs" or "snapshots"
        "pairs" hides a tenth of them, both ways, at all times and in all relations. "snapshots"
        forecasts each of the last ones from those before it, as `forecast_proba` does.
    n_folds : int
        How many tenths, or snapshots, to hide in turn.
    random_state : int or numpy Generator
        Chooses the pairs, and seeds any model that has no seed.
    """
    network, rng = as_network(read_in_memory(network)), generator(random_state)
    is_ahead = one_of("on", on, ("pairs", "snapshots")) == "snapshots"
    every = _checked(models, network, int(rng.integers(2**63)))
    n_folds = whole_number("n_folds", n_folds, most=10)
    parts = (
        _last_snapshots(network, n_folds, rng) if is_ahead else folds(network, n_folds, SHARE, rng)
    )

    triples = tuple(map(np.concatenate, zip(*(part.triples for part in parts), strict=True)))
    graphs = graphs_by_relation(network)
    is_edge = np.array([graph.outgoing.has(*triples) for graph in graphs])
    is_observed = np.array([graph.is_observed(*triples) for graph in graphs])
    if not is_edge.any() or is_edge[is_observed].all():
        raise InputError("the hidden pairs must hold edges and non-edges; give a larger network")

    work = [(options, network, part) for options in every for part in parts]
    found = Workers(n_jobs, None).map(_ahead if is_ahead else _within, work)
    chances = np.hstack(found).reshape(len(graphs), len(every), -1).swapaxes(0, 1)
    logs = np.log(np.where(is_edge, chances, 1 - chances).clip(_LEAST_CHANCE))
    scores, errors = scores_with_errors((logs * is_observed).mean(axis=1), parts)
    weights = is_observed * np.concatenate([part.weights for part in parts])
    by_model = [
        ranking(own[is_observed], is_edge[is_observed], weights[is_observed]) for own in chances
    ]
    table = frame(
        {"model": list(models), "score": scores, "gap": scores - scores.max()}
        | {"standard_error": errors}
        | dict(zip(("auc", "average_precision"), zip(*by_model, strict=True), strict=True))
    )
    return table.sort_values("score", ascending=False, kind="stable", ignore_index=True)


def _checked(models: Any, network: Network, seed: int) -> list[Options]:
    given = models.values() if isinstance(models, Mapping) else ()
    if not given or not all(isinstance(one, Blockmodel) for one in given):
        raise InputError('models must map names to models, as in {"three": dmmsb.DMMSB(3)}')
    found = []
    for name, model in models.items():
        known = fit_of(model).options.known if model.__sklearn_is_fitted__() else ()
        options = replace(options_of(model), known=known)
        try:
            check_network(options.simplest(), network)
        except InputError as error:
            raise InputError(f"for the model {name!r}, {error}") from None
        is_seeded = isinstance(options["random_state"], int | np.integer)
        found.append(options if is_seeded else options.but(random_state=seed))
    return found


def _last_snapshots(network: Network, n: int, rng: np.random.Generator) -> list[Fold]:
    """Of those with edges, each as a fold."""
    with_edges, found = np.flatnonzero(network.n_edges), []
    if len(with_edges) < n + 2:
        raise InputError(
            f"a forecast needs two snapshots before it, so {n} need {n + 2} with edges, and the "
            f'network has {len(with_edges)}; lower n_folds, or use on="pairs"'
        )
    for t in with_edges[-n:]:
        [fold] = folds(taken(network, np.array([t])), 1, 1.0, rng)
        found.append(fold._replace(triples=(fold.triples[0] + t, *fold.triples[1:])))
    return found


def _within(n_threads: int, options: Options, network: Network, fold: Fold) -> np.ndarray:
    """The chances of the fold's pairs, by relation."""
    options = options.but(n_threads=n_threads, n_jobs=1)
    fit = fit_network(options, with_hidden(network, fold.triples), Run(checks_covariates=True))
    layers = range(len(fit.terms))
    chances = np.array([from_roles(fit, layer, fold.triples, n_threads) for layer in layers])
    return 1 - (1 - chances) ** (1 / fold.thinning)


def _ahead(n_threads: int, options: Options, network: Network, fold: Fold) -> np.ndarray:
    (t, i, j), options = fold.triples, options.but(n_threads=n_threads, n_jobs=1)
    before = taken(network, np.arange(t[0]), keeps_later_times=True)
    fit = fit_network(options, before, Run(checks_covariates=True))
    by_layer = (ahead_with_history(fit, layer, n_threads) for layer in range(len(fit.terms)))
    with quiet_blas:
        return np.array([one.if_present(i, j, steps=1) for one in by_layer])
