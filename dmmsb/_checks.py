"""Checks of arguments, and of optional dependencies."""

from collections.abc import Collection
from importlib import import_module
from numbers import Integral, Real
from typing import Any

import numpy as np

from .errors import InputError, MissingExtraError


def whole_number(name: str, value: Any, least: int = 1, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if most is not None and int(value) > most:
        raise InputError(f"{name} can be at most {most:,}, not {value!r}")
    return int(value)


def number(name: str, value: Any, low: float, high: float, *, ends: bool = True) -> float:
    """A finite number from `low` to `high`, which are allowed only with `ends`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        x = float(value)
        if np.isfinite(x) and (low <= x <= high if ends else low < x < high):
            return x
    span = f"[{low:g}, {high:g}]" if ends else f"({low:g}, {high:g})"
    raise InputError(f"{name} must be a finite number in {span}, not {value!r}")


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def generator(random_state: Any) -> np.random.Generator:
    """The generator for a seed, a Generator, a RandomState or None."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31, size=4))
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError):
        raise InputError(
            "random_state must be None, a whole number of at least 0 or a numpy Generator, "
            f"not {random_state!r}"
        ) from None


def float_array(name: str, value: Any) -> np.ndarray:
    """A C-ordered float64 array of finite numbers."""
    try:
        array = np.asarray(value)
        if array.dtype.kind == "c":
            raise TypeError
        array = np.asarray(array, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of real numbers") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity; every value must be finite")
    return array


def require(module: str, extra: str, purpose: str) -> Any:
    """An optional dependency, imported."""
    try:
        return import_module(module)
    except ImportError:
        raise MissingExtraError(
            f"{purpose} needs {module}, which comes with dmmsb's extra [{extra}]: "
            f'run pip install ".[{extra}]" in the source folder, or pip install {module}'
        ) from None
