"""Logs that are mostly silence."""

import numpy as np
from sklearn.metrics import normalized_mutual_info_score

from dmmsb import Network, simulate

from .groups import Planted


def _edges_by_activity(activity, group, n_edges, between, rng):
    """Triples. Each snapshot's ends are drawn by `activity`, (T, N), and only a share of the pairs
    `between` groups, (T, N), is kept."""
    K, totals = group.max() + 1, activity.sum(axis=1)
    n_tried = rng.poisson(n_edges / (between + (1 - between) / K) * totals / totals.sum())
    parts = []
    for t in np.flatnonzero(n_tried):
        i, j = rng.choice(activity.shape[1], (2, n_tried[t]), p=activity[t] / totals[t])
        is_kept = (i != j) & ((group[t, i] == group[t, j]) | (rng.random(len(i)) < between))
        parts.append((i[is_kept], j[is_kept], np.full(is_kept.sum(), t)))
    return map(np.concatenate, zip(*parts, strict=True))


def _planted(triples, group, directed):
    T, N = group.shape
    network = Network.from_edges(*triples, np.arange(N), directed, times=np.arange(T))
    return Planted(network, np.eye(group.max() + 1)[group])


def bursts(T, seed, directed=False, N=3000, K=4, n_edges=20_000):
    """Fixed groups. A node is born, is busy for a tenth of the time, and is then nearly silent."""
    rng, times = np.random.default_rng(seed), np.arange(T)[:, None]
    born, n_busy = np.floor(T * np.sqrt(rng.random(N))), rng.geometric(min(10 / T, 1), N)
    shares = np.where(times < born + n_busy, 1 / n_busy, 0.2 / T) * (times >= born)
    activity = rng.lognormal(0, 1, N) * shares * rng.gamma(0.5, 2, (T, N))
    group = np.tile(rng.integers(K, size=N), (T, 1))
    return _planted(_edges_by_activity(activity, group, n_edges, 0.05, rng), group, directed)


def switches(seed, T=200, N=2000, K=4, degree=0.5):
    """Thin snapshots, in which the first tenth of the nodes pass to the next group halfway."""
    rng = np.random.default_rng(seed)
    group = np.tile(rng.integers(K, size=N), (T, 1))
    group[T // 2 :, : N // 10] = (group[0, : N // 10] + 1) % K
    activity = np.tile(rng.lognormal(0, 0.5, N), (T, 1))
    return _planted(
        _edges_by_activity(activity, group, degree * N * T / 2, 0.05, rng), group, False
    )


def waves(rho, seed, times=(0, 1, 11, 26, 27, 37, 52), N=300, kappa=0.0):
    """From our own model, seen at some of its steps. `rho` and `kappa` are for one step."""
    drawn = simulate(
        N,
        0.2 * np.eye(3) + 0.006,
        times[-1] + 1,
        persistence=rho,
        tie_memory=kappa,
        random_state=seed,
    )
    return Planted(drawn.network.at(times), drawn.memberships[list(times)])


def events(N, K, n_events, rng):
    """Sources, targets and times from 0 to 1, and each node's group. A node has a tenth of the time
    in which it is ten times as busy."""
    group, level, era = rng.integers(K, size=N), rng.lognormal(0, 0.7, N), rng.integers(10, size=N)
    activity = level * np.where(era == np.arange(10)[:, None], 10, 1)
    i, j, t = _edges_by_activity(activity, np.tile(group, (10, 1)), n_events, 0.02, rng)
    return i, j, (t + rng.random(len(t))) / 10, group


def nmi_of_ends(model, groups):
    """Of the main roles at both ends of every edge, with `groups`: (N,), where "" is unknown; or
    memberships (T, N, K)."""
    t, i, j = model.network_.graph().outgoing.triples()
    t, i = np.tile(t, 2), np.append(i, j)
    found = model._fitted.sides[0].at(t, i).argmax(axis=1)
    true = groups[i] if groups.ndim == 1 else groups[t, i].argmax(axis=1)
    is_known = true != "" if true.dtype.kind in "OU" else slice(None)
    return normalized_mutual_info_score(true[is_known], found[is_known])
