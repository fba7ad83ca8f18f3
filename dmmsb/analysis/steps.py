"""What changed from each span to the next, and how far chance would move it.

A pair's bond is in both spans, so it cancels from a difference. Errors take nodes as the
independent units, which allows for bursts and for the usual drift of single nodes.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice, product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..fit.sampler.draws import Draws, mean_moves
from ..model.lasting import Fresh, without_pasts
from ..model.states import PairMeans
from ..model.term import Term
from ..models.fitted import Fit
from ..models.sides import Side
from ..network.graph import Graph

# An earlier one often brings a later one with it.
KINDS = "memberships", "role sizes", "compatibility", "activity", "density"
MEMBERSHIPS, ROLE_SIZES, COMPATIBILITY, ACTIVITY, DENSITY = KINDS
REACH = 3  # spans on either side of a step


class Steps(NamedTuple):
    """Of some quantities of one kind. Arrays are (T - 1, quantities), and each is a share."""

    what: str
    names: list[str]
    changes: np.ndarray
    errors: np.ndarray  # infinite where the edges cannot tell
    is_signed: bool = True  # or else some of it happens at every step
    # The same two arrays for single steps, if these are over several.
    one_by_one: tuple[np.ndarray, np.ndarray] | None = None


def of_roles(side: Side, draws: Draws | None, names: Sequence[str]) -> Iterator[Steps]:
    """Among the nodes that have edges on both sides of a step."""
    if side.passes or side.n_roles == 1:
        return
    has_edges = side.has_edges
    if draws is None:
        moves = mean_moves(side.memberships.mT, has_edges)[None]
    else:
        moves = np.concatenate(draws.of_mode(side.position, "moves"))
    n_nodes = (has_edges[1:] & has_edges[:-1]).sum(axis=1, keepdims=True)
    means, squares = moves[:, :, 0], moves[:, :, 1]
    by_chance = (squares - means**2).mean(axis=0).clip(0) / (n_nodes - 1).clip(1)

    def errors(values: np.ndarray, chance: np.ndarray) -> np.ndarray:
        """The spread between a draw's nodes already holds the doubt about each of them."""
        return np.where(n_nodes > 1, np.sqrt(np.maximum(values.var(axis=0), chance)), np.inf)

    sizes = means[..., :-1]
    yield Steps(ROLE_SIZES, list(names), sizes.mean(axis=0), errors(sizes, by_chance[:, :-1]))
    # A longer step moves more. And the draws differ in how much moves at all steps alike.
    rho, lengths = min(side.mode.prior.persistence, 0.999), side.graph.clock.steps[1:, None]
    reach = np.sqrt(1 - rho ** (2 * lengths))
    moved, chance = means[..., -1:] * reach.mean() / reach, by_chance[:, -1:]
    own = moved - np.median(moved, axis=1, keepdims=True)
    chance = chance * (reach.mean() / reach) ** 2
    yield Steps(MEMBERSHIPS, [f"{side.noun}s"], moved.mean(axis=0), errors(own, chance), False)


class _Pairs(NamedTuple):
    """Some that link at some time."""

    sources: np.ndarray
    targets: np.ndarray
    n_nodes: int

    def where(self, is_kept: np.ndarray) -> _Pairs:
        return _Pairs(self.sources[is_kept], self.targets[is_kept], self.n_nodes)

    def by_node(self) -> sparse.csr_array:
        """Sums the values of pairs at both their ends."""
        ends, n = np.append(self.sources, self.targets), len(self.sources)
        places = ends, np.tile(np.arange(n), 2)
        return sparse.csr_array((np.ones(2 * n), places), (self.n_nodes, n))


def _linked(graph: Graph) -> tuple[_Pairs, sparse.csr_array]:
    """All that ever link, each once; and their edges, (T, pairs). Counts are softened, or a few
    pairs would decide."""
    edges, (T, N) = graph.softened.outgoing, graph.present.shape
    t, i, j = edges.triples()
    once = graph.directed | (i < j)
    keys, which = np.unique((i * np.int64(N) + j)[once], return_inverse=True)
    by_time = sparse.csr_array((edges.weights()[once], (t[once], which)), (T, len(keys)))
    return _Pairs(*np.divmod(keys, N), N), by_time


def of_edges(fit: Fit, role_names: Sequence[Sequence[str]]) -> Iterator[Steps]:
    for layer, name in enumerate(fit.layer_names):
        (pairs, edges), where = _linked(fit.term(layer).graph), f" in {name}" * (name is not None)
        totals, by_node = edges.sum(axis=1)[:, None], pairs.by_node()
        shares, is_seen = (
            sparse.csr_array(edges / totals.clip(1e-300)),
            totals[1:] * totals[:-1] > 0,
        )
        found = _density_changes(_densities(fit, layer), (by_node @ shares.T).toarray())
        yield Steps(DENSITY, [f"edges{where}"], *_if_seen(is_seen, found))
        found = _turnover(shares, by_node)
        yield Steps(ACTIVITY, [f"edges{where}"], *_if_seen(is_seen, found), is_signed=False)
        if max(fit.n_roles) > 1:
            form = "from {} to {}" if fit.network.directed else "between {} and {}"
            names = [form.format(*ends) + where for ends in product(role_names[0], role_names[-1])]
            wide, narrow = (_if_seen(is_seen, one) for one in _flows(fit, layer, pairs, edges))
            yield Steps(COMPATIBILITY, names, *wide, one_by_one=narrow)


def _if_seen(is_seen: np.ndarray, found: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From changes and their errors, (2, T - 1, ...)."""
    changes, errors = found.reshape(2, len(is_seen), -1)
    return is_seen * changes, np.where(is_seen & (errors > 0), errors, np.inf)


def _densities(fit: Fit, layer: int) -> np.ndarray:
    """Of a snapshot in each span, up to a factor."""
    graph = fit.term(layer).graph
    if fit.pooling.is_shared:
        sizes, spans = fit.network.relations[layer].edges.sizes(), fit.spans.of_snapshots
        return np.bincount(spans, sizes) / np.bincount(spans, fit.pooling.n_pairs).clip(1)
    return graph.softened.outgoing.totals() / (graph.n_observed * graph.clock.levels).clip(1)


def _density_changes(densities: np.ndarray, shares_by_node: np.ndarray) -> np.ndarray:
    """As a share of the higher of the two."""
    before, after = densities[:-1], densities[1:]
    in_logs = np.linalg.norm(np.diff(shares_by_node, axis=1), axis=0)
    return [after - before, in_logs * np.sqrt(before * after)] / np.maximum(before, after).clip(
        1e-300
    )


def _turnover(shares: sparse.csr_array, by_node: sparse.csr_array) -> np.ndarray:
    """How far the nodes' shares of the edges differ beyond noise: up to one, if no node has edges
    at both times."""
    changes, sums = shares[1:] - shares[:-1], shares[1:] + shares[:-1]
    moves, noise, weights = ((by_node @ one.T).toarray() for one in (changes, changes**2, sums / 4))
    parts = (moves**2 - noise) / (16 * weights).clip(1e-300)
    found = parts.sum(axis=0)
    return np.array([found, np.linalg.norm(parts - weights * found, axis=0)])


def _flows(fit: Fit, layer: int, pairs: _Pairs, edges: sparse.csr_array) -> np.ndarray:
    """Over up to `REACH` spans on both sides of a step, and then over one: (2, 2, T - 1, K, L)."""
    term, means, T = fit.term(layer), fit.estimate.pair_means(), edges.shape[0]
    by_time = (edges[[t]].toarray()[0] for t in range(T))
    rows = without_pasts(term, means, (pairs.sources, pairs.targets), by_time)
    recent, found = dict[int, Fresh](), np.empty((2, 2, T - 1, *term.compatibility.shape[1:]))
    recent |= enumerate(islice(rows, REACH))
    for t in range(1, T):
        recent |= enumerate(islice(rows, 1), start=t + REACH - 1)
        recent.pop(t - REACH - 1, None)
        for own, n in zip(found, (min(REACH, t, T - t), 1), strict=True):
            window = Fresh(*map(np.array, zip(*map(recent.get, range(t - n, t + n)), strict=True)))
            own[:, t - 1] = _flow_changes(term, means, pairs, window, slice(t - n, t + n))
    return found


def _flow_changes(
    term: Term, means: PairMeans, pairs: _Pairs, window: Fresh, times: slice
) -> np.ndarray:
    """From the first half of these times to the second, of each pair of roles' share of the edges;
    and its error: (2, K, L). Both halves are read with the same memberships and activities, among
    the nodes that have edges throughout."""
    stays, B = term.graph.degrees[times].min(axis=0) > 0, term.compatibility[times].mean(axis=0)
    is_kept = stays[pairs.sources] & stays[pairs.targets] & window.is_observed.all(axis=0)
    pairs, found = pairs.where(is_kept), np.zeros((2, *B.shape))
    u, busy_sources = _held(means.senders[times, pairs.sources])
    v, busy_targets = _held(means.receivers[times, pairs.targets])
    edges, fresh = (one[:, is_kept] / (busy_sources * busy_targets) for one in window[:2])
    before, after = (half.sum(axis=0) for half in np.split(fresh, 2))
    if min(before.sum(), after.sum(), edges.sum()) <= 0:
        return found
    changes, weights = after / after.sum() - before / before.sum(), edges.sum(axis=0) / edges.sum()
    u /= np.einsum("ek,ek->e", u @ B, v)[:, None]
    by_node = pairs.by_node()
    for k, row in enumerate(B):
        parts = u[:, k, None] * row * v  # of each edge, with the source in this role
        if not term.graph.directed:
            parts += (np.arange(len(B)) != k) * v[:, k, None] * row * u
        found[0, k], usual = changes @ parts, weights @ parts
        noise = changes[:, None] * (parts - usual)
        # A real change would pass for noise between nodes, so it is taken out first.
        left = noise - weights[:, None] * parts * (found[0, k] / usual.clip(1e-300))
        between_nodes = ((by_node @ left) ** 2).sum(axis=0) - (left**2).sum(axis=0)
        found[1, k] = np.sqrt(np.maximum(between_nodes, (noise**2).sum(axis=0)))
    return found


def _held(features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mean memberships over some times, and activities over their mean."""
    activities = features.sum(axis=2)
    return (features / activities[..., None]).mean(axis=0), activities / activities.mean(axis=0)
