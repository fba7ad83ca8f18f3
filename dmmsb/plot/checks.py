"""Whether a fit converged, how its number of roles was chosen, and how well it fits."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..analysis import GoodnessOfFit
from ..analysis.goodness import degree_name
from ..errors import InputError
from ..models.blockmodels import Blockmodel
from ..models.estimator import fit_of
from ..selection import RoleSelection
from . import style

_SHADES = style.INK, "#AA3377", "#4477AA", "#228833", "#EE7733", "#66CCEE"
_MOST_RELATIONS = len(_SHADES)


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


def _chosen(found: GoodnessOfFit, layer: Any) -> tuple[GoodnessOfFit, list[str]]:
    """The rows of the relation named, or else of those with the most edges; and a note."""
    if "layer" not in found.statistics:
        if layer is not None:
            raise InputError("`layer` is for a result with several relations; leave it out")
        return found, []
    edges = found.statistics[found.statistics["statistic"] == "edges"]
    if layer is None:
        layers, notes = edges.nlargest(_MOST_RELATIONS, "observed")["layer"].tolist(), []
        if len(layers) < len(edges):
            notes.append(f"the {len(layers)} of {len(edges):,} relations with the most edges")
    else:
        layers = [name for name in edges["layer"] if str(name) == str(layer)]
        notes = [f"in {style.shown(layer)}"]
        if not layers:
            known = ", ".join(map(str, edges["layer"][:20]))
            raise InputError(f"there is no layer {layer!r}; choose from {known}")
    tables = [table[table["layer"].isin(layers)] for table in found]
    if layer is not None:
        tables = [table.drop(columns="layer") for table in tables]
    return GoodnessOfFit(*tables), notes


def _degrees(degrees: Any, notes: list[str], ax: Axes | None) -> Axes:
    """Dashes tell the sides apart. So does colour, unless relations need it."""
    ax, has_layers = style.axes(ax, (6.4, 4)), "layer" in degrees
    by_layer = degrees.groupby("layer", sort=False) if has_layers else [(None, degrees)]
    for place, (layer, rows) in enumerate(by_layer):
        for end, (side, table) in enumerate(rows.groupby("side", sort=False)):
            table, shade = table[table["degree"] > 0], _SHADES[place if has_layers else end]
            name = degree_name(side)
            ax.fill_between(
                table["degree"], table["lower"], table["upper"], color=shade, alpha=0.2, lw=0
            )
            ax.plot(
                table["degree"],
                table["observed"].replace(0, np.nan),
                "--" if end else "-",
                color=shade,
                label=f"{name} in {style.shown(layer)}" if has_layers else name,
            )
    ax.set(
        yscale="log", xlabel="degree", ylabel="nodes with at least this degree", ylim=(0.8, None)
    )
    beside = {"loc": "upper left", "bbox_to_anchor": (1, 1), "fontsize": 8} if has_layers else {}
    ax.legend(frameon=False, **beside)
    notes = [*notes, "lines are observed, and bands hold 90% of simulated networks"]
    style.caption(ax, "Degrees", notes)
    return ax


def _statistics(statistics: Any, notes: list[str], ax: Axes | None) -> Axes:
    """A row for each. Those of several relations lie together, a statistic at a time."""
    table = statistics[statistics["observed"] > 0]
    has_layers = "layer" in statistics
    group = table["statistic"].map(statistics["statistic"].unique().tolist().index).to_numpy()
    order = np.argsort(group, kind="stable")[::-1]
    table, rows = table.iloc[order], np.arange(len(table), dtype=float)
    names, scale = table["statistic"], table["observed"]
    if has_layers:
        names = names + " in " + table["layer"].map(style.shown)
        rows += 0.7 * np.unique(-group[order], return_inverse=True)[1]
    ax = style.axes(ax, (7.5, 1.5 + 0.2 * len(table)) if has_layers else (6.4, 4))
    ax.axvline(1, color=style.FAINT)
    ax.hlines(rows, table["lower"] / scale, table["upper"] / scale, color=style.INK)
    ax.scatter(table["mean"] / scale, rows, color=style.INK, s=18)
    labels = [
        f"{name} ({value:,.{0 if value % 1 == 0 else 2}f})"
        for name, value in zip(names, scale, strict=True)
    ]
    ax.set_yticks(rows, labels)
    if has_layers:
        ax.tick_params(axis="y", labelsize=8)
        ax.margins(y=0.02)
    ax.set(xlabel="simulated over observed", xlim=(0, None))
    notes = [*notes, "observed values in brackets", "bars hold 90% of simulated networks"]
    if len(table) < len(statistics):
        notes.append("those observed as zero are left out")
    style.caption(ax, "Goodness of fit", notes)
    return ax


def goodness_of_fit(
    found: GoodnessOfFit, *, degrees: bool = False, layer: Any = None, ax: Axes | None = None
) -> Axes:
    """Simulated statistics against the observed, from `analysis.goodness_of_fit`; or, with
    `degrees`, the whole distribution of degrees. `layer` chooses one of several relations."""
    if not isinstance(found, GoodnessOfFit):
        raise InputError("this plot takes the result of dmmsb.analysis.goodness_of_fit")
    found, notes = _chosen(found, layer)
    return (
        _degrees(found.degrees, notes, ax) if degrees else _statistics(found.statistics, notes, ax)
    )
