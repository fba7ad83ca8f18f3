"""The sections on the roles, and on how they link in each relation."""

from html import escape
from string import Template

import numpy as np

from .. import plot
from ..errors import counted
from ..models.fitted import Fit
from ..models.sides import Side
from ..models.summary import memory_facts
from ..plot.panels import MOST_PANELS, Panels, busiest_layers
from .markup import grid, label, node_links, part, role_tags, side_heading, table
from .pictures import Pictures

_MOST_OPEN = 4  # relations whose details show without a click


def _rate(value: float) -> str:
    return f"{value:,.0f}" if value >= 99.5 else f"{value:.2g}"


def on_high_rates(fit: Fit) -> str:
    """For a reader who finds a number above one, between nodes that are linked or not."""
    if fit.law.counts or fit.compatibilities.max() <= 1:
        return ""
    return "A rate of 1 gives an edge 63% of the time, and one of 5 or more nearly always."


def _strongest(B: np.ndarray, tags: list[str]) -> list[str]:
    """For each row, the roles of the columns that it links to most."""
    cells = []
    for row in B:
        least = max(0.1 * row.max(), 0.01 * B.max())
        best = [k for k in np.argsort(-row)[:3] if row[k] >= least]
        links = (f'<span class="link">{tags[k]} ({_rate(row[k])})</span>' for k in best)
        cells.append(" ".join(links) or "hardly any")
    return cells


def _link_columns(fit: Fit, side: Side, layer: int, tags: list[str]) -> dict[str, list[str]]:
    B = fit.terms[layer].compatibility.mean(axis=0)
    if fit.network.bipartite:
        partners = tags[fit.sides[1 - side.position].roles]
        return {"Links with": _strongest(B.T if side.position else B, partners)}
    if fit.network.directed:
        return {"Sends to": _strongest(B, tags), "Receives from": _strongest(B.T, tags)}
    return {"Links with": _strongest(B, tags)}


def _by_column(columns: dict[str, list[str]]) -> str:
    return table(list(columns), list(zip(*columns.values(), strict=True)))


def role_table(
    fit: Fit, side: Side, names: list[str], leaders: np.ndarray, traits: list[list[str]]
) -> str:
    """With each role's links, unless they differ by relation."""
    tags = role_tags(names)
    columns = {
        "Role": tags[side.roles],
        "Share": [f"{size:.0%}" if size >= 0.095 else f"{size:.1%}" for size in side.role_sizes()],
    }
    heading = "Leading members" + (", and what members have in common" if any(traits) else "")
    columns[heading] = [
        f'{node_links(side, own)}<div class="quiet">{"; ".join(map(label, shared))}</div>'
        for own, shared in zip(leaders, traits, strict=True)
    ]
    if len(fit.terms) == 1:
        columns |= _link_columns(fit, side, 0, tags)
    return side_heading(side) + _by_column(columns)


def _recorded(fit: Fit, layer: int) -> str:
    observed = fit.network._ties[layer].observed
    if observed.all():
        return ""
    return f", recorded in {observed.sum():,} of the {len(observed):,} snapshots"


def _keenest(fit: Fit, layer: int) -> str:
    """The nodes whose propensities for this relation are highest."""
    if not fit.has_propensities:
        return ""
    ends = {0: "send", -1: "receive"} if fit.network.directed else {0: "have"}
    return "".join(
        f"<p>These {verb} the most, for their roles and activity: "
        f"{node_links(fit.sides[end], np.argsort(-fit.propensities(end)[layer])[:5].tolist())}.</p>"
        for end, verb in ends.items()
    )


def _relation(fit: Fit, layer: int, names: list[str], pictures: Pictures) -> str:
    name, tags = fit.layer_names[layer], role_tags(names)
    n_edges = len(fit.network._ties[layer].edges) // fit.network._n_listings
    tables = "".join(
        _by_column({"Role": tags[side.roles]} | _link_columns(fit, side, layer, tags))
        for side in fit.sides
    )
    graph = pictures.of(plot.role_graph, (5.6, 5), f"B in {name} as a graph", layer=name)
    memory = "".join(f"<p>{escape(fact)}.</p>" for fact in memory_facts(fit)[layer : layer + 1])
    facts = memory + _keenest(fit, layer)
    state = " open" if len(fit.terms) <= _MOST_OPEN else ""
    return (
        f"<details{state}><summary><b>{label(name)}</b>: {counted(n_edges, 'edge')}"
        f"{_recorded(fit, layer)}</summary>{grid(f'<div>{facts}{tables}</div>{graph}')}</details>"
    )


def links(fit: Fit, names: list[str], pictures: Pictures) -> str:
    """Pictures of B; or for several relations, a section that compares them."""
    heat_map = pictures.of(
        plot.compatibility, Panels.of(fit, None).size((5.6, 5)), "B as a heat map"
    )
    if len(fit.terms) == 1:
        return grid(heat_map + pictures.of(plot.role_graph, (5.6, 5), "B as a graph"))
    layers, some = busiest_layers(fit, MOST_PANELS), ""
    if len(layers) < len(fit.terms):
        some = (
            f" These are the {len(layers)} of {len(fit.terms):,} with the most edges; "
            "compatibility.csv has all."
        )
    return Template(part("relations.html")).substitute(
        unit=fit.law.meaning,
        some=some,
        on_high_rates=on_high_rates(fit),
        heat_maps=heat_map,
        each="\n".join(_relation(fit, layer, names, pictures) for layer in layers),
    )
