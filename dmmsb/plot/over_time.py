"""Memberships through time."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import PowerNorm
from matplotlib.ticker import PercentFormatter

from .._checks import whole_number
from ..errors import InputError
from ..models.base import Blockmodel, fit_of
from ..models.fitted import Fit
from . import style

_MOST_BARS, _MOST_LINES, _MOST_COLUMNS = 80, 6, 12
_MOST_FLOWING, _WORTH_A_NAME = 15, 0.3  # with many roles


def _bars(
    shares: np.ndarray, left: float, bottom: float, width: float, height: float
) -> np.ndarray:
    """Corners (T, K, 4, 2) of stacked bars that fill a box."""
    x = left + width * np.arange(len(shares) + 1)[:, None] / len(shares) + 0 * shares[:1]
    top = bottom + height * shares.cumsum(axis=1)
    low = top - height * shares
    return np.array([[x[:-1], low], [x[1:], low], [x[1:], top], [x[:-1], top]]).transpose(
        2, 3, 0, 1
    )


def _fill(ax: Axes, corners: np.ndarray) -> None:
    colours = style.role_colours(corners.shape[-3])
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


def stacked(
    model: Blockmodel,
    nodes: Any = None,
    *,
    most: int = 48,
    role_names: style.Names = None,
    ax: Axes | None = None,
) -> Axes:
    """A small panel for each node, with its memberships stacked over time.

    By default these are the `most` nodes with the most edges, grouped by their main role.
    """
    fit, notes = fit_of(model), []
    (T, N), memberships = fit.network.present.shape, fit.memberships
    if nodes is None:
        who = fit.by_degree()[: whole_number("most", most)]
        usual = memberships[:, who].mean(axis=0)
        who = who[np.lexsort((-usual.max(axis=1), usual.argmax(axis=1)))]
        notes += [f"the {len(who)} of {N:,} nodes with the most edges"] * (len(who) < N)
    elif not len(who := style.find_nodes(fit, nodes)):
        raise InputError("nodes is empty; name at least one, or leave it out")
    times = style.evenly(T, _MOST_BARS)
    if T > 1:
        notes.append(
            f"each panel runs from {style.shown(fit.network.times[0])} to "
            f"{style.shown(fit.network.times[-1])}"
        )
    notes += [f"{len(times)} of {T:,} snapshots"] * (len(times) < T)
    notes += ["a gap is an absence"] * (not fit.network.present[:, who].all())
    across = min(len(who), max(6, int(len(who) ** 0.5)))
    down = -(-len(who) // across)
    ax = style.axes(ax, (max(1.2 * across + 1.3, 6), 0.8 * down + 1.2))
    names, has_many_roles = style.names_of(fit, role_names), fit.n_roles > style.MOST_COLOURS
    panels = []
    for place, i in enumerate(who):
        row, column = divmod(place, across)
        panels.append(
            _bars(
                memberships[times, i] * fit.network.present[times, i, None],
                column,
                -row - 1,
                0.92,
                0.7,
            )
        )
        ax.text(column, -row - 0.27, style.shown(fit.labels()[i], 17), fontsize=7.5)
        if has_many_roles:
            _name_bands(ax, panels[-1], names)
    _fill(ax, np.array(panels))
    ax.set(xlim=(0, across), ylim=(-down, 0))
    ax.set_axis_off()
    if has_many_roles:
        notes.append("colours repeat, so each node's main roles are named")
    else:
        style.legend(ax, names)
    style.caption(ax, "Each node's roles", notes)
    return ax


def role_sizes(
    model: Blockmodel, *, role_names: style.Names = None, ax: Axes | None = None
) -> Axes:
    """Each role's share of the nodes, over time."""
    fit, ax = fit_of(model), style.axes(ax)
    sizes = fit.sizes_over_time()
    if fit.n_roles > style.MOST_COLOURS:
        return _sizes_as_shades(ax, sizes, fit.network.times, style.names_of(fit, role_names))
    _fill(ax, _bars(sizes, -0.5, 0, len(sizes), 1))
    ax.set(xlim=(-0.5, len(sizes) - 0.5), ylim=(0, 1), ylabel="share of all membership")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    style.time_axis(ax, fit.network.times)
    style.legend(ax, style.names_of(fit, role_names))
    style.caption(ax, "Roles over time")
    return ax


def _sizes_as_shades(ax: Axes, sizes: np.ndarray, times: np.ndarray, names: list[str]) -> Axes:
    """A row for each role, where there are too many to stack."""
    image = ax.imshow(
        sizes.T, cmap="Blues", norm=PowerNorm(0.5, 0), aspect="auto", interpolation="nearest"
    )
    named = style.spaced(np.arange(len(names)), len(names) / 20)
    ax.set_yticks(named, [names[k] for k in named], fontsize=8)
    style.time_axis(ax, times)
    ax.figure.colorbar(image, ax=ax, label="share of all membership", format=PercentFormatter(1))
    style.caption(ax, "Roles over time", [f"a row for each of the {len(names)} roles"])
    return ax


def node(
    model: Blockmodel,
    node: Any,
    *,
    level: float = 0.9,
    role_names: style.Names = None,
    ax: Axes | None = None,
) -> Axes:
    """One node's memberships with their intervals. It is named by id or by label."""
    fit, ax = fit_of(model), style.axes(ax)
    i, names = style.find_nodes(fit, [node])[0], style.names_of(fit, role_names)
    gaps = np.where(fit.network.present[:, i], 1, np.nan)[:, None]
    shares, colours = fit.memberships[:, i], style.role_colours(fit.n_roles)
    lower, upper = (end[:, i] * gaps for end in model._intervals(level))
    roles = sorted(np.argsort(-shares.max(axis=0))[:_MOST_LINES].tolist())
    for place, k in enumerate(roles):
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
        style.time_axis(ax, fit.network.times)
        style.legend(ax, names, roles)
    else:
        ax.set_xticks(range(len(roles)), [names[k] for k in roles])
    ax.set(ylim=(-0.02, 1.02), ylabel="membership")
    notes = [f"with {level:.0%} intervals"] + [
        f"its {len(roles)} largest of {fit.n_roles} roles"
    ] * (len(roles) < fit.n_roles)
    style.caption(ax, style.shown(fit.labels()[i], 60), notes)
    return ax


def _bands(fit: Fit, role_names: style.Names) -> tuple[np.ndarray, list[str], list[str]]:
    """Each role's band, and the bands' names and colours. Of many roles, the small share one."""
    K, names = fit.n_roles, style.names_of(fit, role_names)
    colours = style.role_colours(K)
    if K <= style.MOST_COLOURS:
        return np.arange(K), names, colours
    largest, band_of = style.largest_roles(fit, _MOST_FLOWING), np.full(K, _MOST_FLOWING)
    band_of[largest] = range(_MOST_FLOWING)
    names = [*(names[k] for k in largest), f"the other {K - _MOST_FLOWING}"]
    return band_of, names, [*(colours[k] for k in largest), style.FAINT]


def flows(model: Blockmodel, *, role_names: style.Names = None, ax: Axes | None = None) -> Axes:
    """How many nodes keep or change their dominant role, from each time to the next."""
    fit, ax = fit_of(model), style.axes(ax, (8, 4.4))
    band_of, names, colours = _bands(fit, role_names)
    K, T = len(names), len(fit.network.times)
    times = style.evenly(T, _MOST_COLUMNS)
    main_roles = fit.memberships[times].argmax(axis=2)
    roles = np.where(fit.network.present[times], band_of[main_roles], K)
    counts = np.array([np.bincount(row, minlength=K + 1)[:K] for row in roles])
    gap = 0.15 * counts.sum(axis=1).max() / K
    bottoms = np.cumsum(counts + gap, axis=1) - counts - gap
    for k in range(K):
        ax.bar(range(len(times)), counts[:, k], 0.16, bottoms[:, k], color=colours[k])
    along = np.linspace(0, 1, 20)
    ease = along**2 * (3 - 2 * along)
    for s, (before, after) in enumerate(pairwise(roles)):
        moved = np.bincount(before * (K + 1) + after, minlength=(K + 1) ** 2).reshape(K + 1, -1)[
            :K, :K
        ]
        leave, arrive = (
            bottoms[s, :, None] + moved.cumsum(axis=1) - moved,
            bottoms[s + 1] + moved.cumsum(axis=0) - moved,
        )
        a, b = np.nonzero(moved > 0.002 * moved.sum())
        low = leave[a, b, None] + (arrive - leave)[a, b, None] * ease
        x, y = (
            s + 0.08 + 0.84 * np.append(along, along[::-1]),
            np.hstack([low, low[:, ::-1] + moved[a, b, None]]),
        )
        tints = [(colours[k], 0.25 if k == other else 0.7) for k, other in zip(a, b, strict=True)]
        ax.add_collection(
            PolyCollection([np.column_stack([x, row]) for row in y], facecolors=tints, lw=0)
        )
    ax.set(
        yticks=[],
        ylabel=f"{counts.sum(axis=1).max():,} nodes, by dominant role",
        xlim=(-0.3, len(times) - 0.7),
    )
    ax.spines["left"].set_visible(False)
    style.time_axis(ax, fit.network.times[times])
    style.key(ax, names, colours)
    notes = ["darker bands change role"] + [f"{len(times)} of {T:,} snapshots"] * (len(times) < T)
    style.caption(
        ax,
        "Flows between roles",
        notes + ["those under 0.2% are left out"] * int(counts.sum(axis=1).max() >= 500),
    )
    return ax
