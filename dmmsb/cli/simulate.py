"""Draw a network from the model, and write it with its true roles."""

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import Any

import numpy as np

from .._checks import number, whole_number
from ..errors import InputError
from ..models.frames import by_role, frame
from ..models.sides import role_names
from ..network import Network
from ..network.limits import MAX_LAYERS, MAX_ROLES
from ..network.lookup import target_labels
from ..output.folder import check_free, claimed
from ..output.tables import compatibility_table, write_csv
from ..simulation import simulate
from ..storage.atomic import write_together
from . import results
from .console import say

_NUMBERS = {
    "nodes": (200, "N"),
    "roles": (3, "K"),
    "target-nodes": (0, "M; above 0 gives a two-mode network"),
    "target-roles": (0, "the targets' K, if it is not that of --roles"),
    "relations": (1, "each of which links the roles in another order"),
    "snapshots": (5, "T"),
    "seed": (0, "of the draw"),
    "degree": (10.0, "the mean number of edges that a node sends in a snapshot"),
    "mixing": (0.05, "the chance of an edge between roles, over that within one"),
    "spread": (3.0, "sd of each role's logit; larger gives purer nodes"),
    "persistence": (0.8, "of each node's roles"),
    "tie-memory": (0.0, "the chance that a pair copies its last state"),
    "bond-variance": (0.0, "of a factor that each pair has of its own"),
    "bond-decay": (0.0, "what a snapshot counts for in a pair's past, against the one after it"),
    "reciprocity": (0.0, "the chance that one direction of a pair follows the other"),
    "dispersion": (1.0, "with --counts, the variance of a count over its mean"),
    "drift": (0.0, "sd of a step of the mean logits"),
    "compatibility-drift": (0.0, "sd of a step of B's logits"),
    "activity-spread": (0.0, "sd of log activity; above 0 gives hubs"),
    "score-effect": (0.0, "of each node's score on role 1's logit; the last role gets minus that"),
    "office-effect": (0.0, "of sharing one of five offices, on the log of the rate"),
}
_PASSED_ON = (
    "spread", "persistence", "tie_memory", "drift", "compatibility_drift", "activity_spread",
    "counts", "dispersion", "bond_variance", "bond_decay", "reciprocity",
)  # fmt: skip
_FILES = "edges.csv", "nodes.csv", "true_memberships.csv", "true_compatibility.csv"
_TARGET_FILES = "target_nodes.csv", "true_target_memberships.csv"


def add_arguments(parser: ArgumentParser) -> None:
    results.add_folder(parser, required=True)
    for name, (default, text) in _NUMBERS.items():
        parser.add_argument(
            f"--{name}",
            type=type(default),
            default=default,
            metavar="X",
            help=f"{text} (default: {default:g})",
        )
    parser.add_argument("--undirected", action="store_true", help="edges have no direction")
    parser.add_argument("--counts", action="store_true", help="draw a count for each pair")


def run(args: Namespace) -> None:
    K = whole_number("--roles", args.roles, most=MAX_ROLES)
    N = whole_number("--nodes", args.nodes, 2)
    M = whole_number("--target-nodes", args.target_nodes, 0)
    L = whole_number("--target-roles", args.target_roles, 0, MAX_ROLES) or K
    if args.target_roles and not M:
        raise InputError("--target-roles is for a two-mode network; give --target-nodes too")
    if M and (args.undirected or args.office_effect):
        raise InputError("--undirected and --office-effect are for one mode; leave them out")
    n_relations = whole_number("--relations", args.relations, most=MAX_LAYERS)
    mixing = number("--mixing", args.mixing, 0, np.inf)
    degree = number("--degree", args.degree, 0, np.inf)
    shapes = [np.where(_strong_links(K, L, turn), 1, mixing) for turn in range(n_relations)]
    matrices = [shape * degree / (shape.mean() * (M or N - 1)) for shape in shapes]
    if np.max(matrices) > 1 and not (args.counts or args.activity_spread or args.office_effect):
        raise InputError(
            f"{M or N} nodes cannot have --degree {args.degree:g}; lower it, or raise "
            f"{'--target-nodes' if M else '--nodes'}"
        )
    named = {f"relation_{k + 1}": B for k, B in enumerate(matrices)}
    with claimed(args.out):
        files = _FILES + (_TARGET_FILES if M else ())
        check_free(args.out, args.overwrite, files)
        drawn = simulate(
            (N, M) if M else N,
            named if n_relations > 1 else matrices[0],
            args.snapshots,
            directed=not args.undirected,
            random_state=args.seed,
            **{name: getattr(args, name) for name in _PASSED_ON},
            **_covariates(N, K, args),
        )
        tables = zip(files, _tables(drawn, args.counts), strict=True)
        write_together(args.out, {name: partial(write_csv, table) for name, table in tables})
    say(f"wrote {', '.join(files)} in {args.out}: {drawn.network.describe()}")


def _strong_links(K: int, L: int, turn: int) -> np.ndarray:
    """(K, L). In the first relation each role links to its counterpart, and in later ones to
    others. A role beyond the other side's number has two partners, so that no two are alike."""
    if K > L:
        return _strong_links(L, K, turn).T
    rows, (lap, columns) = np.arange(K)[:, None], np.divmod(np.arange(L), K)
    partners = (turn - columns) % K if turn else columns
    return (rows == partners) | (rows == (partners + lap) % K)


def _covariates(N: int, K: int, args: Namespace) -> dict[str, Any]:
    rng = np.random.default_rng([abs(args.seed), 1])
    found = dict[str, Any](nodes={})
    if args.score_effect:
        found["nodes"]["score"] = rng.standard_normal(N).round(3)
        found["role_coefficients"] = {"score": args.score_effect * np.linspace(1, -1, K)}
    if args.office_effect:
        found["nodes"]["office"] = rng.choice(list("ABCDE"), N)
        found["pair_coefficients"] = {"same(office)": args.office_effect}
    return found


def _tables(drawn: Any, counts: bool) -> list[Any]:
    network = drawn.network
    tables = [
        _edge_table(network, counts),
        frame({"id": network.nodes} | network.node_attributes),
        _truth_table(network, 0, drawn.memberships),
        compatibility_table(drawn.compatibility, network),
    ]
    if network.bipartite:
        tables.append(frame({"id": network.target_nodes}))
        tables.append(_truth_table(network, 1, drawn.target_memberships))
    return tables


def _truth_table(network: Network, mode: int, shares: np.ndarray) -> Any:
    t, i = np.nonzero(network.node_sets[mode].present)
    labels = {"node": network.node_sets[mode].nodes[i], "time": network.times[t]}
    return frame(labels | by_role(shares[t, i], role_names(shares.shape[2], of_targets=mode == 1)))


def _edge_table(network: Network, counts: bool) -> Any:
    by_layer = [relation.edges for relation in network.relations]
    t, i, j = map(np.concatenate, zip(*(one.triples() for one in by_layer), strict=True))
    edges = {"source": i, "target": target_labels(network, j), "time": t}
    if counts:
        edges["weight"] = np.concatenate([one.weights() for one in by_layer])
    if network.layers is not None:
        edges["layer"] = np.repeat(network.layers, list(map(len, by_layer)))
    return frame(edges) if network.directed else frame(edges | {"type": "undirected"})[i < j]
