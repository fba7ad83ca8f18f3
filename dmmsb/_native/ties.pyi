from collections.abc import Sequence
from typing import NamedTuple

from numpy import ndarray

from ..model.edge_terms import KernelUrn
from ..model.pasts import Forgetting
from ..network.links import Links

class Remembered(NamedTuple):
    of_edges: ndarray
    carried: ndarray
    of_non_edges: ndarray
    of_ties: ndarray

class BondSums(NamedTuple):
    swept: tuple[ndarray, ...]
    log_likelihood: ndarray
    exposed: ndarray | None
    total_exposed: ndarray

def remember_edges(
    forgetting: Forgetting, urn: KernelUrn, partners: Links, side: int, n_threads: int
) -> Remembered: ...
def bond_sweep(
    forgetting: Forgetting,
    urn: KernelUrn,
    senders: ndarray,
    compatibility: ndarray,
    receivers: ndarray,
    fresh: ndarray,
    timing: Sequence[ndarray],
    factors: ndarray | None,
    times: ndarray | None,
    n_threads: int,
) -> BondSums: ...
