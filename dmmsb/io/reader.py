"""Reads a comma-separated edge list that has a header."""

from os import PathLike

from ..errors import InputError
from ..network import Network


def read_network(
    path: str | PathLike[str],
    *,
    source: str = "source",
    target: str = "target",
    time: str | None = None,
    weight: str | None = None,
    directed: bool = True,
) -> Network:
    """Read an edge list. Columns named `time` and `weight` are used if they are there."""
    import pandas as pd

    try:
        table = pd.read_csv(path, dtype=object, keep_default_na=False, na_values=[""])
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {error}") from None
    time = time or ("time" if "time" in table else None)
    weight = weight or ("weight" if "weight" in table else None)
    for name in (source, target, time, weight):
        if name is not None and name not in table:
            raise InputError(f"there is no column {name!r}; choose from {', '.join(table)}")
    return Network.from_edges(
        table[source],
        table[target],
        None if time is None else table[time],
        directed=directed,
        weight=None if weight is None else table[weight],
    )
