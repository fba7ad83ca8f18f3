"""Inference, on arrays and positions alone.

An `Estimate` joins a family's q, a prior and a likelihood. A solver improves one, and the search
runs a solver from several starts.
"""
