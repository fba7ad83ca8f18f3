"""The option n_spans: which snapshots share a state of roles, and why."""

from __future__ import annotations

import numpy as np

from .._checks import flag, whole_number
from ..covariates.terms import attribute_of
from ..errors import InputError, counted
from ..model.slots import passing_modes
from ..network import Network
from ..network.pooling import Pooling
from ..network.spans import (
    Spans,
    automatic_bounds,
    equal_parts,
    observed_snapshots,
    one_for_each_observed,
    partners_a_snapshot,
)
from ..network.units import unit_of
from .options import Options, is_auto


def pooling_for(options: Options, network: Network, like: Pooling | None = None) -> Pooling:
    """Time and weights are counted as `like` counts them, if that is given."""
    if not options.solver_type.is_tight:
        if not (is_auto(options["n_spans"]) or _is_all(options["n_spans"])):
            raise InputError(
                'solver="laplace" has a state for each snapshot; leave out n_spans (--spans)'
            )
        return Pooling(network, Spans.even(len(network.times)))
    spans = Spans.between(_bounds(options, network), network, like.spans if like else None)
    if like is not None or not flag("counts", options["counts"]):
        return Pooling(network, spans, like.units if like else ())
    return Pooling(network, spans, tuple(unit_of(one.edges) for one in network.relations))


def own_bounds(options: Options, network: Network) -> np.ndarray:
    """Under which no snapshots with edges share a state. A transition acts once for each snapshot,
    whether or not it was observed."""
    if _is_all(options["n_spans"]) or _has_transition(options):
        return np.arange(len(network.times) + 1)
    return one_for_each_observed(network)


def _is_all(option: object) -> bool:
    return isinstance(option, str) and option == "all"


def _has_transition(options: Options) -> bool:
    return not (isinstance(options["transition"], str) and options["transition"] == "identity")


def _bounds(options: Options, network: Network) -> np.ndarray:
    option, T = options["n_spans"], len(network.times)
    obstacle = needs_every_snapshot(options, network)
    if _is_all(option) or (is_auto(option) and obstacle):
        return own_bounds(options, network)
    if is_auto(option):
        return automatic_bounds(network)
    n_spans = whole_number('n_spans, if not "auto" or "all",', option)
    n_filled = int(np.count_nonzero(network.n_edges))
    if n_spans == T:
        return np.arange(T + 1)
    if n_spans > n_filled:
        raise InputError(
            f"n_spans is {n_spans}, but the network has only {counted(n_filled, 'snapshot')} with "
            'edges; ask for fewer, or for "all"'
        )
    if _has_transition(options) or (obstacle and n_spans < n_filled):
        raise InputError(
            f"{obstacle} needs a state for each snapshot; leave out that, or n_spans (--spans)"
        )
    if n_spans == 1 and options.compatibility_changes:
        raise InputError(
            "dynamic_compatibility needs at least two spans; leave it out, or raise n_spans"
        )
    return equal_parts(network.n_edges, n_spans)


def needs_every_snapshot(options: Options, network: Network) -> str | None:
    """What keeps snapshots from sharing a state, in words."""
    changing = {name for one in network.node_sets for name in one.changing}
    changing |= {name for name, one in network.pair_attributes.items() if one.n_times > 1}
    terms = options.terms("role_covariates") + options.terms("pair_covariates")
    obstacles = {
        "transition": _has_transition(options),
        "persistence=0": options.persistence == 0,
        "a given tie_memory": bool(options.tie_memory),
        "a covariate that changes": any({term, attribute_of(term)} & changing for term in terms),
        "a side whose nodes pass through": network.bipartite
        and any(passing_modes(network.graph())),
    }
    return next((name for name, holds in obstacles.items() if holds), None)


def spans_in_words(options: Options, pooling: Pooling) -> str:
    network, n_spans, is_chosen = pooling.network, len(pooling.spans), is_auto(options["n_spans"])
    partners = f"a node has {partners_a_snapshot(network):.2g} partners in a snapshot"
    if pooling.is_shared:
        text = f"Spans: the {len(network.times):,} snapshots share {counted(n_spans, 'state')}"
        text += f" of roles, since {partners}" if is_chosen else " of roles"
        return f"{text}. In each span about {pooling.by_span.n_edges.mean():,.0f} pairs link"
    text = "Spans: one for each snapshot"
    if is_chosen:
        obstacle = needs_every_snapshot(options, network)
        text += f", which {obstacle} needs" if obstacle else f", as {partners}"
    if n_empty := int(np.count_nonzero(~observed_snapshots(network))):
        text += f"; {counted(n_empty, 'snapshot')} without edges taken as not observed"
    return text
