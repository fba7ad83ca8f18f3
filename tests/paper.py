"""The paper's equations, written out literally and slowly. The kernels are checked against them.

`edges` is a dense (N, N) array, with NaN for a pair that is not observed.
"""

import numpy as np


def observed_pairs(edges, present=None):
    observed = ~np.isnan(edges) & ~np.eye(len(edges), dtype=bool)
    return observed if present is None else observed & np.outer(present, present)


def delta(edges, memberships, B):
    """δ_ij(u, v), (N, N, K, K), and its normaliser (N, N)."""
    e = np.nan_to_num(edges)[:, :, None, None]
    table = (
        memberships[:, None, :, None] * memberships[None, :, None, :] * B**e * (1 - B) ** (1 - e)
    )
    normaliser = table.sum(axis=(2, 3))
    return table / normaliser[:, :, None, None], normaliser


def pair_statistics(edges, memberships, B, directed=True, present=None):
    observed = observed_pairs(edges, present)
    if not directed:
        observed = np.triu(observed)
    table, normaliser = delta(edges, memberships, B)
    table = table * observed[:, :, None, None]
    role_counts = table.sum(axis=(1, 3)) + table.sum(axis=(0, 2))
    edge_mass = (np.nan_to_num(edges)[:, :, None, None] * table).sum(axis=(0, 1))
    pair_mass = table.sum(axis=(0, 1))
    if not directed:
        edge_mass, pair_mass = (edge_mass + edge_mass.T) / 2, (pair_mass + pair_mass.T) / 2
    return role_counts, edge_mass, pair_mass, np.log(normaliser[observed]).sum()


def softmax(logits):
    """Memberships of logits against the last role."""
    shares = np.exp(np.concatenate([logits, np.zeros((*logits.shape[:-1], 1))], axis=-1))
    return shares / shares.sum(axis=-1, keepdims=True)


def laplace_update(logits, role_counts, mu, sigma):
    """Appendix A.1, for one node."""
    n, g = role_counts.sum(), softmax(logits)[:-1]
    H = np.diag(g) - np.outer(g, g)
    covariance = np.linalg.inv(np.linalg.inv(sigma) + n * H)
    return mu + covariance @ (role_counts[:-1] - n * g + n * H @ (logits - mu)), covariance
