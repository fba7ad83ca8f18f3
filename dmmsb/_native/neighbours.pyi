from collections.abc import Sequence

from numpy import ndarray

from ..network.links import Links

def empty_on_line(shape: tuple[int, ...], dtype: type = ...) -> ndarray: ...
def neighbour_sums(
    sides: Sequence[Links], values: ndarray, scale: ndarray, n_threads: int
) -> ndarray: ...
