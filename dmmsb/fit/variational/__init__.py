"""The default solver: roles are summed out exactly, and a Gaussian is fitted to each state."""
