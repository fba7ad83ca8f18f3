"""Maximises a likelihood in one parameter, from a value that is usually near the best already."""

from __future__ import annotations

from collections.abc import Callable

_MOST_STEPS, _PROBE = 12, 0.01
_LONGEST_STEP, _SHORT_STEP = 1.5, 0.1


def climb(function: Callable[[float], float], start: float, low: float, high: float) -> float:
    """By Newton's method on finite differences. The scale of the parameter should be about one.

    It stops after a short step, which leaves an error of about that step's square.
    """
    at = min(max(start, low), high)
    for _ in range(_MOST_STEPS):
        below, here, above = (function(at + side * _PROBE) for side in (-1, 0, 1))
        curvature = max(2 * here - below - above, 1e-12) / _PROBE**2
        step = min(max((above - below) / (2 * _PROBE) / curvature, -_LONGEST_STEP), _LONGEST_STEP)
        while abs(step) >= _SHORT_STEP and function(min(max(at + step, low), high)) < here:
            step /= 2
        before, at = at, min(max(at + step, low), high)
        if abs(at - before) < _SHORT_STEP:
            break
    return at


def faded(value: float, negligible: float) -> float:
    """Zero at `negligible`, and the value itself from twice that. A parameter that is exactly zero
    costs the kernels nothing, and one that jumped there could keep a fit from converging."""
    return value * min(max(value / negligible - 1 - 1e-9, 0.0), 1.0)
