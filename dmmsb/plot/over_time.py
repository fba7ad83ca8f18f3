"""Memberships through time."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.ticker import PercentFormatter

from .._checks import whole_number
from ..errors import InputError
from ..models.blockmodels import Blockmodel
from ..models.posterior import central, sizes_over_time
from ..models.sides import Side
from ..models.uncertainty import checked_level, draws_for_bands, intervals_of
from . import style
from .roles import Roles

_MOST_BARS, _MOST_LINES, _MOST_COLUMNS = 80, 6, 12
_MOST_FLOWING, _WORTH_A_NAME = 15, 0.3  # with many roles
_THINNEST_BAND = 0.002  # of a flow, as a share of the nodes


def _bars(
    shares: np.ndarray, left: float, bottom: float, width: float, height: float
) -> np.ndarray:
    """Corners (T, K, 4, 2) of stacked bars that fill a box."""
    bounds = left + width * np.arange(len(shares) + 1) / len(shares)
    x = np.tile(bounds[:, None], shares.shape[1])
    top = bottom + height * shares.cumsum(axis=1)
    low = top - height * shares
    corners = np.array([[x[:-1], low], [x[1:], low], [x[1:], top], [x[:-1], top]])
    return corners.transpose(2, 3, 0, 1)


def _fill(ax: Axes, corners: np.ndarray, colours: list[str]) -> None:
    ax.add_collection(
        PolyCollection(list(corners.reshape(-1, 4, 2)), facecolors=colours, lw=0, antialiased=False)
    )


def _name_bands(ax: Axes, corners: np.ndarray, names: list[str]) -> None:
    """Name a panel's main roles, each amid the times at which it is large."""
    heights, centres = corners[:, :, 2, 1] - corners[:, :, 0, 1], corners.mean(axis=2)
    is_large = heights > _WORTH_A_NAME * heights.sum(axis=1).max()
    left, right = corners[0, 0, 0, 0], corners[-1, 0, 1, 0]
    taken: list[np.ndarray] = []
    for k in np.argsort(-is_large.sum(axis=0), kind="stable")[: is_large.any(axis=0).sum()]:
        times = np.flatnonzero(is_large[:, k])
        x = np.clip(centres[times, k, 0].mean(), left + 0.17, right - 0.17)
        spot = np.array([x, centres[times[len(times) // 2], k, 1]])
        if all((np.abs(spot - other) > (0.33, 0.17)).any() for other in taken):
            taken.append(spot)
            box = {"fc": "white", "ec": "none", "pad": 0.8, "alpha": 0.85}
            ax.text(*spot, style.shown(names[k], 10), size=6.5, ha="center", va="center", bbox=box)


def _histories(side: Side, who: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """The bars of these nodes, (times, nodes, K), and notes on them."""
    present, labels = side.has_edges[:, who], side.pooling.network.times
    shares = side.memberships[:, who] * present[..., None]
    if side.passes:
        usual = shares.sum(axis=0) / np.maximum(present.sum(axis=0), 1)[:, None]
        return usual[None], [f"one bar each, as {side.noun}s exist only briefly"]
    times, notes = style.evenly(len(shares), _MOST_BARS), []
    if len(labels) > 1:
        notes.append(f"each panel runs from {style.shown(labels[0])} to {style.shown(labels[-1])}")
    if len(times) < len(shares):
        notes.append(f"{len(times)} of {len(shares):,} {side.stretch}s")
    if not present.all():
        notes.append(f"a gap is a {side.stretch} without edges")
    return shares[times], notes


def stacked(
    model: Blockmodel,
    nodes: Any = None,
    *,
    most: int = 48,
    side: str = "source",
    role_names: style.Names = None,
    ax: Axes | None = None,
) -> Axes:
    """A small panel for each node, with its memberships stacked over time.

    By default these are the `most` nodes with the most edges, grouped by their main role.
    """
    roles, notes = Roles.named(model, side, role_names), []
    own, N = roles.side, len(roles.side.node_set.nodes)
    if nodes is None:
        who = own.by_degree()[: whole_number("most", most)]
        usual = own.memberships[:, who].mean(axis=0)
        who = who[np.lexsort((-usual.max(axis=1), usual.argmax(axis=1)))]
        if len(who) < N:
            notes.append(f"the {len(who)} of {N:,} {own.noun}s with the most edges")
    elif not len(who := style.find_nodes(own, nodes)):
        raise InputError("nodes is empty; name at least one, or leave it out")
    shares, on_times = _histories(own, who)
    notes += on_times
    across = min(len(who), max(6, int(len(who) ** 0.5)))
    down = -(-len(who) // across)
    ax = style.axes(ax, (max(1.2 * across + 1.3, 6), 0.8 * down + 1.2))
    panels = []
    for place, i in enumerate(who):
        row, column = divmod(place, across)
        panels.append(_bars(shares[:, place], column, -row - 1, 0.92, 0.7))
        ax.text(column, -row - 0.27, style.shown(own.labels()[i], 17), fontsize=7.5)
        if roles.are_many:
            _name_bands(ax, panels[-1], roles.names)
    _fill(ax, np.array(panels), roles.colours)
    ax.set(xlim=(0, across), ylim=(-down, 0))
    ax.set_axis_off()
    if roles.are_many:
        notes.append("colours repeat, so each node's main roles are named")
    else:
        roles.legend(ax)
    style.caption(ax, f"Each {own.noun}'s roles", notes)
    return ax


def role_sizes(
    model: Blockmodel,
    *,
    level: float | None = 0.9,
    side: str = "source",
    role_names: style.Names = None,
    ax: Axes | None = None,
) -> Axes:
    """Each role's share of the nodes, over time. Up to 20 roles have bands."""
    roles, ax = Roles.named(model, side, role_names), style.axes(ax)
    if roles.are_many:
        return _sizes_as_shades(ax, roles)
    own, draws = roles.side, draws_for_bands(model, level)
    sizes = own.sizes_over_time()[None] if draws is None else sizes_over_time(own, draws)
    ends = np.where(own.shown.any(axis=1, keepdims=True), central(sizes, level or 0), np.nan)
    for k, colour in enumerate(roles.colours):
        style.line_with_band(ax, np.arange(ends.shape[1]), ends[..., k], colour)
    ax.set(xlim=(-0.5, ends.shape[1] - 0.5), ylim=(0, None), ylabel="share of all membership")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    style.time_axis(ax, own.node_set.times, own.pooling.is_shared)
    roles.legend(ax)
    style.caption(
        ax, style.titled("Roles over time", own), style.on_intervals(level if draws else None)
    )
    return ax


def _sizes_as_shades(ax: Axes, roles: Roles) -> Axes:
    """A row for each role, where there are too many to stack."""
    sizes, times, names = roles.side.sizes_over_time(), roles.side.node_set.times, roles.names
    norm = LogNorm(*style.log_range(sizes[sizes > 0]))
    image = ax.imshow(sizes.T, cmap="Blues", norm=norm, aspect="auto", interpolation="nearest")
    named = style.spaced(np.arange(len(names)), len(names) / 20)
    ax.set_yticks(named, [names[k] for k in named], fontsize=8)
    style.time_axis(ax, times, roles.side.pooling.is_shared)
    ax.figure.colorbar(image, ax=ax, label="share of all membership", format=PercentFormatter(1))
    notes = [f"a row for each of the {len(names)} roles"]
    style.caption(ax, style.titled("Roles over time", roles.side), notes)
    return ax


def node(
    model: Blockmodel,
    node: Any,
    *,
    level: float = 0.9,
    side: str = "source",
    role_names: style.Names = None,
    ax: Axes | None = None,
) -> Axes:
    """One node's memberships with their intervals. It is named by id or by label."""
    roles, ax = Roles.named(model, side, role_names), style.axes(ax)
    own, colours = roles.side, roles.colours
    i = style.find_nodes(own, [node])[0]
    times = np.arange(len(own.node_set.times))
    notes = style.on_intervals(checked_level(level))
    if own.passes and own.node_set.present[:, i].any():
        times = np.flatnonzero(own.node_set.present[:, i])
        if len(times) == 1:
            notes.append(f"at time {style.shown(own.node_set.times[times[0]])}, its only one")
    gaps = np.where(own.node_set.present[times, i], 1, np.nan)[:, None]
    shares = own.memberships[times, i]
    lower, upper = (end[times, i] * gaps for end in intervals_of(model, own, level))
    is_silent = own.node_set.present[times, i] & ~own.has_edges[times, i]
    if is_silent.any() and len(times) > 1:
        ax.bar(
            np.flatnonzero(is_silent), 1.04, 1, -0.02, color=style.FAINT, alpha=0.45, lw=0, zorder=0
        )
    if is_silent.any():
        notes.append("grey where it has no edges" if len(times) > 1 else "it has no edges")
    largest = sorted(np.argsort(-shares.max(axis=0))[:_MOST_LINES].tolist())
    for place, k in enumerate(largest):
        x = np.arange(len(shares)) if len(shares) > 1 else np.array([place])
        if len(shares) > 1:
            ax.fill_between(x, lower[:, k], upper[:, k], color=colours[k], alpha=0.18, lw=0)
        else:
            ax.vlines(x, lower[:, k], upper[:, k], color=colours[k], lw=2)
        ax.plot(
            x,
            (shares * gaps)[:, k],
            marker="osD^vP"[place],
            ms=4 if len(shares) < 40 else 0,
            color=colours[k],
        )
    if len(shares) > 1:
        style.time_axis(ax, own.node_set.times[times], own.pooling.is_shared)
        roles.legend(ax, largest)
    else:
        ax.set_xticks(range(len(largest)), [roles.names[k] for k in largest])
    ax.set(ylim=(-0.02, 1.02), ylabel="membership")
    if len(largest) < len(roles):
        notes.append(f"its {len(largest)} largest of {len(roles)} roles")
    style.caption(ax, style.shown(own.labels()[i], 60), notes)
    return ax


def _bands(roles: Roles) -> tuple[np.ndarray, list[str], list[str]]:
    """Each role's band, and the bands' names and colours. Of many roles, the small share one."""
    K = len(roles)
    if not roles.are_many:
        return np.arange(K), roles.names, roles.colours
    largest = roles.side.largest_roles(_MOST_FLOWING)
    band_of = np.full(K, _MOST_FLOWING)
    band_of[largest] = range(_MOST_FLOWING)
    names = [*(roles.names[k] for k in largest), f"the other {K - _MOST_FLOWING}"]
    return band_of, names, [*(roles.colours[k] for k in largest), style.FAINT]


def _join_columns(
    ax: Axes, column: int, moved: np.ndarray, bottoms: np.ndarray, colours: list[str]
) -> None:
    """Bands for the nodes that pass from each role in this column to each in the next."""
    leave = bottoms[0, :, None] + moved.cumsum(axis=1) - moved
    arrive = bottoms[1] + moved.cumsum(axis=0) - moved
    along = np.linspace(0, 1, 20)
    ease = along**2 * (3 - 2 * along)
    a, b = np.nonzero(moved > _THINNEST_BAND * moved.sum())
    low = leave[a, b, None] + (arrive - leave)[a, b, None] * ease
    x = column + 0.08 + 0.84 * np.append(along, along[::-1])
    y = np.hstack([low, low[:, ::-1] + moved[a, b, None]])
    tints = [(colours[k], 0.25 if k == other else 0.7) for k, other in zip(a, b, strict=True)]
    outlines = [np.column_stack([x, row]) for row in y]
    ax.add_collection(PolyCollection(outlines, facecolors=tints, lw=0))


def flows(
    model: Blockmodel,
    *,
    side: str = "source",
    role_names: style.Names = None,
    ax: Axes | None = None,
) -> Axes:
    """How many nodes keep or change their dominant role, from each time to the next."""
    drawn = Roles.named(model, side, role_names)
    own = drawn.side
    style.refuse_passing(own, "flows")
    (band_of, names, colours), ax = _bands(drawn), style.axes(ax, (8, 4.4))
    K, T = len(names), len(own.node_set.times)
    times = style.evenly(T, _MOST_COLUMNS)
    main_roles = own.memberships[times].argmax(axis=2)
    roles = np.where(own.shown[times], band_of[main_roles], K)
    counts = np.array([np.bincount(row, minlength=K + 1)[:K] for row in roles])
    gap = 0.15 * counts.sum(axis=1).max() / K
    bottoms = np.cumsum(counts + gap, axis=1) - counts - gap
    for k in range(K):
        ax.bar(range(len(times)), counts[:, k], 0.16, bottoms[:, k], color=colours[k])
    for column, (before, after) in enumerate(pairwise(roles)):
        with_absent = np.bincount(before * (K + 1) + after, minlength=(K + 1) ** 2)
        moved = with_absent.reshape(K + 1, K + 1)[:K, :K]
        _join_columns(ax, column, moved, bottoms[column : column + 2], colours)
    ax.set(
        yticks=[],
        ylabel=f"{counts.sum(axis=1).max():,} {own.noun}s, by dominant role",
        xlim=(-0.3, len(times) - 0.7),
    )
    ax.spines["left"].set_visible(False)
    style.time_axis(ax, own.node_set.times[times], own.pooling.is_shared)
    style.key(ax, names, colours)
    notes = ["darker bands change role"]
    if own.is_mostly_silent:
        notes.append(f"of the {own.noun}s with edges")
    if len(times) < T:
        notes.append(f"{len(times)} of {T:,} {own.stretch}s")
    if counts.sum(axis=1).max() >= 1 / _THINNEST_BAND:
        notes.append(f"those under {_THINNEST_BAND:.1%} are left out")
    style.caption(ax, style.titled("Flows between roles", own), notes)
    return ax
