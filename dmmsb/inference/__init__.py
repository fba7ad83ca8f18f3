"""Inference on arrays: edge models, the prior over states, solvers, and their driver."""
