from numpy import ndarray
from numpy.typing import ArrayLike

from ..fit.sampler.nodes import HeldOfNodes
from ..fit.sampler.relation import HeldOfLinks

class NodeCoordinates:
    persistences: ArrayLike
    tables: ArrayLike
    def __init__(self, held: HeldOfNodes) -> None: ...
    def set(self, x: ndarray, out: ndarray) -> None: ...
    def carry(self, slopes: ndarray, in_x: ndarray) -> None: ...
    def log_prior(self, x: ndarray, in_x: ndarray) -> float: ...

class LinkCoordinates:
    drift: float
    links: ArrayLike
    compatibility: ndarray
    def __init__(self, held: HeldOfLinks) -> None: ...
    def set(self, x: ndarray) -> None: ...
    def carry(self, x: ndarray, in_B: ndarray, in_x: ndarray) -> None: ...
    def log_prior(self, x: ndarray, in_x: ndarray) -> float: ...

def against_idle_roles(
    compatibility: ndarray,
    senders: ndarray,
    receivers: ndarray,
    is_two_mode: bool,
    least: float,
    softness: float,
) -> tuple[float, ndarray]: ...
