"""Labelled, sparse networks over time."""

from .labelled import Network, as_network

__all__ = ["Network", "as_network"]
