"""What every model shares: fitting, results, and saving."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from .._checks import flag, generator, number, whole_number
from .._saved import Saved
from ..errors import DataWarning, FitWarning, InputError, warn
from ..inference.estimate import Estimate
from ..inference.layout import Layout
from ..inference.likelihood.laws import Bernoulli, Law
from ..inference.marginal import MarginalLikelihood, marginal_log_likelihood
from ..inference.matrices import outer
from ..inference.search.runs import Progress
from ..inference.solvers import Start, Trace
from ..network import Network, as_network
from ..network.data import count_pairs
from ..network.lookup import layer_position, pair_positions
from ..runtime.resources import Resources
from ..runtime.threads import quiet_blas, thread_count, useful_threads
from ..storage import pickles
from ..storage.archive import write_archive
from ..storage.header import Header, plain_options
from ..storage.migrations import VERSION, upgraded
from ..storage.networks import saved_network
from . import chances
from .automatic import run_automatic_fit
from .checks import check_network, warn_of_a_short_period
from .choice import OF_A_RUN, Choice, left_open, settled_in
from .diagnostics import cautions
from .estimator import Estimator, NotFittedError
from .fitted import Fit
from .fitting import run_fit
from .frames import by_role, frame, interval_columns, node_frame
from .notebook import as_html
from .setup import Setup
from .sides import Side
from .summary import roles_in_words, summarise
from .updating import Updated

if TYPE_CHECKING:
    import pandas as pd

pickles.register_former_modules()


class EdgeRoles(NamedTuple):
    """The roles behind edges, as columns of `memberships_`."""

    source_role: np.ndarray
    target_role: np.ndarray
    probability: np.ndarray  # of that pair of roles, given the edge
    table: np.ndarray  # (..., K, K): the same for every pair of roles


class Blockmodel(Estimator):
    n_roles: Any
    n_init: int | str
    max_iter: int | None
    tol: float | None
    random_state: Any
    n_threads: int | None
    n_jobs: int | None

    _static: ClassVar[bool]
    _fit: Fit | Updated

    def _law(self) -> Law:
        return Bernoulli()

    def _setup(self, network: Network, resources: Resources, family: str | None = None) -> Setup:
        """`family` names that of a stored q, which an automatic choice must follow."""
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
        simplest = self._simplest()
        simplest._check(network)
        simplest._warn_of_unused_weights(network)
        if len(network.times) > 1:
            warn_of_a_short_period(network)
        self._fit_quietly(network, callback, warm_start, checkpoint, is_checked=False)
        for message, category in cautions(self._fitted):
            warn(message, category)
        return self

    def _simplest(self) -> Self:
        """With the least that each open option can come to, for checks that need its value."""
        return self

    def _check(self, network: Network) -> None:
        """Refuse a network that these options cannot fit."""
        check_network(network, self.n_roles, self._static, self._law(), type(self).__name__)

    def _warn_of_unused_weights(self, network: Network) -> None:
        if self._law().counts:
            return
        n_edges, n_pairs = network.n_edges.sum(), count_pairs(network, len(network.times)).sum()
        density = n_edges * network.n_listings / max(n_pairs * len(network.relations), 1)
        if not network.weighted and density > 0.5 and network.n_repeats > n_edges:
            warn(
                f"repeated edges link {density:.0%} of all pairs, and a binary fit ignores how "
                "often; use counts=True (--counts), min_weight (--min-weight) or a shorter period",
                DataWarning,
            )
        if network.weighted:
            warn(
                "the edges have weights, which a binary fit ignores; if they are counts, "
                "use counts=True (--counts)",
                DataWarning,
            )

    def _renumbering(self, layout: Layout) -> Callable[[Estimate], Start | None] | None:
        """How to number the roles, if an option says which is which."""
        return None

    def _fit_quietly(
        self,
        network: Network,
        callback: Callable[[Progress], object] | None = None,
        warm_start: Blockmodel | None = None,
        checkpoint: str | PathLike[str] | None = None,
        is_checked: bool = True,
    ) -> Self:
        """`is_checked` says that the covariates have been, as for the parts of one selection."""
        if warm_start is not None and not isinstance(warm_start, Blockmodel):
            raise InputError(f"warm_start must be a fitted model, not {warm_start!r}")
        options = self.get_params()
        if warm_start is None and left_open(options):
            self._fit = run_automatic_fit(self, network, callback, checkpoint, is_checked)
            return self
        earlier = {} if warm_start is None else warm_start._fitted.settled_options
        settled = self._with({name: earlier[name] for name in left_open(options)})
        fit = run_fit(settled, network, callback, warm_start, checkpoint, is_checked)
        self._fit = replace(fit, options=options)
        return self

    @property
    def _latest(self) -> Fit | Updated:
        if "_fit" not in vars(self):
            raise NotFittedError(f"this {type(self).__name__} is not fitted yet; call fit first")
        return self._fit

    @property
    def _fitted(self) -> Fit:
        latest = self._latest
        return latest.whole if isinstance(latest, Updated) else latest

    def _as_fitted(self) -> Self:
        """For new data: with the options of the fit, none of them open. Only those that govern a
        run may have changed since."""
        fit = self._latest.first if isinstance(self._latest, Updated) else self._latest
        settled = {name: fit.settled_options[name] for name in left_open(fit.options)}
        now = self.get_params()
        for name in fit.options.keys() - OF_A_RUN:
            as_fitted = fit.options[name], settled.get(name, fit.options[name])
            if not any(np.array_equal(now[name], value) for value in as_fitted):
                raise InputError(
                    f"{name} was {fit.options[name]!r} at the fit, and new data cannot change "
                    "that; set it back, or fit again with warm_start"
                )
        model = self._with(fit.options | settled | {name: now[name] for name in OF_A_RUN})
        del model._fit
        return model

    def __sklearn_is_fitted__(self) -> bool:
        return "_fit" in vars(self)

    @property
    def _threads(self) -> int:
        return useful_threads(
            thread_count(self.n_threads), self._fitted.solved.likelihood.graph.present.size
        )

    def _by_time(self, array: np.ndarray) -> np.ndarray:
        return array[0] if self._static else array

    def _by_layer(self, values: Sequence[Any]) -> Any:
        return values[0] if self._fitted.network.layers is None else np.array(values)

    @property
    def _targets(self) -> Side:
        if not self._fitted.network.bipartite:
            raise NotFittedError("this needs a two-mode network; read it with bipartite=True")
        return self._fitted.sides[1]

    @property
    def n_roles_(self) -> int | tuple[int, ...]:
        """K; for a two-mode network, the sources' and the targets'."""
        n_roles = self._fitted.n_roles
        return tuple(n_roles) if len(n_roles) > 1 else n_roles[0]

    @property
    def choice_(self) -> pd.DataFrame:
        """The models that "auto" tried: `n_roles`, `degree_corrected`, the variational lower
        `bound`, and the `score`, which is that less the cost of their parameters. Both are relative
        to the chosen one. A model that was clearly losing was stopped early."""
        if self._fitted.choice is None:
            raise NotFittedError('this needs a fit with n_roles="auto" or degree_corrected="auto"')
        return frame(self._fitted.choice.columns())

    @property
    def network_(self) -> Network:
        """The network that was fitted, with its `nodes` and `times`."""
        return self._fitted.network

    @property
    def memberships_(self) -> np.ndarray:
        """π, (T, N, K), or (N, K) for a static model. Roles go from largest to smallest."""
        return self._by_time(self._fitted.sides[0].memberships)

    @property
    def target_memberships_(self) -> np.ndarray:
        """The same for the targets of a two-mode network, in roles of their own."""
        return self._by_time(self._targets.memberships)

    @property
    def compatibility_(self) -> np.ndarray:
        """B, (K, K): the probability, or rate, of an edge from each role to each role.

        It is (T, K, K) with `dynamic_compatibility=True`. Several relations add a first axis. In a
        two-mode network the columns are the targets' roles.
        """
        times = slice(None) if self._fitted.compatibility_changes else 0
        return self._by_layer([term.compatibility[times] for term in self._fitted.terms])

    @property
    def converged_(self) -> bool:
        return self._latest.trace.converged

    @property
    def n_iter_(self) -> int:
        """Iterations of the winning start."""
        return len(self._latest.trace.history)

    @property
    def history_(self) -> np.ndarray:
        """The objective at each iteration of the winning start."""
        return np.array(self._latest.trace.history)

    @property
    def timings_(self) -> dict[str, float]:
        """Seconds in each phase of the fit, summed over workers, and the `total` that passed."""
        return dict(self._latest.seconds)

    def membership_intervals(
        self, level: float = 0.9, *, side: str = "source"
    ) -> tuple[np.ndarray, np.ndarray]:
        """Lower and upper ends of central credible intervals, each shaped as `memberships_`; or
        with `side="target"`, as `target_memberships_`."""
        lower, upper = self._intervals(level, side)
        return self._by_time(lower), self._by_time(upper)

    def _intervals(self, level: float, side: str = "source") -> tuple[np.ndarray, np.ndarray]:
        """Each (T, N, K), whether or not the model is static."""
        level = number("level", level, 0, 1, ends=False)
        return self._fitted.side(side).intervals(level, self._threads)

    def predict_proba(
        self,
        source: Any,
        target: Any,
        time: Any = None,
        *,
        history: bool = False,
        layer: Any = None,
    ) -> np.ndarray:
        """The probability of an edge for each pair, from labels or arrays of them.

        It is zero from a node to itself. An absent node is treated as if it had taken part.
        By default it comes from the roles alone. `history=True` also uses the pair's other
        snapshots and relations, the reverse tie, common neighbours and activity, but not its own
        state then. `layer` names the relation, if there are several. Where ties last, a pair that
        was never observed gets the chance that the roles of all snapshots so far give it.
        """
        fit, network = self._fitted, self._fitted.network
        predict = chances.with_history if flag("history", history) else chances.from_roles
        return predict(
            fit,
            layer_position(network, layer),
            pair_positions(network, source, target, time),
            self._threads,
        )

    def edge_roles(
        self, source: Any, target: Any, time: Any = None, *, layer: Any = None
    ) -> EdgeRoles:
        """The roles that source and target most likely took, given an edge between them."""
        fit, B = (
            self._fitted,
            self._fitted.terms[layer_position(self.network_, layer)].compatibility,
        )
        t, i, j = pair_positions(fit.network, source, target, time)
        means = fit.estimate.pair_means()
        table = outer(means.senders[t, i], means.receivers[t, j]) * B[t]
        table /= table.sum(axis=(-2, -1), keepdims=True)
        flat = table.reshape(*t.shape, B[0].size)
        sender, receiver = np.divmod(flat.argmax(axis=-1), B.shape[2])
        return EdgeRoles(sender, receiver, flat.max(axis=-1), table)

    def log_likelihood(self) -> float:
        """Of the observed pairs, at the fitted memberships. It rewards overfitting."""
        modes, likelihood = self._fitted.solved.modes, self._fitted.solved.likelihood
        states = [
            one.layout.states_of(one.means.memberships, one.means.activities()) for one in modes
        ]
        by_snapshot, _ = likelihood.exact(states, [one.layout for one in modes], self._threads)
        return float(by_snapshot.sum())

    def marginal_log_likelihood(
        self, n_samples: int | None = None, n_temperatures: int | None = None, random_state: Any = 0
    ) -> MarginalLikelihood:
        """The log-likelihood with memberships integrated out, by importance sampling.

        Plain importance sampling (`n_temperatures=1`) fails beyond a few dozen nodes, so by
        default it is annealed as far as a pilot run shows to be needed, within a budget.
        There are 64 samples by default, and up to 1,000 for a tiny network.
        """
        fit = self._fitted
        if fit.network.bipartite:
            raise InputError(
                "marginal_log_likelihood does not support a two-mode network; compare fits with "
                "select_roles"
            )
        usual = int(np.clip(5000 // fit.network.present.size, 64, 1000))
        n_samples = whole_number("n_samples", usual if n_samples is None else n_samples, 2)
        if n_temperatures is not None:
            whole_number("n_temperatures", n_temperatures)
        threads = useful_threads(
            thread_count(self.n_threads), n_samples * fit.network.present.size // 4
        )
        with quiet_blas:
            found = marginal_log_likelihood(
                fit.estimate,
                q_is_narrow=not fit.collapsed,
                n_samples=n_samples,
                n_temperatures=n_temperatures,
                rng=generator(random_state),
                n_threads=threads,
            )
        if found.effective_sample_size < min(10, n_samples / 2):
            warn(
                f"the effective sample size is only {found.effective_sample_size:.1f}, so the "
                "estimate is likely too low and its standard error too small; raise "
                f"n_temperatures from {found.n_temperatures}",
                FitWarning,
            )
        return found

    def to_frame(self, level: float | None = None, *, side: str = "source") -> pd.DataFrame:
        """A row for each present node and time: `node`, `time`, `role_1`, `role_2`, ...

        A `level` adds `role_1_lower`, `role_1_upper` and so on. A degree-corrected model adds
        `out_activity` and `in_activity`, or `activity` if a node has only one. `side="target"`
        gives the targets of a two-mode network, with `target_role_1` and so on.
        """
        own = self._fitted.side(side)
        columns = by_role(own.memberships, own.role_names)
        if level is not None:
            columns |= interval_columns(*self._intervals(level, side), own.role_names)
        return node_frame(own.node_set, columns | own.activities())

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model and its network to exactly this path, atomically. See `dmmsb.load`."""
        fit = self._fitted
        network_header, network_arrays = saved_network(fit.network)
        own_class = next(
            kind for kind in type(self).__mro__ if kind.__module__.startswith("dmmsb.")
        )
        header = {
            "class": own_class.__name__,  # a user's subclass could not be found again
            "options": plain_options(fit.options),
            "timings": fit.seconds,
            "network": network_header,
        }
        write_archive(path, "model", header, network_arrays | fit.saved())

    def _restore(
        self, network: Network, options: dict[str, Any], seconds: dict[str, float], saved: Saved
    ) -> None:
        """Take the fit that was saved. The options at that fit say what it must hold."""
        settled = options | settled_in(saved, options, network)
        setup = self._with(settled)._setup(network, Resources(1), saved.text("q.family"))
        estimate = setup.solver.restore_estimate(saved)
        trace = Trace.restored(saved)
        rest = setup.remarks, setup.packing, Choice.if_saved(saved)
        self._fit = Fit(network, estimate, trace, options, seconds, *rest)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the same arrays as a saved file, so it passes the same migrations."""
        state = dict(vars(self))
        if "_fit" in state:
            del state["_fit"]
            fit = self._fitted
            header = {"kind": "model", "version": VERSION, "options": fit.options}
            state["_saved_fit"] = fit.network, fit.seconds, header, fit.saved()
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_saved_fit" in state:
            network, seconds, entries, members = vars(self).pop("_saved_fit")
            header = Header(entries)
        elif "_fit" in state:  # as version 1 pickled it
            fields = vars(state["_fit"])
            network, seconds = fields["network"], fields["seconds"]
            header, members = pickles.as_version_1(fields["state"], fields["options"])
        else:
            return
        header, saved = upgraded(header, members)
        self._restore(network, header.get("options", dict), seconds, saved)

    def _facts(self) -> list[str]:
        return []

    def _details(self) -> list[str]:
        """Lines for the end of the summary."""
        return []

    def summary(self) -> str:
        """The fit in words: the data, each role's size and leading members, B, and cautions."""
        facts = [*self._fitted.reasons(), *self._facts()]
        return summarise(self._fitted, self._title(), facts, self._details())

    def _title(self) -> str:
        return f"{type(self).__name__} with {roles_in_words(self._fitted)}"

    def _repr_html_(self) -> str | None:
        """For a notebook, which shows the repr instead if there is None."""
        return as_html(self._fitted, self._title()) if self.__sklearn_is_fitted__() else None


def fit_of(model: Blockmodel) -> Fit:
    if not isinstance(model, Blockmodel):
        raise InputError(f"this needs a fitted model, not {type(model).__name__}")
    return model._fitted


def side_of(model: Blockmodel, side: Any) -> Side:
    return fit_of(model).side(side)
