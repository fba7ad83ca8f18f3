"""Who is present, (T, N). Where that never changes, all snapshots share one row in memory."""

from collections.abc import Sequence

import numpy as np


def everyone(shape: tuple[int, int]) -> np.ndarray:
    return np.broadcast_to(True, shape)


def distinct_rows(present: np.ndarray) -> np.ndarray:
    """(1, N) if all snapshots share their row, and else all of it."""
    return present[:1] if present.strides[0] == 0 else present


def compact(present: np.ndarray) -> np.ndarray:
    rows = distinct_rows(present)
    return np.broadcast_to(rows[0].copy(), present.shape) if (rows == rows[0]).all() else present


def side_by_side(parts: Sequence[np.ndarray]) -> np.ndarray:
    rows = np.broadcast_shapes(*((len(distinct_rows(one)),) for one in parts))[0]
    found = np.hstack([one[:rows] for one in parts])
    return np.broadcast_to(found, (len(parts[0]), found.shape[1]))


def n_present(present: np.ndarray) -> np.ndarray:
    """(T,)."""
    return np.broadcast_to(np.count_nonzero(distinct_rows(present), axis=1), len(present))


def rows_at(present: np.ndarray, times: np.ndarray) -> np.ndarray:
    rows = distinct_rows(present)
    return np.broadcast_to(rows, (len(times), rows.shape[1])) if len(rows) == 1 else present[times]
