"""The algorithms that fit a density.

A solver improves an `Estimate` an iteration at a time, and the search runs one from several starts.
"""
