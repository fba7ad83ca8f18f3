"""An undirected pair has two cells in a matrix. This settles which one speaks for it."""

import numpy as np

from ..errors import DataWarning, counted, warn
from .links import Links
from .matrices import Cells


def one_triangle(found: Cells) -> Cells:
    """One cell for each unordered pair.

    A NaN that only fills the unused half of the matrix gives way to the other cell. Otherwise an
    edge wins over NaN, and NaN over zero.
    """
    time, source, target = found.triples
    own = found.values
    mirror = Links.build(found.shape, found.triples, own).values((time, target, source))
    is_filler = _nan_is_filler(found, mirror)
    _warn_of_conflicts(found, mirror, is_filler)
    own_strength, mirror_strength = _strength(own), _strength(mirror)
    wins = (own_strength > mirror_strength) | (own_strength == mirror_strength) & (source <= target)
    keep = wins & ~is_filler
    return Cells(found.shape, (time[keep], source[keep], target[keep]), own[keep])


def _strength(values: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), np.finfo(float).smallest_subnormal, np.abs(values))


def _nan_is_filler(found: Cells, mirror: np.ndarray) -> np.ndarray:
    """Marks each NaN that says "see the other cell", rather than "this pair was not observed".

    That is so where most pairs are given in one cell alone, as in a triangle, and along a row or
    column that is wholly NaN, as for someone who did not answer. It is never so where zeros fill
    the unused half, which shows in the edges that face them.
    """
    (T, N), (time, source, target) = found.shape, found.triples
    is_nan = np.isnan(found.values) & (source != target)
    is_edge = ~np.isnan(found.values) & (source != target)
    is_one_sided = is_nan & ~np.isnan(mirror)
    if not is_one_sided.any():
        return is_one_sided

    def by_snapshot(cells: np.ndarray) -> np.ndarray:
        return np.bincount(time[cells], minlength=T)

    def in_a_line_of_nan(end: np.ndarray) -> np.ndarray:
        line = time.astype(np.int64) * N + end
        return np.bincount(line[is_nan], minlength=T * N)[line] == N - 1

    n_edges, n_facing_zero = by_snapshot(is_edge), by_snapshot(is_edge & (mirror == 0))
    zeros_fill = np.where(  # a snapshot without edges follows the others
        n_edges > 0, 2 * n_facing_zero > n_edges, 2 * n_facing_zero.sum() > n_edges.sum()
    )
    n_given_pairs = N * (N - 1) // 2 - by_snapshot(is_nan & ~is_one_sided) // 2
    mostly_one_sided = 2 * by_snapshot(is_one_sided) > n_given_pairs
    is_pattern = mostly_one_sided[time] | in_a_line_of_nan(source) | in_a_line_of_nan(target)
    return is_one_sided & is_pattern & ~zeros_fill[time]


def _warn_of_conflicts(found: Cells, mirror: np.ndarray, is_filler: np.ndarray) -> None:
    (time, source, target), own = found.triples, found.values
    is_given = ~np.isnan(own)
    uses_both_triangles = np.intersect1d(
        time[is_given & (source < target)], time[is_given & (source > target)]
    )
    # False if either is NaN, and for what rounding leaves, as in a matrix of correlations.
    is_larger = np.abs(own) > np.abs(mirror) * (1 + 1e-6) + 1e-12
    n_unequal = int(np.isin(time[is_larger], uses_both_triangles).sum())
    if n_unequal:
        warn(
            f"the matrix is not symmetric for {counted(n_unequal, 'pair')}; "
            "with directed=False each takes the larger of its two values",
            DataWarning,
        )
    facing_nan = mirror[~is_given & ~is_filler & ~np.isnan(mirror)]
    n_kept = int(np.count_nonzero(facing_nan))
    if 0 < n_kept < len(facing_nan):
        warn(
            f"{counted(len(facing_nan), 'pair')} have NaN in one cell and a value in the other. "
            f"The {counted(n_kept, 'edge')} among them stay and the zeros count as unobserved, "
            "which makes the network look denser; give both cells of a pair the same value",
            DataWarning,
        )
