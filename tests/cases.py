"""Random inputs that several test files use."""

import numpy as np

from dmmsb import DMMSB, Network
from dmmsb.inference.likelihood import Likelihood
from dmmsb.inference.prior import RoleDesign, RoleEffects
from dmmsb.runtime.resources import Resources


def dense_network(rng, n, directed=True, density=0.3, hidden=0.0, absent=0.0, n_snapshots=1):
    """A Network, the (T, N, N) array that it holds, and who is present."""
    edges = (rng.random((n_snapshots, n, n)) < density).astype(float)
    edges[rng.random(edges.shape) < hidden] = np.nan
    edges[:, np.arange(n), np.arange(n)] = 0
    present = rng.random((n_snapshots, n)) >= absent
    edges[~(present[:, :, None] & present[:, None, :])] = 0
    if not directed:
        edges = np.triu(edges) + np.triu(edges, 1).mT
    network = Network.from_arrays(edges, directed, present=present)
    return network, edges, network.present


def solver_for(network, n_roles, n_threads=1, **options):
    """The solver that DMMSB would use."""
    return DMMSB(n_roles, **options)._setup(network, Resources(n_threads)).solver


def exact(term, states, layout, n_threads):
    """One term's log-likelihood by snapshot, and its gradient, on a one-mode network."""
    value, [gradient] = Likelihood([term]).exact([states], [layout], n_threads)
    return value, gradient


def compatibility(rng, K, directed=True):
    B = rng.uniform(0.02, 0.95, (K, K))
    return B if directed else np.triu(B) + np.triu(B, 1).T


def covariance(rng, d, *leading):
    root = rng.standard_normal((*leading, d, d + 2))
    return root @ root.mT / (d + 2) + 0.1 * np.eye(d)


def as_effects(offsets):
    """Role effects that add these, (T, N, d), to the nodes' prior means."""
    T, _, d = offsets.shape
    return RoleEffects(
        RoleDesign(offsets, list("abcdefghijklmnop"[:d]), np.ones(d)), np.arange(T), np.eye(d)
    )
