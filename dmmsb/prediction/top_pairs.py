"""The pairs with the largest u_i' v_j, without visiting them all."""

from collections.abc import Callable

import numpy as np


def _blocks(features: np.ndarray, nodes: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    """Groups of similar nodes, and the largest features in each."""
    main = features[nodes].argmax(axis=1)
    size, blocks = max(64, len(nodes) // 1000), []
    for role in np.unique(main):
        members = nodes[main == role]
        members = members[np.argsort(-features[members, role], kind="stable")]
        blocks += np.split(members, range(size, len(members), size))
    return blocks, np.array([features[block].max(axis=0) for block in blocks])


def top_pairs(
    u: np.ndarray,
    v: np.ndarray,
    nodes: np.ndarray,
    n: int,
    allowed: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """Sources and targets of the best `n` allowed pairs of `nodes`, best first.

    Features are not negative, so the largest in two blocks bound all pairs between them.
    Blocks are visited by that bound until none can beat the pairs in hand.
    """
    (rows, row_tops), (columns, column_tops) = _blocks(u, nodes), _blocks(v, nodes)
    bounds = row_tops @ column_tops.T
    i, j, values, least = np.empty(0, dtype=int), np.empty(0, dtype=int), np.empty(0), -np.inf
    for cell in np.argsort(-bounds, axis=None, kind="stable"):
        if bounds.flat[cell] <= least * (1 + 1e-12):
            break
        row, column = rows[cell // len(columns)], columns[cell % len(columns)]
        block = u[row] @ v[column].T
        a, b = np.nonzero(block > least)
        keep = allowed(row[a], column[b])
        a, b = a[keep], b[keep]
        i, j, values = np.append(i, row[a]), np.append(j, column[b]), np.append(values, block[a, b])
        if len(a) and len(values) >= n:
            best = np.argpartition(-values, n - 1)[:n]
            i, j, values, least = i[best], j[best], values[best], values[best].min()
    order = np.lexsort((j, i, -values))
    return i[order], j[order]
