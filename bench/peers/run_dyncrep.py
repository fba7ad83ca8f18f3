"""DynCRep, with the priors of its command line and the forecast of its cross-validation."""

import sys
from time import perf_counter

import numpy as np
from probinet.evaluation.expectation_computation import calculate_conditional_expectation_dyncrep
from probinet.models.classes import GraphData
from probinet.models.dyncrep import DynCRep


def fit(edges: np.ndarray, n_roles: int, seed: int, **settings: int) -> tuple:
    data = GraphData(None, edges, None, None, list(range(edges.shape[1])))
    return DynCRep(**settings).fit(
        data, K=n_roles, ag=1.1, bg=0.5, out_inference=False, rng=np.random.default_rng(seed)
    )


if __name__ == "__main__":
    given = np.load(sys.argv[1])
    edges, n_roles = given["edges"].astype(float), int(given["n_roles"])
    fit((np.random.default_rng(0).random((3, 12, 12)) < 0.3) * 1.0, 2, 0, max_iter=2)  # compiles
    print("ready", flush=True)
    began = perf_counter()
    u, v, w, eta, beta, _ = fit(
        edges, n_roles, int(given["seed"]), num_realizations=int(given["n_starts"])
    )
    seconds = perf_counter() - began
    forecast = calculate_conditional_expectation_dyncrep(edges[-1], u, v, w, eta=eta, beta=beta)
    forecast[edges[-1] > 0] = 1 - beta
    np.savez(sys.argv[2], memberships=[u, v], forecast=forecast, seconds=seconds)
