from typing import NamedTuple

from numpy import ndarray

from ..network.graph import Graph

class CorrectedSweep(NamedTuple):
    role_counts: ndarray
    edge_sums: ndarray
    non_edge_sums: ndarray
    log_likelihood: ndarray

def direct_sweep(
    memberships: ndarray,
    no_link: ndarray,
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
    swept_out: ndarray,
    swept_in: ndarray,
    n_threads: int,
) -> CorrectedSweep: ...
