"""Files in, a Network out."""

from .reader import read_network

__all__ = ["read_network"]
