"""Says what a parsed file means, as Records. An option always beats a guess."""

from ..options import Reading
from ..parsing import Listing, Matrices, Parsed
from ..records import Records
from .edge_lists import edge_records
from .graphs import listing_records
from .headers import expecting_edges, names_the_ends
from .matrices import as_matrices, as_two_mode_matrix, matrix_records
from .weights import lengthened

__all__ = ["expecting_edges", "records_of"]


def records_of(parsed: Parsed, reading: Reading) -> Records:
    if isinstance(parsed, Listing):
        return listing_records(parsed, reading)
    if isinstance(parsed, Matrices):
        return matrix_records(parsed, reading)
    # A few edges in a few columns are square too. But `i` or `id1` may be a matrix's own labels.
    names = [name for name in map(str, parsed.with_index().header or []) if name[1:].isalpha()]
    is_named_so = len(parsed.columns) < 9 and names_the_ends(names, reading)
    are_edges = reading.format == "edges" or (reading.format is None and is_named_so)
    as_matrix = as_two_mode_matrix if reading.bipartite else as_matrices
    matrices = None if are_edges else as_matrix(parsed, reading)
    if matrices is not None:
        return matrix_records(matrices, reading)
    return edge_records(*lengthened(parsed.with_index(), reading))
