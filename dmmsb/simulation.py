"""Networks drawn from the generative model of the paper's section 3.2."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit, softmax

from ._checks import flag, float_array, generator, number, whole_number
from .errors import InputError
from .network import Network
from .network.limits import check_size
from .sampling import bernoulli_edges


class Simulation(NamedTuple):
    """A drawn network, and the truth behind it."""

    network: Network
    memberships: np.ndarray  # (T, N, K)
    compatibility: np.ndarray  # (K, K), or (T, K, K) if it changes
    prior_mean: np.ndarray  # (T, K): μ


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


def _compatibility(value: Any, T: int, directed: bool) -> np.ndarray:
    matrix = float_array("compatibility", value)
    K = matrix.shape[-1] if matrix.size and matrix.ndim else -1
    if matrix.shape not in ((K, K), (T, K, K)):
        raise InputError(f"compatibility must have shape (K, K) or ({T}, K, K), not {matrix.shape}")
    if matrix.min() < 0 or matrix.max() > 1:
        raise InputError("compatibility holds probabilities, so each must be from 0 to 1")
    if not directed and not np.allclose(matrix, matrix.mT, rtol=1e-9, atol=0):
        raise InputError("compatibility must be symmetric for an undirected network")
    return matrix


def _wander(
    matrix: np.ndarray, T: int, sd: float, decay: float, directed: bool, rng: np.random.Generator
) -> np.ndarray:
    if matrix.ndim == 3:
        raise InputError("give a compatibility for each snapshot or let one drift, not both")
    logits = sd * rng.standard_normal((T, *matrix.shape))
    if not directed:
        logits = np.triu(logits) + np.triu(logits, 1).mT
    logits[0] += logit(matrix.clip(1e-300, 1 - 1e-16))
    for t in range(1, T):
        logits[t] += decay * logits[t - 1]
    return expit(logits)


def simulate(
    n_nodes: int,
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
    random_state: Any = None,
) -> Simulation:
    """Draw a network, at a cost that follows its number of edges.

    Parameters
    ----------
    compatibility : (K, K) or (T, K, K)
        B, the probability of an edge from one role to another.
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
    """
    N, T = whole_number("n_nodes", n_nodes), whole_number("n_snapshots", n_snapshots)
    check_size(T, N)
    rng, directed = generator(random_state), flag("directed", directed)
    matrix = _compatibility(compatibility, T, directed)
    K, rho = matrix.shape[-1], number("persistence", persistence, 0, 1)
    wander = number("compatibility_drift", compatibility_drift, 0, 1e3)
    decay = number("compatibility_decay", compatibility_decay, -1, 1)
    if wander or decay != 1:
        matrix = _wander(matrix, T, wander, decay, directed, rng)

    centre = np.einsum("tkl,tl->tk", _root("drift", drift, K, T), rng.standard_normal((T, K)))
    centre[0] += _shaped("mean", mean, np.zeros(K))
    step = _shaped("transition", transition, np.eye(K))
    logits = rng.standard_normal((T, N, K)) @ _root("spread", spread, K, T).mT
    for t in range(1, T):
        with np.errstate(over="ignore", invalid="ignore"):
            centre[t] += step @ centre[t - 1]
        logits[t] = rho * logits[t - 1] + np.sqrt(1 - rho**2) * logits[t]
    if not np.isfinite(centre).all():
        raise InputError("the mean grows without bound; use a transition with smaller eigenvalues")
    memberships = softmax(logits + centre[:, None, :], axis=2)

    drawn = [
        bernoulli_edges(shares, B, directed, rng)
        for shares, B in zip(memberships, np.broadcast_to(matrix, (T, K, K)), strict=True)
    ]
    time = np.repeat(np.arange(T, dtype=np.int32), [len(part[0]) for part in drawn])
    source, target = (np.concatenate(ends, dtype=np.int32) for ends in zip(*drawn, strict=True))
    network = Network.from_edges(source, target, time, np.arange(N), directed, times=np.arange(T))
    return Simulation(network, memberships, matrix, centre)
