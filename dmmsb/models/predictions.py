"""What a fitted estimator says of pairs, of the likelihood, and of later snapshots."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._checks import flag, generator, number, whole_number
from ..errors import FitWarning, InputError, warn
from ..fit.marginal import MarginalLikelihood, marginal_log_likelihood
from ..model.density import log_likelihood
from ..model.matrices import outer
from ..network.lookup import (
    layer_position,
    pair_positions,
    side_position,
    snapshot_position,
    target_labels,
)
from ..predict.ahead import Ahead
from ..predict.forecaster import Forecaster, means_of
from ..predict.history import Blend, never_linked
from ..runtime.threads import quiet_blas, thread_count, useful_threads
from .chances import ahead_with_history, by_model_alone, from_roles, with_history
from .estimator import Estimator, options_of, threads_of
from .frames import frame, who
from .partners import Outlook

if TYPE_CHECKING:
    import pandas as pd


class EdgeRoles(NamedTuple):
    """The roles behind edges, as columns of `memberships_`."""

    source_role: np.ndarray
    target_role: np.ndarray
    probability: np.ndarray  # of that pair of roles, given the edge
    table: np.ndarray  # (..., K, K): the same for every pair of roles


class Forecast(NamedTuple):
    """Future memberships and their interval, each (N, K)."""

    memberships: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


class RankedLinks(NamedTuple):
    source: np.ndarray
    target: np.ndarray
    probability: np.ndarray


class Predictions(Estimator):
    """At the fitted snapshots."""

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
        predict = with_history if flag("history", history) else from_roles
        return predict(
            fit,
            layer_position(network, layer),
            pair_positions(network, source, target, time),
            threads_of(self),
        )

    def likeliest_partners(
        self,
        node: Any,
        n: int | None = 10,
        time: Any = None,
        *,
        steps: int | None = None,
        layer: Any = None,
    ) -> pd.DataFrame:
        """`target` and `probability`, best first, of the `n` nodes that this one is likeliest to
        link to, among those that are present and that it never has an edge to.

        At a fitted `time` the chances are those of `predict_proba(history=True)`, and `steps` ahead
        those of `forecast_proba`. By default it is the only snapshot, or else the next. The first
        call learns how to weigh the clues, which takes about as long as a fit. Beyond 2,000 nodes,
        it tries those that the roles favour and those within two ties, and may miss another.
        """
        fit, network = self._fitted, self._fitted.network
        position, targets = layer_position(network, layer), fit.sides[-1]
        i = network.node_sets[0].labels.find(node)
        if i.size != 1:
            raise InputError("likeliest_partners takes one node; call it for each")
        if time is not None and steps is not None:
            raise InputError("give a fitted time or steps ahead, not both")
        if steps is None and (time is not None or len(network.times) == 1):
            outlook = Outlook.at(fit, position, snapshot_position(network, time), threads_of(self))
        else:
            ahead = 1 if steps is None else _steps(steps)
            outlook = Outlook.after(self._recent, position, ahead, threads_of(self))
        is_eligible = np.zeros(network.shape[1], dtype=bool)
        is_eligible[targets.nodes] = True
        is_eligible[np.append(i, fit.ever_linked[position].partners_of(i.ravel()))] = False
        most = len(is_eligible) if n is None else whole_number("n", n)
        with quiet_blas:
            j, p = outlook.best(i.item(), is_eligible, most)
        return frame(who(targets, j - network.first_target, "target") | {"probability": p})

    def edge_roles(
        self, source: Any, target: Any, time: Any = None, *, layer: Any = None
    ) -> EdgeRoles:
        """The roles that source and target most likely took, given an edge between them."""
        fit, B = (
            self._fitted,
            self._fitted.terms[layer_position(self._fitted.network, layer)].compatibility,
        )
        t, i, j = pair_positions(fit.network, source, target, time)
        t, means = fit.spans.of_snapshots[t], fit.estimate.pair_means()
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
        by_snapshot, _ = log_likelihood(
            likelihood, states, [one.layout for one in modes], threads_of(self)
        )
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
        usual = int(np.clip(5000 // fit.by_span.present.size, 64, 1000))
        n_samples = whole_number("n_samples", usual if n_samples is None else n_samples, 2)
        if n_temperatures is not None:
            whole_number("n_temperatures", n_temperatures)
        threads = useful_threads(
            thread_count(options_of(self)["n_threads"]), n_samples * fit.by_span.present.size // 4
        )
        with quiet_blas:
            found = marginal_log_likelihood(
                fit.estimate,
                q_is_narrow=not fit.is_tight,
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


class Forecasts(Estimator):
    """After the last."""

    @property
    def forecast_weights_(self) -> Blend:
        """The `decay` of a pair's history and the `model_weight` beside it, in the blend that a
        forecast starts from; learned lazily. With several relations each is an array, (L,)."""
        blends = [
            ahead_with_history(self._recent, layer, threads_of(self)).regression.blend
            for layer in range(len(self._recent.terms))
        ]
        return Blend(*map(self._recent.by_layer, zip(*blends, strict=True)))

    def forecast_memberships(
        self, steps: int = 1, level: float = 0.9, *, side: str = "source"
    ) -> Forecast:
        """Memberships `steps` snapshots after the last, with central credible intervals."""
        level = number("level", level, 0, 1, ends=False)
        ahead = by_model_alone(self._recent, 0, threads_of(self)).states(
            _steps(steps), side_position(self._recent.network, side)
        )
        lower, upper = ahead.intervals(level, threads_of(self))
        return Forecast(means_of(ahead, threads_of(self)).memberships[0], lower[0], upper[0])

    def _link_forecaster(self, history: bool, layer: Any) -> Ahead | Forecaster:
        position = layer_position(self._recent.network, layer)
        forecaster = ahead_with_history if flag("history", history) else by_model_alone
        return forecaster(self._recent, position, threads_of(self))

    def forecast_proba(
        self, source: Any, target: Any, steps: int = 1, *, history: bool = True, layer: Any = None
    ) -> np.ndarray:
        """The probability of an edge for each labelled pair, `steps` snapshots after the last.

        Beside the model, it uses the pair's own past, the reverse tie, its other relations, common
        neighbours and recent activity. `history=False` gives the model alone. `layer` names the
        relation, if there are several. A node that is absent from the last snapshot has its chances
        multiplied by that of its return.
        """
        network = self._recent.network
        _, i, j = pair_positions(network, source, target, network.times[-1])
        with quiet_blas:
            p = self._link_forecaster(history, layer).probabilities(
                i.ravel(), j.ravel(), _steps(steps)
            )
        return p.reshape(i.shape) * (i != j)

    def likeliest_new_links(
        self, n: int = 20, steps: int = 1, *, history: bool = True, layer: Any = None
    ) -> RankedLinks:
        """The `n` pairs that never linked and that `forecast_proba` most expects to, best first.

        Only nodes present in the last snapshot count. Beyond a thousand of them, the search with
        history covers the pairs that have some clue, and may miss one.
        """
        n, network = whole_number("n", n, most=10**7), self._fitted.network
        forecaster = self._link_forecaster(history, layer)
        edges = network.relations[layer_position(network, layer)].edges
        is_new = never_linked(edges, self._recent.log.graphs[0])
        i, j = forecaster.new_links(n, _steps(steps), is_new)
        with quiet_blas:
            p = forecaster.probabilities(i, j, steps)
        order = np.argsort(-p, kind="stable")[:n]
        return RankedLinks(network.nodes[i[order]], target_labels(network, j[order]), p[order])


def _steps(steps: Any) -> int:
    return whole_number("steps", steps, most=10**9)
