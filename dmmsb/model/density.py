"""The joint density of the edges and the nodes' states, given the parameters:

    log p(edges, γ) = Σ over modes of log prior(γ) + Σ over relations of log likelihood(edges | γ).

Every algorithm takes one. Before a fit it has the data and the form of the model, and no priors.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from .._native import diagonal
from .._native.edges import EdgeSums, edge_terms
from .._native.gaussians import DESIGNS
from .._saved import Arrays, Saved, within
from ..network.graph import Graph
from ..runtime.threads import Resources
from .edge_terms import OCTET
from .likelihood import Likelihood
from .passes import EdgeKernel, PassSums, sum_over_pairs
from .prior import DirichletPrior, Prior, RoleEffects, Transition
from .slots import Slots
from .states import Layout, Means, part_of_mode, saved_by_mode
from .term import Term

_STEP = 1e-3  # of a central difference, as a share of the parameter


@dataclass(frozen=True)
class Population:
    """One mode's nodes: what their states are, and the form of their prior."""

    graph: Graph  # of this mode alone
    layout: Layout
    transition: Transition
    persistence: float | None = 0.0  # ρ, or None if it is learned
    role_effects: RoleEffects | None = None  # their design; each prior has a W of its own
    prior_type: type[Prior | DirichletPrior] = Prior
    passes: bool = False  # whether its nodes are slots, whose holders change at every snapshot


@dataclass(frozen=True)
class Density:
    """Lists are by mode. States are (T, N, d), as each mode's layout says."""

    populations: Sequence[Population]
    likelihood: Likelihood
    priors: Sequence[Prior | DirichletPrior] = ()
    # The likelihood with its snapshots several times over, by that number.
    _repeated: dict[int, Likelihood] = field(default_factory=dict, init=False)

    @property
    def layouts(self) -> list[Layout]:
        return [one.layout for one in self.populations]

    def __call__(
        self, states: Sequence[np.ndarray], n_threads: int = 1
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """For several draws of all states at once, each mode's (draws, T, N, d): the log density
        of each draw, and its gradient in the states."""
        n = len(states[0])
        if n not in self._repeated:
            self._repeated[n] = self.likelihood.repeated(n)
        end_to_end = [own.reshape(n * own.shape[1], *own.shape[2:]) for own in states]
        by_snapshot, of_edges = log_likelihood(
            self._repeated[n], end_to_end, self.layouts, n_threads
        )
        value, gradients = by_snapshot.reshape(n, -1).sum(axis=1), []
        for prior, own, of_edge in zip(self.priors, states, of_edges, strict=True):
            log_prior, gradient = prior.log_density(own)
            value += log_prior
            gradients.append(gradient + of_edge.reshape(own.shape))
        return value, gradients

    def parameter_gradient(self, states: Sequence[np.ndarray], n_threads: int = 1) -> Arrays:
        """At one draw of the states, under the names and in the shapes that `saved` gives.

        Each entry counts as free, so a step must itself keep Σ and an undirected B symmetric, and
        a constant B constant. A number of the urn's, or a dispersion, at its bound is left out.
        """
        by_mode = zip(self.priors, states, strict=True)
        found = saved_by_mode(
            [within("prior", prior.parameter_gradient(own)) for prior, own in by_mode]
        )
        by_term, _ = _pass_at(self.likelihood, states, self.layouts, n_threads)
        for position, (term, sums) in enumerate(zip(self.likelihood.terms, by_term, strict=True)):
            slopes = _term_gradient(term, sums) | self._slopes_of_law(term, states, n_threads)
            found |= within(f"terms.{position}", slopes)
        return found

    def _slopes_of_law(self, term: Term, states: Sequence[np.ndarray], n_threads: int) -> Arrays:
        """The kernels have no sums for the slopes of the urn's few numbers and the dispersion. So
        those are central differences."""

        def height(moved: Term) -> float:
            alone = self.likelihood.with_terms([moved])
            return float(log_likelihood(alone, states, self.layouts, n_threads)[0].sum())

        found: Arrays = {}
        for name, value in term.memory.urn._asdict().items():
            if step := _STEP * value * (1 if name == "bond_variance" else 1 - value):
                urns = (term.memory.urn._replace(**{name: value + way * step}) for way in (1, -1))
                up, down = (replace(term, memory=replace(term.memory, urn=one)) for one in urns)
                found[name] = np.array((height(up) - height(down)) / (2 * step))
        for name, value in term.law.saved().items():
            if step := _STEP * value:
                moved = (Saved(term.law.saved() | {name: value + way * step}) for way in (1, -1))
                up, down = (replace(term, law=term.law.restored(one)) for one in moved)
                found[name] = np.array((height(up) - height(down)) / (2 * step))
        return found

    def saved(self) -> Arrays:
        """The parameters."""
        of_priors = saved_by_mode([within("prior", prior.saved()) for prior in self.priors])
        return of_priors | within("terms", self.likelihood.saved())

    def restored(self, saved: Saved) -> Density:
        """The same data and form, with the parameters that were saved."""
        priors = [
            one.prior_type.restored(
                part_of_mode(saved, k).part("prior"),
                one.graph.clock.steps,
                one.layout,
                one.role_effects,
            )
            for k, one in enumerate(self.populations)
        ]
        return Density(self.populations, self.likelihood.restored(saved.part("terms")), priors)


def log_likelihood(
    likelihood: Likelihood, states: Sequence[np.ndarray], layouts: Sequence[Layout], n_threads: int
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Of each snapshot (T,), and its gradient in each mode's states."""
    first, *others = likelihood.terms
    constant = sum(term.constant for term in likelihood.terms)
    has_factors = first.memory.urn.acts or first.graph.clock.has_levels
    if not (others or first.graph.is_two_mode or has_factors):
        found = first.law.exact(first.graph, first.compatibility, states[0], layouts[0], n_threads)
        if found is not None:
            return found[0] + constant, [found[1]]
    by_term, gradients = _pass_at(likelihood, states, layouts, n_threads)
    return np.sum([sums.log_likelihood for sums in by_term], axis=0) + constant, gradients


def _pass_at(
    likelihood: Likelihood, states: Sequence[np.ndarray], layouts: Sequence[Layout], n_threads: int
) -> tuple[list[PassSums], list[np.ndarray]]:
    """With the gradient in each mode's states. It takes none of a fit's short cuts."""
    means, totals, kernels, gradients = [], [], [], []
    for own, layout, graph in zip(states, layouts, likelihood.graph.by_mode, strict=True):
        means.append(Means.at(own, layout, n_threads))
        totals.append(means[-1].totals(graph.present))
        gradients.append(np.zeros(own.shape))
        kernels.append(_kernel_at(own, layout, gradients[-1], n_threads))
    terms = [
        term if (law := term.law.unabridged()) is term.law else replace(term, law=law)
        for term in likelihood.terms
    ]
    return sum_over_pairs(terms, means, totals, kernels, Resources(n_threads)), gradients


def _kernel_at(
    states: np.ndarray, layout: Layout, gradient: np.ndarray, n_threads: int
) -> EdgeKernel:
    """The kernels integrate over Gaussians. One without spread has every point at its mean."""
    T, N, d = states.shape
    kernel: Callable[..., list[EdgeSums]]
    points: np.ndarray
    if layout.independent:
        spread, points = np.zeros((T, N, d)), np.zeros((DESIGNS, 1, d, OCTET), np.float32)
        kernel = partial(diagonal.edge_terms, sd=spread, designs=points)
    else:
        spread, points = np.zeros((T, N, d * (d + 1) // 2)), np.zeros((DESIGNS, d, OCTET))
        kernel = partial(edge_terms, factor=spread, designs=points)
    return lambda terms, ends: kernel(
        terms=terms,
        ends=ends,
        mean=states,
        gradient=gradient,
        precision=np.zeros(spread.shape),
        precision_weight=1.0,
        skew_discount=0.0,
        nodes=None,
        n_threads=n_threads,
    )


def _term_gradient(term: Term, sums: PassSums) -> Arrays:
    """Each of these multiplies a pair's value, so its slope is the events less those expected."""
    found = {"compatibility": sums.events / term.compatibility - sums.exposure}
    if term.effects is not None and sums.by_pair is not None:
        events, exposure = sums.by_pair
        observed = term.effects.design.of_edges[0] @ events
        found["coefficients"] = term.graph.share * (observed - exposure.by_column)
    if term.propensities and term.propensities.variance and sums.by_node:
        surplus = sums.by_node.events - sums.by_node.expected
        found["propensities"] = surplus / term.propensities.factors
    return found


def in_slots(whole: Density, slots: Slots) -> Density:
    """The same model between slots, of a density that has no parameters yet."""
    terms, populations = [_term_in_slots(term, slots) for term in whole.likelihood.terms], []
    likelihood = Likelihood(terms, whole.likelihood.merged and slots.graph)
    for mode, one in enumerate(whole.populations):
        graph, passes = likelihood.graph.by_mode[mode], slots.passing[mode]
        effects = _effects_in_slots(one.role_effects, slots, mode) if passes else one.role_effects
        populations.append(replace(one, graph=graph, role_effects=effects, passes=passes))
    return Density(populations, likelihood)


def _term_in_slots(term: Term, slots: Slots) -> Term:
    """Of a term that is still unfitted, and whose ties have no memory."""
    columns = [] if term.effects is None else term.effects.design.columns
    return Term.unfitted(
        slots.of(term.graph),
        term.law,
        term.compatibility.shape[1:],
        changing=term.dynamics is not None,
        covariates=[column.in_slots(slots) for column in columns],
    )


def _effects_in_slots(effects: RoleEffects | None, slots: Slots, mode: int) -> RoleEffects | None:
    if effects is None:
        return None
    values = slots.gathered(effects.design.values, mode)
    values *= slots.graph.by_mode[mode].present[..., None]
    return replace(effects, design=effects.design._replace(values=values))
