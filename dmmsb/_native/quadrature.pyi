from collections.abc import Sequence

from numpy import ndarray

from ..inference.edges.base import Background
from ..inference.graph import Graph
from ..inference.points import Gaussians

DESIGNS: int

def expectations(
    q: Gaussians,
    present: ndarray,
    memberships: ndarray,
    features: Sequence[ndarray],
    n_threads: int,
) -> ndarray: ...
def intervals(q: Gaussians, n_roles: int, z: float, n_threads: int) -> tuple[ndarray, ndarray]: ...
def edge_terms(
    law: str,
    graph: Graph,
    q: Gaussians,
    features: Sequence[ndarray],
    compatibility: ndarray,
    background: Background,
    gradient: ndarray,
    precision: ndarray,
    damping: float,
    n_threads: int,
) -> ndarray: ...
