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
from ..network.data import taken, with_present, with_relations
from ..network.joining import joined
from ..network.later import as_later
from ..network.links import Links
from ..network.pooling import Pooling
from ..network.relations import Relation
from ..network.spans import Spans
from ..network.times import TimeAxis
from ..predict.history import RECENT
from ..runtime.memory import check_memory
from ..runtime.threads import quiet_blas
from .fitted import Fit
from .fitting import Run, fit_network, resources_for
from .options import OF_A_RUN, Options
from .setup import set_up
from .spanning import own_bounds

# With so few earlier snapshots for each later one, all are fitted again. That costs little more,
# and B and the prior still have much to learn.
_FEW_EARLIER = 4


class Part(NamedTuple):
    """Some snapshots, on the nodes that were known by then."""

    network: Network
    firsts: np.ndarray  # where its spans begin. Earlier snapshots join the span of the part before.
    states: list[Stretch]  # by mode
    compatibilities: list[np.ndarray]  # by relation

    def latest(self, n_spans: int) -> Part:
        if n_spans >= len(self.firsts):
            return self
        first, chosen = self.firsts[-n_spans], slice(-n_spans, None)
        network = taken(self.network, np.arange(first, len(self.network.times)))
        states = [Stretch.of(one, chosen) for one in self.states]
        return Part(
            network, self.firsts[chosen] - first, states, [B[chosen] for B in self.compatibilities]
        )


@dataclass
class Updated:
    first: Fit
    parts: list[Part]
    past: Past
    recent: Network  # the last two snapshots, which show whether an attribute changes
    last: Network  # that of the last state
    idle: float  # units of time from that to the last snapshot
    times: TimeAxis
    trace: Trace
    seconds: dict[str, float]

    @classmethod
    def of(cls, fit: Fit) -> Updated:
        states = [Stretch(mode.q, mode.means) for mode in fit.solved.modes]
        part = Part(
            fit.network, fit.spans.bounds[:-1], states, [term.compatibility for term in fit.terms]
        )
        return cls(
            first=fit,
            parts=[part],
            past=Past.of(fit.solved),
            recent=_last(fit.network, 2),
            last=_last(fit.by_span, 1),
            idle=fit.spans.units_ahead(0),
            times=fit.network.time_axis,
            trace=fit.trace,
            seconds=fit.seconds,
        )

    @cached_property
    def whole(self) -> Fit:
        return self._joined(self.parts)

    @cached_property
    def ending(self) -> Fit:
        """The spans that a forecast reads."""
        parts, n_wanted = [], RECENT
        if len(self.past.priors[0].mean) <= n_wanted:
            return self.whole
        for part in reversed(self.parts):
            parts.append(part.latest(n_wanted))
            if (n_wanted := n_wanted - len(part.firsts)) <= 0:
                break
        return self._joined(parts[::-1])

    def _joined(self, parts: list[Part]) -> Fit:
        """Of all parts, or of the last ones."""
        network, modes = joined([part.network for part in parts]), []
        sizes = np.cumsum([len(part.firsts) for part in parts])
        priors = [prior.since(len(prior.mean) - sizes[-1]) for prior in self.past.priors]
        for k, (mode, prior) in enumerate(zip(network.node_sets, priors, strict=True)):
            spread = self.past.priors[k].marginal_covariance().mean(axis=0)
            stretches = [
                part.states[k].with_nodes(len(mode.nodes), mean, spread)
                for part, mean in zip(parts, np.split(prior.mean, sizes[:-1]), strict=True)
                if len(mean)
            ]
            modes.append(Mode(*Stretch.joined(stretches, axis=0), prior))
        parameters = self.past.likelihood.saved()
        for layer, term in enumerate(self.past.likelihood.terms):
            B = np.concatenate([part.compatibilities[layer] for part in parts])
            if term.dynamics is None:
                B[:] = B[-1]
            parameters[f"{layer}.compatibility"] = B

        first, starts = self.first, np.cumsum([0, *(len(part.network.times) for part in parts)])
        firsts = [part.firsts + start for part, start in zip(parts, starts, strict=False)]
        bounds, centres = np.hstack([*firsts, starts[-1]]), priors[0].steps.cumsum() - 1
        spans = replace(first.spans, bounds=bounds, centres=centres, end=centres[-1] + self.idle)
        pooling = Pooling(network, spans, first.pooling.units)
        options = first.options.settled(first.settled_values)
        density = set_up(options, pooling, modes[0].q.name).density
        estimate = Estimate(modes, density.likelihood.restored(Saved(parameters)))
        return Fit(
            pooling,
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
    recent = _last(joined([before.recent, later]), 2)
    can_filter = first.is_tight and first.packing is None and not first.has_covariates
    can_filter &= isinstance(options["n_spans"], str) and not first.pooling.is_shared
    is_short = len(before.past.priors[0].mean) <= _FEW_EARLIER * np.count_nonzero(later.n_edges)
    if is_short or not can_filter or _is_mostly_new(later, before.recent):
        return _refitted(options, earlier, later, callback, as_given)

    window = joined([before.last, later])
    spans = Spans.between(own_bounds(options, window), window, like=first.spans)
    last = _last(Pooling(window, spans).by_span, 1)
    after = replace(
        before,
        first=first,
        recent=recent,
        last=last,
        idle=spans.units_ahead(0),
        times=times.followed_by(later.time_axis),
    )
    if len(spans) == 1:  # nothing was observed
        nothing = Part(
            later, spans.bounds[:0], [], [B[:0] for B in before.parts[-1].compatibilities]
        )
        return replace(after, parts=[*before.parts, nothing])

    # In a two-mode network, all would otherwise seem to pass through.
    if not (before.past.remembers_edges or later.bipartite or later.time_axis.shortfall()):
        window = joined([_emptied(before.last), later])
    pooling = Pooling(window, spans, first.pooling.units)
    resources = resources_for(options, pooling)
    with quiet_blas:
        with resources.phase("set-up"):
            on_window = set_up(options, pooling, first.solved.q.name)
            if on_window.packing is not None:
                return _refitted(options, earlier, later, callback, as_given)
            check_memory(peak_bytes(Collapsed(on_window.density, resources)))
            solver, state = before.past.begin(on_window.density, resources)
        run_alone(solver, state, *options.stopping(), callback)
        solver.learn(state, share=len(later.times) / (len(times) + len(later.times)))

    estimate = state.estimate
    states = [Stretch.of(mode, slice(1, None)) for mode in estimate.modes]
    part = Part(
        later,
        spans.bounds[1:-1] - 1,
        states,
        [term.compatibility[1:] for term in estimate.likelihood.terms],
    )
    return replace(
        after,
        parts=[*before.parts, part],
        past=before.past.followed_by(estimate),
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


def _last(network: Network, n_snapshots: int) -> Network:
    return taken(network, np.arange(len(network.times))[-n_snapshots:])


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
