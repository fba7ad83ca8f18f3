"""The annotations that gather in a role, from `analysis.enrichment`."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from .._checks import whole_number
from ..errors import InputError
from . import style

_SIGNIFICANT = 0.05


class _Terms(NamedTuple):
    """Those of one group. The two frames are of terms by times."""

    scores: Any
    significant: Any
    group_name: str
    colour: str
    notes: list[str]


def _scores(table: Any, group: str, most: int, role_names: style.Names) -> _Terms:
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
    usual = scores.fillna(0).mean(axis=1)
    order = usual.sort_values(ascending=False, kind="stable").index[: whole_number("most", most)]
    notes = []
    if len(order) < len(scores):
        notes.append(f"the {len(order)} commonest of {len(scores):,} terms")
    name, colour = _name_and_colour(str(group), role_names)
    return _Terms(scores.loc[order].fillna(0), q.loc[order] < _SIGNIFICANT, name, colour, notes)


def _name_and_colour(group: str, role_names: style.Names) -> tuple[str, str]:
    if role_names is not None and group.startswith("target_role_"):
        raise InputError(
            "role_names cannot name a role of targets here, as the table does not say how many "
            "roles come before it; rename the table's group instead"
        )
    kind, _, number = group.partition("_")
    name, colour = group.replace("_", " "), "#555555"
    if kind == "role" and number.isdecimal():
        colour = style.role_colours(int(number))[-1]
        if role_names is not None and len(role_names) >= int(number):
            name = role_names[int(number) - 1]
    return style.shown(name), colour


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
    ax.bar_label(
        bars, ["*" if often else "" for often in significant.mean(axis=1) >= 0.5], padding=2
    )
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
