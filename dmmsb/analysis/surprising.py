"""What a model least expected, given how busy the nodes were."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._checks import one_of, whole_number
from ..errors import InputError
from ..models.blockmodels import Blockmodel
from ..models.chances import of_edges_unseen
from ..models.estimator import fit_of, threads_of
from ..models.fitted import Fit
from ..models.frames import frame, who
from ..models.sides import Side
from ..network.lookup import layer_position

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, np.ndarray]
_AT_RANDOM = 0.1


class _ScoredEdges(NamedTuple):
    """An undirected one is listed once."""

    snapshots: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    layers: np.ndarray
    surprises: np.ndarray
    excess: np.ndarray  # of their evidence, in standard deviations above their relation's mean
    excess_by_roles: np.ndarray  # fair to the first and last snapshots, which have half a history


def surprises(
    model: Blockmodel,
    n: int | None = 20,
    of: str = "edges",
    *,
    layer: Any = None,
    side: str = "source",
) -> pd.DataFrame:
    """The `n` "edges", "nodes" or "snapshots" that the model least expected, the oddest first.

    An edge has a `source`, a `target`, a `time` and a `surprise`. That is the logarithm of its
    chance by how busy its ends were, over its chance by the model, had the model not seen it. The
    second draws on the roles, the pair's other times and common neighbours. So 2.3 is a tenth as
    likely as their activity suggests, and a usual edge is below zero. Weights play no part.

    A `node`'s `surprise` is the evidence that a tenth of its `edges` fell by activity alone, in
    standard errors above the usual, at the `time` when that was highest. A snapshot's is the same,
    but against the roles alone. Edges are not independent, so these rank, and are no test. `layer`
    chooses one relation.
    """
    fit, of = fit_of(model), one_of("of", of, ("edges", "nodes", "snapshots"))
    own, most = fit.side(side), None if n is None else whole_number("n", n)
    if own.position and of != "nodes":
        raise InputError('side is for of="nodes"; leave it out')
    layers = range(len(fit.terms)) if layer is None else [layer_position(fit.network, layer)]
    by_layer = (_scored(fit, one, threads_of(model)) for one in layers)
    edges = _ScoredEdges(*map(np.concatenate, zip(*by_layer, strict=True)))
    if of == "nodes":
        columns = _of_nodes(own, edges)
    else:
        columns = (_of_edges if of == "edges" else _of_snapshots)(fit, edges)
    order = np.argsort(-columns["surprise"], kind="stable")[:most]
    return frame({name: column[order] for name, column in columns.items()})


def _scored(fit: Fit, layer: int, n_threads: int) -> _ScoredEdges:
    (t, i, j), p = of_edges_unseen(fit, layer, n_threads)
    by_roles, odds = _by_activity(fit, t, i, j) / p.clip(1e-300)
    layers = np.full(len(t), layer)
    return _ScoredEdges(t, i, j, layers, np.log(odds), _excess(odds), _excess(by_roles))


def _excess(odds: np.ndarray) -> np.ndarray:
    evidence = np.log(1 - _AT_RANDOM + _AT_RANDOM * odds)
    return (evidence - evidence.mean()) / max(evidence.std(), 1e-9)


def _by_activity(fit: Fit, t: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """The chance of each edge if its snapshot's edges fell by the degrees in their span."""
    spans, N = fit.spans.of_snapshots[t].astype(np.int64), fit.network.shape[1]
    ends = np.array([spans * N + i, spans * N + j])
    ends[1] += len(fit.spans) * N * fit.network.directed  # sending and receiving are apart
    _, which, degrees = np.unique(ends.ravel(), return_inverse=True, return_counts=True)
    sent, received = degrees[which].reshape(2, -1)
    in_span, in_snapshot = np.bincount(spans)[spans], np.bincount(t)[t]
    return -np.expm1(-sent * received * in_snapshot / (fit.network.n_listings * in_span**2))


def _of_edges(fit: Fit, edges: _ScoredEdges) -> Columns:
    columns = who(fit.sides[0], edges.sources, "source")
    columns |= who(fit.sides[-1], edges.targets - fit.network.first_target, "target")
    columns["time"] = fit.network.times[edges.snapshots]
    if fit.network.layers is not None:
        columns["layer"] = fit.network.layers[edges.layers]
    return columns | {"surprise": edges.surprises}


def _by_group(keys: np.ndarray, excess: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each distinct key, its number of edges, and their mean excess over its standard error."""
    distinct, which, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    return distinct, sizes, np.bincount(which, excess) / np.sqrt(sizes)


def _of_snapshots(fit: Fit, edges: _ScoredEdges) -> Columns:
    snapshots, sizes, scores = _by_group(edges.snapshots, edges.excess_by_roles)
    return {"time": fit.network.times[snapshots], "edges": sizes, "surprise": scores}


def _of_nodes(side: Side, edges: _ScoredEdges) -> Columns:
    n_spans, ends = len(side.pooling.spans), np.array([edges.sources, edges.targets], np.int64)
    keys = (ends - side.nodes.start) * n_spans + side.pooling.spans.of_snapshots[edges.snapshots]
    is_own = (side.nodes.start <= ends) & (ends < side.nodes.stop)
    states, sizes, scores = _by_group(keys[is_own], np.tile(edges.excess, (2, 1))[is_own])
    order = np.argsort(-scores, kind="stable")
    highest = order[np.unique(states[order] // n_spans, return_index=True)[1]]
    nodes, spans = np.divmod(states[highest], n_spans)
    found = {"time": side.first_with_edges(spans, nodes), "edges": sizes[highest]}
    return who(side, nodes) | found | {"surprise": scores[highest]}
