from typing import NamedTuple

from numpy import ndarray

from ..model.series import Monomials

TILE: int

class Levels(NamedTuple):
    by_node: ndarray
    n_above: ndarray

def moments(
    monomials: Monomials, memberships: ndarray, marked: ndarray, n_threads: int
) -> ndarray: ...
def add_sums(
    monomials: Monomials,
    memberships: ndarray,
    marked: ndarray,
    matrix: ndarray,
    weighted_moments: ndarray,
    out: ndarray,
    n_threads: int,
) -> ndarray: ...
def levels(
    memberships: ndarray, present: ndarray, matrix: ndarray, limits: ndarray, n_threads: int
) -> Levels: ...
