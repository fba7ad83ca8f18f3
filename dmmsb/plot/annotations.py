"""The annotations that gather in a role, from `analysis.enrichment`."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from .._checks import whole_number
from ..errors import InputError
from . import style

_SIGNIFICANT = 0.05


def _scores(
    table: Any, group: str, most: int, role_names: style.Names
) -> tuple[Any, Any, str, str, list[str]]:
    """Scores and significance (terms by times), the group's name and colour, and notes."""
    if not {"time", "group", "term", "score", "q_value"} <= set(getattr(table, "columns", ())):
        raise InputError("this plot takes the table from dmmsb.analysis.enrichment")
    rows = table[table["group"] == group]
    if rows.empty:
        raise InputError(
            f"there is no group {group!r}; choose from "
            f"{', '.join(map(str, table['group'].unique()))}"
        )
    scores, q = (
        rows.pivot(index="term", columns="time", values=name).reindex(
            columns=table["time"].unique()
        )
        for name in ("score", "q_value")
    )
    order = (
        scores.fillna(0)
        .mean(axis=1)
        .sort_values(ascending=False, kind="stable")
        .index[: whole_number("most", most)]
    )
    kind, _, number = str(group).partition("_")
    name, colour = str(group).replace("_", " "), "#555555"
    if role_names is not None and str(group).startswith("target_role_"):
        raise InputError(
            "role_names cannot name a role of targets here, as the table does not say how many "
            "roles come before it; rename the table's group instead"
        )
    if kind == "role" and number.isdecimal():
        colour = style.role_colours(int(number))[-1]
        name = (
            role_names[int(number) - 1]
            if role_names is not None and len(role_names) >= int(number)
            else name
        )
    notes = [f"the {len(order)} commonest of {len(scores):,} terms"] * (len(order) < len(scores))
    return (
        scores.loc[order].fillna(0),
        q.loc[order] < _SIGNIFICANT,
        style.shown(name),
        colour,
        notes,
    )


def enrichment(
    table: Any,
    group: str = "role_1",
    *,
    most: int = 20,
    role_names: style.Names = None,
    ax: Axes | None = None,
) -> Axes:
    """The paper's normalised count of each term in one group, averaged over time."""
    scores, significant, name, colour, notes = _scores(table, group, most, role_names)
    ax = style.axes(ax, (7.5, 1.6 + 0.22 * len(scores)))
    bars = ax.barh(range(len(scores)), scores.mean(axis=1), color=colour)
    ax.bar_label(bars, ["*" * bool(often) for often in significant.mean(axis=1) >= 0.5], padding=2)
    ax.set_yticks(range(len(scores)), [style.shown(term, 44) for term in scores.index], fontsize=8)
    ax.set(
        xlabel="count, over that of the commonest term",
        xlim=(0, 1.05),
        ylim=(len(scores) - 0.4, -0.6),
    )
    style.caption(ax, f"Annotations in {name}", [*notes, "* mostly q < 0.05"])
    return ax


def enrichment_over_time(
    table: Any,
    group: str = "role_1",
    *,
    most: int = 20,
    role_names: style.Names = None,
    ax: Axes | None = None,
) -> Axes:
    """The same at each time, as a heat map."""
    scores, significant, name, colour, notes = _scores(table, group, most, role_names)
    ax = style.axes(ax, (8.5, 1.9 + 0.22 * len(scores)))
    shades = LinearSegmentedColormap.from_list("role", ["white", colour])
    image = ax.imshow(
        scores.to_numpy(), cmap=shades, vmin=0, vmax=1, aspect="auto", interpolation="nearest"
    )
    ax.scatter(*np.nonzero(significant.to_numpy().T), s=5, color="black", lw=0)
    ax.set_yticks(range(len(scores)), [style.shown(term, 44) for term in scores.index], fontsize=8)
    style.time_axis(ax, scores.columns.to_numpy())
    ax.figure.colorbar(image, ax=ax, label="normalised count")
    style.caption(ax, f"Annotations in {name} over time", [*notes, "dots mark q < 0.05"])
    return ax
