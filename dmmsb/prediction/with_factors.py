"""The pairs of highest rate, where pair covariates give each a factor."""

import numpy as np

from ..inference.likelihood.effects import PairEffects, Same
from ..inference.likelihood.effects.all_pairs import subsets
from ..sampling import in_batches
from .top_pairs import Rule, Scored, best_of, top_pairs

_FEW_NODES = 2000  # so many have all their pairs visited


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
