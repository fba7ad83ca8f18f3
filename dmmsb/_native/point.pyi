from numpy import ndarray

from ..model.point import Features, KernelInputs

def zeros_on_line(shape: tuple[int, ...]) -> ndarray: ...

class Paths:
    present: ndarray
    carried: ndarray
    fresh: ndarray
    innovations: ndarray
    deviations: ndarray
    exponents: ndarray
    features: ndarray
    feature_slopes: ndarray
    directions: ndarray
    def __init__(
        self, present: ndarray, n_roles: int, n_activities: int, n_trades: int
    ) -> None: ...
    def unfold(
        self,
        position: ndarray,
        tables: ndarray,
        offsets: ndarray | None,
        trades: ndarray,
        n_threads: int,
    ) -> ndarray: ...
    def fold(
        self,
        tables: ndarray,
        precision: ndarray,
        gradient: ndarray,
        state_slopes: ndarray | None,
        in_trades: ndarray,
        n_threads: int,
    ) -> tuple[ndarray, float]: ...

class Pairs:
    def __init__(self, inputs: KernelInputs) -> None: ...
    def __call__(
        self,
        compatibility: ndarray,
        coefficients: ndarray,
        u: Features,
        v: Features,
        first_slopes: ndarray | None,
        wants_value: bool,
        n_threads: int,
    ) -> tuple[float, ndarray, ndarray]: ...
