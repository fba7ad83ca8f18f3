"""How much memory a fit takes at its peak, beyond the network. bench/memory.py checks this."""

from __future__ import annotations

from ..model.lasting import numbers_for_ties
from ..model.term import Term
from .search.spectral import block_width
from .solver import Solver

_WASTE = 1.15  # the allocator does not return all that is freed
_LANES = 8  # numbers in the widest vector
_BLOCK_SUMS = 2**22  # the most that a kernel keeps apart by block


def peak_bytes(solver: Solver, n_workers: int = 1, n_returned: int = 0) -> int:
    """With several workers, `n_returned` of their states come back at once."""
    graph, (T, N), n_threads = solver.graph, solver.graph.present.shape, solver.resources.n_threads
    K, d = max((layout.n_roles, layout.size) for layout in solver.layouts)
    terms, by_mode = solver.likelihood.terms, zip(solver.layouts, graph.by_mode, strict=True)
    # Each of these counts numbers.
    state = sum(mode.present.size * solver.numbers_a_node(layout) for layout, mode in by_mode)
    state += T * (8 * d * d + 3 * len(terms) * K * K)
    is_diagonal = solver.layout.independent  # its edge terms are in single precision
    of_a_node = 2 * d + (2 if is_diagonal else 4) * K
    iteration = T * (N * of_a_node + 40 * d * d) + min(_BLOCK_SUMS, T * N * K * K // 8)
    # Each further term's sums are held at once, and so are its tables under diagonal Gaussians.
    n_further = (len(terms) - 1) * (2 if is_diagonal else 1) + len(graph.modes) - 1
    iteration += T * N * 2 * K * n_further
    embedding = T * N * (6 * block_width(K) + 2 * K)
    scratch = n_threads * _LANES * d * (1 if is_diagonal else d) * (4 * T + 4)
    one_start = max(state + iteration + scratch, embedding)
    indices = sum(
        4 * T * N + len(one.outgoing) * (3 if one.outgoing.weight is None else 6)
        for one in {graph, *solver.likelihood.graphs}
    )
    indices += sum(numbers_for_ties(term, K) + _for_pair_effects(term, K) for term in terms)
    for one in solver.density.populations:
        if one.role_effects is not None:
            indices += one.graph.present.size * (len(one.role_effects.coefficients) + 2 * d)
    # The best state so far stays while another start, or a repair, runs.
    total = state + one_start + indices
    if n_workers > 1:  # a state that comes back is held both packed and unpacked
        total = max(total, n_workers * (one_start + indices) + (2 * n_returned + 1) * state)
    return int(8 * _WASTE * total)


def _for_pair_effects(term: Term, K: int) -> int:
    """Each listed pair's covariates and factor, the sums by node, and when nodes were busy."""
    if (effects := term.effects or term.timed) is None:
        return 0
    graph, design = term.graph, effects.design
    of_windows = 2 * sum(one.size for one in graph.clock.timing)
    n_listed = 2 * len(graph.outgoing) + len(graph.unobserved) + len(design.sparse_pairs)
    of_a_side = n_listed * (len(design.columns) + 2) + 3 * graph.present.size * K
    return of_windows + graph.n_sides * of_a_side
