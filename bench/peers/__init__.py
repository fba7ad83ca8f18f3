"""Other tools. Each script here runs in that tool's own environment, and imports nothing of ours.

A script takes the path of an .npz with `edges` (T, N, N) and `n_roles`, and writes another with
`memberships` (N, K), `forecast` (N, N) and the `seconds` of the fit alone.
"""
