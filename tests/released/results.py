"""The models that each release stores, what one holds, and what can be worked out from it."""

import numpy as np
from scipy import sparse

import dmmsb
from dmmsb import DMMSB, LNMMSB, DirichletMMSB

ATTRIBUTES = (
    "memberships_", "compatibility_", "converged_", "n_iter_", "history_", "persistence_",
    "prior_mean_", "drift_", "transition_", "out_activity_", "in_activity_",
    "alpha_", "tie_memory_", "dispersion_", "target_memberships_", "target_persistence_",
)  # fmt: skip


def untidy_monks():
    """Undirected, with counts, an unobserved pair, an absent monk, and dates for times."""
    monks = dmmsb.load_sampson()
    counts = np.array([monks.adjacency(time, weighted=True).toarray() for time in monks.times])
    counts += counts.mT
    counts[0, 2, 5] = counts[0, 5, 2] = np.nan
    counts[1, 7] = counts[1, :, 7] = np.nan
    times = np.array(["1965-01", "1965-06", "1965-12"], "M8[M]")
    return dmmsb.Network.from_arrays(counts, directed=False, nodes=monks.nodes, times=times)


def monks_with_attributes():
    """Made up, and of each kind that is stored in its own way."""
    rng, N = np.random.default_rng(0), 18
    nodes = {"cell": rng.choice(["east", "west"], N), "mood": rng.normal(size=(4, N))}
    pairs = {"walk": rng.random((N, N)), "chores": sparse.csr_array(rng.random((N, N)) < 0.2)}
    return dmmsb.load_sampson().with_attributes(nodes, pairs)


def monks_and_meals():
    """Made up: two relations between the monks and meals that are each served once."""
    rng, meals = np.random.default_rng(0), np.arange(24)
    edges = {name: (rng.random((3, 18, 24)) < 0.4) * 1.0 for name in ("cooks", "eats")}
    is_served = meals // 8 == np.arange(3)[:, None]
    edges = {name: own * is_served[:, None] for name, own in edges.items()}
    edges["cooks"][1] = np.nan
    network = dmmsb.Network.from_arrays(edges, bipartite=True, target_present=is_served)
    return network.with_attributes(target_nodes={"size": rng.normal(size=24)})


def tables_and_meals():
    """Made up, with real roles: each of two tables of guests cooks one kind of meal, and eats the
    other. The meals of one kind are larger."""
    rng, table, kind = np.random.default_rng(0), np.arange(30) % 2, np.arange(40) % 2
    is_own = table[:, None] == kind
    edges = {
        name: (rng.random((2, 30, 40)) < np.where(is_own, *chances)) * 1.0
        for name, chances in {"cooks": (0.5, 0.05), "eats": (0.1, 0.6)}.items()
    }
    network = dmmsb.Network.from_arrays(edges, bipartite=True)
    return network.with_attributes(target_nodes={"size": kind + rng.normal(size=40)})


def cases():
    """By name: a model that is not fitted yet, and its network."""
    monks, untidy = dmmsb.load_sampson(), untidy_monks()
    shared = {"n_init": 2, "max_iter": 60, "random_state": 0}
    everything = {"degree_corrected": True, "counts": True, "dynamic_compatibility": True}
    decaying = [[0.9, 0.1], [0.0, 0.8]]
    covariates = {"role_covariates": ["mood"], "pair_covariates": ["same(cell)", "walk", "chores"]}
    return {
        "plain": (DMMSB(3, **shared), monks),
        "corrected": (DMMSB(3, degree_corrected=True, transition="learn", **shared), monks),
        "counts": (DMMSB(2, counts=True, persistence=0.4, **shared), untidy),
        "everything": (DMMSB(3, transition=decaying, **everything, **shared), untidy),
        "one_role": (DMMSB(1, **shared), monks),
        "static": (LNMMSB(3, **shared), monks.at(3)),
        "laplace": (DMMSB(3, solver="laplace", dynamic_compatibility=True, **shared), monks),
        "covariates": (DMMSB(3, **covariates, **shared), monks_with_attributes()),
        "shapes": (
            DMMSB((2, 3), degree_corrected=True, role_covariates=["size"], **shared),
            monks_and_meals(),
        ),
        "tables": (
            DMMSB(2, degree_corrected=True, role_covariates=["size"], **shared),
            tables_and_meals(),
        ),
        "dirichlet": (DirichletMMSB(3, **shared), monks.at(3)),
    }


def stored(model):
    """As arrays by name: the data, the options and the fitted parameters."""
    network = model.network_
    found = {name: getattr(model, name) for name in ATTRIBUTES if hasattr(model, name)}
    found |= {
        "timed phases": sorted(model.timings_),
        "nodes": network.nodes.astype(str),
        "times": network.times.astype(str),
        "present": network.present,
        "weights": [network.adjacency(t, weighted=True).toarray() for t in network.times],
        "unobserved": [network.unobserved(t).toarray() for t in network.times],
    }
    found |= {f"attribute {k}": v.astype(str) for k, v in network.node_attributes.items()}
    if network.bipartite:
        found["targets present"] = network.target_present
    for layer in () if network.layers is None else network.layers:
        found[layer] = [network.adjacency(t, layer=layer).toarray() for t in network.times]
    if hasattr(model, "compatibility_dynamics_"):
        decay, initial, variance = model.compatibility_dynamics_
        found["dynamics of B"] = [decay, *initial.ravel(), variance]
    return {name: np.asarray(value) for name, value in found.items()}


def worked_out(model):
    """Probabilities and shares, and then other numbers. A later release may give better ones."""
    network, time = model.network_, model.network_.times[-1]
    pairs = network.nodes[:, None], network.target_nodes if network.bipartite else network.nodes
    layer = {} if network.layers is None else {"layer": network.layers[0]}
    shares = [*model.membership_intervals(0.8), model.predict_proba(*pairs, time, **layer)]
    shares.append(model.edge_roles(*pairs, time, **layer).table)
    numbers = [model.log_likelihood(), dmmsb.analysis.goodness_of_fit(model, 3).statistics["mean"]]
    if isinstance(model, DMMSB):
        shares += [*model.forecast_memberships(2), model.forecast_proba(*pairs, steps=2, **layer)]
    if getattr(model, "solver", None) == "collapsed":
        shares.append(model.predict_proba(*pairs, time, history=True, **layer))
    if getattr(model, "role_covariates", None):
        numbers.append(model.coefficients()[["estimate", "std_error"]])
    return shares, numbers
