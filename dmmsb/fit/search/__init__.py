"""The search for a good optimum: starts, their trials, and repairs of the winner."""
