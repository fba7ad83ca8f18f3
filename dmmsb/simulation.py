"""Networks drawn from the generative model of the paper's section 3.2."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit, softmax

from ._checks import flag, float_array, generator, number, whole_number
from .covariates.planted import planted_effects, planted_offsets
from .errors import InputError
from .model.counts import Counts
from .model.drawing import poisson_events, with_bonds
from .model.laws import Law, binary_law
from .model.pair_effects import PairEffects
from .model.sampling import Events, pair_dots
from .model.urn import Urn
from .network import Network
from .network.building import Positions, network_of
from .network.data import with_axis
from .network.graph import Graph
from .network.labels import Labels
from .network.limits import check_size
from .network.times import TimeAxis


class Simulation(NamedTuple):
    """A drawn network, and the truth behind it."""

    network: Network
    memberships: np.ndarray  # (T, N, K)
    compatibility: np.ndarray  # (K, K), or (T, K, K) if it changes; relations add a first axis
    prior_mean: np.ndarray  # (T, K): μ
    out_activity: np.ndarray | None = None  # (T, N)
    in_activity: np.ndarray | None = None


class TwoModeSimulation(NamedTuple):
    """The same, with two kinds of node."""

    network: Network
    memberships: np.ndarray  # (T, N, K)
    target_memberships: np.ndarray  # (T, M, L)
    compatibility: np.ndarray  # (K, L)
    prior_mean: np.ndarray
    target_prior_mean: np.ndarray
    out_activity: np.ndarray | None = None  # (T, N)
    in_activity: np.ndarray | None = None  # (T, M)


def _root(name: str, value: Any, K: int, T: int) -> np.ndarray:
    """Square roots (T, K, K) of a covariance that is given as a matrix or a standard deviation."""
    given = float_array(name, value)
    if given.ndim == 0:
        return np.tile(number(name, float(given), 0, 1e3) * np.eye(K), (T, 1, 1))
    if given.shape in ((K, K), (T, K, K)) and np.allclose(given, given.mT):
        values, vectors = np.linalg.eigh(given)
        if values.min() >= -1e-9 * abs(values).max():
            return np.broadcast_to(vectors * np.sqrt(values.clip(0))[..., None, :], (T, K, K))
    raise InputError(
        f"{name} must be a standard deviation, or a symmetric positive semi-definite "
        f"covariance of shape {(K, K)} or {(T, K, K)}"
    )


def _shaped(name: str, value: Any, default: np.ndarray) -> np.ndarray:
    array = default if value is None else float_array(name, value)
    if array.shape != default.shape:
        raise InputError(f"{name} must have shape {default.shape}, not {array.shape}")
    return array


def _compatibility(value: Any, T: int, blank: Network, rates: bool) -> np.ndarray:
    matrix, directed = float_array("compatibility", value), blank.directed
    K, L = matrix.shape[-2:] if matrix.size and matrix.ndim > 1 else (-1, -1)
    if matrix.shape not in ((K, L), (T, K, L)) or not (K == L or blank.bipartite):
        raise InputError(
            f"compatibility must have shape (K, K) or ({T}, K, K), not {matrix.shape}; its sides "
            "may differ only if n_nodes is a pair"
        )
    if matrix.min() < 0 or (matrix.max() > 1 and not rates):
        raise InputError(
            "compatibility must hold probabilities from 0 to 1, or rates of at least 0"
        )
    if not directed and not np.allclose(matrix, matrix.mT, rtol=1e-9, atol=0):
        raise InputError("compatibility must be symmetric for an undirected network")
    return matrix


def _wander(
    matrix: np.ndarray,
    T: int,
    sd: float,
    decay: float,
    directed: bool,
    rates: bool,
    rng: np.random.Generator,
) -> np.ndarray:
    """B over time. Rates drift on the log scale, and probabilities on the logit scale."""
    if matrix.ndim == 3:
        raise InputError("give a compatibility for each snapshot or let one drift, not both")
    eta = sd * rng.standard_normal((T, *matrix.shape))
    if not directed:
        eta = np.triu(eta) + np.triu(eta, 1).mT
    eta[0] += np.log(matrix.clip(1e-300)) if rates else logit(matrix.clip(1e-300, 1 - 1e-16))
    for t in range(1, T):
        eta[t] += decay * eta[t - 1]
    return np.exp(eta.clip(max=100)) if rates else expit(eta)


def _persist(noise: np.ndarray, rho: float) -> np.ndarray:
    """Correlates draws along their first axis, and leaves their spread as it is."""
    for t in range(1, len(noise)):
        noise[t] = rho * noise[t - 1] + np.sqrt(1 - rho**2) * noise[t]
    return noise


class _Relation(NamedTuple):
    """All that its edges are drawn from."""

    graph: Graph  # without edges
    law: Law
    effects: PairEffects | None
    ends: Callable[[int], tuple[np.ndarray, np.ndarray]]  # u and v at a snapshot
    compatibility: np.ndarray  # (T, K, K)

    def _effects_at(self, t: int) -> PairEffects | None:
        return self.effects and self.effects.among(self.graph.present[t], t)

    def bursts(self, t: int, rng: np.random.Generator) -> Events:
        (u, v), B, effects = self.ends(t), self.compatibility[t], self._effects_at(t)
        if effects is None:
            return self.law.draw(u, B, v, self.graph.directed, rng)
        return poisson_events(effects, u @ (self.law.event_share * B), v, rng)

    def counts(self, t: int, rng: np.random.Generator) -> Events:
        i, j, n = self.bursts(t, rng)
        return i, j, self.law.counts_of(n, None, rng)

    def values(self, t: int, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        (u, v), effects = self.ends(t), self._effects_at(t)
        return (effects.values if effects else pair_dots)(u @ self.compatibility[t], v, i, j)


def _drawn_edges(
    relations: list[_Relation], urn: Urn, rng: np.random.Generator
) -> list[list[Events]]:
    """By relation and snapshot."""
    draw, T = _Relation.bursts if urn.acts else _Relation.counts, len(relations[0].compatibility)
    by_time = [[draw(one, t, rng) for one in relations] for t in range(T)]
    return [
        with_bonds(own, urn, [one.law] * T, one.graph, one.values, rng) if urn.acts else list(own)
        for one, own in zip(relations, zip(*by_time, strict=True), strict=True)
    ]


def _ends_at(
    N: int, memberships: list[np.ndarray], activities: Sequence[np.ndarray | None], t: int
) -> tuple[np.ndarray, np.ndarray]:
    """`memberships` are by mode. The result has a row for each of all N nodes."""
    u, v = (
        memberships[end][t] * (1 if own is None else own[t, :, None])
        for end, own in zip((0, -1), activities, strict=True)
    )
    return np.pad(u, ((0, N - len(u)), (0, 0))), np.pad(v, ((N - len(v), 0), (0, 0)))


def _blank(n_nodes: Any, T: int, directed: bool) -> Network:
    """The nodes, with no edges."""
    sizes = list(n_nodes) if isinstance(n_nodes, tuple | list) and len(n_nodes) == 2 else [n_nodes]
    sizes = [whole_number("n_nodes", n) for n in sizes]
    check_size(T, sum(sizes))
    nobody = np.empty(0, dtype=np.int64)
    targets = np.arange(sizes[1]) if len(sizes) > 1 else None
    blank = Network.from_edges(
        nobody,
        nobody,
        nobody,
        np.arange(sizes[0]),
        directed,
        times=np.arange(T),
        bipartite=len(sizes) > 1,
        target_nodes=targets,
    )
    return with_axis(blank, TimeAxis.counting(T))


def _mean_logits(
    K: int, T: int, mean: Any, drift: Any, transition: Any, rng: np.random.Generator
) -> np.ndarray:
    centre = np.einsum("tkl,tl->tk", _root("drift", drift, K, T), rng.standard_normal((T, K)))
    centre[0] += _shaped("mean", mean, np.zeros(K))
    step = _shaped("transition", transition, np.eye(K))
    for t in range(1, T):
        with np.errstate(over="ignore", invalid="ignore"):
            centre[t] += step @ centre[t - 1]
    if not np.isfinite(centre).all():
        raise InputError("the mean grows without bound; use a transition with smaller eigenvalues")
    return centre


def _activities(
    blank: Network, spread: float, rho: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Of senders and of receivers: lognormal, with mean one."""
    T, N = blank.shape
    n_ways = 2 if blank.directed and not blank.bipartite else 1
    drawn = np.exp(spread * _persist(rng.standard_normal((T, n_ways, N)), rho) - spread**2 / 2)
    return drawn[:, 0, : len(blank.nodes)], drawn[:, -1, blank.first_target :]


def _with_edges(blank: Network, by_layer: list[list[Events]], layers: Any, counts: bool) -> Network:
    drawn = [edges for own in by_layer for edges in own]
    layer, time = np.divmod(
        np.repeat(np.arange(len(drawn), dtype=np.int32), [len(edges[0]) for edges in drawn]),
        np.int32(len(blank.times)),
    )
    source, target, *tally = (np.concatenate(p, dtype=np.int32) for p in zip(*drawn, strict=True))
    rows = Positions(blank.node_sets[0].labels, blank.time_axis, (time, source, target))
    rows = rows._replace(
        weight=tally[0].astype(np.float64) if counts else None,
        targets=blank.node_sets[1].labels if blank.bipartite else None,
        layers=None if layers is None else Labels(layers, "layer"),
        layer=layer,
    )
    network = network_of(Network, rows, blank.directed)
    return replace(network, node_sets=blank.node_sets, pair_attributes=blank.pair_attributes)


def simulate(
    n_nodes: int | tuple[int, int],
    compatibility: Any,
    n_snapshots: int = 1,
    *,
    directed: bool = True,
    spread: Any = 3.0,
    persistence: float = 0.0,
    mean: Any = None,
    drift: Any = 0.0,
    transition: Any = None,
    compatibility_drift: float = 0.0,
    compatibility_decay: float = 1.0,
    activity_spread: float = 0.0,
    counts: bool = False,
    dispersion: float = 1.0,
    tie_memory: float = 0.0,
    bond_variance: float = 0.0,
    bond_decay: float = 0.0,
    reciprocity: float = 0.0,
    nodes: Any = None,
    pairs: Any = None,
    target_nodes: Any = None,
    role_coefficients: Mapping[str, Any] | None = None,
    pair_coefficients: Mapping[str, float] | None = None,
    random_state: Any = None,
) -> Any:
    """Draw a network, at a cost that follows its number of edges.

    Parameters
    ----------
    n_nodes : int, or a pair of them
        A pair gives a two-mode network, and a `TwoModeSimulation` in place of a `Simulation`. The
        options for roles then hold on both sides.
    compatibility : (K, K) or (T, K, K), or a mapping of names to those
        B, the probability of an edge from one role to another. A mapping gives several relations.
    spread : float, (K, K) or (T, K, K)
        The standard deviation of each role's logit about its mean, or their covariance Σ.
    persistence : float
        ρ, the correlation of a node's logits from one snapshot to the next. It leaves their
        spread as it is.
    mean, drift, transition : (K,), float or (K, K), (K, K)
        The mean logits follow μ_1 ~ N(mean, Φ), μ_t ~ N(transition μ_(t-1), Φ). `drift` is
        a standard deviation, or Φ.
    compatibility_drift, compatibility_decay : float
        √ψ and b. The logits of B follow η_1 ~ N(logit(compatibility), ψ), η_t ~ N(b η_(t-1), ψ).
    activity_spread : float
        The standard deviation of each node's log activity as sender and as receiver. If it is
        not zero, B is a rate, and a pair links with probability 1 - exp(-out_i in_j π_i' B π_j).
    counts : bool
        Give each pair a count with that rate as its mean, as its weight.
    dispersion : float
        The variance of a count over its mean: 1 for Poisson's law, or more for events in bursts.
    tie_memory, bond_variance, bond_decay : float
        κ, c₁ and d of the law of bonds. Alone, κ is the chance that a pair copies its last state;
        with counts, that share of its mean is its last count.
    reciprocity : float
        η, the chance that one direction of a pair follows the other.
    nodes, pairs, target_nodes : optional
        Attributes, as `Network.with_attributes` takes them. Nodes and times count from 0.
    role_coefficients : mapping, optional
        For each term, such as "age" or "office=Paris", its effect on each of the K logits.
    pair_coefficients : mapping, optional
        For each term, such as "same(office)", its effect on the log of the rate. B is then the
        rate of an average pair.
    """
    T = whole_number("n_snapshots", n_snapshots)
    rng = generator(random_state)
    blank = _blank(n_nodes, T, flag("directed", directed))
    if any(table is not None for table in (nodes, pairs, target_nodes)):
        blank = blank.with_attributes(nodes, pairs, target_nodes=target_nodes)
    busy = number("activity_spread", activity_spread, 0, 10)
    counts = flag("counts", counts)
    rates, directed = counts or busy > 0 or bool(pair_coefficients), blank.directed
    rho = number("persistence", persistence, 0, 1)
    urn = Urn(
        tie_memory=number("tie_memory", tie_memory, 0, 1),
        bond_variance=number("bond_variance", bond_variance, 0, 1e6),
        bond_decay=number("bond_decay", bond_decay, 0, 1),
        reciprocity=number("reciprocity", reciprocity, 0, 1),
    )
    if urn.reciprocity and (blank.bipartite or not directed):
        raise InputError("reciprocity needs a directed network of one mode; leave it out")
    if urn.bond_decay and not urn.remembers:
        raise InputError("bond_decay needs tie_memory or bond_variance; give one of them too")
    dispersion = number("dispersion", dispersion, 1, 1e6)
    if dispersion > 1 and not counts:
        raise InputError("dispersion is that of counts; give counts=True (--counts) too")
    layers = list(compatibility) if isinstance(compatibility, Mapping) else None
    given = [compatibility] if layers is None else compatibility.values()
    matrices = [_compatibility(one, T, blank, rates) for one in given]
    if len({one.shape for one in matrices}) != 1:
        raise InputError("compatibility must give one relation at least, and all the same shape")
    wander = number("compatibility_drift", compatibility_drift, 0, 1e3)
    decay = number("compatibility_decay", compatibility_decay, -1, 1)
    if wander or decay != 1:
        matrices = [_wander(one, T, wander, decay, directed, rates, rng) for one in matrices]

    centres, memberships = [], []
    for position, (mode, K) in enumerate(
        zip(blank.node_sets, matrices[0].shape[-2:], strict=False)
    ):
        centres.append(_mean_logits(K, T, mean, drift, transition, rng))
        noise = rng.standard_normal((T, len(mode.nodes), K)) @ _root("spread", spread, K, T).mT
        logits = _persist(noise, rho) + planted_offsets(blank, position, role_coefficients, K)
        memberships.append(softmax(logits + centres[-1][:, None, :], axis=2))
    effects = planted_effects(blank, pair_coefficients)
    activities = _activities(blank, busy, rho, rng) if busy else (None, None)

    law = Counts(np.log(dispersion)) if counts else binary_law(has_factors=rates)
    ends = partial(_ends_at, blank.shape[1], memberships, activities)
    by_time = (np.broadcast_to(one, (T, *one.shape[-2:])) for one in matrices)
    relations = [_Relation(blank.graph(), law, effects, ends, one) for one in by_time]
    network = _with_edges(blank, _drawn_edges(relations, urn, rng), layers, counts)
    truth = matrices[0] if layers is None else np.array(matrices)
    if blank.bipartite:
        (sources, targets), (own_mean, target_mean) = memberships, centres
        return TwoModeSimulation(
            network, sources, targets, truth, own_mean, target_mean, *activities
        )
    return Simulation(network, memberships[0], truth, centres[0], *activities)
