"""The sampler's density for two snapshots of a plain, directed network, as docs/method.md has
it. This shares no code with dmmsb."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions as laws
from numpyro import sample
from numpyro.infer import MCMC, NUTS, Predictive, init_to_value
from scipy.linalg import helmert
from scipy.special import logit


def _variance(name: str, typical: float) -> Any:
    return sample(name, laws.InverseGamma(1, typical))


def _normal(name: str, *shape: int) -> Any:
    return sample(name, laws.Normal().expand(shape))


def _deviations(N: int, d: int) -> Any:
    """For two snapshots, with an inverse Wishart covariance, by Bartlett's decomposition."""
    typical = 4.0 * sample("typical", laws.Chi2(1.0))
    squares = sample("squares", laws.Chi2(d + 1.0 - jnp.arange(d)))
    root = jnp.diag(jnp.sqrt(squares)) + jnp.tril(_normal("below", d, d), -1)
    shocks = sample("shocks", laws.InverseGamma(100.0 * d, 100.0 * d).expand([2, 1, 1]))
    return jnp.sqrt(2 * typical * shocks) * _normal("noise", 2, N, d) @ jnp.linalg.inv(root)


def model(N: int, K: int, density: float, edges: np.ndarray | None = None) -> None:
    rho, mean = sample("persistence", laws.Uniform()), 2 * _normal("mean", K - 1)
    drift = jnp.sqrt(_variance("drift", 0.01)) * _normal("step", K - 1)
    first, later = _deviations(N, K - 1)
    second = drift + rho * first + jnp.sqrt(1.001 - rho**2) * later
    shares = jax.nn.softmax((mean + jnp.stack([first, second])) @ helmert(K), axis=2)

    is_own = np.eye(K, dtype=int)
    levels = sample("levels", laws.Normal(logit(density), 3).expand([2]))
    spreads = jnp.sqrt(jnp.stack([_variance("between", 0.5), _variance("within", 0.5)]))
    B = jax.nn.sigmoid(sample("links", laws.Normal(levels[is_own], spreads[is_own])))
    numpyro.deterministic("compatibility", B)
    numpyro.deterministic("role_sizes", shares.mean(axis=(0, 1)))
    p = (shares @ B @ shares.mT).clip(1e-7, 1 - 1e-7)
    sample("edges", laws.Bernoulli(p).mask(~np.eye(N, dtype=bool)), obs=edges)


def from_the_prior(n: int, N: int, K: int, density: float) -> dict[str, np.ndarray]:
    found = Predictive(model, num_samples=n)(jax.random.key(0), N, K, density)
    return {name: np.asarray(values) for name, values in found.items()}


def nuts(edges: np.ndarray, shares: np.ndarray, B: np.ndarray, n_draws: int) -> Any:
    """A function that runs four chains from these memberships and this B, and returns their draws
    by chain. It has been compiled."""
    N, K = shares.shape[1:]
    first, second = np.log(shares) @ helmert(K).T / np.sqrt(2 * 4.0)
    start = {"noise": np.array([first, second - first / 2]), "links": logit(B), "persistence": 0.5}
    start |= {"mean": np.zeros(K - 1), "typical": 1.0, "shocks": np.ones((2, 1, 1))}
    start |= {"squares": np.ones(K - 1), "below": np.zeros((K - 1, K - 1))}
    kernel = NUTS(model, init_strategy=init_to_value(values=start))
    chains = MCMC(kernel, num_warmup=n_draws // 4, num_samples=n_draws // 4, progress_bar=False)
    given = N, K, edges.sum() / (2 * N * (N - 1)), edges

    def one_chain(key: Any) -> Any:
        chains.run(key, *given)
        return chains.get_samples()

    keys = jax.random.split(jax.random.key(0), 4)
    compiled = jax.jit(one_chain).lower(keys[0]).compile()

    def run() -> dict[str, np.ndarray]:
        found = [compiled(key) for key in keys]
        return {name: np.array([own[name] for own in found]) for name in found[0]}

    return run
