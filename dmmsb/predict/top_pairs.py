"""The pairs with the largest u_i' v_j and factor of their own, without visiting them all."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..model.pair_columns import Same
from ..model.pair_effects import PairEffects
from ..model.pair_sums import subsets
from ..model.sampling import in_batches

Rule = Callable[[np.ndarray, np.ndarray], np.ndarray]  # which of some sources and targets count
_FEW_NODES = 2000  # so many have all their pairs visited


class Scored(NamedTuple):
    sources: np.ndarray
    targets: np.ndarray
    values: np.ndarray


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
    u: np.ndarray, v: np.ndarray, nodes: np.ndarray, n: int, allowed: Rule
) -> tuple[np.ndarray, np.ndarray]:
    """Sources and targets of the best `n` allowed pairs of `nodes`, best first.

    Features are not negative, so the largest in two blocks bound all pairs between them.
    Blocks are visited by that bound until none can beat the pairs in hand.
    """
    (rows, row_tops), (columns, column_tops) = _blocks(u, nodes), _blocks(v, nodes)
    bounds = row_tops @ column_tops.T
    found: list[Scored] = []
    n_waiting, least = 0, -np.inf
    for cell in np.argsort(-bounds, axis=None, kind="stable"):
        if bounds.flat[cell] <= least * (1 + 1e-12):
            break
        row, column = rows[cell // len(columns)], columns[cell % len(columns)]
        block = (u.take(row, axis=0) @ v.take(column, axis=0).T).ravel()
        (above,) = (block > least).nonzero()
        found.append(Scored(row[above // len(column)], column[above % len(column)], block[above]))
        n_waiting += len(above)
        if n_waiting >= n:
            found, n_waiting = [best_of(found, n, allowed)], 0
            if len(found[0].values) == n:
                least = found[0].values.min()
    i, j, values = best_of(found, n, allowed)
    order = np.lexsort((j, i, -values))
    return i[order], j[order]


def best_of(found: list[Scored], n: int, allowed: Rule) -> Scored:
    """The best n of those that are allowed, in no order."""
    i, j, values = map(np.concatenate, zip(*found, strict=True))
    kept = np.flatnonzero(allowed(i, j))
    if len(kept) > n:
        kept = kept[np.argpartition(-values[kept], n - 1)[:n]]
    return Scored(i[kept], j[kept], values[kept])


def top_pairs_under(
    effects: PairEffects, u: np.ndarray, v: np.ndarray, n: int, allowed: Rule
) -> tuple[np.ndarray, np.ndarray]:
    """As `top_pairs`. The effects are of one snapshot, whose present nodes are searched."""
    design = effects.design
    nodes = np.flatnonzero(design.graph.present[0])

    def scored(i: np.ndarray, j: np.ndarray) -> Scored:
        return Scored(i, j, effects.values(u, v, i, j))

    best = scored(nodes[:0], nodes[:0])
    if design.is_swept or len(nodes) <= _FEW_NODES:
        for i, j in in_batches(*design.graph.ends_among(nodes)):
            best = best_of([best, scored(i, j)], n, allowed)
    else:
        _, i, j = design.sparse_pairs.triples()
        are_there = design.graph.present[0, i] & design.graph.present[0, j]
        listed = scored(i[are_there].astype(np.int64), j[are_there].astype(np.int64))
        others = _by_category(effects, u, v, nodes, n, allowed)
        best = best_of([listed, *(scored(*ends) for ends in others)], n, allowed)
    order = np.lexsort((best.targets, best.sources, -best.values))
    return best.sources[order], best.targets[order]


def _by_category(
    effects: PairEffects, u: np.ndarray, v: np.ndarray, nodes: np.ndarray, n: int, allowed: Rule
) -> list[tuple[np.ndarray, np.ndarray]]:
    """The pairs that agree in just the same columns share their factor, and are ranked together."""
    design, found = effects.design, []
    s, r = design.node_factors(effects.coefficients)
    u, v, same = u * s[0], v * r[0], [c for c in design.columns if isinstance(c, Same)]
    for mask, groups in subsets(same, design.times, len(u)):
        differing = [column for column, agrees in zip(same, mask, strict=True) if not agrees]

        def counts(i: np.ndarray, j: np.ndarray, differing: list[Same] = differing) -> np.ndarray:
            wanted = allowed(i, j) & ~design.sparse_pairs.has(0, i, j)
            for column in differing:
                wanted &= column.at(design.times[0], i, j) == 0
            return wanted

        in_order = nodes[np.argsort(groups[0, nodes], kind="stable")]
        for members in np.split(in_order, np.flatnonzero(np.diff(groups[0, in_order])) + 1):
            if len(members) > 1:
                found.append(top_pairs(u, v, members, n, counts))
    return found
