"""Solvers, each of which improves an estimate an iteration at a time."""

from .base import Solver, Start, State, Trace, WarmMode, WarmStart
from .collapsed import Collapsed, CollapsedState
from .dirichlet import DirichletEM
from .laplace import Laplace
from .population import Population

__all__ = [
    "Collapsed",
    "CollapsedState",
    "DirichletEM",
    "Laplace",
    "Population",
    "Solver",
    "Start",
    "State",
    "Trace",
    "WarmMode",
    "WarmStart",
]
