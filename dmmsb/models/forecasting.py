"""The methods by which a dynamic model looks ahead."""

from typing import Any, NamedTuple

import numpy as np

from .._checks import flag, number, whole_number
from ..errors import InputError
from ..network.lookup import layer_position, pair_positions, side_position, target_labels
from ..prediction.ahead import Ahead
from ..prediction.carrying import means_of
from ..prediction.forecaster import Forecaster
from ..prediction.history import Blend
from ..runtime.threads import quiet_blas
from .base import Blockmodel


class Forecast(NamedTuple):
    """Future memberships and their interval, each (N, K)."""

    memberships: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


class RankedLinks(NamedTuple):
    source: np.ndarray
    target: np.ndarray
    probability: np.ndarray


def _steps(steps: Any) -> int:
    return whole_number("steps", steps, most=10**9)


class Forecasting(Blockmodel):
    def _forecaster(self, layer: int = 0) -> Forecaster:
        fit = self._fitted
        if len(fit.network.times) < 2:
            raise InputError(
                "a forecast needs at least two snapshots to learn from; use predict_proba for "
                "the pairs of this one"
            )
        return Forecaster(fit.estimate, layer, self._threads)

    def _ahead(self, layer: int = 0) -> Ahead:
        learned = self._fitted.ahead
        if layer not in learned:
            with quiet_blas:
                learned[layer] = Ahead(self._forecaster(layer))
        learned[layer].use_threads(self._threads)
        return learned[layer]

    @property
    def forecast_weights_(self) -> Blend:
        """The `decay` of a pair's history and the `model_weight` beside it, in the blend that a
        forecast starts from; learned lazily. With several relations each is an array, (L,)."""
        blends = [self._ahead(layer).regression.blend for layer in range(len(self._fitted.terms))]
        return Blend(*map(self._by_layer, zip(*blends, strict=True)))

    def forecast_memberships(
        self, steps: int = 1, level: float = 0.9, *, side: str = "source"
    ) -> Forecast:
        """Memberships `steps` snapshots after the last, with central credible intervals."""
        level = number("level", level, 0, 1, ends=False)
        ahead = self._forecaster().states(_steps(steps), side_position(self.network_, side))
        lower, upper = ahead.intervals(level, self._threads)
        return Forecast(means_of(ahead, self._threads).memberships[0], lower[0], upper[0])

    def _link_forecaster(self, history: bool, layer: Any) -> Ahead | Forecaster:
        position = layer_position(self.network_, layer)
        return self._ahead(position) if flag("history", history) else self._forecaster(position)

    def forecast_proba(
        self, source: Any, target: Any, steps: int = 1, *, history: bool = True, layer: Any = None
    ) -> np.ndarray:
        """The probability of an edge for each labelled pair, `steps` snapshots after the last.

        Beside the model, it uses the pair's own past, the reverse tie, its other relations, common
        neighbours and recent activity. `history=False` gives the model alone. `layer` names the
        relation, if there are several.
        """
        network = self._fitted.network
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
        i, j = forecaster.new_links(n, _steps(steps))
        with quiet_blas:
            p = forecaster.probabilities(i, j, steps)
        order = np.argsort(-p, kind="stable")[:n]
        return RankedLinks(network.nodes[i[order]], target_labels(network, j[order]), p[order])
