"""partial_fit: later snapshots are fitted by themselves, and joined to the rest when it is read."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from time import perf_counter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._saved import Saved
from ..inference.estimate import Estimate
from ..inference.filtering import Past, Span
from ..inference.footprint import peak_bytes
from ..inference.mode import Mode
from ..inference.search.runs import Progress, run_alone
from ..inference.solvers import Collapsed, Trace
from ..network import Network
from ..network.data import with_present, with_relations
from ..network.joining import joined
from ..network.later import as_later
from ..network.links import Links
from ..network.relations import Relation
from ..network.times import TimeAxis
from ..runtime.memory import check_memory
from ..runtime.resources import Resources
from ..runtime.threads import quiet_blas
from .choice import OF_A_RUN
from .fitted import Fit
from .fitting import resources_for, run_fit, stopping

if TYPE_CHECKING:
    from .base import Blockmodel

# With so few earlier snapshots for each later one, all are fitted again. That costs little more,
# and B and the prior still have much to learn.
_FEW_EARLIER = 4


class Part(NamedTuple):
    """Some snapshots, on the nodes that were known by then."""

    network: Network
    spans: list[Span]  # by mode
    compatibilities: list[np.ndarray]  # by relation


@dataclass
class Updated:
    model: Blockmodel  # with the options of the fit, none of them open
    first: Fit
    parts: list[Part]
    past: Past
    recent: Network  # the last two snapshots, with all attributes
    times: TimeAxis
    trace: Trace
    seconds: dict[str, float]

    @classmethod
    def of(cls, model: Blockmodel, fit: Fit) -> Updated:
        spans = [Span(mode.q, mode.means) for mode in fit.solved.modes]
        part = Part(fit.network, spans, [term.compatibility for term in fit.terms])
        past, recent = Past.of(fit.solved), _recent(fit.network)
        return cls(model, fit, [part], past, recent, fit.network.time_axis, fit.trace, fit.seconds)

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
            modes.append(Mode(*Span.joined(spans, axis=0), prior))
        parameters = self.past.likelihood.saved()
        for layer, term in enumerate(self.past.likelihood.terms):
            B = np.concatenate([part.compatibilities[layer] for part in self.parts])
            if term.dynamics is None:
                B[:] = B[-1]
            parameters[f"{layer}.compatibility"] = B
        solver = self.model._setup(network, Resources(1), modes[0].q.name).solver
        estimate = Estimate(modes, solver.likelihood.restored(Saved(parameters)))
        first = self.first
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
    model: Blockmodel,
    earlier: Fit | Updated,
    later: Network,
    callback: Callable[[Progress], object] | None,
) -> Fit | Updated:
    """`model` has the options of the earlier fit, none of them open."""
    began = perf_counter()
    before = earlier if isinstance(earlier, Updated) else Updated.of(model, earlier)
    options = before.first.options | {name: getattr(model, name) for name in OF_A_RUN}
    first, times = replace(before.first, options=options), before.times
    later = as_later(later, before.recent, times)
    recent = _recent(joined([before.recent, later]))
    can_filter = first.collapsed and first.packing is None and not first.has_covariates
    is_short = len(times) <= _FEW_EARLIER * len(later.times)
    if is_short or not can_filter or _is_mostly_new(later, before.recent):
        return _refitted(model, earlier, later, callback, options)

    last = before.recent.at(times.values[-1:])
    needs_last = before.past.remembers_edges or later.bipartite  # or all would seem to pass through
    window = joined([last if needs_last else _emptied(last), later])
    resources = resources_for(model, window)
    with quiet_blas:
        with resources.phase("set-up"):
            on_window = model._setup(window, resources, first.solved.q.name)
            if on_window.packing is not None:
                return _refitted(model, earlier, later, callback, options)
            assert isinstance(on_window.solver, Collapsed)
            check_memory(peak_bytes(on_window.solver))
            solver, state = before.past.begin(on_window.solver)
        run_alone(solver, state, *stopping(model, solver), callback)
        solver.learn(state, share=len(later.times) / (len(times) + len(later.times)))

    estimate = state.estimate
    spans = [Span.of(mode, slice(1, None)) for mode in estimate.modes]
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
    model: Blockmodel,
    earlier: Fit | Updated,
    later: Network,
    callback: Callable[[Progress], object] | None,
    options: dict[str, Any],
) -> Fit:
    fit = earlier.whole if isinstance(earlier, Updated) else earlier
    warm = model._with({"_fit": fit, "n_init": "auto"})
    found = run_fit(warm, joined([fit.network, later]), callback, warm, None, is_checked=False)
    return replace(found, options=options, choice=fit.choice)
