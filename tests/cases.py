"""Random inputs, and ways into the core, that several tests and benchmarks use."""

import numpy as np

from dmmsb import DMMSB, Network
from dmmsb.fit.search.course import Course, Search
from dmmsb.fit.search.stages import complete, stages_for
from dmmsb.fit.solver import Stage
from dmmsb.model.density import log_likelihood
from dmmsb.model.likelihood import Likelihood
from dmmsb.model.prior import RoleDesign, RoleEffects
from dmmsb.models.estimator import options_of
from dmmsb.models.setup import set_up
from dmmsb.models.spanning import pooling_for
from dmmsb.runtime.threads import Resources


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


def density_for(network, n_roles, **options):
    """The one that DMMSB would fit, with no parameters yet."""
    return _density(options_of(DMMSB(n_roles, **options)), network)


def solver_of(model, network, n_threads=1):
    options = options_of(model)
    return options.solver_type(_density(options, network), Resources(n_threads))


def solver_for(network, n_roles, n_threads=1, **options):
    return solver_of(DMMSB(n_roles, **options), network, n_threads)


def search_from(solver, memberships, skipped=(), **options):
    """A search whose one start is at these memberships, and its course."""
    stages = stages_for(solver, [Stage.PAIR, *skipped])
    search = Search(
        solver,
        lambda *_: solver.begin(solver.start_at([memberships])),
        stages,
        solver.max_iter,
        solver.tol,
        **options,
    )
    return search, Course.fresh([0], stages[0])


def fitted_from(solver, memberships, skipped=()):
    return complete(*search_from(solver, memberships, skipped)).estimate.means.memberships


def exact(term, states, layout, n_threads):
    """One term's log-likelihood by snapshot, and its gradient, on a one-mode network."""
    value, [gradient] = log_likelihood(Likelihood([term]), [states], [layout], n_threads)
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


def _density(options, network):
    options = options.settled({"degree_corrected": False})
    return set_up(options, pooling_for(options, network)).density
