from numpy import ndarray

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
    n_threads: int,
) -> ndarray: ...
def propagate(factor: ndarray, matrix: ndarray, noise: ndarray, n_threads: int) -> None: ...
def softmax(mean: ndarray, n_threads: int) -> ndarray: ...
def laplace_terms(
    memberships: ndarray, role_counts: ndarray, n_threads: int
) -> tuple[ndarray, ndarray]: ...
