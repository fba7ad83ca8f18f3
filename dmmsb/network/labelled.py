"""The Network class: what users build, ask and copy, by their own labels."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from .._checks import flag
from ..errors import InputError
from .building import array_positions, edge_positions, network_of
from .data import (
    SIDES,
    NetworkData,
    NodeSet,
    graph_of,
    keeping_present,
    taken,
    with_hidden,
    with_present,
    with_relations,
)
from .description import described
from .gaps import undirected_if_symmetric, with_lifetimes, with_recorded_times
from .graph import Graph
from .labels import by_label
from .limits import check_size
from .links import Links
from .lookup import (
    broadcast,
    layer_position,
    pair_positions,
    side_position,
    snapshot_position,
    time_positions,
)
from .relations import Relation


class Readers:
    """What `dmmsb.io` lends to `Network`. Files are read on top of this package, not within it."""

    attach_attributes: ClassVar[Callable[[Network, Any, Any, Any], Network]]


class Network(NetworkData):
    """Snapshots of a network over one set of labelled nodes, or between two sets.

    Build one with `from_edges`, `from_arrays` or `dmmsb.read_network`. It never changes.

    Attributes
    ----------
    nodes, times : arrays of labels, (N,) and (T,)
    time_axis : TimeAxis
        When each snapshot begins and ends.
    target_nodes : array of labels, (M,), or None
        The second set of a two-mode network. Its edges all run from `nodes` to these, and
        `target_present` and `target_attributes` describe them.
    layers : array of labels, (L,), or None
        The relations, if there are several kinds of tie.
    directed : bool
    weighted : bool
        Whether weights other than one were given.
    present : bool array, (T, N)
        Who takes part in each snapshot.
    n_edges : int array, (T,)
        Distinct edges. An undirected edge counts once, and one in two relations twice.
    n_self_loops, n_repeats : int
        Self-loops that were dropped, and repeated edges that were merged.
    node_attributes : dict of arrays, (N,)
        The other columns of a node table, if it has no times.
    """

    @classmethod
    def from_edges(
        cls,
        source: Any,
        target: Any,
        time: Any = None,
        nodes: Any = None,
        directed: bool = True,
        *,
        weight: Any = None,
        times: Any = None,
        layer: Any = None,
        bipartite: bool = False,
        target_nodes: Any = None,
    ) -> Network:
        """Build from one label for each edge in `source`, `target` and `time`.

        `nodes` and `times` list all labels in order, which is how to add isolated nodes and
        empty snapshots; otherwise labels take their natural order. Self-loops and edges of
        zero `weight` are dropped. Repeats merge, and their weights (one by default) add.

        `layer` names each edge's relation. With `bipartite`, sources and targets are two sets with
        labels of their own, which `nodes` and `target_nodes` may list. docs/shapes.md says when a
        node is then taken as absent, or a relation as not recorded.
        """
        columns = {"source": source, "target": target, "time": time}
        listed = {"nodes": nodes, "target_nodes": target_nodes, "times": times}
        bipartite = _is_bipartite(bipartite, directed, target_nodes=target_nodes)
        rows = edge_positions(columns | {"weight": weight, "layer": layer}, listed, bipartite)
        network = with_lifetimes(network_of(cls, rows, directed), SIDES)
        return with_recorded_times(network, rows.layer, rows.triples[0])

    @classmethod
    def from_arrays(
        cls,
        adjacency: Any,
        directed: bool | None = None,
        *,
        nodes: Any = None,
        times: Any = None,
        present: Any = None,
        bipartite: bool = False,
        target_nodes: Any = None,
        target_present: Any = None,
    ) -> Network:
        """Build from an (N, N) or (T, N, N) array, a scipy sparse matrix, or a list of them.

        Rows are sources. NaN marks an unobserved pair, and any other value but zero is an
        edge. `present`, (T, N), says who takes part in each snapshot; a node whose row and
        column are all NaN is absent too. Unless `directed` says, the network is undirected if every
        matrix is exactly symmetric.

        A mapping of names to such arrays gives several relations. With `bipartite`, arrays are
        (N, M) or (T, N, M), and their columns are a second set of nodes.
        """
        is_directed = directed is None or flag("directed", directed)
        bipartite = _is_bipartite(
            bipartite, is_directed, target_nodes=target_nodes, target_present=target_present
        )
        listed = {"nodes": nodes, "target_nodes": target_nodes, "times": times}
        network = network_of(
            cls, array_positions(adjacency, listed, is_directed, bipartite), is_directed
        )
        network = undirected_if_symmetric(network) if directed is None else network
        if present is None and target_present is None:
            return with_lifetimes(network, SIDES)
        given = ("present", present), ("target_present", target_present)
        by_mode = zip(network.node_sets, given, strict=False)
        masks = [_mask(name, mask, mode) for mode, (name, mask) in by_mode]
        return keeping_present(network, np.hstack(masks))

    @property
    def node_attributes(self) -> dict[str, np.ndarray]:
        return self.node_sets[0].fixed

    @property
    def target_nodes(self) -> np.ndarray | None:
        return self.node_sets[1].nodes if self.bipartite else None

    @property
    def target_present(self) -> np.ndarray | None:
        return self.node_sets[1].present if self.bipartite else None

    @property
    def target_attributes(self) -> dict[str, np.ndarray] | None:
        return self.node_sets[1].fixed if self.bipartite else None

    def adjacency(
        self, time: Any = None, *, weighted: bool = False, layer: Any = None
    ) -> sparse.csr_array:
        """One snapshot, (N, N) or (N, M), with a one for each edge, or its weight if asked.

        It is of all relations together, unless `layer` names one.
        """
        edges = _relation(self, layer).edges
        return _matrix(self, edges if weighted else edges.unweighted(), time)

    def unobserved(self, time: Any = None, *, layer: Any = None) -> sparse.csr_array:
        """Likewise, with a one for each unobserved pair of present nodes."""
        return _matrix(self, _relation(self, layer).hidden, time)

    def graph(self, layer: Any = None, *, weighted: bool = False) -> Graph:
        """All snapshots by position, as the kernels take them: of all relations together, unless
        `layer` names one. A two-mode network's targets are numbered after its sources."""
        return graph_of(self, _relation(self, layer), weighted)

    def with_unobserved(
        self, source: Any, target: Any, time: Any = None, *, layer: Any = None
    ) -> Network:
        """A copy in which these pairs are unobserved, whether or not they were edges: in every
        relation, or in the one that `layer` names."""
        when, i, j = pair_positions(self, source, target, time)
        position = None if layer is None else layer_position(self, layer)
        return with_hidden(self, (when.ravel(), i.ravel(), j.ravel()), position)

    def with_presence(self, node: Any, time: Any, *, side: str = "source") -> Network:
        """A copy in which each `node` takes part only at the `time` listed beside it.

        In a two-mode network they are of this `side`, "source" or "target".
        """
        position = side_position(self, side)
        masks = [mode.present for mode in self.node_sets]
        mode = self.node_sets[position]
        when, who = broadcast(time_positions(self, time), mode.labels.find(node))
        masks[position] = np.zeros(mode.present.shape, dtype=bool)
        masks[position][when, who] = True
        if self.bipartite:  # its presence may have been a guess, which this replaces
            return with_present(self, np.hstack(masks))
        return keeping_present(self, masks[0])

    def with_layer_times(self, layer: Any, time: Any) -> Network:
        """A copy in which this relation was recorded at these times, and at no others."""
        position, ties = layer_position(self, layer), list(self.relations)
        observed = np.isin(np.arange(len(self.time_axis)), self.time_axis.find(time))
        if (clash := np.flatnonzero(~observed & (ties[position].edges.sizes() > 0))).size:
            raise InputError(
                f"the relation {layer!r} has edges at time {self.time_axis.name(clash[0])}; list "
                "that time too, or remove them"
            )
        ties[position] = ties[position].observed_at(observed)
        return with_relations(self, ties)

    def only(self, layer: Any) -> Network:
        """One relation, as a network of its own. No one is present where it was not recorded."""
        return _alone(self, self.relations[layer_position(self, layer)])

    def merged(self) -> Network:
        """All relations as one, in which a pair's weights add up."""
        return _alone(self, self.all_ties)

    def with_attributes(
        self, nodes: Any = None, pairs: Any = None, *, target_nodes: Any = None
    ) -> Network:
        """A copy with more attributes, for `role_covariates` and `pair_covariates` to name.

        Parameters
        ----------
        nodes : frame, path, or a list of those
            `id`, perhaps `time`, and a column for each attribute.
        pairs : frame, path, or a list of those
            `source`, `target`, perhaps `time`, and a column for each attribute.
        target_nodes : likewise
            As `nodes`, for the targets of a two-mode network.

        Each may also map names to arrays in the order of `self.nodes`: (N,) or (T, N) for nodes;
        and (N, N), (T, N, N) or a sparse matrix for pairs, with M columns in a two-mode network.
        A Series, a dictionary or a frame goes by its labels. Times after the last snapshot are
        kept for forecasts.
        """
        return Readers.attach_attributes(self, nodes, pairs, target_nodes)

    def at(self, times: Any) -> Network:
        """A copy with only the snapshot, or snapshots, named."""
        chosen = np.unique(self.time_axis.find(times))
        check_size(len(chosen), len(self.node_sets[0].labels))
        return taken(self, chosen)

    def describe(self) -> str:
        """What the network holds, and what was dropped or merged on the way in."""
        return described(self)

    def __repr__(self) -> str:
        return f"<Network: {self.describe()}>"


def _relation(network: Network, layer: Any) -> Relation:
    return network.all_ties if layer is None else network.relations[layer_position(network, layer)]


def _matrix(network: Network, links: Links, time: Any) -> sparse.csr_array:
    matrix, N = links.matrix(snapshot_position(network, time)), len(network.nodes)
    return matrix[:N, N:] if network.bipartite else matrix


def _alone(network: Network, relation: Relation) -> Network:
    only = Relation.of(relation.edges, relation.hidden)
    alone = replace(network, layer_labels=None, relations=(only,))
    return keeping_present(alone, relation.observed[:, None])


def _is_bipartite(bipartite: Any, directed: Any, **of_targets: Any) -> bool:
    if flag("bipartite", bipartite) and not flag("directed", directed):
        raise InputError(
            "a two-mode network's edges all run from a source to a target; leave out directed=False"
        )
    for name, value in of_targets.items():
        if not bipartite and value is not None:
            raise InputError(f"{name} is for a two-mode network; give bipartite=True too")
    return bool(bipartite)


def _mask(name: str, given: Any, mode: NodeSet) -> np.ndarray:
    given, shape = by_label(given, mode.time_axis, mode.labels), mode.present.shape
    mask = np.ones(shape, dtype=bool) if given is None else np.atleast_2d(given)
    if mask.shape != shape or not np.isin(mask, (0, 1)).all():
        raise InputError(f"{name} must be True or False, with shape {shape}")
    return mask.astype(bool)


def as_network(data: Any) -> Network:
    """`data` if it is a Network, and otherwise what `from_arrays` makes of it."""
    return data if isinstance(data, Network) else Network.from_arrays(data)
