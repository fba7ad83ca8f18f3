from collections.abc import Sequence
from typing import NamedTuple

from numpy import ndarray

from ..model.edge_terms import EdgeTerm, Ends
from .edges import EdgeSums
from .gaussians import ExpectationSums, Intervals

class DiagonalStepSums(NamedTuple):
    n: ndarray
    first: ndarray
    second: ndarray
    lagged: ndarray
    log_determinant: float

def edge_terms(
    terms: Sequence[EdgeTerm],
    ends: Ends,
    mean: ndarray,
    sd: ndarray,
    designs: ndarray,
    gradient: ndarray,
    precision: ndarray,
    precision_weight: float,
    skew_discount: float,
    nodes: ndarray | None,
    n_threads: int,
) -> list[EdgeSums]: ...
def node_step(
    mean: ndarray,
    sd: ndarray,
    gradient: ndarray,
    precision: ndarray,
    prior_mean: ndarray,
    diagonal: ndarray,
    coupling: ndarray,
    counted: ndarray,
    damping: float,
    max_step: float,
    nodes: ndarray | None,
    n_threads: int,
) -> DiagonalStepSums: ...
def expectations(
    mean: ndarray,
    sd: ndarray,
    designs: ndarray,
    present: ndarray,
    memberships: ndarray,
    features: ndarray,
    nodes: ndarray | None,
    n_threads: int,
) -> ExpectationSums: ...
def intervals(
    mean: ndarray, sd: ndarray, designs: ndarray, n_roles: int, z: float, n_threads: int
) -> Intervals: ...
