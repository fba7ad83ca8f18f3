"""What one file says, in one form whatever its format."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .table import Column


@dataclass
class Records:
    source: Column
    target: Column
    time: Column | None = None
    weight: np.ndarray | None = None  # NaN for an unobserved pair
    mutual: np.ndarray | bool = False  # the rows that the file calls undirected
    nodes: np.ndarray | None = None  # if the format lists them, in its order
    times: np.ndarray | None = None  # likewise; `time` then holds positions in it
    attributes: dict[str, dict[Any, Any]] = field(default_factory=dict)  # by name, then by node
    place: Callable[[int], str] = "row {}".format
    delimiter: str | None = None
