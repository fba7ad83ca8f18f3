from typing import NamedTuple

from numpy import ndarray

class LaplaceTerms(NamedTuple):
    gradient: ndarray
    precision: ndarray

def softmax(logits: ndarray, n_threads: int) -> ndarray: ...
def laplace_terms(memberships: ndarray, role_counts: ndarray, n_threads: int) -> LaplaceTerms: ...
