"""Networks simulated from a fit, beside the observed one."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import sparse

from .._checks import generator, whole_number
from ..inference.likelihood.ties import lasting
from ..models.base import Blockmodel, fit_of
from ..models.fitted import Fit
from ..models.frames import frame

if TYPE_CHECKING:
    import pandas as pd


class GoodnessOfFit(NamedTuple):
    """Each table has the `observed` value, and the `mean`, `lower` and `upper` (5% and 95%) of
    the simulated ones. All snapshots are taken together."""

    statistics: pd.DataFrame  # a row for each `statistic`, with a two-sided `p_value`
    degrees: pd.DataFrame  # how many nodes have at least each `degree`, on each `side`


def count_triangles(i: np.ndarray, j: np.ndarray, n_nodes: int) -> int:
    """Direction ignored. Pointing each edge at its busier end keeps hubs from costing much."""
    rank = np.argsort(np.argsort(np.bincount(np.concatenate([i, j]), minlength=n_nodes)))
    ends = np.minimum(rank[i], rank[j]), np.maximum(rank[i], rank[j])
    up = (sparse.csr_array((np.ones(len(i)), ends), (n_nodes, n_nodes)) > 0).astype(np.int32)
    blocks = (up[first : first + 20_000] for first in range(0, n_nodes, 20_000))
    return sum(int((block @ up).multiply(block).sum()) for block in blocks)


def _measure(
    fit: Fit, snapshots: list[tuple[np.ndarray, np.ndarray]]
) -> tuple[dict[str, float], dict[str, np.ndarray]]:
    network, N = fit.network, len(fit.network.nodes)
    out, into = (
        np.array([np.bincount(ends[side], minlength=N) for ends in snapshots])[network.present]
        for side in (0, 1)
    )
    degrees = {"out": out, "in": into} if network.directed else {"all": out + into}
    found: dict[str, float] = {"edges": int(out.sum())}
    for side, values in degrees.items():
        name = f"{side}-degree" if network.directed else "degree"
        found |= {f"sd of {name}": values.std(), f"largest {name}": values.max()}
    found["isolated nodes"] = int((out + into == 0).sum())
    if network.directed:
        mutual = sum(
            len(np.intersect1d(i * N + j, j * N + i, assume_unique=True)) for i, j in snapshots
        )
        found["reciprocity"] = mutual / max(found["edges"], 1)
    found["triangles"] = sum(count_triangles(i, j, N) for i, j in snapshots)
    if len(snapshots) > 1:
        found["ties kept"] = _share_kept(fit, snapshots)
    return found, degrees


def _share_kept(fit: Fit, snapshots: list[tuple[np.ndarray, np.ndarray]]) -> float:
    """Of the edges whose pairs are observed in the next snapshot, the share that is there too."""
    N, n_kept, n_observed = len(fit.network.nodes), 0, 0
    for t, ((i, j), (a, b)) in enumerate(pairwise(snapshots), start=1):
        n_kept += len(np.intersect1d(i * N + j, a * N + b, assume_unique=True))
        n_observed += int(fit.term.graph.is_observed(t, i, j).sum())
    return n_kept / max(n_observed, 1)


def _simulate(fit: Fit, rng: np.random.Generator) -> list[tuple[np.ndarray, np.ndarray]]:
    """The edges of each snapshot among its observed pairs, from states drawn from q."""
    times = range(len(fit.network.times))
    fresh = (fit.term.draw(t, fit.estimate.q.draw(t, rng), rng) for t in times)
    return list(lasting(fit.term.memory, fresh, rng))


def _beside(observed: np.ndarray, simulated: np.ndarray) -> dict[str, np.ndarray]:
    lower, upper = np.quantile(simulated, [0.05, 0.95], axis=0)
    return {"observed": observed, "mean": simulated.mean(axis=0), "lower": lower, "upper": upper}


def goodness_of_fit(
    model: Blockmodel, n_simulations: int = 50, random_state: Any = 0
) -> GoodnessOfFit:
    """Degrees, reciprocity, triangles and ties kept, in the network and in draws from the fit."""
    import pandas as pd

    fit, rng = fit_of(model), generator(random_state)
    n, times = whole_number("n_simulations", n_simulations, 2), range(len(fit.network.times))
    real = []
    for t in times:
        _, i, j = fit.network._edges.snapshot(t).triples()
        once = fit.network.directed | (i < j)
        real.append((i[once].astype(np.int64), j[once].astype(np.int64)))

    def tallied(
        snapshots: list[tuple[np.ndarray, np.ndarray]],
    ) -> tuple[dict[str, float], dict[str, np.ndarray]]:
        found, degrees = _measure(fit, snapshots)
        return found, {
            side: np.bincount(values)[::-1].cumsum()[::-1] for side, values in degrees.items()
        }

    found = [tallied(real), *(tallied(_simulate(fit, rng)) for _ in range(n))]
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
