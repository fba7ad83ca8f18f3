"""Labelled, sparse networks over time."""

from .network import Network, as_network

__all__ = ["Network", "as_network"]
