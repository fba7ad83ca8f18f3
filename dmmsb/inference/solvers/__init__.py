"""Solvers, each of which improves an estimate an iteration at a time."""

from .base import Solver, Start, State, Trace, WarmStart
from .collapsed import Collapsed, CollapsedState
from .dirichlet import DirichletEM
from .laplace import Laplace

__all__ = [
    "Collapsed",
    "CollapsedState",
    "DirichletEM",
    "Laplace",
    "Solver",
    "Start",
    "State",
    "Trace",
    "WarmStart",
]
