"""Ties that last: a pair copies its last observed state with probability κ."""

from .drawing import lasting
from .memory import MOST_MEMORY, TieMemory

__all__ = ["MOST_MEMORY", "TieMemory", "lasting"]
