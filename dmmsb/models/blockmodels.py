"""The three models that users make, and `load`, which opens a saved one."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from .._saved import DamageError
from ..errors import InputError, warn
from ..fit.solver import Progress
from ..network import Network
from ..network.limits import MAX_ROLES
from ..network.lookup import layer_position, pair_positions, side_position
from ..storage.archive import open_archive
from ..storage.networks import restored_network
from .checks import check_network, new_data, warn_of_a_short_period
from .diagnostics import non_convergence
from .estimator import options_of, with_fit
from .fitted import restored_fit
from .fitting import options_for_new_data
from .options import Options
from .predictions import Forecasts, Predictions
from .results import DynamicResults, GaussianResults, Results
from .transforming import transformed
from .updating import Updated, updated


class Blockmodel(Results, Predictions):
    """Any of the three models."""


class LogisticNormal(Blockmodel, GaussianResults):
    """Either of the paper's two."""

    def _new_data(self, X: Any) -> tuple[Options, Network]:
        latest = self._latest
        if isinstance(latest, Updated):
            fit, fitted = latest.first, latest.recent
        else:
            fit, fitted = latest, latest.network
        options = options_for_new_data(options_of(self), fit)
        return options, new_data(options, X, fitted)

    def transform(self, X: Any, *, side: str = "source") -> np.ndarray:
        """The memberships of another network's nodes, in this fit's roles, shaped as its
        `memberships_` would be. B and the prior are held, and the model does not change.

        To place new nodes, give them with their edges to the fitted ones, under the same labels.
        With no nodes in common only B and their sizes tell the roles apart, so two roles that are
        alike in those may be swapped. `side="target"` is for a two-mode network.
        """
        (options, network), fit = self._new_data(X), self._fitted
        if not fit.is_tight:
            raise InputError('transform needs a fit with solver="collapsed"; fit again with that')
        if options.is_static and len(network.times) > 1:
            raise InputError(f"{type(self).__name__} takes one snapshot; choose it with network.at")
        side_position(network, side)
        found = transformed(options, fit, network)
        for message, category in non_convergence(found.trace):
            warn(message, category)
        return found.by_time(found.side(side).memberships)

    def predict_counts(
        self, source: Any, target: Any, time: Any = None, *, layer: Any = None
    ) -> np.ndarray:
        """The expected count for each pair, from a model fitted with `counts=True`."""
        fit = self._fitted
        if not fit.law.counts:
            raise InputError("this model was fitted without counts=True; use predict_proba")
        triples = pair_positions(fit.network, source, target, time)
        position = layer_position(fit.network, layer)
        return fit.pooling.units[position] * fit.values(*triples, position)


class LNMMSB(LogisticNormal):
    """The logistic-normal mixed membership stochastic blockmodel, for one snapshot.

    Its options are those of `DMMSB` that do not concern time. `memberships_` is (N, K).
    """

    _model = "LNMMSB"

    def __init__(
        self,
        n_roles: int | tuple[int, int] | str = 3,
        *,
        max_roles: int = MAX_ROLES,
        solver: str = "collapsed",
        reciprocity: float | str = "auto",
        degree_corrected: bool | str = "auto",
        counts: bool = False,
        role_covariates: Any = None,
        pair_covariates: Any = None,
        covariance: str = "auto",
        n_init: int | str = "auto",
        max_iter: int | None = None,
        tol: float | None = None,
        random_state: Any = None,
        n_threads: int | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self._keep(locals())


class DMMSB(LogisticNormal, DynamicResults, Forecasts):
    """The dynamic mixed membership stochastic blockmodel.

    Parameters
    ----------
    n_roles : int, a pair of them, or "auto"
        K. For a two-mode network, a pair gives the sources' and then the targets'. "auto" chooses
        one number; see `n_roles_` and `choice_`.
    max_roles : int
        The most that "auto" may choose. It warns if it gets there.
    solver : "collapsed" or "laplace"
        "laplace" is the paper's algorithm on the paper's model.
    n_spans : "auto", "all" or int
        Runs of snapshots that share a state of roles, each with about as many edges. "all" gives
        every snapshot its own, and so does "auto" if they have edges enough; see `n_spans_`.
    persistence : "auto" or float
        ρ, from 0 to 1: how much of its own roles a node keeps over one step in time.
        "auto" learns it, except under "laplace", where it is 0 as in the paper.
    tie_memory : "auto" or float
        κ, from 0 to 0.999: the chance that a pair copies its last state, whatever its roles.
        "auto" learns how a pair draws on its whole past, except for the paper's model: under
        "laplace" or `persistence=0`. See `bonds_`.
    reciprocity : "auto" or float
        η, from 0 to 0.99: the chance that one direction of a pair follows the other in the same
        snapshot. "auto" learns it in a directed network, except under "laplace".
    degree_corrected : bool or "auto"
        Give each node an activity, so that roles are not spent on who is busy. "auto" does so if
        the degrees call for it, except under "laplace"; see `degree_corrected_`.
    counts : bool
        Use weights, and repeats of an edge. They may have any unit, and must not be negative.
        How far they vary is learned.
    dynamic_compatibility : bool
        Let B follow its own state-space model.
    transition : "identity", "learn" or (K, K)
        A, which carries the roles' mean logits from one snapshot to the next. A (K - 1, K - 1)
        matrix acts on the logits against the last role. A matrix that tells roles apart also
        sets their order.
    role_covariates : list of str, optional
        Attributes of nodes that shift the prior of their roles. Text becomes indicators, and so
        do the numbers of an attribute `a` that is named as "levels(a)".
    pair_covariates : list of str, optional
        Attributes of pairs that multiply the rate of an edge; or, for an attribute `a` of nodes,
        "same(a)", "gap(a)", "min(a)", "max(a)", "product(a)", "sender(a)" or "receiver(a)".
        See `coefficients`.
    covariance : "auto", "full" or "diagonal"
        Of each node's Gaussian. An edge costs about K³ with the first, and K with the second.
        "auto" is diagonal from eight roles up.
    n_init : "auto" or int
        Starts to try. "auto" is five, one of each kind, or two if those find the same roles. With
        several relations, up to six more each begin from one relation.
    max_iter, tol : int and float, optional
        By default 500 and 1e-3: how far the memberships, B, Σ and ρ move in an iteration, each on
        a scale of its own. Under "laplace", 5000 and 1e-6: the relative change of the
        log-likelihood.
    random_state : int or numpy Generator, optional
    n_threads, n_jobs : int, optional
        Threads within a fit, all cores by default; joblib workers across starts. Neither
        changes the result.
    """

    _model = "DMMSB"

    def __init__(
        self,
        n_roles: int | tuple[int, int] | str = 3,
        *,
        max_roles: int = MAX_ROLES,
        solver: str = "collapsed",
        n_spans: int | str = "auto",
        persistence: float | str = "auto",
        tie_memory: float | str = "auto",
        reciprocity: float | str = "auto",
        degree_corrected: bool | str = "auto",
        counts: bool = False,
        dynamic_compatibility: bool = False,
        transition: Any = "identity",
        role_covariates: Any = None,
        pair_covariates: Any = None,
        covariance: str = "auto",
        n_init: int | str = "auto",
        max_iter: int | None = None,
        tol: float | None = None,
        random_state: Any = None,
        n_threads: int | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self._keep(locals())

    def partial_fit(
        self, X: Any, y: None = None, *, callback: Callable[[Progress], object] | None = None
    ) -> Self:
        """Take in one or more later snapshots. Roles keep their numbers. A model that is not yet
        fitted is simply fitted.

        Nodes are matched by label. New ones are added after the others, and one that `X` does not
        list is absent from it. An array of the fit's size goes by position, and snapshots with no
        times follow the fit's last. docs/updating.md says what is learned, and what it costs.
        """
        if not self.__sklearn_is_fitted__() or y is not None:
            return self.fit(X, y, callback=callback)
        options, later = self._new_data(X)
        self._fit = updated(options, self._fit, later, callback)
        warn_of_a_short_period(later, options)
        for message, category in non_convergence(self._fit.trace):
            warn(message, category)
        return self


class DirichletMMSB(Blockmodel):
    """The static blockmodel of Airoldi, Blei, Fienberg and Xing (2008), with α learned.

    Options are as for `DMMSB`; `max_iter` and `tol` default to 5000 and 1e-6, the relative
    change of the bound. Like those of the paper's solver, its intervals are too narrow.
    """

    _model = "DirichletMMSB"

    def __init__(
        self,
        n_roles: int = 3,
        *,
        n_init: int | str = "auto",
        max_iter: int | None = None,
        tol: float | None = None,
        random_state: Any = None,
        n_threads: int | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self._keep(locals())

    @property
    def alpha_(self) -> np.ndarray:
        """α, (K,): the parameters of the Dirichlet prior."""
        return self._fitted.estimate.prior.alpha


def load(path: str | os.PathLike[str]) -> Blockmodel:
    """The model that `save` wrote, with its network. No code in the file is ever run."""
    classes = {kind.__name__: kind for kind in (DMMSB, LNMMSB, DirichletMMSB)}
    with open_archive(path, "model") as (header, saved):
        name, options = header.get("class", str), header.get("options", dict)
        if name not in classes:
            raise DamageError(f"there is no model {name[:40]!r}")
        network = restored_network(header.part("network"), saved)
        if isinstance(options.get("n_roles"), list):  # JSON has no tuples
            options["n_roles"] = tuple(options["n_roles"])
        try:
            model = classes[name]().set_params(**options)
            check_network(options_of(model).simplest(), network)
            fit = restored_fit(options_of(model), network, header.dict_of("timings", float), saved)
        except InputError as error:
            raise DamageError(f"its options are wrong: {error}") from None
    return with_fit(model, fit)
