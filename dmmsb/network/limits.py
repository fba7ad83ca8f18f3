"""Sizes past which input is refused before anything is allocated."""

from ..errors import InputError

MAX_NODES = 50_000_000
MAX_SNAPSHOTS = 10_000
MAX_NODE_SNAPSHOTS = 200_000_000
MAX_ROLES = 100
MAX_LAYERS = 100
MAX_BYTES = 8 * 2**30  # of one file, decompressed
MAX_EXPANSION = 200  # decompressed over compressed size, for a large file


def check_size(n_snapshots: int, n_nodes: int) -> None:
    if n_nodes == 0 or n_snapshots == 0:
        raise InputError(
            f"the network has no {'snapshots' if n_nodes else 'nodes'} and so no edges; "
            "check that the input is not empty"
        )
    if n_nodes > MAX_NODES:
        raise InputError(
            f"the network has {n_nodes:,} nodes, and the limit is {MAX_NODES:,}. If a matrix is "
            "this large because ids were used as positions, pass an edge list instead"
        )
    if n_snapshots > MAX_SNAPSHOTS:
        raise InputError(
            f"the network has {n_snapshots:,} snapshots, and the limit is {MAX_SNAPSHOTS:,}; "
            "bin the times into longer periods"
        )
    if n_snapshots * n_nodes > MAX_NODE_SNAPSHOTS:
        raise InputError(
            f"{n_nodes:,} nodes times {n_snapshots:,} snapshots is over the limit of "
            f"{MAX_NODE_SNAPSHOTS:,}; use longer periods or a shorter range of time"
        )
