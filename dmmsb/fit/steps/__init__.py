"""The steps that move each parameter of the density, given sums under q. All solvers share them."""
