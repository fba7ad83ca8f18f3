"""Other tools. Each script here runs in that tool's own environment, and imports nothing of ours.

A script takes the path of an .npz with `edges` (T, N, N), `n_roles`, `n_starts` and `seed`. It
writes another with `memberships` (N, K), `forecast` (N, N) and the `seconds` of the fit alone.
"""
