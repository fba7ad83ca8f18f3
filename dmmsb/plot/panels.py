"""A panel for each relation. They share one axes, so a plot of several takes `ax` as any other."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..models.fitted import Fit
from ..network.lookup import layer_position
from . import style

MOST_PANELS = 12
_PANEL_INCHES = 3.8  # its height, at most


def busiest_layers(fit: Fit, most: int) -> list[int]:
    """In their own order."""
    n_edges = np.array([len(relation.edges) for relation in fit.network.relations])
    return sorted(np.argsort(-n_edges, kind="stable")[:most].tolist())


@dataclass(frozen=True)
class Panels:
    fit: Fit
    layers: list[int]
    notes: list[str]  # on which relations these are

    @classmethod
    def of(cls, fit: Fit, layer: Any) -> "Panels":
        """The relation named, or else as many as there is room for."""
        if layer is not None:
            return cls(fit, [layer_position(fit.network, layer)], [])
        layers = busiest_layers(fit, MOST_PANELS)
        n_layers = len(fit.layer_names)
        notes = []
        if len(layers) < n_layers:
            notes.append(f"the {len(layers)} of {n_layers:,} relations with the most edges")
        return cls(fit, layers, notes)

    @property
    def are_several(self) -> bool:
        return len(self.layers) > 1

    @property
    def across(self) -> int:
        return 2 if len(self.layers) == 4 else min(len(self.layers), 3)

    @property
    def down(self) -> int:
        return -(-len(self.layers) // self.across)

    def size(self, alone: tuple[float, float]) -> tuple[float, float]:
        """Of the figure, in inches. `alone` is that of a single panel."""
        if not self.are_several:
            return alone
        return 10, min(_PANEL_INCHES, 9.3 / self.across) * self.down + 1.6

    def corners(self, step_across: float, step_down: float) -> Iterator[tuple[int, np.ndarray]]:
        """Each relation, and how far its panel lies from the first."""
        for place, layer in enumerate(self.layers):
            row, column = divmod(place, self.across)
            yield layer, np.array([column * step_across, row * step_down])

    def heading(self, ax: Axes, layer: int, spot: Any, remark: str) -> None:
        """Above one of several panels, whose top left corner is at `spot`."""
        name = style.shown(self.fit.layer_names[layer], 32)
        above: dict[str, Any] = {"textcoords": "offset points", "annotation_clip": False}
        ax.annotate(name, spot, (0, 14), fontsize=9, weight="bold", **above)
        ax.annotate(remark, spot, (0, 4), fontsize=8, color="#666666", **above)

    def caption(self, ax: Axes, title: str, notes: list[str]) -> None:
        name = self.fit.layer_names[self.layers[0]]
        if name is not None and not self.are_several:
            title = f"{title}: {style.shown(name, 32)}"
        style.caption(ax, title, [*self.notes, *notes])

    def snapshot(self, time: Any) -> tuple[int, list[str]]:
        """The one named, or else the last in which most of these relations have edges."""
        if time is None:
            network = self.fit.by_span
            n_seen = np.sum([network.relations[k].edges.sizes() > 0 for k in self.layers], axis=0)
            time = network.times[np.flatnonzero(n_seen == n_seen.max())[-1]]
        return style.snapshot(self.fit, time)

    def compatibilities(self, time: Any) -> tuple[np.ndarray, list[str]]:
        """Each relation's B, (layers, K, K), and a note of the time that it is for."""
        if time is not None:
            t, notes = style.snapshot(self.fit, time)
            return self.fit.compatibilities[:, t], notes
        notes = ["averaged over time"] if self.fit.compatibility_changes else []
        return self.fit.compatibilities.mean(axis=1), notes
