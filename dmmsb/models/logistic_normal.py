"""The paper's two models."""

from typing import Any, NamedTuple

import numpy as np

from .._checks import flag, number, one_of, whole_number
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
from ..inference.state import GaussianState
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


class LogisticNormal(Blockmodel):
    solver: str
    degree_corrected: bool
    counts: bool

    def _edge_model(self) -> EdgeModel:
        return edge_model(
            flag("counts", self.counts), flag("degree_corrected", self.degree_corrected)
        )

    def _persistence(self) -> float | None:
        return 0.0

    def _beyond_the_paper(self) -> dict[str, Any]:
        """The options that the paper's algorithm lacks."""
        return {"degree_corrected": self.degree_corrected, "counts": self.counts}

    def _solver(self, graph: Graph, resources: Resources) -> Solver:
        persistence = self._persistence()
        if one_of("solver", self.solver, ("collapsed", "laplace")) == "collapsed":
            return Collapsed(graph, resources, self.n_roles, self._edge_model(), persistence)
        for name, value in self._beyond_the_paper().items():
            if value:
                raise InputError(
                    f'solver="laplace" is the paper\'s algorithm, which does not support '
                    f'{name}={value!r}; use solver="collapsed"'
                )
        return Laplace(graph, resources)

    @property
    def _state(self) -> GaussianState:
        state = self._fitted.state
        assert isinstance(state, GaussianState)
        return state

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

    def __init__(
        self,
        n_roles: int = 3,
        *,
        solver: str = "collapsed",
        persistence: float | str = "auto",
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

    def _persistence(self) -> float | None:
        if isinstance(self.persistence, str) and self.persistence == "auto":
            return None
        return number('persistence, if not "auto",', self.persistence, 0, 1)

    def _beyond_the_paper(self) -> dict[str, Any]:
        return super()._beyond_the_paper() | {"persistence": self._persistence()}

    def _facts(self) -> list[str]:
        return [*super()._facts(), f"Persistence: {self.persistence_:.2f}"]

    @property
    def persistence_(self) -> float:
        """ρ. With one snapshot it cannot be learned, and "auto" gives 0."""
        rho = self._state.prior.persistence
        return float(rho) if rho > MIN_PERSISTENCE else 0.0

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
