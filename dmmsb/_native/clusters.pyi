from typing import NamedTuple

from numpy import ndarray

CANDIDATES: int

class Runs(NamedTuple):
    centres: ndarray
    costs: ndarray

def k_means(points: ndarray, draws: ndarray, n_threads: int) -> Runs: ...
def nearest(points: ndarray, centres: ndarray, n_threads: int) -> ndarray: ...
