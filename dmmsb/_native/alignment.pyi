from collections.abc import Callable

import numpy as np

from ..fit.search.alignment import Tracks

class Passes:
    def __init__(
        self,
        blocks: np.ndarray,
        tracks: Tracks,
        orders: np.ndarray,
        free: np.ndarray,
        every_order: np.ndarray | None,
        best_order: Callable[[np.ndarray, np.ndarray, np.ndarray, bool], np.ndarray],
    ) -> None: ...
    def place_in_turn(self, placed: np.ndarray, weights: np.ndarray) -> None: ...
    def move_tails(self, first: int, weights: np.ndarray) -> None: ...
    def move_each(self, weights: np.ndarray) -> None: ...
