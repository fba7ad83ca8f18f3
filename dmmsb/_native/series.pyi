from numpy import ndarray

from ..inference.series import Terms

TILE: int

def moments(terms: Terms, memberships: ndarray, marked: ndarray, n_threads: int) -> ndarray: ...
def add_sums(
    terms: Terms,
    memberships: ndarray,
    marked: ndarray,
    matrix: ndarray,
    weighted: ndarray,
    out: ndarray,
    n_threads: int,
) -> ndarray: ...
def levels(
    memberships: ndarray, present: ndarray, matrix: ndarray, limits: ndarray, n_threads: int
) -> tuple[ndarray, ndarray]: ...
