from typing import NamedTuple

from numpy import ndarray

DESIGNS: int

class StepSums(NamedTuple):
    n: ndarray
    first: ndarray
    second: ndarray
    lagged: ndarray
    log_determinant: ndarray

class ExpectationSums(NamedTuple):
    moved: ndarray
    features: ndarray
    products: ndarray

class Intervals(NamedTuple):
    lower: ndarray
    upper: ndarray

def node_step(
    mean: ndarray,
    factor: ndarray,
    gradient: ndarray,
    precision: ndarray,
    prior_mean: ndarray,
    diagonal: ndarray,
    coupling: ndarray | None,
    counted: ndarray,
    damping: float,
    max_step: float,
    nodes: ndarray | None,
    n_threads: int,
) -> StepSums: ...
def propagate(factor: ndarray, matrix: ndarray, noise: ndarray, n_threads: int) -> None: ...
def expectations(
    mean: ndarray,
    factor: ndarray,
    designs: ndarray,
    present: ndarray,
    memberships: ndarray,
    features: ndarray,
    nodes: ndarray | None,
    n_threads: int,
) -> ExpectationSums: ...
def intervals(
    mean: ndarray, factor: ndarray, designs: ndarray, n_roles: int, z: float, n_threads: int
) -> Intervals: ...
