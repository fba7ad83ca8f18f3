"""First guesses at a likelihood's parameters, from the edges between some roles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._native.neighbours import neighbour_sums
from ..model.density import Density
from ..model.likelihood import Likelihood
from ..model.matrices import outer, symmetric
from ..model.pair_columns import factors_of
from ..model.term import Term
from ..network.graph import Graph
from .steps.factors import effects_with_one_role

_MOST_RELEVANCE = 5.0  # an edge counts for at most so many typical ones in the search
# How far a node's logit for its cluster starts above the others, and the share that those may hold.
_LEAD, _MOST_FOR_OTHERS = 3.0, 0.2


class Blocks(NamedTuple):
    """Each is (T, K, K), with nodes shared out by their memberships."""

    edges: np.ndarray
    pairs: np.ndarray


def partner_sums(graph: Graph, side: int, values: np.ndarray, n_threads: int) -> np.ndarray:
    """For each node at one end of the softened edges, the sum of its partners' values.

    Side 0 gives the senders their receivers' values. In a two-mode network each array has only
    its own mode's nodes.
    """
    modes, everyone = graph.modes, np.ones(graph.present.shape)
    if graph.is_two_mode:
        of_partners, values = values, np.zeros((*graph.present.shape, values.shape[2]))
        values[:, modes[1 - side]] = of_partners
    sums = neighbour_sums([graph.softened.edges[side]], values, everyone, n_threads)
    return sums[:, modes[side]] if graph.is_two_mode else sums


def count_blocks(graph: Graph, memberships: Sequence[np.ndarray], n_threads: int) -> Blocks:
    """`memberships` are by mode."""
    shares = [
        own if mode.present.all() else own * mode.present[..., None]
        for own, mode in zip(memberships, graph.by_mode, strict=True)
    ]
    edges = shares[0].mT @ partner_sums(graph, 0, shares[-1], n_threads)
    sizes = [np.ones(own.shape[1]) @ own for own in shares]
    selves = 0 if graph.is_two_mode else shares[0].mT @ shares[0]
    return Blocks(edges, np.maximum(outer(sizes[0], sizes[-1]) - selves, 0))


def block_densities(blocks: np.ndarray) -> np.ndarray:
    """From edges and pairs, (2, K, K), with half an edge added to each block."""
    edges, pairs = blocks
    pairs_an_edge = (pairs.sum() + 1) / (edges.sum() + 1e-9)
    return (edges + 0.5) / (pairs + 0.5 * pairs_an_edge)


def with_first_effects(density: Density, n_threads: int) -> Density:
    """Ready for its starts."""
    by_degree = density.layouts[0].n_activities > 0
    terms = (_with_first_effects(term, by_degree, n_threads) for term in density.likelihood.terms)
    return replace(density, likelihood=density.likelihood.with_terms(terms))


def fitted_to(
    likelihood: Likelihood, memberships: Sequence[np.ndarray], n_threads: int
) -> Likelihood:
    return likelihood.with_terms(
        _fitted_to(one, memberships, n_threads) for one in likelihood.terms
    )


def at_random(likelihood: Likelihood, rng: np.random.Generator) -> Likelihood:
    return likelihood.with_terms(_at_random(term, rng) for term in likelihood.terms)


def degree_ratios(likelihood: Likelihood, memberships: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Each node's degree over what its memberships alone would give it, by side."""
    by_term = [_degrees(term, memberships) for term in likelihood.terms]
    by_side = (np.sum(own, axis=0) for own in zip(*by_term, strict=True))
    return [(observed + 1) / (expected + 1) for observed, expected in by_side]


def _with_first_effects(term: Term, by_degree: bool, n_threads: int) -> Term:
    """With a first β. An edge that it explains says less of roles, and the search weighs it
    less, or else starts would find the offices that `same(office)` is there to explain."""
    if term.effects is None or not len(term.graph.outgoing):
        return term
    effects = effects_with_one_role(term.effects, by_degree, n_threads)
    logs = effects.coefficients @ effects.design.of_edges[0]
    relevance = np.minimum(factors_of(logs.mean() - logs), _MOST_RELEVANCE)
    graph = term.graph.with_relevance(relevance)
    return replace(term, graph=graph, effects=effects)


def _fitted_to(term: Term, memberships: Sequence[np.ndarray], n_threads: int) -> Term:
    """With B at the densities between these roles."""
    graph = term.graph
    edges, pairs = count_blocks(graph, memberships, n_threads)
    scale = graph.density * pairs.sum() / (edges.sum() or 1)  # for counts, and unobserved pairs
    densities = (scale * edges.sum(axis=0) + graph.density) / (pairs.sum(axis=0) + 1)
    return term.with_compatibility(densities if graph.directed else symmetric(densities))


def _at_random(term: Term, rng: np.random.Generator) -> Term:
    """With the paper's uniform B, scaled to the density of the network."""
    B = rng.random(term.compatibility.shape[1:]) * min(1, 2 * term.graph.density)
    return term.with_compatibility(B if term.graph.directed else np.triu(B) + np.triu(B, 1).T)


def _degrees(term: Term, memberships: Sequence[np.ndarray]) -> list[tuple[np.ndarray, np.ndarray]]:
    """By side: each node's degree, and what its memberships alone would give it."""
    graph, found = term.graph, []
    for side, links in enumerate(graph.edges):
        own, other = (0, -1) if side == 0 else (-1, 0)
        sizes = np.einsum("tn,tnk->tk", graph.by_mode[other].present, memberships[other])
        B = term.compatibility.mT if side else term.compatibility
        expected = (memberships[own] @ (B @ sizes[..., None]))[..., 0] * graph.clock.levels[:, None]
        found.append((links.strengths()[:, graph.modes[own]], expected))
    return found


def off_the_corners(memberships: np.ndarray) -> np.ndarray:
    floor = min(1 / np.expm1(_LEAD), _MOST_FOR_OTHERS / memberships.shape[2])
    return (memberships + floor) / (1 + floor * memberships.shape[2])


def relabelled(memberships: Sequence[np.ndarray], orders: Sequence[np.ndarray]) -> list[np.ndarray]:
    """By mode."""
    return [
        np.ascontiguousarray(np.take_along_axis(own, order[:, None], axis=2))
        for own, order in zip(memberships, orders, strict=True)
    ]
