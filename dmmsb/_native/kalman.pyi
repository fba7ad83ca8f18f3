from typing import NamedTuple

import numpy as np

class Smoothed(NamedTuple):
    mean: np.ndarray
    covariance: np.ndarray
    lag_covariance: np.ndarray

def smooth(
    initial_mean: np.ndarray,
    transition: np.ndarray,
    drift: np.ndarray,
    persistence: np.ndarray,
    observations: np.ndarray,
    errors: np.ndarray,
    observed: np.ndarray,
) -> Smoothed: ...
