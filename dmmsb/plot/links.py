"""How roles link to each other, as matrices."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import Rectangle

from ..errors import InputError, counted
from ..models.blockmodels import Blockmodel
from ..models.estimator import fit_of
from ..models.posterior import central
from ..models.sides import Side
from ..models.uncertainty import draws_for_bands
from ..network.lookup import layer_position
from . import style
from .panels import Panels
from .roles import Roles, at_both_ends

_MOST_WRITTEN, _MOST_PIXELS, _MOST_LINES = 10, 300, 8
_STEP_ACROSS, _STEP_DOWN = 1.12, 1.24  # from a panel to the next, in panels


class _Bands(NamedTuple):
    """The roles along one edge of a matrix."""

    roles: Roles
    bounds: np.ndarray  # (K + 1,)

    @property
    def length(self) -> float:
        return float(self.bounds[-1] - self.bounds[0])

    def ticks(self, n_panels: int, step: float, most: int) -> tuple[np.ndarray, list[str]]:
        """The places and names of the roles that have room for one."""
        with_members = np.flatnonzero(np.diff(self.bounds) > self.length / 1000)
        middles = (self.bounds[1:] + self.bounds[:-1]) / 2
        named = with_members
        if len(with_members):
            named = with_members[style.spaced(middles[with_members], self.length / most)]
        places = step * self.length * np.arange(n_panels)[:, None] + middles[named]
        return places.ravel(), [self.roles.names[k] for k in named] * n_panels


def _corners(panels: Panels, rows: _Bands, columns: _Bands) -> list[tuple[int, np.ndarray]]:
    """Each relation, and the top left corner of its matrix."""
    first = columns.bounds[0], rows.bounds[0]
    shifts = panels.corners(_STEP_ACROSS * columns.length, _STEP_DOWN * rows.length)
    return [(layer, shift + first) for layer, shift in shifts]


def _extent(corner: np.ndarray, rows: _Bands, columns: _Bands) -> tuple[float, float, float, float]:
    return corner[0], corner[0] + columns.length, corner[1] + rows.length, corner[1]


def _frame(ax: Axes, panels: Panels, rows: _Bands, columns: _Bands) -> None:
    """Each role's colour along the left and the bottom of each matrix, and its name outside."""
    width, height = columns.length, rows.length
    corners = np.array([corner for _, corner in _corners(panels, rows, columns)])
    for left, top in corners:
        xs, ys = left + columns.bounds - columns.bounds[0], top + rows.bounds - rows.bounds[0]
        below, beside = ys[-1] + 0.005 * height, left - 0.03 * width
        ax.bar(
            xs[:-1], 0.025 * height, np.diff(xs), below, align="edge", color=columns.roles.colours
        )
        ax.barh(ys[:-1], 0.025 * width, np.diff(ys), beside, align="edge", color=rows.roles.colours)
        if panels.are_several:
            ax.add_patch(Rectangle((left, top), width, height, fill=False, ec=style.FAINT, lw=0.5))
    most = 14 if panels.are_several else 21
    slanted: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(*columns.ticks(panels.across, _STEP_ACROSS, most), fontsize=8, **slanted)
    ax.set_yticks(*rows.ticks(panels.down, _STEP_DOWN, most), fontsize=8)
    left, top = corners[0]
    right, bottom = corners.max(axis=0) + np.array([width, height])
    headroom = 0.16 * height if panels.are_several else 0
    ax.set(xlim=(left - 0.03 * width, right), ylim=(bottom + 0.03 * height, top - headroom))
    # A single matrix is a square, however many more columns it has. Several fill the figure.
    ax.set_aspect("auto" if panels.are_several else width / height)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    if panels.fit.network.bipartite:
        ax.set(xlabel="targets", ylabel="sources")
    elif panels.fit.network.directed:
        ax.set(xlabel="to", ylabel="from")


def _write_values(
    ax: Axes, B: np.ndarray, norm: Normalize, corner: np.ndarray, room: float
) -> None:
    for (a, b), value in np.ndenumerate(B):
        ax.text(
            corner[0] + b + 0.5,
            corner[1] + a + 0.5,
            style.brief_number(value),
            ha="center",
            va="center",
            fontsize=min(9, room / B.shape[1]),
            color="white" if norm(value) > 0.55 else "black",
        )


def compatibility(
    model: Blockmodel,
    time: Any = None,
    *,
    layer: Any = None,
    role_names: style.Names = None,
    ax: Axes | None = None,
) -> Axes:
    """B as a heat map, on a log scale. Relations are side by side, unless `layer` names one."""
    fit = fit_of(model)
    panels = Panels.of(fit, layer)
    rows, columns = (
        _Bands(roles, np.arange(len(roles) + 1) - 0.5) for roles in at_both_ends(fit, role_names)
    )
    matrices, notes = panels.compatibilities(time)
    ax = style.axes(ax, panels.size((5.8, 5)))
    most_written, room = (8, 45) if panels.across > 2 else (_MOST_WRITTEN, 55)
    for position, corner in _corners(panels, rows, columns):
        B, extent = matrices[position], _extent(corner, rows, columns)
        norm = LogNorm(*style.log_range(B), clip=True)
        image = ax.imshow(B, cmap="Greys", norm=norm, extent=extent)
        if max(B.shape) <= most_written:
            _write_values(ax, B, norm, corner, room)
        if panels.are_several:
            panels.heading(ax, position, corner, f"black is {style.brief_number(B.max())}")
    _frame(ax, panels, rows, columns)
    if panels.are_several:
        notes.append(f"the {fit.law.caption}, in logarithms, each on its own scale")
    else:
        ax.figure.colorbar(image, ax=ax, label=fit.law.caption, shrink=0.7)
    panels.caption(ax, "Links between roles", notes)
    return ax


def compatibility_over_time(
    model: Blockmodel,
    *,
    level: float | None = 0.9,
    layer: Any = None,
    role_names: style.Names = None,
    ax: Axes | None = None,
) -> Axes:
    """The entries of a changing B that hold most edges. `layer` names one of several relations."""
    fit = fit_of(model)
    if not fit.compatibility_changes:
        raise InputError("this plot needs a model fitted with dynamic_compatibility=True")
    position, (sources, targets) = layer_position(fit.network, layer), at_both_ends(fit, role_names)
    B, draws = fit.compatibilities[position][None], draws_for_bands(model, level)
    if draws is not None:
        B = fit.pooling.units[position] * np.concatenate(draws.of_term(position, "compatibility"))
    flows = fit.flows()[position] if fit.network.directed else np.triu(fit.flows()[position])
    order = np.argsort(-flows, axis=None, kind="stable")[: np.count_nonzero(flows)]
    ax, colours, names = style.axes(ax), style.role_colours(_MOST_LINES), []
    for colour, (a, b) in zip(
        colours, zip(*np.unravel_index(order, flows.shape), strict=True), strict=False
    ):
        style.line_with_band(ax, np.arange(B.shape[1]), central(B[..., a, b], level or 0), colour)
        joint = "→" if fit.network.directed else "and"
        names.append(f"{sources.names[a]} {joint} {targets.names[b]}")
    ax.set(yscale="log", ylabel=fit.law.caption)
    style.time_axis(ax, fit.by_span.times, fit.pooling.is_shared)
    style.key(ax, names, colours[: len(names)])
    notes = style.on_intervals(level if draws else None)
    if len(names) < len(order):
        notes.append(f"the {len(names)} of {len(order):,} with the most edges")
    Panels(fit, [position], []).caption(ax, "Links between roles over time", notes)
    return ax


class _Order(NamedTuple):
    """The nodes of one side that are present, sorted by dominant role and put into pixels."""

    pixel: np.ndarray  # (N,)
    n_pixels: int
    n_nodes: int
    bounds: np.ndarray  # (K + 1,): where each role's nodes begin

    @classmethod
    def of(cls, side: Side, t: int) -> "_Order":
        who = np.flatnonzero(side.shown[t])
        shares, n = side.memberships[t, who], max(len(who), 1)
        roles, n_pixels = shares.argmax(axis=1), min(n, _MOST_PIXELS)
        pixel = np.zeros(len(side.node_set.nodes), dtype=int)
        pixel[who[np.lexsort((-shares.max(axis=1), roles))]] = np.arange(len(who)) * n_pixels // n
        bounds = np.append(0, np.bincount(roles, minlength=side.n_roles).cumsum())
        return cls(pixel, n_pixels, n, bounds + np.linspace(0, 1e-6, side.n_roles + 1))


def _meaning_of_a_dot(sources: _Order, targets: _Order, bipartite: bool) -> str:
    down, across = (one.n_nodes / one.n_pixels for one in (sources, targets))
    if down == across == 1:
        return "a dot is an edge"
    if bipartite:
        ends = counted(math.ceil(down), "source"), counted(math.ceil(across), "target")
        return f"a dot counts the edges between up to {ends[0]} and {ends[1]}"
    return f"a dot counts the edges between two sets of about {down:,.0f} nodes"


def adjacency(
    model: Blockmodel,
    time: Any = None,
    *,
    layer: Any = None,
    role_names: style.Names = None,
    ax: Axes | None = None,
) -> Axes:
    """One snapshot's edges (the last by default), with nodes sorted by dominant role.

    Relations are side by side, with their nodes in the same order, unless `layer` names one.
    """
    fit = fit_of(model)
    panels = Panels.of(fit, layer)
    ends = at_both_ends(fit, role_names)
    network = fit.by_span
    t, notes = panels.snapshot(time)
    ax = style.axes(ax, panels.size((5.8, 5.4)))
    sources, targets = (_Order.of(roles.side, t) for roles in ends)
    rows, columns = _Bands(ends[0], sources.bounds), _Bands(ends[1], targets.bounds)
    for position, corner in _corners(panels, rows, columns):
        relation, counts = (
            network.relations[position],
            np.zeros((sources.n_pixels, targets.n_pixels)),
        )
        _, i, j = relation.edges.snapshot(t).triples()
        np.add.at(counts, (sources.pixel[i], targets.pixel[j - network.first_target]), 1)
        darkest = np.quantile(counts[counts > 0], 0.9) if len(i) else 1
        ax.imshow(counts, cmap="Greys", vmin=0, vmax=darkest, extent=_extent(corner, rows, columns))
        tally = counted(len(i) // network.n_listings, "edge")
        remark = tally if relation.observed[t] else "not recorded at this time"
        if panels.are_several:
            panels.heading(ax, position, corner, remark)
        elif not relation.observed[t]:
            notes.append(remark)
    _frame(ax, panels, rows, columns)
    notes.append(_meaning_of_a_dot(sources, targets, network.bipartite))
    panels.caption(ax, "Edges, sorted by role", notes)
    return ax
