"""How roles link to each other."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.patches import Circle, FancyArrowPatch

from ..models.base import Blockmodel, fit_of
from ..models.fitted import Fit
from . import style

_MOST_WRITTEN, _MOST_PIXELS = 10, 300


def _matrix(fit: Fit, time: Any) -> tuple[np.ndarray, list[str]]:
    B = fit.compatibility
    if time is not None:
        t, notes = style.snapshot(fit, time)
        return B[t], notes
    return B.mean(axis=0), ["averaged over time"] if fit.compatibility_changes else []


def _number(value: float) -> str:
    return (
        f"{value:.2g}"
        if 1e-3 <= value < 100
        else f"{value:,.0f}"
        if value >= 100
        else f"{value:.0e}".replace("e-0", "e-")
    )


def _role_strips(ax: Axes, edges: np.ndarray, names: list[str]) -> None:
    """Each role's colour and name along the left and the bottom, between the `edges` given."""
    whole, colours = edges[-1] - edges[0], style.role_colours(len(names))
    ax.bar(
        edges[:-1],
        0.025 * whole,
        np.diff(edges),
        edges[-1] + 0.005 * whole,
        align="edge",
        color=colours,
    )
    ax.barh(
        edges[:-1],
        0.025 * whole,
        np.diff(edges),
        edges[0] - 0.03 * whole,
        align="edge",
        color=colours,
    )
    with_members = np.flatnonzero(np.diff(edges) > whole / 1000)
    middles = (edges[1:] + edges[:-1]) / 2
    named = with_members[style.spaced(middles[with_members], whole / 21)]
    middles, labels = middles[named], [names[k] for k in named]
    ax.set_xticks(middles, labels, rotation=45, ha="right", rotation_mode="anchor", fontsize=8)
    ax.set_yticks(middles, labels, fontsize=8)
    ax.set(xlim=(edges[0] - 0.03 * whole, edges[-1]), ylim=(edges[-1] + 0.03 * whole, edges[0]))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)


def compatibility(
    model: Blockmodel, time: Any = None, *, role_names: style.Names = None, ax: Axes | None = None
) -> Axes:
    """B as a heat map."""
    fit, ax = fit_of(model), style.axes(ax, (5.8, 5))
    B, notes = _matrix(fit, time)
    image = ax.imshow(B, cmap="Greys", norm=PowerNorm(0.5, 0, B.max()))
    for (a, b), value in np.ndenumerate(B) if len(B) <= _MOST_WRITTEN else ():
        ax.text(
            b,
            a,
            _number(value),
            ha="center",
            va="center",
            fontsize=min(9, 55 / len(B)),
            color="white" if value > 0.3 * B.max() else "black",
        )
    _role_strips(ax, np.arange(len(B) + 1) - 0.5, style.names_of(fit, role_names))
    if fit.network.directed:
        ax.set(xlabel="to", ylabel="from")
    ax.figure.colorbar(image, ax=ax, label=fit.law.caption, shrink=0.7)
    style.caption(ax, "Links between roles", notes)
    return ax


def role_graph(
    model: Blockmodel, time: Any = None, *, role_names: style.Names = None, ax: Axes | None = None
) -> Axes:
    """B as a graph of roles. A role's area follows its size, and a line's width follows B."""
    fit, ax = fit_of(model), style.axes(ax, (5.8, 5.4))
    (B, notes), roles = _matrix(fit, time), style.largest_roles(fit, style.MOST_COLOURS)
    B, K, directed = B[np.ix_(roles, roles)], len(roles), fit.network.directed
    notes += [f"the {K} largest of {fit.n_roles} roles"] * (fit.n_roles > K)
    names, colours = style.names_of(fit, role_names), style.role_colours(fit.n_roles)
    angles = np.pi / 2 - 2 * np.pi * np.arange(K) / K
    centres, sizes = np.column_stack([np.cos(angles), np.sin(angles)]), fit.role_sizes()[roles]
    radii = min(0.22, 2.4 / K) * np.sqrt(sizes / sizes.max()).clip(0.35)
    discs = [
        Circle(c, r, color=colours[k], zorder=3)
        for c, r, k in zip(centres, radii, roles, strict=True)
    ]
    for disc, centre, k in zip(discs, centres, roles, strict=True):
        ax.add_patch(disc)
        ax.text(
            *(1.62 if K <= 8 else 1.45) * centre,
            names[k],
            ha="center",
            va="center",
            fontsize=9 if K <= 12 else 7,
            weight="bold",
        )
    cells = [(a, b) for a in range(K) for b in range(0 if directed else a, K)]
    strong = sorted(
        (cell for cell in cells if B[cell] >= 0.03 * B.max()), key=lambda cell: -B[cell]
    )[: 3 * K]
    for a, b in strong:
        width, loop = 0.5 + 4.5 * B[a, b] / B.max(), min(0.1, 1 / K)
        if a == b:
            ax.add_patch(
                Circle(
                    centres[a] * (1 + radii[a] + loop / 2),
                    loop,
                    fill=False,
                    lw=width,
                    color="#666666",
                )
            )
            spot = centres[a] * (1.1 + radii[a]) + 0.27 * centres[a, ::-1] * (1, -1)
        else:
            bend, chord = 0.15 * directed, centres[b] - centres[a]
            ax.add_patch(
                FancyArrowPatch(
                    centres[a],
                    centres[b],
                    patchA=discs[a],
                    patchB=discs[b],
                    lw=width,
                    color="#666666",
                    arrowstyle="-|>" if directed else "-",
                    mutation_scale=12 + 2 * width,
                    connectionstyle=f"arc3,rad={bend}",
                    shrinkB=4,
                )
            )
            spot = centres[a] + 0.45 * chord + bend / 2 * chord[::-1] * (1, -1)
        if K <= 6:
            ax.text(
                *spot,
                _number(B[a, b]),
                fontsize=8,
                ha="center",
                va="center",
                zorder=4,
                bbox={"fc": "white", "ec": "none", "pad": 1},
            )
    ax.set(aspect="equal", xlim=(-1.9, 1.9), ylim=(-1.75, 1.75))
    ax.set_axis_off()
    notes += [f"width is the {fit.law.caption}"] + [
        f"the {len(strong)} strongest of {len(cells)} links"
    ] * (len(strong) < len(cells))
    style.caption(ax, "Graph of roles", notes)
    return ax


def adjacency(
    model: Blockmodel, time: Any = None, *, role_names: style.Names = None, ax: Axes | None = None
) -> Axes:
    """One snapshot's edges (the last by default), with nodes sorted by dominant role."""
    fit, ax = fit_of(model), style.axes(ax, (5.8, 5.4))
    t, notes = style.snapshot(fit, time)
    who = np.flatnonzero(fit.network.present[t])
    shares, n = fit.memberships[t, who], max(len(who), 1)
    roles, place, side = (
        shares.argmax(axis=1),
        np.zeros(len(fit.network.nodes), dtype=int),
        min(n, _MOST_PIXELS),
    )
    place[who[np.lexsort((-shares.max(axis=1), roles))]] = np.arange(len(who)) * side // n
    _, i, j = fit.network._edges.snapshot(t).triples()
    counts = np.bincount(place[i] * side + place[j], minlength=side * side).reshape(side, side)
    ax.imshow(
        counts,
        cmap="Greys",
        vmin=0,
        vmax=np.quantile(counts[counts > 0], 0.9) if len(i) else 1,
        extent=(0, n, n, 0),
    )
    _role_strips(
        ax,
        np.append(0, np.bincount(roles, minlength=fit.n_roles).cumsum()).clip(max=n)
        + np.linspace(0, 1e-6, fit.n_roles + 1),
        style.names_of(fit, role_names),
    )
    if fit.network.directed:
        ax.set(xlabel="to", ylabel="from")
    notes.append(
        "a dot is an edge"
        if side == n
        else f"a dot counts the edges between two sets of about {n / side:,.0f} nodes"
    )
    style.caption(ax, "Edges, sorted by role", notes)
    return ax
