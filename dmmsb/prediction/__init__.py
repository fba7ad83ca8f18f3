"""Looking beyond the last snapshot, by position: forecasts, history, and the likeliest pairs."""
