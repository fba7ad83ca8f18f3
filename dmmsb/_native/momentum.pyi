from typing import NamedTuple

from numpy import ndarray

class MomentChanges(NamedTuple):
    first: ndarray
    second: ndarray
    lagged: ndarray

def cosine(
    origin: ndarray, first: ndarray, second: ndarray, present: ndarray, n_threads: int
) -> float: ...
def extrapolate(
    mean: ndarray,
    previous: ndarray,
    weight: float,
    prior_mean: ndarray,
    counted: ndarray,
    diagonal: bool,
    n_threads: int,
) -> MomentChanges: ...
