from collections.abc import Sequence
from typing import NamedTuple

from numpy import ndarray

from ..model.edge_terms import EdgeTerm, Ends

LAWS: tuple[str, ...]

class EdgeSums(NamedTuple):
    by_sender: ndarray
    by_receiver: ndarray
    at_means: ndarray
    exposure: ndarray
    log_likelihood: ndarray

def edge_terms(
    terms: Sequence[EdgeTerm],
    ends: Ends,
    mean: ndarray,
    factor: ndarray,
    designs: ndarray,
    gradient: ndarray,
    precision: ndarray,
    precision_weight: float,
    skew_discount: float,
    nodes: ndarray | None,
    n_threads: int,
) -> list[EdgeSums]: ...
