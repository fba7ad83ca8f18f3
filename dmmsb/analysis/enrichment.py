"""Groups of nodes at each time, and the annotations that gather in them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from .._checks import generator, whole_number
from ..errors import DataWarning, InputError, counted, warn
from ..fit.search.clustering import k_means
from ..models.blockmodels import Blockmodel
from ..models.estimator import fit_of, side_of, threads_of
from ..models.frames import frame, node_frame
from ..network.data import NodeSet
from ..network.labels import factorise, label_array
from .roles import dominant_roles

if TYPE_CHECKING:
    import pandas as pd


def cluster_memberships(
    model: Blockmodel, n_clusters: int | None = None, random_state: Any = 0, *, side: str = "source"
) -> pd.DataFrame:
    """k-means of the membership vectors at each time: `node`, `time`, `cluster`.

    There are as many clusters as roles by default. Each keeps its name over time, by matching
    centres, and takes the number of the role that it is nearest to where it can.
    """
    own = side_of(model, side)
    n = own.n_roles if n_clusters is None else n_clusters
    n = whole_number("n_clusters", n, most=min(len(own.node_set.nodes), 1000))
    labels, centres = k_means(
        own.memberships, own.shown, n, generator(random_state), threads_of(model)
    )
    reference = np.eye(n, own.n_roles)
    for t in np.flatnonzero(own.shown.any(axis=1)):
        order = linear_sum_assignment(reference @ centres[t].T, maximize=True)[1]
        labels[t], reference = np.argsort(order)[labels[t]], centres[t, order]
    names = np.array([f"cluster_{k + 1}" for k in range(n)], dtype=object)
    return node_frame(own, {"cluster": names[labels]})


def _pairs(node_set: NodeSet, annotations: Any) -> list[tuple[Any, Any]]:
    import pandas as pd

    if isinstance(annotations, str):
        if annotations not in node_set.fixed:
            known = ", ".join(node_set.fixed) or "none; read the network with nodes="
            raise InputError(f"the nodes have no attribute {annotations!r}; they have: {known}")
        annotations = dict(zip(node_set.nodes, node_set.fixed[annotations], strict=True))
    if isinstance(annotations, pd.DataFrame) and annotations.shape[1] == 2:
        items = list(annotations.itertuples(index=False))
    elif isinstance(annotations, Mapping | pd.Series):
        items = list(annotations.items())
    else:
        raise InputError(
            "annotations must be the name of a node attribute, a mapping from each node to its "
            "term or terms, or a frame with two columns: node and term"
        )
    return [
        (node, term)
        for node, terms in items
        for term in (terms if np.iterable(terms) and not isinstance(terms, str) else [terms])
        if not pd.isna(term) and term != ""
    ]


def _incidence(node_set: NodeSet, annotations: Any) -> tuple[np.ndarray, sparse.csr_array]:
    """The terms, and which nodes have each, (N, terms)."""
    pairs = _pairs(node_set, annotations)
    node = node_set.labels.positions([node for node, _ in pairs])
    if not (node >= 0).any():
        raise InputError("no annotation names a node of the network; check that the ids match")
    if unknown := {pairs[k][0] for k in np.flatnonzero(node < 0)}:
        warn(
            f"left out the annotations of {counted(len(unknown), 'node')} not in the network",
            DataWarning,
        )
    terms, term = factorise(label_array([term for _, term in pairs])[node >= 0], "term")
    entries = np.ones(len(term)), (node[node >= 0], term)
    return terms, (sparse.csr_array(entries, (len(node_set.nodes), len(terms))) > 0).astype(int)


def enrichment(
    model: Blockmodel, annotations: Any, groups: pd.DataFrame | None = None, *, side: str = "source"
) -> pd.DataFrame:
    """How strongly each annotation gathers in each group of nodes, at each time.

    Parameters
    ----------
    annotations : str, mapping or frame
        A node attribute's name; each node's term or terms; or two columns, node and term.
    groups : frame, optional
        `node`, `time` and a group, as from `cluster_memberships`; dominant roles by default.

    Returns
    -------
    A row for each `time`, `group` and `term`: the `count` of its nodes with the term, the count
    `expected` by chance, the paper's `score` (the count over the group's largest), the
    hypergeometric `p_value` among annotated nodes, and the Benjamini-Hochberg `q_value` over
    the whole table.
    """
    from scipy.stats import false_discovery_control, hypergeom

    node_set = fit_of(model).network.node_sets[side_of(model, side).position]
    terms, has = _incidence(node_set, annotations)
    table = dominant_roles(model, side=side) if groups is None else groups
    if list(getattr(table, "columns", []))[:2] == ["node", "label"]:
        table = table.drop(columns="label")
    if list(getattr(table, "columns", []))[:2] != ["node", "time"] or table.shape[1] < 3:
        raise InputError("groups must be a frame whose columns are node, time and the group")
    t, i = node_set.time_axis.find(table["time"]), node_set.labels.find(table["node"])
    names, group = factorise(label_array(table.iloc[:, 2]), "group")
    shape = len(node_set.times), len(names), len(terms)
    members = sparse.csr_array(
        (np.ones(len(t), int), (t * len(names) + group, i)), (shape[0] * shape[1], has.shape[0])
    )
    count = (members @ has).toarray().reshape(shape)
    size = (members @ (has.sum(axis=1) > 0)).reshape(*shape[:2], 1)
    when, which, term = np.nonzero((size > 0) & (count.sum(axis=1, keepdims=True) > 0))
    k, drawn = count[when, which, term], size[when, which, 0]
    marked, everyone = count.sum(axis=1)[when, term], size.sum(axis=1)[when, 0]
    # The tail is slow to sum, and most rows repeat a few small tables.
    tables, inverse = np.unique([k - 1, everyone, marked, drawn], axis=1, return_inverse=True)
    p = hypergeom.sf(*tables).clip(0, 1)[inverse.ravel()]
    return frame(
        {
            "time": node_set.times[when],
            "group": names[which],
            "term": terms[term],
            "count": k,
            "expected": drawn * marked / everyone,
            "score": k / count.max(axis=2)[when, which],
            "p_value": p,
            "q_value": false_discovery_control(p),
        }
    )
