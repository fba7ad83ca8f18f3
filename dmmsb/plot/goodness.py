"""Simulated networks beside the observed one."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..analysis import GoodnessOfFit
from ..analysis.statistics import degree_name
from ..errors import InputError
from . import style

_SHADES = style.INK, "#AA3377", "#4477AA", "#228833", "#EE7733", "#66CCEE"
_MOST_RELATIONS = len(_SHADES)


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
