"""partial_fit: later snapshots are fitted by themselves, and joined to the rest when it is read."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from time import perf_counter
from typing import NamedTuple

import numpy as np

from .._saved import Saved
from ..fit.estimate import Estimate, Mode
from ..fit.filtering import Past, Stretch
from ..fit.footprint import peak_bytes
from ..fit.solver import Progress, Trace, run_alone
from ..fit.variational.collapsed import Collapsed
from ..network import Network
from ..network.data import with_present, with_relations
from ..network.joining import joined
from ..network.later import as_later
from ..network.links import Links
from ..network.relations import Relation
from ..network.times import TimeAxis
from ..runtime.memory import check_memory
from ..runtime.threads import quiet_blas
from .fitted import Fit
from .fitting import Run, fit_network, resources_for
from .options import OF_A_RUN, Options
from .setup import set_up

# With so few earlier snapshots for each later one, all are fitted again. That costs little more,
# and B and the prior still have much to learn.
_FEW_EARLIER = 4


class Part(NamedTuple):
    """Some snapshots, on the nodes that were known by then."""

    network: Network
    spans: list[Stretch]  # by mode
    compatibilities: list[np.ndarray]  # by relation


@dataclass
class Updated:
    first: Fit
    parts: list[Part]
    past: Past
    recent: Network  # the last two snapshots, with all attributes
    times: TimeAxis
    trace: Trace
    seconds: dict[str, float]

    @classmethod
    def of(cls, fit: Fit) -> Updated:
        spans = [Stretch(mode.q, mode.means) for mode in fit.solved.modes]
        part = Part(fit.network, spans, [term.compatibility for term in fit.terms])
        past, recent = Past.of(fit.solved), _recent(fit.network)
        return cls(fit, [part], past, recent, fit.network.time_axis, fit.trace, fit.seconds)

    @cached_property
    def whole(self) -> Fit:
        network, modes = joined([part.network for part in self.parts]), []
        for k, (mode, prior) in enumerate(zip(network.node_sets, self.past.priors, strict=True)):
            ends = np.cumsum([len(part.network.times) for part in self.parts])[:-1]
            spread = prior.marginal_covariance().mean(axis=0)
            spans = [
                part.spans[k].with_nodes(len(mode.nodes), mean, spread)
                for part, mean in zip(self.parts, np.split(prior.mean, ends), strict=True)
            ]
            modes.append(Mode(*Stretch.joined(spans, axis=0), prior))
        parameters = self.past.likelihood.saved()
        for layer, term in enumerate(self.past.likelihood.terms):
            B = np.concatenate([part.compatibilities[layer] for part in self.parts])
            if term.dynamics is None:
                B[:] = B[-1]
            parameters[f"{layer}.compatibility"] = B
        first = self.first
        density = set_up(
            first.options.settled(first.settled_values), network, modes[0].q.name
        ).density
        estimate = Estimate(modes, density.likelihood.restored(Saved(parameters)))
        return Fit(
            network,
            estimate,
            self.trace,
            first.options,
            self.seconds,
            first.remarks,
            choice=first.choice,
        )


def updated(
    options: Options,
    earlier: Fit | Updated,
    later: Network,
    callback: Callable[[Progress], object] | None,
) -> Fit | Updated:
    """The options are those of the earlier fit, none of them open."""
    began = perf_counter()
    before = earlier if isinstance(earlier, Updated) else Updated.of(earlier)
    as_given = before.first.options.but(**{name: options[name] for name in OF_A_RUN})
    first, times = replace(before.first, options=as_given), before.times
    later = as_later(later, before.recent, times)
    recent = _recent(joined([before.recent, later]))
    can_filter = first.is_tight and first.packing is None and not first.has_covariates
    is_short = len(times) <= _FEW_EARLIER * len(later.times)
    if is_short or not can_filter or _is_mostly_new(later, before.recent):
        return _refitted(options, earlier, later, callback, as_given)

    last = before.recent.at(times.values[-1:])
    needs_last = before.past.remembers_edges or later.bipartite  # or all would seem to pass through
    window = joined([last if needs_last else _emptied(last), later])
    resources = resources_for(options, window)
    with quiet_blas:
        with resources.phase("set-up"):
            on_window = set_up(options, window, first.solved.q.name)
            if on_window.packing is not None:
                return _refitted(options, earlier, later, callback, as_given)
            check_memory(peak_bytes(Collapsed(on_window.density, resources)))
            solver, state = before.past.begin(on_window.density, resources)
        run_alone(solver, state, *options.stopping(), callback)
        solver.learn(state, share=len(later.times) / (len(times) + len(later.times)))

    estimate = state.estimate
    spans = [Stretch.of(mode, slice(1, None)) for mode in estimate.modes]
    part = Part(later, spans, [term.compatibility[1:] for term in estimate.likelihood.terms])
    return replace(
        before,
        first=first,
        parts=[*before.parts, part],
        past=before.past.followed_by(estimate),
        recent=recent,
        times=times.followed_by(later.time_axis),
        trace=replace(state.trace, agreement=before.trace.agreement),
        seconds=resources.seconds | {"total": perf_counter() - began},
    )


def _is_mostly_new(later: Network, recent: Network) -> bool:
    """On a side of a two-mode network. Its nodes may then come to be held in slots."""
    pairs = zip(later.node_sets, recent.node_sets, strict=True)
    shares = (
        new.present[:, len(old.nodes) :].sum() / max(new.present.sum(), 1) for new, old in pairs
    )
    return later.bipartite and max(shares) > 0.5


def _recent(network: Network) -> Network:
    """Two snapshots tell an attribute that changes from one that does not."""
    return network.at(network.times[-2:])


def _emptied(snapshot: Network) -> Network:
    """With no one present, so that a pass costs nothing there."""
    nothing = Links.empty(snapshot.shape)
    bare = with_relations(snapshot, [Relation.of(nothing) for _ in snapshot.relations])
    return with_present(bare, np.zeros(nothing.shape, dtype=bool))


def _refitted(
    options: Options,
    earlier: Fit | Updated,
    later: Network,
    callback: Callable[[Progress], object] | None,
    as_given: Options,
) -> Fit:
    fit = earlier.whole if isinstance(earlier, Updated) else earlier
    run = Run(callback, warm_start=fit, checks_covariates=True)
    found = fit_network(options.but(n_init="auto"), joined([fit.network, later]), run)
    return replace(found, options=as_given, choice=fit.choice)
