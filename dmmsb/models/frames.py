"""Results as tidy pandas frames. pandas is imported on first use."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .sides import Side

if TYPE_CHECKING:
    import pandas as pd


def frame(columns: Mapping[str, Any]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(columns)


def who(side: Side, nodes: np.ndarray | slice, heading: str = "node") -> dict[str, np.ndarray]:
    """A column of their ids; and beside it one of their labels, if they have any."""
    columns = {heading: side.node_set.nodes[nodes]}
    if "label" in side.node_set.fixed:
        columns["label" if heading == "node" else f"{heading}_label"] = side.labels()[nodes]
    return columns


def node_frame(side: Side, columns: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """`node`, `time` and columns given by span, for each of the side's `rows`."""
    t, i = side.rows
    labels = who(side, i) | {"time": side.pooling.network.times[t]}
    spans = side.pooling.spans.of_snapshots[t]
    return frame(labels | {name: column[spans, i] for name, column in columns.items()})


def by_role(values: np.ndarray, names: np.ndarray, suffix: str = "") -> dict[str, np.ndarray]:
    """A column for each role, from the last axis."""
    return {name + suffix: values[..., k] for k, name in enumerate(names)}


def interval_columns(
    lower: np.ndarray, upper: np.ndarray, names: np.ndarray
) -> dict[str, np.ndarray]:
    ends = by_role(lower, names, "_lower").items(), by_role(upper, names, "_upper").items()
    return dict(column for pair in zip(*ends, strict=True) for column in pair)
