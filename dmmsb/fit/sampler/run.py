"""Runs several chains in step, and gathers their draws."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...model.point_pairs import padded_size
from ..estimate import Estimate, GaussianEstimate
from .chain import Chain, Target
from .draws import Draws, ShareSums, Weighed, nearest_order, parameters_of

N_CHAINS = 4
_LEAST_WARM_UP, _WARM_UP_SHARE = 20, 0.4  # turns; and more for each draw of a chain


class SamplingProgress(NamedTuple):
    """What the callback of `posterior` receives after each turn of all chains."""

    turn: int  # counted from 1
    n_turns: int
    is_warming_up: bool


def bytes_needed(estimate: GaussianEstimate) -> int:
    """About: each chain's panels, rows and pasts, the running sums, and the shared pairs."""
    total = 0
    for mode in estimate.modes:
        (T, N, K), D = mode.means.memberships.shape, mode.layout.size + 1
        total += T * padded_size(N) * (N_CHAINS * 4 * (20 * D + 8 * (K + 4)) + 200 * K)
    for term in estimate.likelihood.terms:
        n_columns = 0 if term.effects is None else len(term.effects.coefficients)
        total += len(term.graph.outgoing) * (
            100 + 8 * n_columns + 64 * N_CHAINS * term.memory.urn.acts
        )
        total += (
            int(term.graph.n_pairs.sum()) * term.memory.pasts.can_be_swept * (16 + 12 * n_columns)
        )
    return total


def as_start(other: GaussianEstimate, own: GaussianEstimate, target: Target) -> GaussianEstimate:
    """Another fit's states, B and coefficients, in the numbering and the model of one's own."""
    other.reorder(list(map(nearest_order, own.memberships, other.memberships)), 1)
    modes = []
    for mode, ours, one in zip(other.modes, own.modes, target.form.populations, strict=True):
        is_as_held = one.persistence in (None, mode.prior.persistence)
        prior = mode.prior if is_as_held else mode.prior.with_persistence(ours.prior.persistence)
        modes.append(replace(mode, prior=replace(prior, transition=ours.prior.transition)))
    pairs = zip(own.likelihood.terms, other.likelihood.terms, strict=True)
    terms = (replace(a, compatibility=b.compatibility, effects=b.effects) for a, b in pairs)
    return Estimate(modes, own.likelihood.with_terms(terms))


def sample(
    target: Target,
    starts: Sequence[GaussianEstimate],
    weighed: Sequence[Weighed],
    n_draws: int,
    rng: np.random.Generator,
    n_threads: int,
    callback: Callable[[SamplingProgress], object] | None = None,
) -> Draws:
    """A chain from each start.

    On a small network a chain's roles can swap places, so each draw is numbered as the first start.

    Threads take whole chains first. Each chain has its own generator, and draws are added up in the
    chains' order, so the result does not depend on the number of threads.
    """
    length, n_at_once = max(-(-n_draws // len(starts)), 4), min(n_threads, len(starts))
    n_warm = _LEAST_WARM_UP + int(_WARM_UP_SHARE * length)
    seeds = rng.integers(2**63, size=len(starts))
    with ExitStack() as stack:
        for_each = stack.enter_context(ThreadPoolExecutor(n_at_once)).map if n_at_once > 1 else map
        begin = partial(Chain, target, n_threads=n_threads // n_at_once)
        chains = list(for_each(begin, starts, map(np.random.default_rng, seeds)))
        sums, found = [ShareSums(mode, len(chains)) for mode in chains[0].modes], []

        references = [own.astype(np.float32) for own in starts[0].memberships]

        def draw(chain: Chain) -> tuple[dict[str, np.ndarray], list[np.ndarray]]:
            """The parameters, and each mode's memberships as a panel."""
            chain.advance()
            panels = [one.exponents[:, : one.n_roles, : one.n_nodes] for one in chain.modes]
            orders = list(map(nearest_order, references, (one.mT for one in panels)))
            panels = [one[:, order] for one, order in zip(panels, orders, strict=True)]
            return parameters_of(chain, orders, weighed), panels

        for turn in range(n_warm + length):
            if turn < n_warm:
                list(for_each(partial(Chain.warm_up, turn=turn, n_turns=n_warm), chains))
            else:
                for position, (one, panels) in enumerate(for_each(draw, chains)):
                    found.append(one)
                    for own, panel in zip(sums, panels, strict=True):
                        own.add(panel, position)
            if callback is not None:
                callback(SamplingProgress(turn + 1, n_warm + length, turn < n_warm))
    parameters = {
        name: np.array([[one[name] for one in found[k :: len(chains)]] for k in range(len(chains))])
        for name in found[0]
    }
    graphs = target.form.likelihood.graph.by_mode
    gaps = np.concatenate(
        [own.gaps()[one.degrees > 0] for own, one in zip(sums, graphs, strict=True)]
    )
    disputed = np.count_nonzero(gaps > 0.5) / max(len(gaps), 1)
    return Draws(n_draws, parameters, [own.moments() for own in sums], disputed)
