"""Frames as CSV that is safe to open in a spreadsheet."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np

from ..errors import printable
from ..models.fitted import Fit
from ..models.frames import by_role, frame, who
from ..models.sides import role_names
from ..network import Network

if TYPE_CHECKING:
    import pandas as pd

_LABEL_COLUMNS = "node", "time", "source", "target", "layer"
# A spreadsheet runs these, or drops their plus. A label may have apostrophes of its own in front.
_FORMULA = re.compile(r"'*([\t\r]|\s*[=@+]|\s*-(?!\d+(\.\d+)?\Z))")
_ROWS_AT_ONCE = 50_000


def as_text(label: Any) -> str:
    """An apostrophe keeps a spreadsheet from running a label as a formula."""
    text = str(label)
    return "'" + text if _FORMULA.match(text) else text


def as_typed(cell: Any) -> Any:
    """The label that `as_text` made this from."""
    is_guarded = isinstance(cell, str) and cell.startswith("'") and _FORMULA.match(cell)
    return cell[1:] if is_guarded else cell


def _cells(column: pd.Series, is_for_terminal: bool) -> tuple[str, np.ndarray]:
    """A format and values for it. Each distinct label is quoted once."""
    import pandas as pd

    if column.dtype.kind == "f" and column.name not in _LABEL_COLUMNS:
        return "%.10g", column.to_numpy()
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    return "%s", np.array(_quoted(distinct, is_for_terminal), dtype=object)[codes]


def _quoted(labels: Iterable[Any], is_for_terminal: bool) -> list[str]:
    texts = map(as_text, labels)
    return [
        '"' + text.replace('"', '""') + '"' if re.search(r'[",\r\n]', text) else text
        for text in (map(printable, texts) if is_for_terminal else texts)
    ]


def print_csv(table: pd.DataFrame, file: TextIO) -> None:
    formats, columns = zip(*(_cells(table[name], file.isatty()) for name in table), strict=True)
    line = ",".join(formats) + "\n"
    file.write(",".join(_quoted(table.columns, file.isatty())) + "\n")
    for first in range(0, len(table), _ROWS_AT_ONCE):
        rows = zip(
            *(column[first : first + _ROWS_AT_ONCE].tolist() for column in columns), strict=True
        )
        file.write("".join(map(line.__mod__, rows)))


def write_csv(table: pd.DataFrame, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        print_csv(table, file)


def compatibility_table(
    B: np.ndarray, network: Network, names: Sequence[np.ndarray] = ()
) -> pd.DataFrame:
    """From B as `compatibility_` has it: a row for each source role, for each time if B changes,
    and for each relation if there are several. `names` are those of each mode's roles."""
    K, L = B.shape[-2:]
    names = names or [role_names(K), role_names(L, network.bipartite)]
    labels = {} if network.layers is None else {"layer": network.layers}
    labels |= {"time": network.times} if B.ndim == 3 + len(labels) else {}
    labels["role"] = names[0]
    positions = np.indices(B.shape[:-1]).reshape(len(labels), -1)
    columns = {name: own[rows] for (name, own), rows in zip(labels.items(), positions, strict=True)}
    return frame(columns | by_role(B.reshape(-1, L), names[-1]))


def propensity_table(fit: Fit) -> pd.DataFrame:
    """A row for each relation and node; and for each end, if the network is directed."""
    import pandas as pd

    layers, parts = np.array(fit.layer_names, dtype=object), []
    ends = {0: "source", -1: "target"} if fit.network.directed else {0: "source"}
    for end, name in ends.items():
        factors = fit.propensities(end)
        layer, nodes = np.indices(factors.shape).reshape(2, -1)
        columns = {"layer": layers[layer]} | who(fit.sides[end], nodes)
        of_end = {"end": name} if fit.network.directed else {}
        parts.append(frame(columns | of_end | {"propensity": factors.ravel()}))
    return pd.concat(parts, ignore_index=True)
