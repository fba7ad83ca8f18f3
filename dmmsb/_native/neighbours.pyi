from collections.abc import Sequence

from numpy import ndarray

from ..network.links import Links

def neighbour_sums(
    sides: Sequence[Links], values: ndarray, scale: ndarray, n_threads: int
) -> ndarray: ...
