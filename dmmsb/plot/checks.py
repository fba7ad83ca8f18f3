"""Whether a fit converged, and how its number of roles was chosen."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..errors import InputError
from ..models.base import Blockmodel, fit_of
from ..selection import RoleSelection
from . import style


def convergence(model: Blockmodel, *, ax: Axes | None = None) -> Axes:
    """The objective at each iteration of the winning start."""
    trace, ax = fit_of(model).trace, style.axes(ax, (6, 3.6))
    ax.plot(
        np.arange(len(trace.history)) + 1,
        trace.history,
        color=style.INK,
        marker="." if len(trace.history) < 60 else "",
    )
    ax.set(xlabel="iteration", ylabel="objective")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ending = "converged" if trace.converged else "did not converge"
    style.caption(
        ax, "Convergence", [f"the winning start {ending} in {len(trace.history):,} iterations"]
    )
    return ax


def _as_pair(n_roles: Any) -> tuple[int, int]:
    """A number stands for both sides."""
    return n_roles if isinstance(n_roles, tuple) else (n_roles, n_roles)


def _along_the_axis(ax: Axes, tried: list[Any]) -> tuple[np.ndarray, list[np.ndarray]]:
    """Labels the axis. Returns each candidate's place on it, and the runs that a line joins."""
    if not any(isinstance(one, tuple) for one in tried):
        ax.set(xlabel="number of roles", xticks=tried)
        return np.array(tried), [np.arange(len(tried))]
    pairs = np.array(list(map(_as_pair, tried)))
    places = np.arange(len(tried))
    labels = [f"{sources}, {targets}" for sources, targets in pairs]
    ax.set_xticks(places, labels, fontsize=8, rotation=90 if len(pairs) > 12 else 0)
    ax.set_xlabel("roles of sources, and of targets")
    return places, np.split(places, np.flatnonzero(np.diff(pairs[:, 0])) + 1)


def _automatic_choice(model: Blockmodel, ax: Axes) -> Axes:
    """The axis is logarithmic far below the best score, or the rest would look flat."""
    table, chosen = model.choice_, fit_of(model).degree_corrected
    for corrected, rows in table.groupby("degree_corrected"):
        look = {"color": style.INK} if corrected == chosen else {"color": "#999999", "mfc": "white"}
        name = "degree-corrected" if corrected else "not corrected"
        ax.plot(rows["n_roles"], rows["score"], "o-", ms=4, label=name, **look)
    best = table["n_roles"][table["score"].idxmax()]
    ax.scatter(best, 0, s=220, facecolors="none", edgecolors=style.INK)
    ax.set_yscale("symlog", linthresh=10)
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.set(xlabel="number of roles", ylabel="score, less that of the choice", ylim=(None, 4))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(frameon=False, fontsize=8)
    notes = [
        "the lower bound on the likelihood, less the cost of the roles",
        f"the ring marks the choice, {best}",
    ]
    style.caption(ax, "Choosing the number of roles", notes)
    return ax


def selection(choice: RoleSelection | Blockmodel, *, ax: Axes | None = None) -> Axes:
    """The score of each number of roles, or pair of numbers: from `dmmsb.select_roles`, or from a
    model that was fitted with "auto"."""
    if isinstance(choice, Blockmodel) and fit_of(choice).choice is not None:
        return _automatic_choice(choice, style.axes(ax, (6, 3.8)))
    if not isinstance(choice, RoleSelection):
        raise InputError('this plot takes the result of dmmsb.select_roles, or a fit with "auto"')
    ax, held_out = style.axes(ax, (6, 3.8)), choice.criterion == "heldout"
    table = choice.scores.sort_values("n_roles", key=lambda column: column.map(_as_pair))
    tried, scores = table["n_roles"].tolist(), table["score"].to_numpy()
    places, runs = _along_the_axis(ax, tried)
    for run in runs:
        errors = 2 * table["standard_error"].to_numpy()[run] if held_out else None
        ax.errorbar(places[run], scores[run], errors, fmt="o-", color=style.INK, ms=4, capsize=3)
    best = tried.index(choice.best_n_roles)
    ax.scatter(places[best], scores[best], s=220, facecolors="none", edgecolors=style.INK)
    ax.set_ylabel("held-out log-likelihood of a pair" if held_out else "BIC")
    notes = ["higher is better", f"the ring marks the choice, {choice.best_n_roles}"]
    if held_out:
        notes.append("bars are two standard errors of the gap to the best")
    style.caption(ax, "Choosing the number of roles", notes)
    return ax
