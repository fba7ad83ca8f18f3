"""Memberships as points in a triangle or a tetrahedron."""

import textwrap
from collections.abc import Sequence
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from .._checks import float_array
from ..analysis import align_roles
from ..errors import InputError
from ..models.blockmodels import Blockmodel
from ..models.estimator import fit_of
from ..models.fitted import Fit
from ..models.sides import Side
from . import style
from .roles import Roles

_CORNERS = {
    2: np.array([[0, 0], [1, 0.0]]),
    3: np.array([[0, 0], [1, 0], [0.5, 0.866]]),
    4: np.array([[0, 0.16], [0.7, 0], [0.48, 0.92], [1.06, 0.36]]),  # seen from above and aside
}
# By the number of corners, those that are named at their side (-1 is the left), as a long name
# below them would hide points.
_NAMED_BESIDE: dict[int, dict[int, int]] = {2: {}, 3: {}, 4: {0: -1, 3: 1}}
_MOST_POINTS, _MOST_NAMED, _MOST_JOINED = 2000, 30, 300
_MEMBER = 0.25  # with many roles, most nodes have next to nothing of the few that are shown


def _chosen_roles(fit: Fit, side: Side, roles: Sequence[int] | None, n: int) -> list[int]:
    """By default the most active: those with the most edges, which leaves out an idle role."""
    if side.n_roles < 2:
        raise InputError("with one role every node is at the same point; fit at least two")
    if roles is None:
        flows = fit.flows().sum(axis=0)
        sent, received = flows.sum(axis=1), flows.sum(axis=0)
        activity = (sent, received)[side.position] if fit.network.bipartite else sent + received
        return sorted(np.argsort(-activity)[:n].tolist())
    if len(set(roles)) != n or len(roles) != n or not set(roles) <= set(range(side.n_roles)):
        table = "target_memberships_" if side.position else "memberships_"
        raise InputError(
            f"roles must be {n} different columns of {table}, from 0 to {side.n_roles - 1}"
        )
    return list(roles)


def _frame(ax: Axes, drawn: Roles, roles: list[int]) -> None:
    corners, names = _CORNERS[len(roles)], drawn.names
    for a, b in combinations(range(len(roles)), 2):
        ax.plot(
            *corners[[a, b]].T,
            color="#999999",
            lw=0.9,
            ls=":" if (a, b) == (0, 3) else "-",
            zorder=0,
        )
    for position, (corner, role) in enumerate(zip(corners, roles, strict=True)):
        away = corner - corners.mean(axis=0)
        aside = 24 * np.sign(away[0]) if abs(away[0]) > 0.4 else 0
        name, offset, alignment = names[role], (aside, 14 if away[1] > 0.3 else -18), "center"
        if direction := _NAMED_BESIDE[len(roles)].get(position):
            name, offset = textwrap.fill(name, 12), (12 * direction, 0)
            alignment = "left" if direction > 0 else "right"
        ax.annotate(
            name,
            corner,
            offset,
            textcoords="offset points",
            ha=alignment,
            multialignment="center",
            va="center",
            weight="bold",
            color=style.INK,
            bbox={
                "fc": "white",
                "ec": drawn.colours[role],
                "lw": 2,
                "boxstyle": "round",
            },
        )
    ax.set(aspect="equal", xlim=(-0.2, 1.25), ylim=(-0.14, max(corners[:, 1].max(), 0.5) + 0.12))
    ax.set_axis_off()


def _name_points(ax: Axes, points: np.ndarray, labels: np.ndarray, n_corners: int) -> None:
    """Pure nodes crowd a corner, so each name takes the nearest free place and a line to it."""
    taken = [  # by the roles' names, of up to three lines
        _CORNERS[n_corners][position] + (0.19 * direction, up)
        for position, direction in _NAMED_BESIDE[n_corners].items()
        for up in (-0.07, 0, 0.07)
    ]
    places = sorted(
        ((dx, dy) for dx in (0.13, -0.13, 0.33, -0.33) for dy in np.arange(-8, 9) * 0.038),
        key=lambda p: np.hypot(p[0], 1.2 * p[1]),
    )
    for point, label in zip(points, labels, strict=True):
        free = (
            spot
            for spot in point + np.array(places)
            if spot[1] > 0.01
            and -0.15 < spot[0] < 1.2
            and spot[1] < 0.86
            and all((np.abs(spot - other) > (0.2, 0.036)).any() for other in taken)
            and (np.abs(spot - points) > (0.115, 0.025)).any(axis=1).all()
        )
        taken.append(spot := next(free, point))
        line = {"arrowstyle": "-", "color": style.FAINT, "lw": 0.6, "shrinkA": 0}
        ax.annotate(
            style.shown(label, 14),
            point,
            spot,
            fontsize=7.5,
            ha="center",
            va="center",
            arrowprops=line,
            zorder=1,
        )


def _placed(shares: np.ndarray, roles: list[int]) -> np.ndarray:
    """The point of each row of memberships, between the corners of these roles."""
    own = shares[:, roles] + 1e-12
    points = own / own.sum(axis=1, keepdims=True) @ _CORNERS[len(roles)]
    if len(roles) == 2:  # a line would hide them behind each other
        points[:, 1] = np.random.default_rng(0).uniform(0.03, 0.5, len(points))
    return points


def _chosen_nodes(
    drawn: Roles, t: int, roles: list[int], most: int, notes: list[str]
) -> np.ndarray:
    """If they are not all that are present, that is added to the notes."""
    own = drawn.side
    who = np.flatnonzero(own.shown[t])
    members = who[own.memberships[t][:, roles].sum(axis=1)[who] > _MEMBER]
    if drawn.are_many and len(members):
        who = members
        notes.append(f"the {len(who):,} {own.noun}s that hold over {_MEMBER:.0%} of these roles")
    if len(who) > most:
        notes.append(f"a random {most:,} of {len(who):,} {own.noun}s")
        who = np.random.default_rng(0).choice(who, most, replace=False)
    return who


def _draw(
    n: int,
    model: Blockmodel,
    time: Any,
    roles: Sequence[int] | None,
    truth: Any,
    follow: Any,
    side: str,
    role_names: style.Names,
    ax: Axes | None,
) -> Axes:
    fit, drawn = fit_of(model), Roles.named(model, side, role_names)
    own = drawn.side
    if follow is not None:
        style.refuse_passing(own, "follow")
    roles = _chosen_roles(fit, own, roles, n)
    t, notes = style.snapshot(fit, time)
    memberships = own.memberships
    colours = np.array(drawn.colours)
    ax = style.axes(ax, (6.4, 5.4))
    _frame(ax, drawn, roles)

    placed = partial(_placed, roles=roles)
    who = _chosen_nodes(drawn, t, roles, _MOST_POINTS if truth is None else _MOST_JOINED, notes)
    if len(roles) < own.n_roles:
        notes.append(
            f"{len(roles)} of {own.n_roles} roles, and a point's size is its share of them"
        )
    if len(roles) == 2:
        notes.append("height only spreads the points")
    shares = memberships[t, who]
    points = placed(shares)
    size = np.clip(5000 / max(len(who), 1), 7, 45) * shares[:, roles].sum(axis=1)
    tints = colours[np.array(roles)[shares[:, roles].argmax(axis=1)]]
    if truth is not None:
        true = float_array("truth", truth)
        is_by_snapshot = true.ndim == 3 and len(true) == len(fit.network.times)
        true = true[fit.pooling.middles[t]] if is_by_snapshot else true
        true = placed(true[who][:, align_roles(memberships[t], true)])
        ax.add_collection(
            LineCollection(
                list(np.stack([true, points], axis=1)), colors=style.FAINT, lw=0.7, zorder=1
            )
        )
        ax.scatter(*true.T, s=size, facecolors="none", edgecolors=tints, lw=0.8)
        notes.append("rings are the truth, and dots the estimate")
    ax.scatter(
        *points.T,
        s=size * (0.5 if truth is not None else 1),
        c=tints,
        lw=0,
        alpha=0.85 if follow is None else 0.3,
        zorder=2,
    )
    if follow is not None:
        i = style.find_nodes(own, [follow])[0]
        times = np.flatnonzero(own.shown[:, i])
        _trajectory(ax, placed(memberships[times, i]), own.node_set.times[times])
        notes.append(f"the line follows {style.shown(own.labels()[i])}")
    elif len(who) <= _MOST_NAMED and truth is None:
        _name_points(ax, points, own.labels()[who], len(roles))
    style.caption(ax, style.titled("Memberships", own), notes)
    return ax


def _trajectory(ax: Axes, path: np.ndarray, times: np.ndarray) -> None:
    ax.plot(*path.T, "o-", color=style.INK, ms=3, lw=1.2, zorder=3)
    named: list[int] = []
    for k in dict.fromkeys([0, len(path) - 1, *range(len(path))] if len(path) else []):
        if all((np.abs(path[k] - path[other]) > (0.16, 0.05)).any() for other in named):
            named.append(k)
            ax.annotate(
                style.shown(times[k]),
                path[k],
                (5, 4),
                textcoords="offset points",
                fontsize=8,
                style="italic",
                zorder=4,
            )


def triangle(
    model: Blockmodel,
    time: Any = None,
    *,
    roles: Sequence[int] | None = None,
    truth: Any = None,
    follow: Any = None,
    side: str = "source",
    role_names: style.Names = None,
    ax: Axes | None = None,
) -> Axes:
    """Each node between three roles, at one time (the last by default).

    `roles` chooses columns of the memberships, the most active by default. `truth` joins each
    node to its true memberships, and `follow` draws one node's path through time.
    """
    return _draw(3, model, time, roles, truth, follow, side, role_names, ax)


def tetrahedron(
    model: Blockmodel,
    time: Any = None,
    *,
    roles: Sequence[int] | None = None,
    truth: Any = None,
    follow: Any = None,
    side: str = "source",
    role_names: style.Names = None,
    ax: Axes | None = None,
) -> Axes:
    """As `triangle`, between four roles."""
    return _draw(4, model, time, roles, truth, follow, side, role_names, ax)
