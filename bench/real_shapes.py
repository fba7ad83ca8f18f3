"""Real two-mode and layered networks: the score on pairs that were hidden whole, at all times."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import minimize
from scipy.special import expit, logit
from sklearn.decomposition import NMF
from sklearn.metrics import log_loss, normalized_mutual_info_score, roc_auc_score
from threadpoolctl import threadpool_limits

from dmmsb import DMMSB, Network
from tests.planted.settings import dense

from . import compare, datasets
from .compare import add_peer_arguments as add_arguments  # noqa: F401 (the harness looks for it)
from .harness import Table, fitted, main
from .tensor_factors import tensor_factors

_HIDDEN_SHARE = 0.1
_N_RELATIONS = {"lazega": 3, "icews": 2}  # that are scored; a joint fit has them all
# On icews a fit takes most of a minute, and gives all the pairs nearly one rate.
_RELATIONS_FOR_PROBINET = {"advice", "cowork", "friendship"}
Triples = tuple[np.ndarray, ...]
Answer = tuple[np.ndarray, np.ndarray]  # probabilities (T, N, M), and the sources' roles (T, N, K)


def hidden_pairs(network: Network, seed: int) -> np.ndarray:
    """(N, M). In a one-mode network, a pair is hidden both ways."""
    shape = len(network.nodes), len(network.node_sets[-1].nodes)
    hidden = np.random.default_rng(seed).random(shape) < _HIDDEN_SHARE
    return hidden if network.bipartite else np.triu(hidden, 1) | np.triu(hidden, 1).T


def observed_pairs(network: Network) -> np.ndarray:
    both = network.present[:, :, None] & network.node_sets[-1].present[:, None]
    both &= ~np.array([network.unobserved(t).toarray() for t in network.times], dtype=bool)
    return both if network.bipartite else both & ~np.eye(len(network.nodes), dtype=bool)


def labelled(network: Network, triples: Triples) -> Triples:
    t, i, j = triples
    return network.nodes[i], network.node_sets[-1].nodes[j], network.times[t]


def scores(truth: np.ndarray, found: np.ndarray) -> list[float]:
    return [log_loss(truth, found.clip(1e-4, 1 - 1e-4)), roc_auc_score(truth, found)]


def recalibrated(found: np.ndarray, edges: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Scores as probabilities, by the logistic curve that suits the pairs that were seen."""
    x = logit(found.clip(1e-4, 1 - 1e-4))
    known, signs = x[seen], np.where(edges[seen], 1, -1)

    def loss(line: np.ndarray) -> tuple[float, np.ndarray]:
        margins = signs * (line[0] + line[1] * known)
        slopes = -signs * expit(-margins)
        gradient = [slopes.mean(), (slopes * known).mean()]
        return np.logaddexp(0, -margins).mean(), np.array(gradient)

    offset, slope = minimize(loss, [0.0, 1.0], jac=True).x
    return expit(offset + slope * x)


# States and organisations


def by_two_modes(network: Network, K: int, seed: int, **options: Any) -> Answer:
    model = fitted(network, K, seed, **options)
    pairs = (network.nodes[:, None], network.target_nodes)
    return np.array([model.predict_proba(*pairs, t) for t in network.times]), model.memberships_


def as_one_mode(network: Network) -> Network:
    """Directed, with the targets after the sources."""
    N, M = len(network.nodes), len(network.node_sets[-1].nodes)
    corner, snapshots = sparse.csr_array((M, N)), []
    for time in network.times:
        cells = network.adjacency(time) + np.nan * network.unobserved(time)
        snapshots.append(sparse.block_array([[None, cells], [corner, None]]))
    return Network.from_arrays(snapshots, present=network.all_present)


def by_one_mode(network: Network, K: int, seed: int, **options: Any) -> Answer:
    (T, N), whole = network.present.shape, as_one_mode(network)
    model, pairs = fitted(whole, K, seed, **options), (whole.nodes[:N, None], whole.nodes[N:])
    return np.array([model.predict_proba(*pairs, t) for t in range(T)]), model.memberships_[:, :N]


def by_factors(network: Network, K: int, seed: int) -> Answer:
    """A row for each state and snapshot. What was not seen is filled in from the last round."""
    edges, seen = dense(network), observed_pairs(network)
    found = np.full(edges.shape, edges[seen].mean())
    start: dict[str, np.ndarray] = {}
    for _ in range(30):
        model = NMF(K, init="custom" if start else "nndsvda", max_iter=20, tol=0, random_state=seed)
        left = model.fit_transform(np.vstack(np.where(seen, edges, found.clip(0, 1))), **start)
        start = {"W": left, "H": model.components_}
        found = (left @ model.components_).reshape(edges.shape)
    shares = (left * model.components_.sum(axis=1)).reshape(*edges.shape[:2], K)
    return recalibrated(found, edges, seen), shares


def organisations(args: Namespace, n_seeds: int) -> Iterator[dict[str, Any]]:
    network, K = datasets.load("igo_members", args.data), 6
    edges = dense(network)
    regions = network.node_attributes["wb_region"].astype(str)
    is_judged = network.present[-1] & ~np.isin(regions, ["", "nan", "None"])
    corrected = {"degree_corrected": True}
    tools: dict[str, Callable[[Network, int], Answer]] = {
        "two modes": lambda seen, seed: by_two_modes(seen, K, seed),
        "two modes, corrected": lambda seen, seed: by_two_modes(seen, K, seed, **corrected),
        "one mode, corrected": lambda seen, seed: by_one_mode(seen, K, seed, **corrected),
        "NMF": lambda seen, seed: by_factors(seen, K, seed),
    }
    for name, tool in tools.items():
        runs = []
        for seed in range(n_seeds):
            hidden = np.nonzero(observed_pairs(network) & hidden_pairs(network, seed))
            seen = network.with_unobserved(*labelled(network, hidden))
            found, roles = tool(seen, seed)
            main_roles = roles[-1, is_judged].argmax(axis=1)
            agreement = normalized_mutual_info_score(regions[is_judged], main_roles)
            runs.append([*scores(edges[hidden], found[hidden]), agreement])
        columns = "log loss", "AUC", "NMI with regions"
        yield {"fit": name} | dict(zip(columns, np.mean(runs, axis=0), strict=True))


# Relations. Each fit gives the probabilities of one relation's pairs, (T, N, N).


def corrected_fit(network: Network, K: int, seed: int) -> DMMSB:
    return fitted(network, K, seed, degree_corrected=True)


def every_pair(model: DMMSB, **which: Any) -> np.ndarray:
    nodes, times = model.network_.nodes, model.network_.times
    return np.array([model.predict_proba(nodes[:, None], nodes, t, **which) for t in times])


def merged(network: Network, layer: str, K: int, seed: int) -> np.ndarray:
    """The chance of any tie, recalibrated to this relation."""
    own = network.only(layer)
    found = every_pair(corrected_fit(network.merged(), K, seed))
    return recalibrated(found, dense(own), observed_pairs(own))


def _added_up(network: Network, of_relation: Callable[[Network], np.ndarray]) -> np.ndarray:
    """(L, N, N), for a static model: the number of snapshots in which that holds of a pair."""
    return np.array([of_relation(network.only(name)).sum(axis=0) for name in network.layers])


def _from_static_rates(rates: np.ndarray, network: Network, layer: str) -> np.ndarray:
    """`rates` (L, N, N) are for one snapshot."""
    own, chances = network.only(layer), -np.expm1(-rates[list(network.layers).index(layer)])
    every_snapshot = np.tile(chances, (len(network.times), 1, 1))
    return recalibrated(every_snapshot, dense(own), observed_pairs(own))


def by_probinet(args: Namespace, network: Network, layer: str, K: int, seed: int) -> np.ndarray:
    edges = _added_up(network, dense)
    task = compare.Task(edges, edges[0], None, K, has_hubs=True)
    found = compare.run_peer(("probinet", ["run_mtcov.py"]), task, seed, args)
    if isinstance(found, str):
        raise RuntimeError(found)
    return _from_static_rates(found["rates"] / len(network.times), network, layer)


def by_tensor_factors(
    args: Namespace, network: Network, layer: str, K: int, seed: int
) -> np.ndarray:
    edges, trials = _added_up(network, dense), _added_up(network, observed_pairs)
    rates = tensor_factors(edges, trials, K, args.starts, seed)
    return _from_static_rates(rates, network, layer)


def by_density(network: Network, layer: str) -> np.ndarray:
    own = network.only(layer)
    edges = dense(own)
    return np.full(edges.shape, edges[observed_pairs(own)].mean())


def hidden_losses(
    args: Namespace, network: Network, layer: str, K: int, seed: int
) -> dict[str, float]:
    hidden = np.nonzero(observed_pairs(network) & hidden_pairs(network, seed))
    seen = network.with_unobserved(*labelled(network, hidden), layer=layer)
    joint = corrected_fit(seen, K, seed)
    found = {
        "joint": every_pair(joint, layer=layer),
        "separate": every_pair(corrected_fit(seen.only(layer), K, seed)),
        "merged": merged(seen, layer, K, seed),
        "tensor factors": by_tensor_factors(args, seen, layer, K, seed),
    }
    if not args.quick and layer in _RELATIONS_FOR_PROBINET:
        found["probinet"] = by_probinet(args, seen, layer, K, seed)
    found["density alone"] = by_density(seen, layer)
    # The pair's other relations are its only clues of its own.
    found["joint, with history"] = every_pair(joint, layer=layer, history=True)
    truth = dense(network.only(layer))[hidden]
    return {tool: scores(truth, chances[hidden])[0] for tool, chances in found.items()}


def relations(args: Namespace, name: str, K: int, n_seeds: int) -> Iterator[dict[str, Any]]:
    network = datasets.load(name, args.data)
    for layer in network.layers[: 1 if args.quick else _N_RELATIONS[name]]:
        row = {"network": name, "relation": layer}
        runs = [hidden_losses(args, network, layer, K, seed) for seed in range(n_seeds)]
        yield row | {tool: np.mean([run[tool] for run in runs]) for tool in runs[0]}


def run(args: Namespace) -> list[Table]:
    two_modes = Table("States and organisations")
    layered = Table("Log loss on pairs hidden in one relation")
    if args.data:
        n_seeds = 1 if args.quick else 3
        with threadpool_limits(1):
            for row in [] if args.quick else organisations(args, n_seeds=1):
                two_modes.add(row)
            for name, K, n in [("lazega", 4, n_seeds), ("icews", 6, 1)][
                : 1 if args.quick else None
            ]:
                for row in relations(args, name, K, n):
                    layered.add(row)
    return [two_modes, layered]


if __name__ == "__main__":
    main(run)
