"""Pairs and later snapshots, by position: forecasts, history, and the likeliest pairs."""
