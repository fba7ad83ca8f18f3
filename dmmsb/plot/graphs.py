"""How roles link to each other, as a graph: in a ring, or in two columns for two modes."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyArrowPatch

from ..models.blockmodels import Blockmodel
from ..models.estimator import fit_of
from . import style
from .panels import Panels
from .roles import Roles, at_both_ends

_HALF_WIDTH, _HALF_HEIGHT = 1.9, 1.75  # of a panel
_HEADROOM = 0.4  # for a relation's name
_LINK, _WEAKEST = "#666666", 0.03  # a colour; a share of the strongest link

Cell = tuple[int, int]


def _strongest(B: np.ndarray, cells: list[Cell], most: int) -> list[Cell]:
    least = _WEAKEST * max((B[cell] for cell in cells), default=0)
    visible = (cell for cell in cells if B[cell] >= least)
    return sorted(visible, key=lambda cell: -B[cell])[:most]


def _width(B: np.ndarray, cell: Cell) -> float:
    return float(np.interp(np.log(B[cell]), np.log(style.log_range(B)), (0.3, 4)))


def _write_value(ax: Axes, spot: np.ndarray, value: float) -> None:
    box = {"fc": "white", "ec": "none", "pad": 1}
    text = style.brief_number(value)
    ax.text(spot[0], spot[1], text, fontsize=8, ha="center", va="center", zorder=4, bbox=box)


def _discs(
    ax: Axes, roles: Roles, shown: np.ndarray, centres: np.ndarray, widest: float
) -> list[Circle]:
    sizes = roles.side.role_sizes()[shown]
    radii = widest * np.sqrt(sizes / sizes.max()).clip(0.35)
    discs = [
        Circle(centre, radius, color=roles.colours[k], zorder=3)
        for centre, radius, k in zip(centres, radii, shown, strict=True)
    ]
    for disc in discs:
        ax.add_patch(disc)
    return discs


def _ring(ax: Axes, B: np.ndarray, roles: Roles, middle: np.ndarray, is_small: bool) -> str | None:
    """Returns a note on the links, if some are left out."""
    shown, directed = roles.side.largest_roles(style.MOST_COLOURS), roles.side.whole.directed
    B, K = B[np.ix_(shown, shown)], len(shown)
    angles = np.pi / 2 - 2 * np.pi * np.arange(K) / K
    outward = np.column_stack([np.cos(angles), np.sin(angles)])
    centres = middle + outward
    discs = _discs(ax, roles, shown, centres, min(0.22, 2.4 / K))
    size = 9 if K <= 12 and not is_small else 7
    for way, k, disc in zip(outward, shown, discs, strict=True):
        # A name begins beyond the role's loop, and runs away from the ring.
        x, y = middle + way * (1.06 + disc.radius + 1.5 * min(0.1, 1 / K))
        across, up = np.digitize(way, (-0.3, 0.3))
        aligned: Any = {
            "ha": ("right", "center", "left")[across],
            "va": ("top", "center", "bottom")[up],
        }
        ax.text(x, y, textwrap.fill(roles.names[k], 12), fontsize=size, weight="bold", **aligned)
    cells = [(a, b) for a in range(K) for b in range(0 if directed else a, K)]
    # Links within roles are often far stronger, and would leave no others in sight.
    within, between = ([(a, b) for a, b in cells if (a == b) == own] for own in (True, False))
    strong = [cell for cell in within if B[cell] >= style.log_range(B)[0]]
    strong += _strongest(B, between, 2 * K)
    for a, b in strong:
        width = _width(B, (a, b))
        loop = min(0.1, 1 / K)
        radius = discs[a].radius
        if a == b:
            centre = middle + outward[a] * (1 + radius + loop / 2)
            ax.add_patch(Circle(centre, loop, fill=False, lw=width, color=_LINK))
            spot = middle + outward[a] * (1.1 + radius) + 0.27 * outward[a, ::-1] * (1, -1)
        else:
            bend, chord = 0.15 if directed else 0.0, centres[b] - centres[a]
            arrow = FancyArrowPatch(
                centres[a],
                centres[b],
                patchA=discs[a],
                patchB=discs[b],
                lw=width,
                color=_LINK,
                arrowstyle="-|>" if directed else "-",
                mutation_scale=12 + 2 * width,
                connectionstyle=f"arc3,rad={bend}",
                shrinkB=4,
            )
            ax.add_patch(arrow)
            spot = centres[a] + 0.45 * chord + bend / 2 * chord[::-1] * (1, -1)
        if (4 if is_small else 6) >= K:
            _write_value(ax, spot, B[a, b])
    return f"the {len(strong)} main links of {len(cells)}" if len(strong) < len(cells) else None


def _column(
    ax: Axes, roles: Roles, shown: np.ndarray, middle: np.ndarray, way: int, is_small: bool
) -> np.ndarray:
    """On the left if `way` is -1, and on the right if 1. Returns the centres, from the top down."""
    step, widest = 3.1 / len(shown), min(0.18, 1.35 / len(shown))
    heights = 1.4 - step * (np.arange(len(shown)) + 0.5)
    centres = middle + np.column_stack([np.full(len(shown), 0.65 * way), heights])
    _discs(ax, roles, shown, centres, widest)
    size, align = 9 if len(shown) <= 12 and not is_small else 7, "left" if way > 0 else "right"
    for (x, y), k in zip(centres, shown, strict=True):
        name = textwrap.fill(roles.names[k], 14) if len(shown) <= 8 else roles.names[k]
        beside = x + way * (widest + 0.05)
        ax.text(beside, y, name, ha=align, va="center", fontsize=size, weight="bold")
    ax.text(centres[0, 0], middle[1] + 1.5, f"{roles.side.noun}s", ha="center", fontsize=9)
    return centres


def _two_columns(
    ax: Axes,
    B: np.ndarray,
    order_by: np.ndarray,
    ends: tuple[Roles, Roles],
    middle: np.ndarray,
    is_small: bool,
) -> str | None:
    """So that few lines cross, the targets' roles go in the order of their main partners in
    `order_by`. Returns a note on the links, if some are left out."""
    rows, columns = (roles.side.largest_roles(style.MOST_COLOURS) for roles in ends)
    columns = columns[np.argsort(order_by[np.ix_(rows, columns)].argmax(axis=0), kind="stable")]
    starts = _column(ax, ends[0], rows, middle, -1, is_small)
    stops = _column(ax, ends[1], columns, middle, 1, is_small)
    B = B[np.ix_(rows, columns)]
    cells = [(a, b) for a in range(len(rows)) for b in range(len(columns))]
    # Rates may differ a hundredfold, and the largest must not leave a role without its main link.
    main = [(a, b) for a, b in cells if B[a, b] == min(B[a].max(), B[:, b].max())]
    strong = list(dict.fromkeys(_strongest(B, cells, 2 * max(B.shape)) + main))
    written: list[np.ndarray] = []
    for a, b in strong:
        line = np.array([starts[a], stops[b]])
        ax.plot(
            *line.T, lw=0.5 + _width(B, (a, b)), color=ends[0].colours[rows[a]], alpha=0.8, zorder=1
        )
        if max(B.shape) <= 6 and not is_small:
            spots = [line[0] + along * (line[1] - line[0]) for along in (0.3, 0.7, 0.5)]
            free = (s for s in spots if all((abs(s - w) > (0.3, 0.14)).any() for w in written))
            written.append(next(free, spots[0]))
            _write_value(ax, written[-1], B[a, b])
    return f"the {len(strong)} main links of {len(cells)}" if len(strong) < len(cells) else None


def role_graph(
    model: Blockmodel,
    time: Any = None,
    *,
    layer: Any = None,
    role_names: style.Names = None,
    ax: Axes | None = None,
) -> Axes:
    """B as a graph of roles. A role's area follows its size, and a line's width follows log B.

    Relations are side by side, unless `layer` names one.
    """
    fit = fit_of(model)
    panels, ends = Panels.of(fit, layer), at_both_ends(fit, role_names)
    matrices, notes = panels.compatibilities(time)
    ax = style.axes(ax, panels.size((5.8, 5.4)))
    for side in fit.sides:
        if side.n_roles > style.MOST_COLOURS:
            whose = f" of {side.noun}s" if fit.network.bipartite else ""
            notes.append(f"the {style.MOST_COLOURS} largest of {side.n_roles} roles{whose}")
    own_scale = ", on each relation's own scale" if panels.are_several else ""
    notes.append(f"width is the log of the {fit.law.caption}{own_scale}")
    headroom = _HEADROOM if panels.are_several else 0
    is_small = panels.across > 2
    width, height = 2 * _HALF_WIDTH, 2 * _HALF_HEIGHT + headroom
    for position, middle in panels.corners(width, -height):
        if fit.network.bipartite:
            left_out = _two_columns(
                ax, matrices[position], matrices.sum(axis=0), ends, middle, is_small
            )
        else:
            left_out = _ring(ax, matrices[position], ends[0], middle, is_small)
        if panels.are_several:
            corner = middle + np.array([0.15 - _HALF_WIDTH, _HALF_HEIGHT])
            panels.heading(ax, position, corner, left_out or "")
        elif left_out:
            notes.append(left_out)
    top = _HALF_HEIGHT + headroom
    ax.set(
        aspect="equal",
        xlim=(-_HALF_WIDTH, panels.across * width - _HALF_WIDTH),
        ylim=(top - panels.down * height, top),
    )
    ax.set_axis_off()
    panels.caption(ax, "Graph of roles", notes)
    return ax
