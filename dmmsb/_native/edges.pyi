from typing import NamedTuple

from numpy import ndarray

from ..inference.families import EdgeLaw
from ..inference.graph import Graph

LAWS: tuple[str, ...]

class EdgeSums(NamedTuple):
    by_sender: ndarray
    by_receiver: ndarray
    at_means: ndarray
    exposure: ndarray
    log_likelihood: ndarray

def edge_terms(
    law: EdgeLaw,
    graph: Graph,
    mean: ndarray,
    factor: ndarray,
    designs: ndarray,
    senders: ndarray,
    receivers: ndarray,
    compatibility: ndarray,
    swept_out: ndarray,
    swept_in: ndarray,
    partner_products: ndarray,
    partner_share: ndarray,
    gradient: ndarray,
    precision: ndarray,
    precision_weight: float,
    skew_discount: float,
    nodes: ndarray | None,
    n_threads: int,
) -> EdgeSums: ...
