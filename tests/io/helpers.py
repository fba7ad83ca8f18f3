import csv
import io
import warnings
from pathlib import Path

from dmmsb import read_network

INPUTS = Path(__file__).parents[1] / "inputs"
ROWS = [
    ("Zoë", "José García", "2024-01-15"),
    ("007", "7", "2024-01-20"),
    ("Na", "Zoë", "2024-03-02"),
    ("José García", "007", "2024-03-30"),
]
HEADER = ("source", "target", "date")
EXPECTED = {(a, b, day[:7]) for a, b, day in ROWS}


def targets_of(network):
    return network.target_nodes if network.bipartite else network.nodes


def edges_of(network, weighted=False):
    found = set()
    for time in network.times:
        matrix = network.adjacency(time, weighted=True).tocoo()
        for i, j, weight in zip(matrix.row, matrix.col, matrix.data, strict=True):
            found.add((network.nodes[i], targets_of(network)[j], time, weight)[: 3 + weighted])
    return found


def arrows(network, layer=None):
    """Such as `a>b b>c | c>a`, with a bar between snapshots, and `a-b` if undirected."""
    snapshots, names = [], network.nodes
    for time in network.times:
        pairs = zip(*network.adjacency(time, layer=layer).nonzero(), strict=True)
        if network.directed:
            words = [f"{names[i]}>{targets_of(network)[j]}" for i, j in pairs]
        else:
            words = {"-".join(sorted((str(names[i]), str(names[j])))) for i, j in pairs}
        snapshots.append(" ".join(sorted(words)))
    return " | ".join(snapshots)


def sizes(network):
    return len(network.nodes), len(network.times), int(network.n_edges.sum())


def read(content, **options):
    return read_network(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


def quietly(reader, *arguments, **options):
    """Any warning is an error."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return reader(*arguments, **options)


def text(rows=(HEADER, *ROWS), delimiter=",", **dialect):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, **{"lineterminator": "\n"} | dialect).writerows(rows)
    return out.getvalue()
