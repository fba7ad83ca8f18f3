"""A fitted model in, files out."""
