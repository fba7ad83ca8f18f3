from collections.abc import Sequence

from numpy import ndarray

from ..inference.graph import Graph

def direct_sweep(
    memberships: ndarray,
    compatibility: ndarray,
    rows: ndarray,
    columns: ndarray,
    symmetric: bool,
    row_sums: ndarray,
    column_sums: ndarray,
    n_threads: int,
) -> ndarray: ...
def correct_sweep(
    graph: Graph,
    memberships: ndarray,
    compatibility: ndarray,
    swept: Sequence[ndarray],
    n_threads: int,
) -> tuple[ndarray, ndarray, ndarray]: ...
