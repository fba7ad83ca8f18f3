"""What all plots share: colours, labels, captions and the choice of what to show."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from ..errors import InputError
from ..models.fitted import Fit
from ..models.sides import Side
from ..network.labels import label_array
from ..network.lookup import snapshot_position

# Okabe and Ito's colours, and then Paul Tol's. No twenty colours are all distinct to every eye,
# so plots also name or number the roles.
_COLOURS = (
    "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#332288",
    "#999999", "#882255", "#44BB99", "#999933", "#AA4499", "#117733", "#FFAABB", "#DDCC77",
    "#663333", "#99DDFF", "#BBCC33", "#222222",
)  # fmt: skip
INK, FAINT = "#333333", "#c8c8c8"
MOST_COLOURS = len(_COLOURS)  # with more roles, a legend cannot tell them apart
Names = Sequence[str] | None


def role_colours(n_roles: int) -> list[str]:
    """Role k has the same colour in every plot and in the report. The targets of a two-mode
    network take those that follow the sources'."""
    return [_COLOURS[k % len(_COLOURS)] for k in range(n_roles)]


def shown(label: Any, width: int = 24) -> str:
    """A label cut to length, and kept from being read as mathematics."""
    text = " ".join(str(label).split())
    return (text if len(text) <= width else text[: width - 1] + "…").replace("$", r"\$")


def brief_number(value: float) -> str:
    if value >= 99.5:
        return f"{value:,.0f}"
    return f"{value:.2g}" if value >= 1e-3 else f"{value:.0e}".replace("e-0", "e-")


def log_range(values: np.ndarray) -> tuple[float, float]:
    """For a log scale of these: from one to four powers of ten, up to the highest."""
    highest = float(values.max())
    return float(np.clip(values.min(), highest / 1e4, highest / 10)), highest


def titled(title: str, side: Side) -> str:
    """It says which side it is of, if there are two."""
    return f"{title}: {side.noun}s" if side.whole.bipartite else title


def axes(ax: Axes | None, size: tuple[float, float] = (7, 4.2)) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def caption(ax: Axes, title: str, notes: Sequence[str] = ()) -> None:
    width = int(17 * ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi)
    lines = textwrap.wrap("; ".join(notes), max(width, 30))
    ax.set_title(title, loc="left", fontsize=11, pad=8 + 10 * len(lines))
    if lines:
        ax.annotate(
            "\n".join(lines),
            (0, 1),
            (0, 5),
            "axes fraction",
            "offset points",
            fontsize=8,
            color="#666666",
            va="bottom",
        )


def line_with_band(ax: Axes, x: np.ndarray, values: np.ndarray, colour: str) -> None:
    """`values` are the line and the band's two ends. One with no neighbour gets a dot and a bar."""
    middle, low, high = values
    has_value = np.pad(np.isfinite(middle), 1)
    is_alone = has_value[1:-1] & ~has_value[:-2] & ~has_value[2:]
    ax.fill_between(x, low, high, color=colour, alpha=0.18, lw=0)
    ax.vlines(x[is_alone], low[is_alone], high[is_alone], color=colour, lw=2)
    ax.plot(x, middle, color=colour, lw=2, marker="o", ms=4, markevery=is_alone.tolist())


def on_intervals(level: float | None) -> list[str]:
    """A note for a caption."""
    return [f"with {level:.0%} intervals"] if level else []


def key(ax: Axes, names: list[str], colours: list[str]) -> None:
    ax.legend(
        [Patch(color=colour) for colour in colours],
        [f" {name}" for name in names],
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize=8,
        handlelength=1,
        labelspacing=0.3,
    )


def evenly(n: int, most: int) -> np.ndarray:
    """At most `most` positions of `n`, with the first and the last among them."""
    return np.unique(np.linspace(0, n - 1, min(n, most)).round().astype(int))


def spaced(places: np.ndarray, least_gap: float) -> list[int]:
    """Which of these increasing places have room for a label."""
    chosen = [0]
    for k, place in enumerate(places):
        if place - places[chosen[-1]] >= least_gap:
            chosen.append(k)
    return chosen


def time_axis(ax: Axes, times: np.ndarray, are_spans: bool = False) -> None:
    labels = [shown(time, 16) for time in times]
    longest = max(map(len, labels))
    ticks = range(0, len(labels), -(-len(labels) // 12))
    slanted = (
        {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
        if longest * len(ticks) > 50
        else {}
    )
    ax.set_xticks(ticks, [labels[t] for t in ticks], fontsize=8, **slanted)
    ax.set_xlabel("spans of equal edges, by their start" if are_spans else "time")


def snapshot(fit: Fit, time: Any) -> tuple[int, list[str]]:
    """The span of the snapshot named, or else the last with edges; and a note of which it is."""
    times, spans = fit.network.times, fit.spans
    t = (
        int(np.flatnonzero(fit.network.n_edges)[-1])
        if time is None
        else snapshot_position(fit.network, time)
    )
    span = int(spans.of_snapshots[t])
    if fit.pooling.is_shared:
        return span, [
            f"from {shown(times[spans.bounds[span]])} to {shown(times[spans.bounds[span + 1] - 1])}"
        ]
    return span, [f"at time {shown(times[t])}"] if len(times) > 1 else []


def refuse_passing(side: Side, what: str) -> None:
    if side.passes:
        raise InputError(
            f"{what} needs nodes that last, and nearly all {side.noun}s exist in one snapshot "
            "only; role_sizes shows how their roles change"
        )


def find_nodes(side: Side, nodes: Any) -> np.ndarray:
    """By id, or else by `label`."""
    found = np.atleast_1d(side.node_set.labels.positions(nodes))
    if (found < 0).any():
        by_label = {label: i for i, label in enumerate(side.labels())}
        asked = np.atleast_1d(label_array(nodes))
        found = np.array(
            [i if i >= 0 else by_label.get(name, -1) for i, name in zip(found, asked, strict=True)]
        )
        side.node_set.labels.find(asked[found < 0])
    return found
