"""Weights and cells that may not be ties, and ties that may be of other kinds than were read."""

import re

import numpy as np

from ...errors import counted
from ...network import Network
from ...network.labels import factorise
from ...network.presence import n_present
from ..meaning.conventions import konect_kind
from ..names import some, two_spellings
from ..numbers import USUAL_CODES
from ..options import option
from ..records import MatrixRows
from .columns import hold_an_outcome, outcome_column
from .evidence import NetworkEvidence, TableEvidence

_LEAST_CODE, _MOST_CODES, _LONGEST_SCALE = 6, 4, 10
_STRUCTURAL_ONE = 11  # in RSiena, where 10 is a tie that cannot be
_ENOUGH_NODES, _ENOUGH_DEGREE, _SAMPLE_EDGES = 10, 2, 10_000


def _codes(weights: np.ndarray) -> list[int]:
    """A few whole numbers far from zeros and ones, or a usual code far from a short scale."""
    outliers = weights[(weights != 0) & (weights != 1)]
    are_far = (outliers % 1 == 0).all() and (np.abs(outliers) >= _LEAST_CODE).all()
    if 0 in weights and 1 in weights and len(outliers) <= _MOST_CODES and are_far:
        return list(map(int, outliers))
    is_usual = np.isin(weights, USUAL_CODES)
    rest = weights[~is_usual]
    is_scale = len(rest) and rest.min() >= 0 and rest.max() <= _LONGEST_SCALE
    return list(map(int, weights[is_usual])) if is_scale else []


def are_codes(read: NetworkEvidence) -> str | None:
    if read.reading.missing is not None or not (codes := _codes(read.weights)):
        return None
    missing = [code for code in codes if code != _STRUCTURAL_ONE] or codes
    return (
        f"the values {some(codes)} stand out from the rest like codes, and were taken as edges; "
        f"give {option('missing', missing)} if they mean missing or not possible, or "
        f"{option('missing', [])} if they are weights"
    )


def are_negative(read: NetworkEvidence) -> str | None:
    reading, weights = read.reading, read.weights
    negative = np.setdiff1d(
        weights[weights < 0], _codes(weights) if reading.missing is None else []
    )
    if reading.min_weight is not None or reading.signed or not len(negative):
        return None
    could_be_signed = read.network.layers is None and (weights > 0).any()
    signed = (
        f"{option('signed', True)} to read them as a second relation, " if could_be_signed else ""
    )
    return (
        f"some weights are negative, such as {negative[0]:g}, and those pairs were taken as edges "
        f"like the others; give {signed}{option('min_weight', 0)} to keep only positive ties, or "
        f"{option('missing')} if they are codes"
    )


def differ_in_size(read: NetworkEvidence) -> str | None:
    unlabelled = MatrixRows.UNLABELLED, MatrixRows.NUMBERED
    flipped = [part.flipped() for part in read.parts if part.is_two_mode]
    for line, parts, name in (
        ("row", read.parts, "presence"),
        ("column", flipped, "target_presence"),
    ):
        sizes = {len(part.listed_nodes) for part in parts if part.matrix_rows in unlabelled}
        if len(sizes) > 1 and getattr(read.reading, name) is None:
            return (
                f"matrices without labels differ in size ({some(sorted(sizes))} {line}s), and were "
                f"matched by position; label their {line}s, or give {option(name)} if the last "
                f"{line}s are newcomers"
            )
    return None


def have_totals(read: NetworkEvidence) -> str | None:
    """The last row and column of a matrix are the sums of the others."""
    for part in read.parts:
        if part.matrix_rows is None or part.weight is None or part.nodes is None:
            continue
        n_columns = len(part.target.values)
        n = len(part.nodes)
        i, j = (part.source.codes, part.target.codes)
        weight = np.nan_to_num(part.weight)
        assert i is not None and j is not None
        signed = [
            np.bincount(i, weight * np.where(j == n_columns - 1, -1, 1), n),
            np.bincount(j, weight * np.where(i == n - 1, -1, 1), n_columns),
        ]
        add_up = all(np.allclose(side[:-1], 0) for side in signed)
        if n > 3 and (i == n - 1).sum() > 2 and add_up:
            return (
                f"the last row and column of {part.name} are the totals of the others, and were "
                "taken as a node; remove them, or call both Total"
            )
    return None


def link_every_pair(read: NetworkEvidence) -> str | None:
    """A matrix of ranks or counts may well be full, so only one of a value or two is doubted."""
    network, reading, first = read.network, read.reading, read.parts[0]
    n = n_present(network.present)
    n_partners = n - 1 if network.target_present is None else network.target_present.sum(axis=1)
    n_pairs = sum(one.observed * n * n_partners - one.hidden.sizes() for one in network.relations)
    n_edges = network.n_edges * network.n_listings
    has_two_ways = network.directed and not network.bipartite and network.layers is None
    is_half = has_two_ways and (2 * n_edges == n_pairs).all() and _is_one_way(read)
    if reading.min_weight is not None or reading.weight is False or n.max() < 4:
        return None
    if not (is_half or (n_edges == n_pairs).all()) or (first.matrix_rows and len(read.weights) > 3):
        return None
    remedy = f"keep the stronger ones with {option('min_weight')}, or fit counts"
    if first.table is not None and first.columns is not None:
        table = TableEvidence(first, first.table, first.columns, reading)
        if hold_an_outcome(table):
            return None
        if first.columns.weight is None:
            k = outcome_column(table)
            choice = option("weight") if k is None else option("weight", table.key(k))
            remedy = f"give {choice} if that says which are ties, or {option('weight', False)}"
    return f"every pair is listed, so all were taken as edges; {remedy}"


def _is_one_way(read: NetworkEvidence) -> bool:
    """Each pair is listed once, as in a table of undirected pairs."""
    edges = read.network.all_ties.edges
    t, i, j = edges.triples()
    has_more_columns = any(part.columns and part.columns.unused for part in read.parts)
    return has_more_columns and bool((edges.find((t, j, i)) < 0).all())


def lack_what_konect_counts(read: TableEvidence) -> str | None:
    """Its ratings may be zero, and its second line counts the edges and the nodes."""
    records, reading = read.records, read.reading
    if not konect_kind(read.table):
        return None
    if records.weight is not None and (n_zeros := int((records.weight == 0).sum())):
        return (
            f"{counted(n_zeros, 'row')} of {records.name} with a weight of zero made no edge; give "
            f"{option('weight', False)} if those are ratings, and each row is a tie"
        )
    counts = re.search(r"(?m)^%\s*\d+\s+(\d{1,9})\s+\d+$", "\n".join(read.table.comments))
    ends = [records.source] if read.is_two_mode else [records.source, records.target]
    if counts and reading.nodes is None and reading.keep is None:
        n_named = len(set().union(*(factorise(end.values, "node")[0].tolist() for end in ends)))
        if n_named < int(counts[1]):
            return (
                f"{records.name} counts {int(counts[1]):,} nodes, and its edges name {n_named:,}; "
                f"list them all in {option('nodes')} to keep those with no edge"
            )
    return None


def join_two_modes(read: NetworkEvidence) -> str | None:
    """The file says so, or no node both sends and receives."""
    reading = read.reading
    if read.network.bipartite or reading.bipartite is not None or reading.ids == "separate":
        return None
    marked = [
        part.name
        for part in read.parts
        if part.is_target is not None and part.is_target.any() and not part.is_target.all()
    ]
    if not marked and not (read.parts[0].matrix_rows is None and _runs_one_way(read.network)):
        return None
    sign = f"{marked[0]} marks two kinds of node" if marked else "no node both sends and receives"
    return (
        f"{sign}, but all were read as one set; give {option('bipartite', True)} for a two-mode "
        f"network, or {option('bipartite', False)}"
    )


def _runs_one_way(network: Network) -> bool:
    """In a network that is too large and too dense for that to be chance."""
    if not network.directed:
        return False
    sends, targets = (
        np.isin(np.arange(network.shape[1]), network.all_ties.edges.rows.cells[1]),
        network.all_ties.edges.node,
    )
    if sends[targets[:_SAMPLE_EDGES]].any() or sends[targets].any():
        return False
    sizes = np.count_nonzero(sends), np.count_nonzero(np.bincount(targets))
    return bool(min(sizes) >= _ENOUGH_NODES and len(targets) >= _ENOUGH_DEGREE * max(sizes))


def split_one_relation(read: NetworkEvidence) -> str | None:
    layers = read.network.layers
    twins = None if layers is None else two_spellings(map(str, layers))
    return twins and (
        f"{twins[0][:60]!a} and {twins[1][:60]!a} look alike but are two relations; retype one if "
        "they are the same"
    )
