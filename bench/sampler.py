"""What the default draws cost, and the same posterior by NumPyro's NUTS."""

from argparse import Namespace
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np

from dmmsb import DMMSB, Network
from dmmsb.fit.sampler.mixing import effective_size
from dmmsb.fit.sampler.run import N_CHAINS
from tests.planted.groups import groups
from tests.planted.lasting import urn
from tests.planted.settings import SETTINGS, dense

from . import datasets
from .harness import Table, fitted, main, one_core, timed

Row = dict[str, Any]


def cost(name: str, network: Network, K: int, **options: Any) -> Row:
    model = DMMSB(K, random_state=0, n_threads=1, **options)
    fit = timed(model.fit, network)[1]
    posterior, alone = timed(model.posterior, random_state=0)
    together = timed(model.set_params(n_threads=2).posterior, random_state=0)[1]
    sizes = posterior.summary().query("parameter == 'compatibility'")["ess"]
    return {
        "network": name,
        "edges": int(network.n_edges.sum()),
        "draws (s)": alone,
        "× the fit": alone / fit,
        "two threads' gain": alone / together,
        "effective draws of B": sizes.median(),
    }


def beside_nuts(n_draws: int) -> Iterator[Row]:
    """Both begin at the fit, and both times include the warm-up. Compiling is not timed."""
    from .peers.in_numpyro import nuts

    network = SETTINGS["II"].draw(0, 2, persistence=0.7, spread=2).network
    model = fitted(network, 3, 0, tie_memory=0, reciprocity=0, n_spans="all")
    peer = nuts(dense(network) * 1.0, model.memberships_, model.compatibility_, n_draws)
    with one_core():
        (theirs, their_time), (ours, our_time) = timed(peer), timed(model.posterior, n_draws)
    for name in "compatibility", "persistence", "role_sizes":
        a, b = (
            one.reshape(N_CHAINS, n_draws // N_CHAINS, -1)
            for one in (getattr(ours, name), theirs[name])
        )
        sizes = [effective_size(one) for one in (a, b)]
        sd = [one.std(axis=(0, 1)) for one in (a, b)]
        noise = np.hypot(*np.divide(sd, np.sqrt(sizes)))
        speeds = np.median(sizes, axis=1) / [our_time, their_time]
        yield {
            "parameter": name,
            "largest gap of means, in Monte Carlo errors": max(abs((a - b).mean((0, 1))) / noise),
            "sd, ours over NUTS's": np.mean(np.divide(*sd)),
            "effective draws a second": speeds[0],
            "of NUTS": speeds[1],
            "ratio": speeds[0] / speeds[1],
        }


def run(args: Namespace) -> list[Table]:
    if args.quick:
        return [Table.of("The default draws", [cost("tiny", SETTINGS["II"].draw(0).network, 3)])]
    table = Table.of("The default draws", [cost("Urn(0.9)", urn(0.9, 0).network, 3)])
    if args.data:
        table.add(cost("enron, K = 5", datasets.load("enron", args.data), 5))
    large = groups(34_000, 5, 20, 3, seed=0).network
    table.add(cost("Groups(34000, 5, 20, 3)", large, 5, degree_corrected=True))
    return [table, Table.of("Beside NUTS", beside_nuts(1200) if find_spec("numpyro") else [])]


if __name__ == "__main__":
    main(run)
