"""Networks simulated from a fit, beside the observed one."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._checks import generator, whole_number
from ..inference.likelihood import Term
from ..inference.likelihood.ties import lasting
from ..inference.likelihood.ties.drawing import Edges
from ..inference.means import paired
from ..models.base import Blockmodel, fit_of
from ..models.fitted import Fit
from ..models.frames import frame
from ..network.graph import Graph
from ..network.lookup import layer_position
from .statistics import measure

if TYPE_CHECKING:
    import pandas as pd


class GoodnessOfFit(NamedTuple):
    """Each table has the `observed` value, and the `mean`, `lower` and `upper` (5% and 95%) of
    the simulated ones. All snapshots are taken together. Several relations each have rows of their
    own, and a first column `layer`."""

    statistics: pd.DataFrame  # a row for each `statistic`, with a two-sided `p_value`
    degrees: pd.DataFrame  # how many nodes have at least each `degree`, on each `side`


def _observed(graph: Graph) -> list[Edges]:
    found = []
    for t in range(len(graph.present)):
        _, i, j = graph.outgoing.snapshot(t).triples()
        once = graph.directed | (i < j)
        found.append((i[once].astype(np.int64), j[once].astype(np.int64)))
    return found


def _simulate(fit: Fit, term: Term, rng: np.random.Generator) -> list[Edges]:
    """The edges of each snapshot among its observed pairs, from states drawn from q."""
    fresh = (
        term.draw(t, paired([mode.q.draw(t, rng) for mode in fit.estimate.modes]), rng)
        for t in range(len(fit.network.times))
    )
    return list(lasting(term.memory, fresh, rng))


def _beside(observed: np.ndarray, simulated: np.ndarray) -> dict[str, np.ndarray]:
    lower, upper = np.quantile(simulated, [0.05, 0.95], axis=0)
    return {"observed": observed, "mean": simulated.mean(axis=0), "lower": lower, "upper": upper}


def goodness_of_fit(
    model: Blockmodel, n_simulations: int = 50, random_state: Any = 0, *, layer: Any = None
) -> GoodnessOfFit:
    """Degrees, reciprocity, triangles and ties kept, in the network and in draws from the fit.

    A two-mode network has four-cycles for reciprocity and triangles. `layer` chooses one relation.
    """
    import pandas as pd

    fit, rng = fit_of(model), generator(random_state)
    n = whole_number("n_simulations", n_simulations, 2)
    if layer is not None or fit.network.layers is None:
        return _of_relation(fit, fit.term(layer_position(fit.network, layer)), n, rng)
    by_layer = [_of_relation(fit, term, n, rng) for term in fit.estimate.likelihood.terms]
    tables = (
        pd.concat(own, keys=fit.layer_names, names=["layer"])
        .reset_index(level=0)
        .reset_index(drop=True)
        for own in zip(*by_layer, strict=True)
    )
    return GoodnessOfFit(*tables)


def _of_relation(
    fit: Fit, term: Term, n_simulations: int, rng: np.random.Generator
) -> GoodnessOfFit:
    import pandas as pd

    found = [measure(term.graph, _observed(term.graph))]
    found += [measure(term.graph, _simulate(fit, term, rng)) for _ in range(n_simulations)]
    values = np.array([list(one.values()) for one, _ in found], dtype=float)
    tail = np.minimum((values >= values[0]).mean(axis=0), (values <= values[0]).mean(axis=0))
    columns = {"statistic": np.array(list(found[0][0]))} | _beside(values[0], values[1:])
    sides = []
    for side in found[0][1]:
        width = max(len(tails[side]) for _, tails in found)
        counts = np.array(
            [np.pad(tails[side], (0, width - len(tails[side]))) for _, tails in found]
        )
        sides.append(
            frame({"side": side, "degree": np.arange(width)} | _beside(counts[0], counts[1:]))
        )
    return GoodnessOfFit(
        frame(columns | {"p_value": np.minimum(2 * tail, 1)}), pd.concat(sides, ignore_index=True)
    )
