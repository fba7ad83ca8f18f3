"""A fit's results for one set of nodes: all of them, or a two-mode network's sources or targets."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..fit.estimate import Mode
from ..fit.sampler.draws import Draws
from ..fit.search.repairs import empty_roles
from ..model.prior import MIN_PERSISTENCE, RoleEffects
from ..model.slots import Slots
from ..network import Network
from ..network.data import SIDES, NodeSet
from ..network.graph import Graph
from ..network.pooling import Pooling
from ..network.presence import n_present
from ..predict.history import distinct


def role_names(n_roles: int, of_targets: bool = False) -> np.ndarray:
    """As tables and files have them: `role_1` is column 0 of the memberships."""
    prefix = "target_" if of_targets else ""
    return np.array([f"{prefix}role_{k + 1}" for k in range(n_roles)], dtype=object)


@dataclass
class Side:
    """Its times are those of the spans, unless they are said to be snapshots."""

    pooling: Pooling
    position: int  # among the modes
    mode: Mode  # as it was solved, which may be between slots
    graph: Graph  # of that mode
    slots: Slots | None
    all_roles: list[int]  # how many each mode has
    known_names: Sequence[str]  # of its first roles

    @property
    def whole(self) -> Network:
        return self.pooling.by_span

    @property
    def node_set(self) -> NodeSet:
        """For the labels, presence and attributes of these nodes."""
        return self.whole.node_sets[self.position]

    @property
    def nodes(self) -> slice:
        """Among those of all modes."""
        first = self.whole.first_target if self.position else 0
        return slice(first, first + len(self.node_set.nodes))

    @property
    def name(self) -> str:
        """As the option `side` takes it."""
        return SIDES[self.position]

    @property
    def noun(self) -> str:
        """For one of its nodes."""
        return self.name if self.whole.bipartite else "node"

    @property
    def stretch(self) -> str:
        """The word for the time of one state."""
        return "span" if self.pooling.is_shared else "snapshot"

    @property
    def passes(self) -> bool:
        """Whether its nodes exist in one snapshot each, so that nothing carries over."""
        return self.slots is not None and self.slots.passing[self.position]

    @property
    def n_roles(self) -> int:
        return self.mode.layout.n_roles

    @property
    def roles(self) -> slice:
        """Among those of all modes."""
        first = sum(self.all_roles[: self.position])
        return slice(first, first + self.n_roles)

    @property
    def role_names(self) -> np.ndarray:
        names = role_names(self.n_roles, of_targets=self.position == 1)
        names[: len(self.known_names)] = self.known_names
        return names

    def empty_roles(self) -> np.ndarray:
        return empty_roles(self.graph.present, self.mode.means.memberships)

    @property
    def role_effects(self) -> RoleEffects | None:
        return self.mode.prior.effects

    @property
    def persistence(self) -> float:
        """ρ, for a step."""
        rho = self.mode.prior.persistence
        return self.pooling.spans.for_a_step(rho) if rho > MIN_PERSISTENCE else 0.0

    def by_node(self, values: np.ndarray) -> np.ndarray:
        """(T, N, ...), from values for the mode's states."""
        return values if self.slots is None else self.slots.scattered(values, self.position)

    @cached_property
    def memberships(self) -> np.ndarray:
        """(T, N, K), whether or not the model is static."""
        return self.by_node(self.mode.means.memberships)

    def at(self, snapshots: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """Their memberships."""
        return self.memberships[self.pooling.spans.of_snapshots[snapshots], nodes]

    @cached_property
    def has_edges(self) -> np.ndarray:
        """(T, N)."""
        return self.by_node(self.graph.degrees > 0) & self.node_set.present

    @cached_property
    def cells_with_edges(self) -> tuple[np.ndarray, np.ndarray]:
        """Snapshots and nodes, in that order."""
        network = self.pooling.network
        if not self.pooling.is_shared:
            spans, i = np.nonzero(self.has_edges)
            return self.pooling.middles[spans], i
        edges = network.all_ties.edges
        t, _, j = edges.triples()
        cells = distinct(np.append(edges.rows.filled, t * np.int32(edges.n_nodes) + j))
        t, i = np.divmod(cells, edges.n_nodes)
        is_own = (self.nodes.start <= i) & (i < self.nodes.stop)
        return t[is_own], i[is_own] - self.nodes.start

    def n_snapshots_with_edges(self) -> np.ndarray:
        """In each span, (T, N)."""
        (t, i), (S, N) = self.cells_with_edges, self.has_edges.shape
        cells = self.pooling.spans.of_snapshots[t] * N + i
        return np.bincount(cells, minlength=S * N).reshape(S, N)

    def first_with_edges(self, spans: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """The label of each node's first snapshot with an edge in a span. It must have one."""
        times = self.pooling.network.times
        if not self.pooling.is_shared:
            return times[self.pooling.middles[spans]]
        (t, i), T = self.cells_with_edges, np.int64(len(times))
        by_node = np.sort(i * T + t)
        found = np.searchsorted(by_node, nodes * T + self.pooling.spans.bounds[spans])
        return times[by_node[found] % T]

    @cached_property
    def is_mostly_silent(self) -> bool:
        """Whether a node that is present at a snapshot usually has no edge."""
        present = self.pooling.network.node_sets[self.position].present
        n_with_edges = (
            len(self.cells_with_edges[0]) if self.pooling.is_shared else self.has_edges.sum()
        )
        return len(present) > 1 and bool(2 * n_with_edges < n_present(present).sum())

    @property
    def shown(self) -> np.ndarray:
        """(T, N): the states that summaries and plots count."""
        return self.has_edges if self.is_mostly_silent else self.node_set.present

    @property
    def rows(self) -> tuple[np.ndarray, np.ndarray]:
        """The snapshots and nodes that a table lists."""
        if self.is_mostly_silent:
            return self.cells_with_edges
        t, i = np.nonzero(self.pooling.network.node_sets[self.position].present)
        return t, i

    @cached_property
    def counted(self) -> np.ndarray:
        """As `shown`, for the mode's own states."""
        return self.graph.degrees > 0 if self.is_mostly_silent else self.graph.present

    def intervals(
        self, level: float, draws: Draws | None, n_threads: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """From the draws, or else from q."""
        if draws is None:
            lower, upper = self.mode.q.intervals(level, n_threads)
        else:
            lower, upper = draws.shares[self.position].intervals(level)
        return self.by_node(lower), self.by_node(upper)

    def prior_mean(self) -> np.ndarray:
        """μ of the centred logits, (T, K)."""
        return self.mode.layout.centred_logits(self.mode.prior.mean)

    def activities(self) -> dict[str, np.ndarray]:
        """By name, (T, N) each; none unless the model is degree-corrected."""
        found = list(map(self.by_node, self.mode.means.activities()))
        names = ["out_activity", "in_activity"] if len(found) == 2 else ["activity"]
        return dict(zip(names, found, strict=False))

    def labels(self) -> np.ndarray:
        """What to call each node: its `label` attribute if there is one, or else its id."""
        return self.node_set.fixed.get("label", self.node_set.nodes)

    def separator(self, nodes: Sequence[int] | np.ndarray) -> str:
        """For a list of these nodes' labels."""
        return "; " if any("," in str(label) for label in self.labels()[nodes]) else ", "

    def role_sizes(self) -> np.ndarray:
        """Each role's share of all membership, (K,)."""
        present = self.counted
        return np.einsum("tn,tnk->k", present, self.mode.means.memberships) / present.sum()

    def largest_roles(self, most: int) -> np.ndarray:
        """In their own order."""
        return np.sort(np.argsort(-self.role_sizes(), kind="stable")[:most])

    def sizes_over_time(self) -> np.ndarray:
        """The same at each snapshot, (T, K); zero where no node is present."""
        sums = np.einsum("tn,tnk->tk", self.counted, self.mode.means.memberships)
        return sums / np.maximum(self.counted.sum(axis=1), 1)[:, None]

    def degrees(self) -> np.ndarray:
        """Each node's edges at all snapshots, (N,)."""
        edges = self.whole.all_ties.edges
        degrees = edges.degrees().sum(axis=0) + np.bincount(edges.node, minlength=edges.n_nodes)
        return degrees[self.nodes]

    def by_degree(self) -> np.ndarray:
        """The nodes' positions, from the most edges to the fewest."""
        return np.argsort(-self.degrees(), kind="stable")
