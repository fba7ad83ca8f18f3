"""The Network class."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from .._checks import flag, one_of
from ..errors import InputError, counted
from . import building, gaps
from .attributes import Attribute
from .building import Positions
from .description import described
from .labels import Labels, by_label
from .limits import check_size
from .links import Links, Triples
from .relations import Relation, merged
from .times import TimeAxis

SIDES = "source", "target"  # of a two-mode network


@dataclass(frozen=True, eq=False, repr=False)
class Network:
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

    _nodes: Labels
    _times: TimeAxis
    directed: bool
    # Of all relations together, as a Relation has them. Any targets are numbered after the nodes.
    _edges: Links
    _hidden: Links
    present: np.ndarray
    weighted: bool = False
    n_self_loops: int = 0
    n_repeats: int = 0
    node_attributes: dict[str, np.ndarray] = field(default_factory=dict)
    _not_a_count: float | None = None  # a weight, as given, that no count could be
    _notes: tuple[str, ...] = ()  # what else was dropped or assumed
    _changing: dict[str, Attribute] = field(default_factory=dict)  # attributes of nodes over time
    _pair_attributes: dict[str, Attribute] = field(default_factory=dict)
    _targets: Network | None = None  # their labels, presence and attributes; it has no edges
    _layers: Labels | None = None
    _relations: tuple[Relation, ...] = ()  # one for each of the layers

    def __post_init__(self) -> None:
        self.present.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from before there were such attributes has none, and only labels for times."""
        vars(self).update({"_changing": {}, "_pair_attributes": {}} | state)
        if not isinstance(state["_times"], TimeAxis):
            vars(self)["_times"] = TimeAxis.of_labels(state["_times"].values)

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
        rows = building.of_edges(columns | {"weight": weight, "layer": layer}, listed, bipartite)
        network = gaps.with_lifetimes(cls._from_positions(rows, directed), SIDES)
        return gaps.with_recorded_times(network, rows.layer, rows.triples[0])

    @classmethod
    def from_arrays(
        cls,
        adjacency: Any,
        directed: bool = True,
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
        column are all NaN is absent too.

        A mapping of names to such arrays gives several relations. With `bipartite`, arrays are
        (N, M) or (T, N, M), and their columns are a second set of nodes.
        """
        bipartite = _is_bipartite(
            bipartite, directed, target_nodes=target_nodes, target_present=target_present
        )
        directed = flag("directed", directed)
        listed = {"nodes": nodes, "target_nodes": target_nodes, "times": times}
        rows = building.of_arrays(adjacency, listed, directed, bipartite)
        network = cls._from_positions(rows, directed)
        if present is None and target_present is None:
            return gaps.with_lifetimes(network, SIDES)
        given = ("present", present), ("target_present", target_present)
        by_mode = zip(network._modes, given, strict=False)
        masks = [_mask(name, mask, mode) for mode, (name, mask) in by_mode]
        return network._keeping(np.hstack(masks))

    @classmethod
    def _of_nodes(cls, nodes: Labels, times: TimeAxis, present: np.ndarray) -> Network:
        nothing = Links.empty(present.shape)
        return cls(nodes, times, True, nothing, nothing, present)

    @classmethod
    def _from_positions(cls, rows: Positions, directed: bool) -> Network:
        directed, T = flag("directed", directed), len(rows.times)
        is_gap = None if rows.weight is None else np.isnan(rows.weight)
        if is_gap is not None and is_gap.any():
            network = cls._from_positions(rows.where(~is_gap), directed)
            by_layer = zip(network._ties, rows.where(is_gap).by_layer(), strict=True)
            ties = [one.hiding(network._observable(own.triples), directed) for one, own in by_layer]
            return gaps.without_wholly_unobserved(network._with_ties(ties))
        relations, tally = building.relations_of(rows, directed)
        dropped = f"dropped {counted(tally.n_zeros, 'row')} of weight zero"
        sources = cls._of_nodes(rows.nodes, rows.times, np.ones((T, len(rows.nodes)), dtype=bool))
        targets = None
        if rows.targets is not None:
            present = np.ones((T, len(rows.targets)), dtype=bool)
            targets = cls._of_nodes(rows.targets, rows.times, present)
        return replace(
            sources,
            directed=directed,
            weighted=tally.weighted,
            n_self_loops=tally.n_self_loops,
            n_repeats=tally.n_repeats,
            _not_a_count=tally.not_a_count,
            _notes=(dropped,) if tally.n_zeros else (),
            _targets=targets,
            _layers=rows.layers,
        )._with_ties(relations)

    @property
    def nodes(self) -> np.ndarray:
        return self._nodes.values

    @property
    def times(self) -> np.ndarray:
        return self._times.values

    @property
    def time_axis(self) -> TimeAxis:
        return self._times

    @property
    def bipartite(self) -> bool:
        return self._targets is not None

    @property
    def target_nodes(self) -> np.ndarray | None:
        return None if self._targets is None else self._targets.nodes

    @property
    def target_present(self) -> np.ndarray | None:
        return None if self._targets is None else self._targets.present

    @property
    def target_attributes(self) -> dict[str, np.ndarray] | None:
        return None if self._targets is None else self._targets.node_attributes

    @property
    def layers(self) -> np.ndarray | None:
        return None if self._layers is None else self._layers.values

    @property
    def n_edges(self) -> np.ndarray:
        return np.sum([one.edges.sizes() for one in self._ties], axis=0) // self._n_listings

    def adjacency(
        self, time: Any = None, *, weighted: bool = False, layer: Any = None
    ) -> sparse.csr_array:
        """One snapshot, (N, N) or (N, M), with a one for each edge, or its weight if asked.

        It is of all relations together, unless `layer` names one.
        """
        edges = self._edges if layer is None else self._ties[self._layer(layer)].edges
        return self._matrix(edges if weighted else edges.unweighted(), time)

    def unobserved(self, time: Any = None, *, layer: Any = None) -> sparse.csr_array:
        """Likewise, with a one for each unobserved pair of present nodes."""
        hidden = self._hidden if layer is None else self._ties[self._layer(layer)].hidden
        return self._matrix(hidden, time)

    def _matrix(self, links: Links, time: Any) -> sparse.csr_array:
        matrix, N = links.matrix(self._snapshot(time)), len(self._nodes)
        return matrix[:N, N:] if self.bipartite else matrix

    def with_unobserved(
        self, source: Any, target: Any, time: Any = None, *, layer: Any = None
    ) -> Network:
        """A copy in which these pairs are unobserved, whether or not they were edges: in every
        relation, or in the one that `layer` names."""
        when, i, j = self._locate(source, target, time)
        position = None if layer is None else self._layer(layer)
        return self._hiding((when.ravel(), i.ravel(), j.ravel()), position)

    def with_presence(self, node: Any, time: Any, *, side: str = "source") -> Network:
        """A copy in which each `node` takes part only at the `time` listed beside it.

        In a two-mode network they are of this `side`, "source" or "target".
        """
        position = self._side(side)
        masks = [mode.present for mode in self._modes]
        mode = self._modes[position]
        when, who = _broadcast(self._when(time), mode._nodes.find(node))
        masks[position] = np.zeros_like(mode.present)
        masks[position][when, who] = True
        if self.bipartite:  # its presence may have been a guess, which this replaces
            return self._with_present(np.hstack(masks))
        return self._keeping(masks[0])

    def with_layer_times(self, layer: Any, time: Any) -> Network:
        """A copy in which this relation was recorded at these times, and at no others."""
        position, ties = self._layer(layer), list(self._ties)
        observed = np.isin(np.arange(len(self._times)), self._times.find(time))
        if (clash := np.flatnonzero(~observed & (ties[position].edges.sizes() > 0))).size:
            raise InputError(
                f"the relation {layer!r} has edges at time {self._times.name(clash[0])}; list "
                "that time too, or remove them"
            )
        ties[position] = ties[position].observed_at(observed)
        return self._with_ties(ties)

    def only(self, layer: Any) -> Network:
        """One relation, as a network of its own. No one is present where it was not recorded."""
        relation = self._ties[self._layer(layer)]
        alone = replace(self, _layers=None, _relations=())._with_ties([relation])
        return alone._keeping(relation.observed[:, None])

    def merged(self) -> Network:
        """All relations as one, in which a pair's weights add up."""
        is_observed = np.any([one.observed for one in self._ties], axis=0)
        return replace(self, _layers=None, _relations=())._keeping(is_observed[:, None])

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
        from ..io import attach_attributes  # the one import against the flow of data

        return attach_attributes(self, nodes, pairs, target_nodes)

    def at(self, times: Any) -> Network:
        """A copy with only the snapshot, or snapshots, named."""
        chosen, T = np.unique(self._times.find(times)), len(self._times)
        check_size(len(chosen), len(self._nodes))
        return replace(
            self,
            _times=self._times.taken(chosen),
            _targets=None if self._targets is None else self._targets.at(times),
            present=self.present[chosen],
            _changing={name: one.at(chosen, T) for name, one in self._changing.items()},
            _pair_attributes={
                name: one.at(chosen, T) for name, one in self._pair_attributes.items()
            },
        )._with_ties([relation.taken(chosen) for relation in self._ties])

    def describe(self) -> str:
        """What the network holds, and what was dropped or merged on the way in."""
        return described(self)

    def __repr__(self) -> str:
        return f"<Network: {self.describe()}>"

    # By position

    @property
    def _modes(self) -> tuple[Network, ...]:
        """Each set of nodes, for its labels, presence and attributes."""
        return (self,) if self._targets is None else (self, self._targets)

    @property
    def _all_present(self) -> np.ndarray:
        """(T, N + M)."""
        return np.hstack([mode.present for mode in self._modes]) if self.bipartite else self.present

    @property
    def _first_target(self) -> int:
        """The position, among all nodes, of the first that can be a target."""
        return len(self._nodes) if self.bipartite else 0

    @property
    def _ties(self) -> tuple[Relation, ...]:
        """One for each relation, even if the network has no layers."""
        return self._relations or (Relation.of(self._edges, self._hidden),)

    @property
    def _n_listings(self) -> int:
        """Of each edge."""
        return 1 if self.directed else 2

    def _side(self, side: Any) -> int:
        position = SIDES.index(one_of("side", side, SIDES))
        if position and not self.bipartite:
            raise InputError('side="target" is for a two-mode network; leave it out')
        return position

    def _layer(self, layer: Any) -> int:
        """The relation that must be named if there are several, and must not be otherwise."""
        if self._layers is None:
            if layer is not None:
                raise InputError("`layer` is for a network with several relations; leave it out")
            return 0
        if layer is None and len(self._layers) == 1:
            return 0
        if layer is None or (position := self._layers.find(layer)).size != 1:
            raise InputError(
                f"the network has {len(self._layers)} relations, so name one with `layer` "
                f"(--layer), such as {self._layers.name(0)}"
            )
        return int(position.item())

    def _presence(self, n_times: int) -> np.ndarray:
        """Who counts for an attribute with so many times, (times, N). With one, it is all who are
        ever present; at a time after the last snapshot, no one."""
        if n_times == 1:
            return self.present.max(axis=0, keepdims=True)
        return np.pad(self.present, ((0, n_times - len(self._times)), (0, 0)))

    def _n_pairs(self, n_times: int) -> np.ndarray:
        """The ordered pairs among those, (times,)."""
        n = [mode._presence(n_times).sum(axis=1) for mode in self._modes]
        return n[0] * (n[-1] if self.bipartite else n[0] - 1)

    def _when(self, time: Any) -> np.ndarray:
        if time is not None:
            return self._times.find(time)
        if len(self.times) > 1:
            raise InputError(
                f"the network has {len(self.times)} snapshots, so name a time, "
                f"such as {self._times.name(0)}"
            )
        return np.zeros((), dtype=np.int64)

    def _snapshot(self, time: Any) -> int:
        when = self._when(time)
        if when.size != 1:
            raise InputError("name one time, not several")
        return int(when.item())

    def _locate(self, source: Any, target: Any, time: Any) -> Triples:
        """Positions of labelled pairs, broadcast to one shape."""
        j = self._modes[-1]._nodes.find(target) + self._first_target
        when, i, j = _broadcast(self._when(time), self._nodes.find(source), j)
        return when, i, j

    def _target_labels(self, j: np.ndarray) -> np.ndarray:
        return self._modes[-1].nodes[j - self._first_target]

    def _observable(self, triples: Triples) -> Triples:
        """Those of two distinct nodes that are present."""
        (t, i, j), present = triples, self._all_present
        keep = (i != j) & present[t, i] & present[t, j]
        return t[keep], i[keep], j[keep]

    # Copies

    def _with_ties(self, ties: Sequence[Relation]) -> Network:
        if self._layers is None:
            return replace(self, _edges=ties[0].edges, _hidden=ties[0].hidden)
        whole = merged(ties)
        return replace(self, _edges=whole.edges, _hidden=whole.hidden, _relations=tuple(ties))

    def _with_axis(self, axis: TimeAxis) -> Network:
        targets = self._targets and replace(self._targets, _times=axis)
        return replace(self, _times=axis, _targets=targets)

    def _hiding(self, triples: Triples, layer: int | None = None) -> Network:
        """In the relation at this position, or in all."""
        if not len(triples[0]):
            return self
        triples = self._observable(triples)
        return self._with_ties(
            [
                one.hiding(triples, self.directed) if layer in (None, position) else one
                for position, one in enumerate(self._ties)
            ]
        )

    def _keeping(self, present: np.ndarray) -> Network:
        return self._with_present(present & self._all_present)

    def _with_present(self, present: np.ndarray) -> Network:
        """`present` is (T, N + M)."""
        (t, i, j), N = self._edges.triples(), len(self._nodes)
        for end, mode, first in ((i, self, 0), (j, self._modes[-1], self._first_target)):
            if (clash := np.flatnonzero(~present[t, end])).size:
                raise InputError(
                    f"{mode._nodes.what} {mode._nodes.name(end[clash[0]] - first)} has an edge at "
                    f"time {self._times.name(t[clash[0]])} but is not present then; "
                    "list it as present, or remove the edge"
                )
        targets = self._targets and replace(self._targets, present=present[:, N:].copy())
        network = replace(self, present=present[:, :N].copy(), _targets=targets)
        return network._with_ties([relation.among(present) for relation in self._ties])


def _is_bipartite(bipartite: Any, directed: Any, **of_targets: Any) -> bool:
    if flag("bipartite", bipartite) and not flag("directed", directed):
        raise InputError(
            "a two-mode network's edges all run from a source to a target; leave out directed=False"
        )
    for name, value in of_targets.items():
        if not bipartite and value is not None:
            raise InputError(f"{name} is for a two-mode network; give bipartite=True too")
    return bool(bipartite)


def _mask(name: str, given: Any, mode: Network) -> np.ndarray:
    given, shape = by_label(given, mode._times, mode._nodes), mode.present.shape
    mask = np.ones(shape, dtype=bool) if given is None else np.atleast_2d(given)
    if mask.shape != shape or not np.isin(mask, (0, 1)).all():
        raise InputError(f"{name} must be True or False, with shape {shape}")
    return mask.astype(bool)


def _broadcast(when: np.ndarray, *ends: np.ndarray) -> Sequence[np.ndarray]:
    try:
        return np.broadcast_arrays(when, *ends)
    except ValueError:
        raise InputError(
            "sources, targets and times must have one length, or be single labels; their shapes "
            f"are {', '.join(str(end.shape) for end in ends)} and {when.shape}"
        ) from None


def as_network(data: Any) -> Network:
    """`data` if it is a Network, and otherwise what `from_arrays` makes of it."""
    return data if isinstance(data, Network) else Network.from_arrays(data)
