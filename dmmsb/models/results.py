"""What can be read from a fitted estimator."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..fit.sampler.run import SamplingProgress
from ..network import Network
from ..runtime.memory import check_memory
from .coefficients import coefficient_frame, coefficients_of, with_gaussian_errors
from .estimator import Estimator, NotFittedError, fit_of, side_of, threads_of
from .fitted import Bonds
from .frames import by_role, frame, interval_columns, node_frame
from .posterior import Posterior
from .sides import Side
from .summary import as_html, summarise
from .uncertainty import checked_level, draws_of, draws_wanted, intervals_of

if TYPE_CHECKING:
    import pandas as pd


class CompatibilityDynamics(NamedTuple):
    """With several relations, each field has a first axis for them."""

    decay: Any  # b
    initial: np.ndarray  # ι, (K, K): the logits of B at first, or its logarithms if it is a rate
    variance: Any  # ψ


class Results(Estimator):
    """Of every model."""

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
        """π, (T, N, K), or (N, K) for a static model. Any known roles come first, and the others
        go from largest to smallest."""
        return self._fitted.memberships(self._fitted.sides[0])

    @property
    def labels_(self) -> np.ndarray:
        """Each node's main role, (T, N) or (N,), as a column of `memberships_`."""
        return self._fitted.by_time(self._fitted.sides[0].memberships.argmax(axis=2))

    def fit_predict(self, X: Any, y: None = None, **options: Any) -> np.ndarray:
        """`fit`, with its options, and then `labels_`."""
        return self.fit(X, y, **options).labels_

    @property
    def role_names_(self) -> np.ndarray:
        """What tables call each column of `memberships_`: a label of `known_roles`, or `role_1`,
        `role_2` and so on."""
        return self._fitted.sides[0].role_names

    @property
    def target_memberships_(self) -> np.ndarray:
        """The same for the targets of a two-mode network, in roles of their own."""
        return self._fitted.memberships(_targets(self))

    @property
    def compatibility_(self) -> np.ndarray:
        """B, (K, K): the probability, or rate, of an edge from each role to each role.

        It is (T, K, K) with `dynamic_compatibility=True`. Several relations add a first axis. In a
        two-mode network the columns are the targets' roles.
        """
        times = self._fitted.spans.of_snapshots if self._fitted.compatibility_changes else 0
        return self._fitted.by_layer(list(self._fitted.compatibilities[:, times]))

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
        self, level: float = 0.9, *, side: str = "source", method: str = "auto"
    ) -> tuple[np.ndarray, np.ndarray]:
        """Lower and upper ends of central credible intervals, each shaped as `memberships_`; or
        with `side="target"`, as `target_memberships_`.

        They come from the `posterior`, which is sampled on first use. `method="variational"` gives
        the fit's own at once, which are too narrow. The paper's solvers have only those.
        """
        lower, upper = intervals_of(self, side_of(self, side), level, method)
        return self._fitted.by_time(lower), self._fitted.by_time(upper)

    def to_frame(
        self, level: float | None = None, *, side: str = "source", method: str = "auto"
    ) -> pd.DataFrame:
        """A row for each present node and time: `node`, `time`, `role_1`, `role_2`, ...

        Nodes that have a `label` get a column for it. If most rows would have no edge, it lists
        only those that do. A `level` adds `role_1_lower`, `role_1_upper` and so on, from
        `membership_intervals`. A degree-corrected model adds `out_activity` and `in_activity`, or
        `activity` if a node has only one. `side="target"` gives the targets of a two-mode network,
        with `target_role_1` and so on.
        """
        own = self._fitted.side(side)
        columns = by_role(own.memberships, own.role_names)
        if level is not None:
            columns |= interval_columns(*intervals_of(self, own, level, method), own.role_names)
        return node_frame(own, columns).assign(**self._fitted.activities(own, *own.rows))

    def summary(self) -> str:
        """The fit in words: the data, each role's size and leading members, B, and cautions."""
        return summarise(self._fitted)

    def _repr_html_(self) -> str | None:
        """For a notebook, which shows the repr instead if there is None."""
        return as_html(self._fitted) if self.__sklearn_is_fitted__() else None


class GaussianResults(Estimator):
    """Of the models with a Gaussian prior."""

    @property
    def prior_mean_(self) -> np.ndarray:
        """μ, (T, K) or (K,): the mean of the roles' logits, centred to sum to zero."""
        return self._fitted.by_time(self._fitted.sides[0].prior_mean())

    @property
    def target_prior_mean_(self) -> np.ndarray:
        """The same for the targets of a two-mode network."""
        return self._fitted.by_time(_targets(self).prior_mean())

    @property
    def prior_covariance_(self) -> np.ndarray:
        """Σ, (T, K, K) or (K, K): the covariance of the centred logits across nodes, beyond
        what any role covariates explain."""
        return self._fitted.by_time(self._fitted.prior_covariance(self._fitted.sides[0]))

    @property
    def target_prior_covariance_(self) -> np.ndarray:
        """The same for the targets of a two-mode network."""
        return self._fitted.by_time(self._fitted.prior_covariance(_targets(self)))

    @property
    def degree_corrected_(self) -> bool:
        """Whether the fit has activities."""
        return self._fitted.degree_corrected

    def _activity(self, end: int) -> np.ndarray:
        if not self._fitted.degree_corrected:
            raise NotFittedError("activities need a model fitted with degree_corrected=True")
        fit, side = self._fitted, self._fitted.sides[end]
        t, i = np.ogrid[: len(fit.network.times), : len(side.node_set)]
        check_memory(32 * t.size * i.size)
        found = list(fit.activities(side, t, i).values())[end]
        return found[0] if fit.options.is_static else found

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
        return self._fitted.by_layer(self._fitted.dispersions.tolist())

    @property
    def reciprocity_(self) -> Any:
        """η; with several relations an array, (L,). Where snapshots share spans, it is a span's."""
        return self._fitted.by_layer([term.memory.urn.reciprocity for term in self._fitted.terms])

    def coefficients(self, level: float = 0.9, *, method: str = "auto") -> pd.DataFrame:
        """`part`, `term`, `role`, `estimate`, `std_error`, `lower`, `upper`, `z` and `p`, for each
        covariate. `p` is two-sided, from a normal distribution of `z`.

        Each is for one unit of its attribute. Where `part` is "role" it is on that role's logit,
        with the logits centred across roles. Where it is "pair" it is on the log of the rate.
        With several relations each has its own pair coefficients, and a column `layer` says which.

        They come from the `posterior`, which is sampled on first use. `method="variational"` gives
        the fit's own at once, whose errors are too small.
        """
        fit, level = self._fitted, checked_level(level)
        if not fit.has_covariates:
            raise NotFittedError(
                "coefficients need a model fitted with role_covariates or pair_covariates"
            )
        if (draws := draws_of(self, method)) is None:
            return coefficient_frame(fit, with_gaussian_errors(fit, threads_of(self)), level)
        return coefficient_frame(fit, coefficients_of(fit, draws), level)

    def posterior(
        self,
        n_draws: int | None = None,
        *,
        random_state: Any = None,
        callback: Callable[[SamplingProgress], object] | None = None,
    ) -> Posterior:
        """Draws of B, ρ, the bonds, the roles' sizes and the coefficients, from four chains of
        Hamiltonian Monte Carlo. The model keeps and saves them, and all its intervals use them.

        Parameters
        ----------
        n_draws : int, optional
            By default those that are kept, or else 400. Another number replaces them.
        random_state : int or numpy Generator, optional
            By default the fit's. Giving one replaces any draws that are kept.
        callback : function, optional
            Called with a `SamplingProgress` after each turn of the chains.
        """
        return Posterior(self._fitted, draws_wanted(self, n_draws, random_state, callback))


class DynamicResults(Estimator):
    """Of the model that follows time."""

    @property
    def n_spans_(self) -> int:
        """How many states of roles each node has. The snapshots of a span share one."""
        return len(self._fitted.spans)

    @property
    def tie_memory_(self) -> Any:
        """κ: the chance that a typical tie's pair copies its state, after one snapshot. With
        several relations it is an array, (L,). One snapshot cannot teach it, so "auto" gives 0."""
        return self._fitted.by_layer(
            list(map(self._fitted.tie_memory, range(len(self._fitted.terms))))
        )

    @property
    def bonds_(self) -> Bonds:
        """How a pair draws on its past. With several relations each field is an array, (L,)."""
        by_term = map(self._fitted.bonds, range(len(self._fitted.terms)))
        return Bonds(*map(self._fitted.by_layer, zip(*by_term, strict=True)))

    @property
    def persistence_(self) -> float:
        """ρ. With one snapshot it cannot be learned, and "auto" gives 0."""
        return self._fitted.sides[0].persistence

    @property
    def target_persistence_(self) -> float:
        """The same for the targets of a two-mode network."""
        return _targets(self).persistence

    @property
    def transition_(self) -> np.ndarray:
        """A, (K, K), as it acts on centred logits. It leaves their common level alone."""
        layout = self._fitted.solved.layout
        on_logits = self._fitted.solved.prior.transition[layout.logits, layout.logits]
        return layout.to_centred @ on_logits @ layout.from_all_logits + 1 / layout.n_roles

    @property
    def drift_(self) -> np.ndarray:
        """Φ, (K, K): the covariance of a step of the centred mean logits."""
        return self._fitted.solved.layout.centred(
            self._fitted.spans.step * self._fitted.solved.prior.drift
        )

    @property
    def compatibility_dynamics_(self) -> CompatibilityDynamics:
        """b, ι and ψ of the model that B follows with `dynamic_compatibility=True`."""
        by_term = []
        for term, B in zip(self._fitted.terms, self._fitted.compatibilities, strict=True):
            if term.dynamics is None:
                raise NotFittedError("this needs a model fitted with dynamic_compatibility=True")
            initial = term.law.link(B[0])
            by_term.append((term.dynamics.decay, initial, term.dynamics.variance))
        return CompatibilityDynamics(*map(self._fitted.by_layer, zip(*by_term, strict=True)))


def _targets(model: Estimator) -> Side:
    if not fit_of(model).network.bipartite:
        raise NotFittedError("this needs a two-mode network; read it with bipartite=True")
    return fit_of(model).sides[1]
