from collections.abc import Sequence

from numpy import ndarray

from ..network.links import Links

FROM_MATRIX: int
AS_SAME: int
AS_GAP: int
AS_MIN: int
AS_MAX: int
AS_PRODUCT: int

def factor_sweep(
    columns: Sequence[tuple[int, ndarray, float]],
    nodes: slice,
    among: slice,
    coefficients: ndarray,
    times: ndarray,
    n_pooled: int,
    patterns: ndarray | None,
    by_pattern: ndarray | None,
    partners: ndarray,
    own: ndarray | None,
    n_threads: int,
) -> tuple[ndarray, ndarray]: ...
def listed_dots(pairs: Links, own: ndarray, partners: ndarray, n_threads: int) -> ndarray: ...
