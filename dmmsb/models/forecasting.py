"""Forecasts from a fitted dynamic model, by position."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._checks import whole_number
from ..errors import InputError
from ..inference import forecast, history
from ..inference.collapsed import Collapsed, CollapsedState
from ..inference.resources import Resources, quiet_blas
from ..inference.state import GaussianState
from ..inference.top_pairs import top_pairs
from ..sampling import pair_values
from .fitted import Fit

_REHEARSALS = 4


@dataclass
class Forecaster:
    fit: Fit
    n_threads: int

    def __post_init__(self) -> None:
        if len(self.fit.network.times) < 2:
            raise InputError(
                "a forecast needs at least two snapshots to learn from; use predict_proba for "
                "the pairs of this one"
            )

    @property
    def state(self) -> GaussianState:
        assert isinstance(self.fit.state, GaussianState)
        return self.fit.state

    def ahead(self, steps: int) -> forecast.Ahead:
        steps, state = whole_number("steps", steps, most=10**9), self.state
        return self._carry(state.mean[-1], state.factor[-1], len(state.mean) - 1, steps)

    def _carry(self, mean: np.ndarray, factor: np.ndarray, t: int, steps: int) -> forecast.Ahead:
        return forecast.carry(
            mean, factor, self.state.prior, t, steps, self.fit.n_roles, self.n_threads
        )

    def _ends(self, ahead: forecast.Ahead, B: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Features whose dot product is a pair's value."""
        _, u, v = ahead.means(self.fit.n_roles, self.n_threads)
        return u @ B, v

    def _future_ends(self, steps: int) -> tuple[np.ndarray, np.ndarray]:
        return self._ends(self.ahead(steps), self.state.compatibility[-1])

    def _probability(
        self, u: np.ndarray, v: np.ndarray, i: np.ndarray, j: np.ndarray
    ) -> np.ndarray:
        return self.fit.edges.probability(pair_values(u, np.eye(u.shape[1]), v, i, j) * (i != j))

    def blend(self) -> history.Blend:
        """Learned by forecasting each of the last training snapshots from those before it."""
        if "blend" not in self.fit.learned:
            with quiet_blas:
                self.fit.learned["blend"] = history.learn_blend(self.fit.graph, self._rehearsals())
        return self.fit.learned["blend"]

    def _rehearsals(self) -> list[history.Rehearsal]:
        fit, state = self.fit, self.state
        origins = np.flatnonzero(fit.network.n_edges[1:])[-_REHEARSALS:].tolist()
        if isinstance(state, CollapsedState):
            solver = Collapsed(fit.graph, Resources(self.n_threads), fit.n_roles, fit.edges, None)
            known = forecast.filtered(solver, state, origins)
        else:  # without persistence, nothing of a node's state carries over
            known = [(state.mean[t], state.factor[t]) for t in origins]
        rehearsals = []
        for t, (mean, factor) in zip(origins, known, strict=True):
            u, v = self._ends(self._carry(mean, factor, t, 1), state.compatibility[t])
            present = fit.network.present[t + 1]
            total = _total_probability(u[present], v[present], fit)
            rehearsals.append(history.Rehearsal(t + 1, partial(self._probability, u, v), total))
        return rehearsals

    def probabilities(self, i: np.ndarray, j: np.ndarray, steps: int, blended: bool) -> np.ndarray:
        p = self._probability(*self._future_ends(steps), i, j)
        return history.blended(self.fit.graph, i, j, p, self.blend(), steps) if blended else p

    def new_links(self, n: int, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """The pairs that never linked to which the model gives the highest probability."""
        network = self.fit.network
        N, known = (
            len(network.nodes),
            history.linked_pairs(self.fit.graph, range(len(network.times))),
        )

        def allowed(i: np.ndarray, j: np.ndarray) -> np.ndarray:
            is_new = known.take(np.searchsorted(known, i * N + j), mode="clip") != i * N + j
            return is_new & (i != j if network.directed else i < j)

        last = network.present[np.flatnonzero(network.present.any(axis=1))[-1]]
        return top_pairs(*self._future_ends(steps), np.flatnonzero(last), n, allowed)


def _total_probability(u: np.ndarray, v: np.ndarray, fit: Fit) -> float:
    """The sum of the values in closed form, less what saturation takes from a sample of them."""
    total = u.sum(axis=0) @ v.sum(axis=0) - np.vdot(u, v)
    i, j = np.random.default_rng(0).integers(len(u), size=(2, 50_000))
    values = np.einsum("nk,nk->n", u[i], v[j])[i != j]
    return float(total * fit.edges.probability(values).sum() / values.sum())
