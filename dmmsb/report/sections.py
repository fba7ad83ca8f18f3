"""What each section of the page shows. The templates beside this file lay it out."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .. import analysis, plot
from ..analysis.hidden_pairs import MOST_EDGES, HiddenPairs, hidden_pairs
from ..errors import InputError
from ..fit.sampler.draws import Draws
from ..models.blockmodels import Blockmodel
from ..models.coefficients import Coefficient, clearest, coefficients_of, role_terms
from ..models.estimator import fit_of
from ..models.fitted import Fit
from ..models.posterior import Posterior
from ..models.sides import Side
from ..models.summary import leading_members, memory_facts
from ..models.uncertainty import draws_for_bands
from ..plot.covariates import by_term
from ..plot.panels import MOST_PANELS, Panels, busiest_layers
from ..plot.roles import columns_of
from .descriptions import Description
from .explorer import opening_span
from .pictures import LEVEL, Picture, Pictures

_LEADERS, _SHIFTS, _COEFFICIENTS, _CURVES, _LINKS = 5, 15, 200, 6, 30

# By heading, and then for each role: its partners, among the roles of all sides, with their rates.
LinkColumns = dict[str, list[list[tuple[int, float]]]]


class SideSection(NamedTuple):
    side: Side
    leaders: np.ndarray  # (K, 5): nodes by position
    traits: list[list[str]]  # by role
    links: LinkColumns  # none if they differ by relation
    shifts: list[Any]  # rows of `role_shifts`, with nodes by position
    over_time: list[Picture]

    def named_nodes(self) -> np.ndarray:
        return np.append(np.array([shift.node for shift in self.shifts], int), self.leaders.T)


class RelationSection(NamedTuple):
    name: Any
    n_edges: int
    observed: np.ndarray  # (T,)
    memory: list[str]
    keenest: list[tuple[str, Side, list[int]]]  # a verb, and the nodes of highest propensity
    links: list[LinkColumns]  # by side
    graph: Picture


class CovariateSection(NamedTuple):
    shown: list[Coefficient]
    n_in_all: int
    pictures: list[Picture]


class PredictionSection(NamedTuple):
    hidden: HiddenPairs | None
    verdict: str  # or why there is no test


def of_side(
    model: Blockmodel, side: Side, described: list[Description], pictures: Pictures
) -> SideSection:
    fit = fit_of(model)
    return SideSection(
        side,
        leaders=leading_members(side, _LEADERS),
        traits=[one.traits for one in described],
        links=strongest_links(fit, side, 0) if len(fit.terms) == 1 else {},
        shifts=_shifts(model, side) if pictures.level else [],
        over_time=_over_time(side, pictures),
    )


def strongest_links(fit: Fit, side: Side, layer: int) -> LinkColumns:
    B = fit.compatibilities[layer].mean(axis=0)
    first_partner = fit.sides[-1 - side.position].roles.start
    if fit.network.directed and not fit.network.bipartite:
        matrices = {"Sends to": B, "Receives from": B.T}
    else:
        matrices = {"Links with": B.T if side.position else B}

    def partners(row: np.ndarray) -> list[tuple[int, float]]:
        least = max(0.1 * row.max(), 0.01 * B.max())
        return [(first_partner + k, row[k]) for k in np.argsort(-row)[:3] if row[k] >= least]

    return {heading: list(map(partners, rows)) for heading, rows in matrices.items()}


def _shifts(model: Blockmodel, side: Side) -> list[Any]:
    if len(side.node_set.times) < 2 or side.passes:
        return []
    found = analysis.role_shifts(model, _SHIFTS, side=side.name)
    found = found[: max(int((found["margin"] > 0).sum()), 5)]
    return list(found.assign(node=side.node_set.labels.find(found["node"].to_numpy())).itertuples())


def _over_time(side: Side, pictures: Pictures) -> list[Picture]:
    found, n_rows = [], -(-min(len(side.node_set.nodes), 48) // 6)
    if len(side.node_set.times) > 1:
        found.append(
            pictures.of_side(
                side,
                plot.role_sizes,
                (10, 3.8),
                "Each role's share over time",
                level=pictures.level,
            )
        )
        if not side.passes:
            found.append(pictures.of_side(side, plot.flows, (10, 4.2), "Flows between roles"))
    size = 10, 1.2 + 0.75 * n_rows
    return [*found, pictures.of_side(side, plot.stacked, size, "Each node's roles")]


def by_role(fit: Fit, pictures: Pictures) -> list[Picture]:
    time = None if fit.options.is_static else fit.by_span.times[opening_span(fit)]
    found = [
        pictures.of_side(
            side, plot.tetrahedron, (5.6, 5.2), "Each node between the roles", time=time
        )
        for side in fit.sides
        if side.n_roles > 1
    ]
    size = Panels.of(fit, None).size((5.6, 5.2))
    return [*found, pictures.of(plot.adjacency, size, "Edges, sorted by role", time=time)]


def of_links(fit: Fit, pictures: Pictures) -> list[Picture]:
    """Several relations have their graphs in their own sections."""
    size = Panels.of(fit, None).size((5.6, 5))
    heat_map = pictures.of(plot.compatibility, size, "B as a heat map")
    if len(fit.terms) > 1:
        return [heat_map]
    return [heat_map, pictures.of(plot.role_graph, (5.6, 5), "B as a graph")]


def changing_links(fit: Fit, pictures: Pictures) -> list[Picture]:
    layers = busiest_layers(fit, _CURVES) if fit.compatibility_changes else []
    draw, text = plot.compatibility_over_time, "B over time"
    names = [fit.layer_names[layer] for layer in layers]
    return [pictures.of(draw, (10, 3.8), text, level=pictures.level, layer=name) for name in names]


def parameters(fit: Fit, draws: Draws) -> list[Any]:
    """Rows of the posterior's summary. Coefficients and a changing B are shown elsewhere, and of a
    large B only the highest entries are here."""
    table = Posterior(fit, draws).summary(LEVEL)
    links = table[table["parameter"] == "compatibility"]
    highest = links.nlargest(0 if fit.compatibility_changes else _LINKS, "estimate").index
    is_shown = table["parameter"].isin(["persistence", "bonds", "role_size"])
    table, names = table[is_shown | table.index.isin(highest)], columns_of(fit)
    # A role's name may have spaces, so a link's cannot be split at those.
    of_links = {" ".join(own): own for own in product(names, ("to", "and"), names)}
    words = [of_links.get(name, (name,)) for name in table["name"]]
    return list(table.assign(words=words).itertuples())


def relations(fit: Fit, pictures: Pictures) -> list[RelationSection]:
    """None, if there is only one."""
    layers = busiest_layers(fit, MOST_PANELS) if len(fit.terms) > 1 else []
    return [_relation(fit, layer, pictures) for layer in layers]


def _relation(fit: Fit, layer: int, pictures: Pictures) -> RelationSection:
    name, ties = fit.layer_names[layer], fit.network.relations[layer]
    ends = {0: "send", -1: "receive"} if fit.network.directed else {0: "have"}
    return RelationSection(
        name,
        n_edges=len(ties.edges) // fit.network.n_listings,
        observed=ties.observed,
        memory=memory_facts(fit, layer),
        keenest=[
            (verb, fit.sides[end], np.argsort(-fit.propensities(end)[layer])[:_LEADERS].tolist())
            for end, verb in ends.items()
            if fit.has_propensities
        ],
        links=[strongest_links(fit, side, layer) for side in fit.sides],
        graph=pictures.of(plot.role_graph, (5.6, 5), f"B in {name} as a graph", layer=name),
    )


def covariates(model: Blockmodel, pictures: Pictures) -> CovariateSection | None:
    fit = fit_of(model)
    if not fit.has_covariates:
        return None
    every = coefficients_of(fit, draws_for_bands(model, pictures.level))
    size = 8.5, 1.4 + 0.22 * min(len(every), 40)
    found = [pictures.of(plot.coefficients, size, "The coefficients", level=pictures.level)]
    found += [
        pictures.of_side(
            side,
            plot.attribute_effect,
            (5.6, 3.6),
            f"Roles by {term}",
            attribute=term,
            level=pictures.level,
        )
        for side in fit.sides
        for term in role_terms(fit, side)[:_CURVES]
    ]
    return CovariateSection(by_term(clearest(every, _COEFFICIENTS)), len(every), found)


def predictions(model: Blockmodel) -> PredictionSection:
    try:
        hidden = hidden_pairs(model)
    except InputError as error:  # as when a covariate is constant in the last snapshots
        cause = str(error).partition(";")[0]
        return PredictionSection(None, f"This could not be tested: {cause}.")
    if hidden is not None:
        return PredictionSection(hidden, _verdict(hidden))
    if model.network_.n_edges[-1] > MOST_EDGES:
        why = "would take as long as the fit; dmmsb select does it"
    else:
        why = "needs more pairs"
    return PredictionSection(None, f"A test on hidden pairs {why}.")


def _verdict(hidden: HiddenPairs) -> str:
    own, *baselines = hidden.rankings.values()
    leads = [ours > max(theirs) for ours, *theirs in zip(own, *baselines, strict=True)]
    if all(leads):
        return "The model ranks them better than any baseline."
    if any(leads):
        return "The model is ahead on one score, and a baseline on the other."
    return "A baseline ranks them at least as well as the model."


def of_choice(fit: Fit, pictures: Pictures) -> list[Picture]:
    if fit.choice is None:
        return []
    return [pictures.plain(plot.selection, (5.6, 3.6), "The score of each number of roles")]
