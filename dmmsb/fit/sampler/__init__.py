"""Draws from the posterior, by Hamiltonian Monte Carlo between conditional draws of the priors."""
