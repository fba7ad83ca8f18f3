"""MTCOV without attributes: probinet's only model of several relations.

It cannot leave a pair out, so hidden pairs are given as zeros, as in its own cross-validation.
"""

import sys
from time import perf_counter

import numpy as np
from probinet.models.classes import GraphData
from probinet.models.mtcov import MTCOV

if __name__ == "__main__":
    given = np.load(sys.argv[1])
    edges = given["edges"].astype(float)
    N = edges.shape[1]
    print("ready", flush=True)
    began = perf_counter()
    u, v, w, _, _ = MTCOV(num_realizations=int(given["n_starts"])).fit(
        GraphData(None, edges, None, None, list(range(N)), np.ones((N, 1))),
        gamma=0.0,
        K=int(given["n_roles"]),
        out_inference=False,
        rng=np.random.default_rng(int(given["seed"])),
    )
    np.savez(sys.argv[2], rates=u @ w @ v.T, seconds=perf_counter() - began)
