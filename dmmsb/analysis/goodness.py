"""Networks simulated from a fit, beside the observed one."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import sparse

from .._checks import generator, whole_number
from ..model.drawing import Edges, drawn_edges
from ..model.states import paired
from ..model.term import Term
from ..models.blockmodels import Blockmodel
from ..models.estimator import fit_of
from ..models.fitted import Fit
from ..models.frames import frame
from ..network.graph import Graph
from ..network.lookup import layer_position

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
    """From states drawn from q."""
    modes, times = fit.estimate.modes, range(len(fit.spans))
    states = (paired([one.q.draw(t, rng) for one in modes]) for t in times)
    return drawn_edges(term, fit.estimate.pair_means(), states, rng)


def _beside(observed: np.ndarray, simulated: np.ndarray) -> dict[str, np.ndarray]:
    lower, upper = np.quantile(simulated, [0.05, 0.95], axis=0)
    return {"observed": observed, "mean": simulated.mean(axis=0), "lower": lower, "upper": upper}


def goodness_of_fit(
    model: Blockmodel, n_simulations: int = 50, random_state: Any = 0, *, layer: Any = None
) -> GoodnessOfFit:
    """Degrees, reciprocity, triangles and ties kept, in the network and in draws from the fit.

    A two-mode network has four-cycles for reciprocity and triangles. `layer` chooses one relation.
    Where snapshots share spans, both are measured by span.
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


def count_triangles(i: np.ndarray, j: np.ndarray, n_nodes: int) -> int:
    """Direction ignored. Pointing each edge at its busier end keeps hubs from costing much."""
    rank = np.argsort(np.argsort(np.bincount(np.concatenate([i, j]), minlength=n_nodes)))
    ends = np.minimum(rank[i], rank[j]), np.maximum(rank[i], rank[j])
    up = (sparse.csr_array((np.ones(len(i)), ends), (n_nodes, n_nodes)) > 0).astype(np.int32)
    blocks = (up[first : first + 20_000] for first in range(0, n_nodes, 20_000))
    return sum(int((block @ up).multiply(block).sum()) for block in blocks)


def count_four_cycles(i: np.ndarray, j: np.ndarray, n_nodes: int) -> int:
    """Two sources that share two targets. They are counted from the cheaper side."""
    work = [np.square(np.bincount(end)).sum() for end in (j, i)]
    rows = sparse.csr_array(
        (np.ones(len(i)), (i, j) if work[0] <= work[1] else (j, i)), (n_nodes,) * 2
    )
    columns, total = rows.T.tocsr(), 0.0
    for first in range(0, n_nodes, 2000):
        shared = (rows[first : first + 2000] @ columns).data
        total += shared @ (shared - 1)
    degrees = np.diff(rows.indptr)
    return int(total - degrees @ (degrees - 1.0)) // 4


def measure(graph: Graph, snapshots: list[Edges]) -> tuple[dict[str, float], dict[str, np.ndarray]]:
    """The statistics; and by side, how many nodes have at least each degree."""
    N = graph.present.shape[1]
    out, into = (
        np.array([np.bincount(ends[side], minlength=N) for ends in snapshots]) for side in (0, 1)
    )
    degrees = {"all": (out + into)[graph.present]}
    found: dict[str, float] = {"edges": int(out.sum())}
    n_isolated = int((degrees["all"] == 0).sum())
    if graph.directed:
        names = ("source", "target") if graph.is_two_mode else ("out", "in")
        degrees = {names[0]: out[graph.ends_present[0]], names[1]: into[graph.ends_present[1]]}
    for side, values in degrees.items():
        name = degree_name(side)
        found |= {f"sd of {name}": values.std(), f"largest {name}": values.max()}
    found["isolated nodes"] = n_isolated
    if graph.is_two_mode:
        found["four-cycles"] = sum(count_four_cycles(i, j, N) for i, j in snapshots)
    else:
        if graph.directed:
            mutual = (
                np.intersect1d(i * N + j, j * N + i, assume_unique=True) for i, j in snapshots
            )
            found["reciprocity"] = sum(map(len, mutual)) / max(found["edges"], 1)
        found["triangles"] = sum(count_triangles(i, j, N) for i, j in snapshots)
    if len(snapshots) > 1:
        found["ties kept"] = _share_kept(graph, snapshots)
    return found, {side: np.bincount(own)[::-1].cumsum()[::-1] for side, own in degrees.items()}


def degree_name(side: str) -> str:
    return {"all": "degree", "out": "out-degree", "in": "in-degree"}.get(side, f"{side} degree")


def _share_kept(graph: Graph, snapshots: list[Edges]) -> float:
    """Of the edges whose pairs are observed in the next snapshot, the share that is there too."""
    N, n_kept, n_observed = graph.present.shape[1], 0, 0
    for t, ((i, j), (a, b)) in enumerate(pairwise(snapshots), start=1):
        n_kept += len(np.intersect1d(i * N + j, a * N + b, assume_unique=True))
        n_observed += int(graph.is_observed(t, i, j).sum())
    return n_kept / max(n_observed, 1)
