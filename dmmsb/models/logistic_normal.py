"""The paper's two models."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logit

from .._checks import flag, float_array, number, one_of, whole_number
from ..errors import InputError
from ..inference.collapsed import Collapsed
from ..inference.driver import Solver
from ..inference.edges import EdgeModel, edge_model
from ..inference.graph import Graph
from ..inference.history import Blend
from ..inference.laplace import Laplace
from ..inference.points import intervals
from ..inference.prior import MIN_PERSISTENCE
from ..inference.resources import Resources
from ..inference.state import GaussianState, Start, State
from ..inference.transition import IDENTITY, Transition, to_centred, to_ratios
from ..network import Network
from .base import Blockmodel
from .estimator import NotFittedError
from .forecasting import Forecaster


class Forecast(NamedTuple):
    """Future memberships and their interval, each (N, K)."""

    memberships: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


class RankedLinks(NamedTuple):
    source: np.ndarray
    target: np.ndarray
    probability: np.ndarray


class CompatibilityDynamics(NamedTuple):
    decay: float  # b
    initial: np.ndarray  # ι, (K, K): the logits of B at first, or its logarithms if it is a rate
    variance: float  # ψ


def _transition(option: Any, K: int) -> Transition:
    if isinstance(option, str):
        return Transition(K, learned=one_of("transition", option, ("identity", "learn")) == "learn")
    matrix = float_array("transition", option)
    if matrix.shape == (K, K):
        matrix = to_ratios(K) @ matrix @ to_centred(K)
    if matrix.shape != (K - 1, K - 1) or np.abs(matrix).max(initial=0) > 100:
        raise InputError(
            f'transition must be "identity", "learn", or a matrix of shape {(K, K)} or '
            f"{(K - 1, K - 1)} with entries of modest size"
        )
    return Transition(K, matrix)


class LogisticNormal(Blockmodel):
    solver: str
    degree_corrected: bool
    counts: bool

    def _edge_model(self) -> EdgeModel:
        return edge_model(
            flag("counts", self.counts), flag("degree_corrected", self.degree_corrected)
        )

    def _dynamics(self) -> tuple[float | None, Transition, bool]:
        """The persistence (None to learn it), the transition, and whether B changes."""
        return 0.0, IDENTITY, False

    def _beyond_the_paper(self) -> dict[str, Any]:
        """The options that the paper's algorithm lacks."""
        return {
            "degree_corrected": self.degree_corrected,
            "counts": self.counts,
            "persistence": self._dynamics()[0],
        }

    def _solver(self, graph: Graph, resources: Resources) -> Solver:
        persistence, transition, dynamic = self._dynamics()
        if one_of("solver", self.solver, ("collapsed", "laplace")) == "collapsed":
            return Collapsed(
                graph, resources, self.n_roles, self._edge_model(), persistence, transition, dynamic
            )
        for name, value in self._beyond_the_paper().items():
            if value:
                raise InputError(
                    f'solver="laplace" is the paper\'s algorithm, which does not support '
                    f'{name}={value!r}; use solver="collapsed"'
                )
        return Laplace(graph, resources, transition, dynamic)

    @property
    def _state(self) -> GaussianState:
        state = self._fitted.state
        assert isinstance(state, GaussianState)
        return state

    @property
    def prior_mean_(self) -> np.ndarray:
        """μ, (T, K) or (K,): the mean of the roles' logits, centred to sum to zero."""
        K = self._fitted.n_roles
        return self._by_time(self._state.prior.mean[:, : K - 1] @ to_centred(K).T)

    @property
    def prior_covariance_(self) -> np.ndarray:
        """Σ, (T, K, K) or (K, K): the covariance of the centred logits across nodes."""
        K, prior = self._fitted.n_roles, self._state.prior
        spread = prior.marginal_covariance()[:, : K - 1, : K - 1]
        return self._by_time(to_centred(K) @ spread @ to_centred(K).T)

    def _activity(self, side: int) -> np.ndarray:
        if not self._fitted.edges.has_activity:
            raise NotFittedError("activities need a model fitted with degree_corrected=True")
        return self._by_time(self._state.ends()[side].sum(axis=2))

    @property
    def out_activity_(self) -> np.ndarray:
        """How busy each node is as a sender, (T, N) or (N,). The mean is one."""
        return self._activity(0)

    @property
    def in_activity_(self) -> np.ndarray:
        """The same as a receiver. In an undirected network the two are equal."""
        return self._activity(1)

    def predict_counts(self, source: Any, target: Any, time: Any = None) -> np.ndarray:
        """The expected count for each pair, from a model fitted with `counts=True`."""
        fit = self._fitted
        if not fit.edges.counts:
            raise InputError("this model was fitted without counts=True; use predict_proba")
        return fit.values(*fit.network._locate(source, target, time))

    def _facts(self) -> list[str]:
        fit = self._fitted
        kind = "Poisson counts" if fit.edges.counts else "binary edges"
        corrected = ", degree-corrected" if fit.edges.has_activity else ""
        return [f"Model: {kind}{corrected}; {fit.options['solver']} solver"]


class LNMMSB(LogisticNormal):
    """The logistic-normal mixed membership stochastic blockmodel, for one snapshot.

    Its options are those of `DMMSB` that do not concern time. `memberships_` is (N, K).
    """

    _static = True

    def __init__(
        self,
        n_roles: int = 3,
        *,
        solver: str = "collapsed",
        degree_corrected: bool = False,
        counts: bool = False,
        n_init: int | str = "auto",
        max_iter: int | None = None,
        tol: float | None = None,
        random_state: Any = None,
        n_threads: int | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self._keep(locals())


class DMMSB(LogisticNormal):
    """The dynamic mixed membership stochastic blockmodel.

    Parameters
    ----------
    n_roles : int
        K.
    solver : "collapsed" or "laplace"
        "laplace" is the paper's algorithm on the paper's model.
    persistence : "auto" or float
        ρ, from 0 to 1: how much of its own roles a node keeps from one snapshot to the next.
        "auto" learns it, except under "laplace", where it is 0 as in the paper.
    degree_corrected : bool
        Give each node an activity, so that roles are not spent on who is busy.
    counts : bool
        Treat weights, and repeats of an edge, as Poisson counts.
    dynamic_compatibility : bool
        Let B follow its own state-space model.
    transition : "identity", "learn" or (K, K)
        A, which carries the roles' mean logits from one snapshot to the next. A (K - 1, K - 1)
        matrix acts on the logits against the last role. A matrix that tells roles apart also
        sets their order.
    n_init : "auto" or int
        Starts to try. "auto" is five, one of each kind.
    max_iter, tol : int and float, optional
        By default 500 and 1e-3, the mean move of a membership; under "laplace", 5000 and 1e-6,
        the relative change of the log-likelihood.
    random_state : int or numpy Generator, optional
    n_threads, n_jobs : int, optional
        Threads within a fit, all cores by default; joblib workers across starts. Neither
        changes the result.
    """

    _static = False
    persistence: float | str
    dynamic_compatibility: bool
    transition: Any

    def __init__(
        self,
        n_roles: int = 3,
        *,
        solver: str = "collapsed",
        persistence: float | str = "auto",
        degree_corrected: bool = False,
        counts: bool = False,
        dynamic_compatibility: bool = False,
        transition: Any = "identity",
        n_init: int | str = "auto",
        max_iter: int | None = None,
        tol: float | None = None,
        random_state: Any = None,
        n_threads: int | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self._keep(locals())

    def _dynamics(self) -> tuple[float | None, Transition, bool]:
        learned = isinstance(self.persistence, str) and self.persistence == "auto"
        rho = None if learned else number('persistence, if not "auto",', self.persistence, 0, 1)
        dynamic = flag("dynamic_compatibility", self.dynamic_compatibility)
        return rho, _transition(self.transition, self.n_roles), dynamic

    def _renumbering(self) -> Callable[[State], Start | None] | None:
        transition = self._dynamics()[1]
        return transition.renumbered if transition.names_roles else None

    def _check(self, network: Network) -> None:
        super()._check(network)
        _, transition, dynamic = self._dynamics()
        if len(network.times) == 1 and (
            dynamic or transition.learned or transition.given is not None
        ):
            option = "dynamic_compatibility" if dynamic else "transition"
            raise InputError(f"{option} needs at least two snapshots; leave it out, or give times")

    def _facts(self) -> list[str]:
        return [*super()._facts(), f"Persistence: {self.persistence_:.2f}"]

    @property
    def persistence_(self) -> float:
        """ρ. With one snapshot it cannot be learned, and "auto" gives 0."""
        rho = self._state.prior.persistence
        return float(rho) if rho > MIN_PERSISTENCE else 0.0

    @property
    def transition_(self) -> np.ndarray:
        """A, (K, K), as it acts on centred logits. It leaves their common level alone."""
        K = self._fitted.n_roles
        return to_centred(K) @ self._state.prior.transition[: K - 1, : K - 1] @ to_ratios(K) + 1 / K

    @property
    def drift_(self) -> np.ndarray:
        """Φ, (K, K): the covariance of a step of the centred mean logits."""
        K = self._fitted.n_roles
        return to_centred(K) @ self._state.prior.drift[: K - 1, : K - 1] @ to_centred(K).T

    @property
    def compatibility_dynamics_(self) -> CompatibilityDynamics:
        """b, ι and ψ of the model that B follows with `dynamic_compatibility=True`."""
        if not self._state.compatibility_dynamics:
            raise NotFittedError("this needs a model fitted with dynamic_compatibility=True")
        (decay, variance), first = self._state.compatibility_dynamics, self._state.compatibility[0]
        initial = logit(first) if self._fitted.edges.law == "bernoulli" else np.log(first)
        return CompatibilityDynamics(decay, initial, variance)

    @property
    def _forecaster(self) -> Forecaster:
        return Forecaster(self._fitted, self._threads)

    @property
    def forecast_weights_(self) -> Blend:
        """The `decay` of a pair's history and the `model_weight` beside it; learned lazily."""
        return self._forecaster.blend()

    def forecast_memberships(self, steps: int = 1, level: float = 0.9) -> Forecast:
        """Memberships `steps` snapshots after the last, with central credible intervals."""
        level, K = number("level", level, 0, 1, ends=False), self._fitted.n_roles
        ahead = self._forecaster.ahead(steps)
        lower, upper = intervals(*ahead, K, level, self._threads)
        return Forecast(ahead.means(K, self._threads)[0], lower[0], upper[0])

    def forecast_proba(
        self, source: Any, target: Any, steps: int = 1, *, history: bool = True
    ) -> np.ndarray:
        """The probability of an edge for each labelled pair, `steps` snapshots after the last.

        The model is blended with each pair's own past; `history=False` gives the model alone.
        """
        network = self._fitted.network
        _, i, j = network._locate(source, target, network.times[-1])
        found = self._forecaster.probabilities(
            i.ravel(), j.ravel(), steps, flag("history", history)
        )
        return found.reshape(i.shape) * (i != j)

    def likeliest_new_links(
        self, n: int = 20, steps: int = 1, *, history: bool = True
    ) -> RankedLinks:
        """The `n` pairs that never linked and that the model most expects to, best first.

        Only nodes present in the last snapshot count. Probabilities are `forecast_proba`'s.
        """
        forecaster, nodes = self._forecaster, self._fitted.network.nodes
        i, j = forecaster.new_links(whole_number("n", n, most=10**7), steps)
        p = forecaster.probabilities(i, j, steps, flag("history", history))
        order = np.argsort(-p, kind="stable")
        return RankedLinks(nodes[i[order]], nodes[j[order]], p[order])
