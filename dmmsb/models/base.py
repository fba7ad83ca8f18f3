"""What every model shares: the course of a fit, and its results."""

from __future__ import annotations

from collections.abc import Callable
from os import PathLike
from time import perf_counter
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from .._checks import generator, number, whole_number
from ..errors import DataWarning, FitWarning, InputError, counted, warn
from ..inference.driver import Course, Driver, Progress, Solver
from ..inference.edges import Bernoulli, EdgeModel
from ..inference.graph import Graph
from ..inference.likelihood import Likelihood, states_of
from ..inference.marginal import MarginalLikelihood, marginal_log_likelihood
from ..inference.memory import check_memory, needed_bytes
from ..inference.prior import outer
from ..inference.resources import Resources, quiet_blas, thread_count, useful_threads
from ..inference.starts import recipes
from ..inference.state import Start, State
from ..inference.workers import Workers
from ..network import Network, as_network
from ..network.limits import MAX_ROLES
from ..storage.archive import Arrays, write_archive
from ..storage.checkpoint import Checkpoint, fingerprint
from ..storage.encoding import plain_options, put_network, put_state
from . import warm
from .diagnostics import cautions
from .estimator import Estimator, NotFittedError
from .fitted import Fit, graph_of
from .frames import by_role, interval_columns, node_frame
from .summary import summarise

if TYPE_CHECKING:
    import pandas as pd

_STARTS = 5


class EdgeRoles(NamedTuple):
    """The roles behind edges, as columns of `memberships_`."""

    source_role: np.ndarray
    target_role: np.ndarray
    probability: np.ndarray  # of that pair of roles, given the edge
    table: np.ndarray  # (..., K, K): the same for every pair of roles


class Blockmodel(Estimator):
    n_roles: int
    n_init: int | str
    max_iter: int | None
    tol: float | None
    random_state: Any
    n_threads: int | None
    n_jobs: int | None

    _static: ClassVar[bool]

    def _edge_model(self) -> EdgeModel:
        return Bernoulli()

    def _solver(self, graph: Graph, resources: Resources) -> Solver:
        raise NotImplementedError

    def fit(
        self,
        X: Any,
        y: None = None,
        *,
        callback: Callable[[Progress], object] | None = None,
        warm_start: Blockmodel | None = None,
        checkpoint: str | PathLike[str] | None = None,
    ) -> Self:
        """Fit a `Network`, or whatever `Network.from_arrays` takes.

        Parameters
        ----------
        callback : function, optional
            Called with a `Progress` after each iteration.
        warm_start : fitted model, optional
            Begin where it ended and keep its numbering of roles. Nodes and times are matched
            by label, so either may have been added.
        checkpoint : path, optional
            Save progress there every few seconds. If the file exists, carry on from it to the
            result of an unbroken run. It is yours to delete afterwards.
        """
        if y is not None:
            raise InputError("fit takes one network and no target; pass options by name")
        network = as_network(X)
        self._check(network)
        self._fit_quietly(network, callback, warm_start, checkpoint)
        for message, category in cautions(self._fit):
            warn(message, category)
        return self

    def _check(self, network: Network) -> None:
        _check_network(network, self.n_roles, self._static, self._edge_model(), type(self).__name__)

    def _renumbering(self) -> Callable[[State], Start | None] | None:
        """How to number the roles, if an option says which is which."""
        return None

    def _fit_quietly(
        self,
        network: Network,
        callback: Callable[[Progress], object] | None = None,
        warm_start: Blockmodel | None = None,
        checkpoint: str | PathLike[str] | None = None,
    ) -> Self:
        began, edges = perf_counter(), self._edge_model()
        n_starts, workers = self._n_starts(warm_start), Workers(self.n_jobs, self.n_threads)
        n_held = n_starts + min(workers.count, n_starts) if workers.count > 1 else min(n_starts, 2)
        n_activities = edges.has_activity * (1 + network.directed)
        size = network.present.size
        check_memory(needed_bytes(size, len(network._edges), self.n_roles, n_activities, n_held))

        resources = Resources(useful_threads(thread_count(self.n_threads), size))
        with resources.phase("set-up"):
            solver = self._solver(graph_of(network, edges.counts), resources)
        driver = Driver(
            solver,
            self.n_roles,
            solver.max_iter if self.max_iter is None else whole_number("max_iter", self.max_iter),
            solver.tol if self.tol is None else number("tol", self.tol, 0, np.inf),
            renumber=self._renumbering() if warm_start is None else None,
            workers=workers,
            callback=callback,
        )
        if warm_start is not None:
            driver.warm_start = warm.warm_start(warm_start._fitted, network, self.n_roles, solver)
        course = Course(recipes(n_starts, len(network.times), generator(self.random_state)))
        if checkpoint is not None:
            options = {"model": type(self).__name__} | self.get_params()
            earlier = None if warm_start is None else warm_start.memberships_
            driver.checkpoint = saver = Checkpoint(
                checkpoint, fingerprint(network, options, earlier)
            )
            course = saver.resume(course, seeded=self.random_state is not None)
        with quiet_blas:
            fit = Fit(network, driver.run(course), edges, self.get_params(), resources.seconds)
            if warm_start is None and driver.renumber is None:
                with resources.phase("set-up"):
                    order = np.argsort(-fit.role_sizes(), kind="stable")
                    fit.state.reorder(order, resources.n_threads)
        fit.seconds["total"] = perf_counter() - began
        self._fit = fit
        return self

    def _n_starts(self, warm_start: Blockmodel | None) -> int:
        if warm_start is not None and not isinstance(warm_start, Blockmodel):
            raise InputError(f"warm_start must be a fitted model, not {warm_start!r}")
        if isinstance(self.n_init, str) and self.n_init == "auto":
            return _STARTS if warm_start is None else 1
        n_starts = whole_number("n_init", self.n_init, most=10_000)
        if warm_start is not None and n_starts > 1:
            raise InputError(f'a warm start is one start, but n_init is {n_starts}; use "auto"')
        return n_starts

    @property
    def _fitted(self) -> Fit:
        if "_fit" not in vars(self):
            raise NotFittedError(f"this {type(self).__name__} is not fitted yet; call fit first")
        return self._fit

    def __sklearn_is_fitted__(self) -> bool:
        return "_fit" in vars(self)

    @property
    def _threads(self) -> int:
        return useful_threads(thread_count(self.n_threads), self._fitted.network.present.size)

    def _by_time(self, array: np.ndarray) -> np.ndarray:
        return array[0] if self._static else array

    @property
    def network_(self) -> Network:
        """The network that was fitted, with its `nodes` and `times`."""
        return self._fitted.network

    @property
    def memberships_(self) -> np.ndarray:
        """π, (T, N, K), or (N, K) for a static model. Roles go from largest to smallest."""
        return self._by_time(self._fitted.state.memberships)

    @property
    def compatibility_(self) -> np.ndarray:
        """B, (K, K): the probability, or rate, of an edge from each role to each role.

        It is (T, K, K) with `dynamic_compatibility=True`.
        """
        fit = self._fitted
        return fit.state.compatibility[... if fit.options.get("dynamic_compatibility") else 0]

    @property
    def converged_(self) -> bool:
        return self._fitted.state.converged

    @property
    def n_iter_(self) -> int:
        """Iterations of the winning start."""
        return len(self._fitted.state.history)

    @property
    def history_(self) -> np.ndarray:
        """The objective at each iteration of the winning start."""
        return np.array(self._fitted.state.history)

    @property
    def timings_(self) -> dict[str, float]:
        """Seconds in each phase of the fit, summed over workers, and the `total` that passed."""
        return dict(self._fitted.seconds)

    def membership_intervals(self, level: float = 0.9) -> tuple[np.ndarray, np.ndarray]:
        """Lower and upper ends of central credible intervals, each shaped as `memberships_`."""
        level = number("level", level, 0, 1, ends=False)
        lower, upper = self._fitted.state.intervals(level, self._threads)
        return self._by_time(lower), self._by_time(upper)

    def predict_proba(self, source: Any, target: Any, time: Any = None) -> np.ndarray:
        """The probability of an edge for each pair, from labels or arrays of them.

        It is zero from a node to itself. An absent node is treated as if it had taken part.
        """
        fit = self._fitted
        return fit.edges.probability(fit.values(*fit.network._locate(source, target, time)))

    def edge_roles(self, source: Any, target: Any, time: Any = None) -> EdgeRoles:
        """The roles that source and target most likely took, given an edge between them."""
        fit = self._fitted
        (t, i, j), (u, v) = fit.network._locate(source, target, time), fit.state.ends()
        table = outer(u[t, i], v[t, j]) * fit.state.compatibility[t]
        table /= table.sum(axis=(-2, -1), keepdims=True)
        flat = table.reshape(*t.shape, fit.n_roles**2)
        sender, receiver = np.divmod(flat.argmax(axis=-1), fit.n_roles)
        return EdgeRoles(sender, receiver, flat.max(axis=-1), table)

    def log_likelihood(self) -> float:
        """Of the observed pairs, at the fitted memberships. It rewards overfitting."""
        fit = self._fitted
        likelihood = Likelihood(fit.graph, fit.edges, fit.state.compatibility, self._threads)
        states = states_of(fit.state.memberships, getattr(fit.state, "features", ()))
        return float(likelihood(states)[0].sum())

    def marginal_log_likelihood(
        self, n_samples: int | None = None, n_temperatures: int | None = None, random_state: Any = 0
    ) -> MarginalLikelihood:
        """The log-likelihood with memberships integrated out, by importance sampling.

        Plain importance sampling (`n_temperatures=1`) fails beyond a few dozen nodes, so by
        default it is annealed as far as a pilot run shows to be needed, within a budget.
        There are 64 samples by default, and up to 1,000 for a tiny network.
        """
        fit = self._fitted
        usual = int(np.clip(5000 // fit.network.present.size, 64, 1000))
        n_samples = whole_number("n_samples", usual if n_samples is None else n_samples, 2)
        if n_temperatures is not None:
            whole_number("n_temperatures", n_temperatures)
        threads = useful_threads(
            thread_count(self.n_threads), n_samples * fit.network.present.size // 4
        )
        with quiet_blas:
            found = marginal_log_likelihood(
                fit.graph,
                fit.edges,
                fit.state,
                n_samples,
                n_temperatures,
                generator(random_state),
                threads,
            )
        if found.effective_sample_size < min(10, n_samples / 2):
            warn(
                f"the effective sample size is only {found.effective_sample_size:.1f}, so the "
                "estimate is likely too low and its standard error too small; raise "
                f"n_temperatures from {found.n_temperatures}",
                FitWarning,
            )
        return found

    def to_frame(self, level: float | None = None) -> pd.DataFrame:
        """A row for each present node and time: `node`, `time`, `role_1`, `role_2`, ...

        A `level` adds `role_1_lower`, `role_1_upper` and so on. A degree-corrected model adds
        `out_activity` and `in_activity`, or `activity` if the network is undirected.
        """
        fit = self._fitted
        columns = by_role(fit.state.memberships)
        if level is not None:
            ends = (
                end.reshape(fit.state.memberships.shape) for end in self.membership_intervals(level)
            )
            columns |= interval_columns(*ends)
        return node_frame(fit.network, columns | fit.activities())

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model and its network to exactly this path, atomically. See `dmmsb.load`."""
        fit = self._fitted
        arrays: Arrays = {}
        header = {
            "class": next(
                kind.__name__ for kind in type(self).__mro__ if kind.__module__.startswith("dmmsb.")
            ),
            "options": plain_options(fit.options),
            "timings": fit.seconds,
            "network": put_network(fit.network, arrays),
            "state": put_state(fit.state, "state", arrays),
        }
        write_archive(path, "model", header, arrays)

    def _facts(self) -> list[str]:
        return []

    def summary(self) -> str:
        """The fit in words: the data, each role's size and leading members, B, and cautions."""
        title = f"{type(self).__name__} with {counted(self._fitted.n_roles, 'role')}"
        return summarise(self._fitted, title, self._facts())


def fit_of(model: Blockmodel) -> Fit:
    if not isinstance(model, Blockmodel):
        raise InputError(f"this needs a fitted model, not {type(model).__name__}")
    return model._fitted


def _check_network(
    network: Network, n_roles: int, static: bool, edges: EdgeModel, name: str
) -> None:
    whole_number("n_roles", n_roles, most=MAX_ROLES)
    if static and len(network.times) > 1:
        raise InputError(
            f"{name} fits one snapshot, and this network has {len(network.times)}; "
            "use DMMSB, or choose one with network.at(time)"
        )
    if not network.n_edges.any():
        raise InputError(
            f"the network has no edges ({network.describe()}), so there are no roles to find; "
            "check the input and any filters"
        )
    if n_roles > len(network.nodes):
        raise InputError(
            f"n_roles is {n_roles}, but the network has only "
            f"{counted(len(network.nodes), 'node')}; ask for fewer roles"
        )
    if edges.counts and network._not_a_count is not None:
        raise InputError(
            f"counts must be whole numbers from 0 to 10^12, but one weight is "
            f"{network._not_a_count:g}; correct the weights, or fit without counts=True (--counts)"
        )
    if network.weighted and not edges.counts:
        warn(
            "the edges have weights, which a binary fit ignores; if they are counts, "
            "use counts=True (--counts)",
            DataWarning,
        )
