from typing import NamedTuple

from numpy import ndarray

class Runs(NamedTuple):
    centres: ndarray
    costs: ndarray

def k_means(values: ndarray, draws: ndarray, n_threads: int) -> Runs: ...
def nearest(values: ndarray, centres: ndarray, n_threads: int) -> ndarray: ...
