"""The paper's two models."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from .._checks import flag, number, one_of
from ..covariates import names_of
from ..errors import DataWarning, InputError, warn
from ..inference.estimate import Estimate
from ..inference.layout import Layout
from ..inference.likelihood.laws import Law, law_for
from ..inference.likelihood.ties import MOST_MEMORY
from ..inference.prior import MIN_PERSISTENCE, Prior
from ..inference.search.numbering import renumbered_for
from ..inference.search.runs import Progress
from ..inference.solvers import Start
from ..network import Network
from ..network.later import of_same_kind
from ..network.lookup import layer_position, pair_positions, side_position
from ..runtime.resources import Resources
from .base import Blockmodel
from .checks import check_counts, refuse_shapes, warn_of_a_short_period
from .choice import is_auto, left_open
from .coefficients import coefficient_frame, coefficient_lines, coefficients_of
from .diagnostics import non_convergence
from .estimator import NotFittedError
from .forecasting import Forecast, Forecasting, RankedLinks  # noqa: F401  pickles name them here
from .setup import Choices, Dynamics, Setup, gaussian_setup, roles_by_mode, transition_for
from .sides import Side
from .summary import memory_facts, persistence_fact, propensity_facts
from .transforming import transformed
from .updating import Updated, updated

if TYPE_CHECKING:
    import pandas as pd


class CompatibilityDynamics(NamedTuple):
    """With several relations, each field has a first axis for them."""

    decay: Any  # b
    initial: np.ndarray  # ι, (K, K): the logits of B at first, or its logarithms if it is a rate
    variance: Any  # ψ


def _learned_or_number(name: str, value: Any, most: float) -> float | None:
    if is_auto(value):
        return None
    return number(f'{name}, if not "auto",', value, 0, most)


class LogisticNormal(Blockmodel):
    solver: str
    degree_corrected: Any
    counts: bool
    # These defaults are for a pickle, or a subclass, from before there was a choice.
    covariance: str = "auto"
    role_covariates: Any = None
    pair_covariates: Any = None

    def _terms(self, option: str) -> list[str]:
        return names_of(option, getattr(self, option))

    def _simplest(self) -> Self:
        names = left_open(self.get_params())
        if names and self.solver == "laplace":
            raise InputError(
                f'{names[0]}="auto" needs solver="collapsed"; use that, or give a value (--roles)'
            )
        least = {"n_roles": 2 if self._terms("role_covariates") else 1, "degree_corrected": False}
        return self._with({name: least[name] for name in names})

    def _law(self) -> Law:
        has_factors = flag("degree_corrected", self.degree_corrected) or bool(
            self._terms("pair_covariates")
        )
        return law_for(flag("counts", self.counts), has_factors)

    def _dynamics(self) -> Dynamics:
        return Dynamics()

    def _setup(self, network: Network, resources: Resources, family: str | None = None) -> Setup:
        choices = Choices(
            n_roles=roles_by_mode(self.n_roles, network),
            law=self._law(),
            degree_corrected=self.degree_corrected,
            covariance=one_of("covariance", self.covariance, ("auto", "full", "diagonal")),
            is_the_papers=one_of("solver", self.solver, ("collapsed", "laplace")) == "laplace",
            role_covariates=self._terms("role_covariates"),
            pair_covariates=self._terms("pair_covariates"),
            dynamics=self._dynamics(),
        )
        if choices.is_the_papers:
            refuse_shapes(network, 'solver="laplace"', 'use solver="collapsed"')
            self._check_for_the_papers_solver(choices.dynamics)
        return gaussian_setup(choices, network, resources, family)

    def _check_for_the_papers_solver(self, dynamics: Dynamics) -> None:
        beyond_the_paper = {
            "degree_corrected": self.degree_corrected,
            "counts": self.counts,
            "persistence": dynamics.persistence,
            "tie_memory": dynamics.tie_memory,
            "role_covariates": self._terms("role_covariates"),
            "pair_covariates": self._terms("pair_covariates"),
            "covariance": None if self.covariance != "diagonal" else self.covariance,
        }
        for name, value in beyond_the_paper.items():
            if value:
                raise InputError(
                    f'solver="laplace" is the paper\'s algorithm, which does not support '
                    f'{name}={value!r}; use solver="collapsed"'
                )

    @property
    def _prior(self) -> Prior:
        return self._fitted.solved.prior

    @property
    def _layout(self) -> Layout:
        return self._fitted.solved.layout

    def _prior_mean(self, side: Side) -> np.ndarray:
        prior, layout = side.mode.prior, side.mode.layout
        return self._by_time(layout.centred_logits(prior.mean))

    def _prior_covariance(self, side: Side) -> np.ndarray:
        q, is_even = side.mode.q, self._fitted.solved.likelihood.has_surplus_roles(side.position)
        spread = (q.scatter if is_even else q.spread)(side.mode.prior, side.graph.present)
        return self._by_time(side.mode.layout.centred(spread))

    @property
    def prior_mean_(self) -> np.ndarray:
        """μ, (T, K) or (K,): the mean of the roles' logits, centred to sum to zero."""
        return self._prior_mean(self._fitted.sides[0])

    @property
    def target_prior_mean_(self) -> np.ndarray:
        """The same for the targets of a two-mode network."""
        return self._prior_mean(self._targets)

    @property
    def prior_covariance_(self) -> np.ndarray:
        """Σ, (T, K, K) or (K, K): the covariance of the centred logits across nodes, beyond
        what any role covariates explain."""
        return self._prior_covariance(self._fitted.sides[0])

    @property
    def target_prior_covariance_(self) -> np.ndarray:
        """The same for the targets of a two-mode network."""
        return self._prior_covariance(self._targets)

    @property
    def degree_corrected_(self) -> bool:
        """Whether the fit has activities."""
        return self._fitted.degree_corrected

    def _activity(self, end: int) -> np.ndarray:
        if not self._fitted.degree_corrected:
            raise NotFittedError("activities need a model fitted with degree_corrected=True")
        return self._by_time(list(self._fitted.sides[end].activities().values())[end])

    @property
    def out_activity_(self) -> np.ndarray:
        """How busy each node is as a sender, (T, N) or (N,). The mean is one."""
        return self._activity(0)

    @property
    def in_activity_(self) -> np.ndarray:
        """The same as a receiver. In an undirected network the two are equal, and in a two-mode
        network these are the targets'."""
        return self._activity(-1)

    def _propensity(self, end: int) -> np.ndarray:
        fit = self._fitted
        if fit.network.layers is None or not fit.degree_corrected:
            raise NotFittedError("propensities need several relations, and degree_corrected=True")
        return fit.propensities(end)

    @property
    def out_propensity_(self) -> np.ndarray:
        """The factor on each sender's activity in each relation, (L, N). All are one unless nodes
        lean to some relations by more than their roles explain."""
        return self._propensity(0)

    @property
    def in_propensity_(self) -> np.ndarray:
        """The same for receivers, as with `in_activity_`."""
        return self._propensity(-1)

    @property
    def dispersion_(self) -> Any:
        """With `counts=True`, the variance of a count over its mean: 1 for Poisson's law. With
        several relations it is an array, (L,)."""
        if not self._fitted.law.counts:
            raise NotFittedError("dispersion needs a model fitted with counts=True")
        return self._by_layer([float(np.exp(term.law.parameter)) for term in self._fitted.terms])

    def coefficients(self, level: float = 0.9) -> pd.DataFrame:
        """`part`, `term`, `role`, `estimate`, `std_error`, `lower` and `upper`, for each covariate.

        Each is for one unit of its attribute. Where `part` is "role" it is on that role's logit,
        with the logits centred across roles. Where it is "pair" it is on the log of the rate.
        With several relations each has its own pair coefficients, and a column `layer` says which.
        """
        level = number("level", level, 0, 1, ends=False)
        if not self._fitted.has_covariates:
            raise NotFittedError(
                "coefficients need a model fitted with role_covariates or pair_covariates"
            )
        return coefficient_frame(self._fitted, self._threads, level)

    def _new_data(self, X: Any) -> tuple[Self, Network]:
        """A model with the options of the fit, and a network that suits them."""
        model, latest = self._as_fitted(), self._latest
        fitted = latest.recent if isinstance(latest, Updated) else latest.network
        network = of_same_kind(X, fitted)
        check_counts(network, model._law())
        model._warn_of_unused_weights(network)
        lacks_weights = (
            fitted.all_ties.edges.weight is not None and network.all_ties.edges.weight is None
        )
        if model._law().counts and lacks_weights and network.n_edges.any():
            warn(
                "the fit uses counts, but every new edge has a weight of one; if they have others, "
                "give them, as adjacency(time, weighted=True) or weight=... (--weight) does",
                DataWarning,
            )
        return model, network

    def transform(self, X: Any, *, side: str = "source") -> np.ndarray:
        """The memberships of another network's nodes, in this fit's roles, shaped as its
        `memberships_` would be. B and the prior are held, and the model does not change.

        To place new nodes, give them with their edges to the fitted ones, under the same labels.
        With no nodes in common only B and their sizes tell the roles apart, so two roles that are
        alike in those may be swapped. `side="target"` is for a two-mode network.
        """
        (model, network), fit = self._new_data(X), self._fitted
        if not fit.collapsed:
            raise InputError('transform needs a fit with solver="collapsed"; fit again with that')
        if self._static and len(network.times) > 1:
            raise InputError(f"{type(self).__name__} takes one snapshot; choose it with network.at")
        side_position(network, side)
        found = transformed(model, fit, network)
        for message, category in non_convergence(found.trace):
            warn(message, category)
        return self._by_time(found.side(side).memberships)

    def _details(self) -> list[str]:
        return coefficient_lines(coefficients_of(self._fitted, self._threads))

    def predict_counts(
        self, source: Any, target: Any, time: Any = None, *, layer: Any = None
    ) -> np.ndarray:
        """The expected count for each pair, from a model fitted with `counts=True`."""
        fit = self._fitted
        if not fit.law.counts:
            raise InputError("this model was fitted without counts=True; use predict_proba")
        return fit.values(
            *pair_positions(fit.network, source, target, time), layer_position(fit.network, layer)
        )

    def _facts(self) -> list[str]:
        fit = self._fitted
        corrected = ", degree-corrected" if fit.degree_corrected else ""
        diagonal = ", diagonal covariances" if self._layout.independent else ""
        solver = f"{fit.options['solver']} solver{diagonal}"
        facts = [f"Model: {fit.law.description}{corrected}; {solver}"]
        if fit.law.counts:
            ratios = ", ".join(f"{ratio:.3g}" for ratio in np.atleast_1d(self.dispersion_))
            facts.append(f"Dispersion: counts have {ratios} times Poisson's variance")
        facts += propensity_facts(fit)
        if remarks := fit.remarks.all():
            facts.append(f"Covariates: {'; '.join(remarks)}")
        return facts


class LNMMSB(LogisticNormal):
    """The logistic-normal mixed membership stochastic blockmodel, for one snapshot.

    Its options are those of `DMMSB` that do not concern time. `memberships_` is (N, K).
    """

    _static = True

    def __init__(
        self,
        n_roles: int | tuple[int, int] | str = 3,
        *,
        solver: str = "collapsed",
        degree_corrected: bool | str = False,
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


class DMMSB(LogisticNormal, Forecasting):
    """The dynamic mixed membership stochastic blockmodel.

    Parameters
    ----------
    n_roles : int, a pair of them, or "auto"
        K. For a two-mode network, a pair gives the sources' and then the targets'. "auto" chooses
        one number; see `n_roles_` and `choice_`.
    solver : "collapsed" or "laplace"
        "laplace" is the paper's algorithm on the paper's model.
    persistence : "auto" or float
        ρ, from 0 to 1: how much of its own roles a node keeps from one snapshot to the next.
        "auto" learns it, except under "laplace", where it is 0 as in the paper.
    tie_memory : "auto" or float
        κ, from 0 to 0.999: the chance that a pair copies its last state, whatever its roles.
        "auto" learns it, except for the paper's model: under "laplace" or `persistence=0`.
    degree_corrected : bool or "auto"
        Give each node an activity, so that roles are not spent on who is busy. "auto" does so if
        the degrees call for it; see `degree_corrected_`.
    counts : bool
        Treat weights, and repeats of an edge, as counts. How far they vary beyond Poisson's
        law is learned.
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
        "same(a)", "gap(a)", "sender(a)" or "receiver(a)". See `coefficients`.
    covariance : "auto", "full" or "diagonal"
        Of each node's Gaussian. An edge costs about K³ with the first, and K with the second.
        "auto" chooses from K and the size of the network.
    n_init : "auto" or int
        Starts to try. "auto" is five, one of each kind, or two if those find the same roles. With
        several relations, up to six more each begin from one relation.
    max_iter, tol : int and float, optional
        By default 500 and 1e-3: the mean move of a membership in an iteration, and the moves of
        B, Σ and ρ on the same scale. Under "laplace", 5000 and 1e-6: the relative change of the
        log-likelihood.
    random_state : int or numpy Generator, optional
    n_threads, n_jobs : int, optional
        Threads within a fit, all cores by default; joblib workers across starts. Neither
        changes the result.
    """

    _static = False
    persistence: float | str
    tie_memory: float | str = "auto"  # for a pickle, or a subclass, from before there was a choice
    dynamic_compatibility: bool
    transition: Any

    def __init__(
        self,
        n_roles: int | tuple[int, int] | str = 3,
        *,
        solver: str = "collapsed",
        persistence: float | str = "auto",
        tie_memory: float | str = "auto",
        degree_corrected: bool | str = False,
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
        model, later = self._new_data(X)
        self._fit = updated(model, self._fit, later, callback)
        warn_of_a_short_period(later)
        for message, category in non_convergence(self._fit.trace):
            warn(message, category)
        return self

    def _dynamics(self) -> Dynamics:
        rho = _learned_or_number("persistence", self.persistence, most=1)
        kappa = _learned_or_number("tie_memory", self.tie_memory, most=MOST_MEMORY)
        if kappa is None and (self.solver == "laplace" or rho == 0):
            kappa = 0.0
        changing = flag("dynamic_compatibility", self.dynamic_compatibility)
        return Dynamics(rho, self.transition, changing, kappa)

    def _simplest(self) -> Self:
        if is_auto(self.n_roles) and not isinstance(self.transition, str):
            raise InputError("a matrix for transition fixes the number of roles; give n_roles")
        return super()._simplest()

    def _renumbering(self, layout: Layout) -> Callable[[Estimate], Start | None] | None:
        transition = transition_for(self.transition, Layout(layout.n_roles))
        if transition.given is None or not transition.names_roles:
            return None
        return partial(renumbered_for, transition.given)

    def _check(self, network: Network) -> None:
        super()._check(network)
        if network.bipartite and not isinstance(self.transition, str):
            raise InputError(
                "a matrix for transition is of one set of roles, and a two-mode network has two; "
                'use "identity" or "learn"'
            )
        dynamics = self._dynamics()
        layout = Layout(roles_by_mode(self.n_roles, network)[0])
        transition = transition_for(self.transition, layout)
        needs_time = {
            "dynamic_compatibility": dynamics.changing_compatibility,
            "transition": transition.learned or transition.given is not None,
            "tie_memory": dynamics.tie_memory,
        }
        for option, is_used in needs_time.items():
            if is_used and len(network.times) == 1:
                raise InputError(
                    f"{option} needs at least two snapshots; leave it out, or give times"
                )

    def _facts(self) -> list[str]:
        fit = self._fitted
        return [*super()._facts(), persistence_fact(fit), *memory_facts(fit)]

    @property
    def tie_memory_(self) -> Any:
        """κ; with several relations an array, (L,). With one snapshot it cannot be learned, and
        "auto" gives 0."""
        return self._by_layer([float(term.memory.strength) for term in self._fitted.terms])

    @property
    def persistence_(self) -> float:
        """ρ. With one snapshot it cannot be learned, and "auto" gives 0."""
        return _persistence(self._fitted.sides[0])

    @property
    def target_persistence_(self) -> float:
        """The same for the targets of a two-mode network."""
        return _persistence(self._targets)

    @property
    def transition_(self) -> np.ndarray:
        """A, (K, K), as it acts on centred logits. It leaves their common level alone."""
        layout = self._layout
        on_logits = self._prior.transition[layout.logits, layout.logits]
        return layout.to_centred @ on_logits @ layout.from_all_logits + 1 / layout.n_roles

    @property
    def drift_(self) -> np.ndarray:
        """Φ, (K, K): the covariance of a step of the centred mean logits."""
        return self._layout.centred(self._prior.drift)

    @property
    def compatibility_dynamics_(self) -> CompatibilityDynamics:
        """b, ι and ψ of the model that B follows with `dynamic_compatibility=True`."""
        by_term = []
        for term in self._fitted.terms:
            if term.dynamics is None:
                raise NotFittedError("this needs a model fitted with dynamic_compatibility=True")
            initial = term.law.link(term.compatibility[0])
            by_term.append((term.dynamics.decay, initial, term.dynamics.variance))
        return CompatibilityDynamics(*map(self._by_layer, zip(*by_term, strict=True)))


def _persistence(side: Side) -> float:
    rho = side.mode.prior.persistence
    return float(rho) if rho > MIN_PERSISTENCE else 0.0
