"""What the other snapshots, and the other nodes, say of some pairs.

The pairs are given by their sources and targets. To the block loop, each is one node.
"""

from libc.stdint cimport int64_t, uint8_t

from dmmsb._native.runtime cimport (
    Block,
    Graph,
    Links,
    find_partner,
    is_observed,
    require_shape,
    run_blocks,
    unpack_graph,
    unpack_links,
)

from typing import NamedTuple

import numpy as np


cdef enum:
    MOST_VISITED = 256  # of one node's partners


class Histories(NamedTuple):
    """Each is (pairs, sets of weights)."""

    links: np.ndarray  # the weight of the snapshots at which the pair had an edge
    chances: np.ndarray  # and of those at which it was observed


cdef struct HistoriesTask:
    Graph graph
    int64_t n_times, n_sets
    const int64_t *sources
    const int64_t *targets
    const int64_t *times
    const double *weights
    double *links
    double *chances


cdef int histories_block(const void *arguments, Block block, double *_) noexcept nogil:
    cdef const HistoriesTask *task = <const HistoriesTask *>arguments
    cdef const uint8_t *present = task.graph.present
    cdef int64_t pair, s, k, first_row, i, j, n = task.n_sets
    for pair in range(block.begin, block.end):
        i, j = task.sources[pair], task.targets[pair]
        for s in range(task.n_times):
            first_row = task.times[s] * task.graph.n_nodes
            if not is_observed(present, &task.graph.hidden[0], first_row, i, j):
                continue
            for k in range(n):
                task.chances[pair * n + k] += task.weights[s * n + k]
            if find_partner(&task.graph.edges[0], first_row + i, j) >= 0:
                for k in range(n):
                    task.links[pair * n + k] += task.weights[s * n + k]
    return 0


cdef int require_positions(str name, positions, int64_t n_places) except -1:
    values = np.asarray(positions)
    if values.min(initial=0) < 0 or values.max(initial=0) >= n_places:
        raise ValueError(f"a kernel needs {name} from 0 to {n_places - 1}")
    return 0


def weighted_histories(
    graph,  # IN: a network.graph.Graph
    const int64_t[::1] sources,  # IN (pairs,)
    const int64_t[::1] targets,  # IN (pairs,)
    const int64_t[::1] times,  # IN: the snapshots to look at
    const double[:, ::1] weights,  # IN (times, sets of weights)
    int n_threads,
):
    """Returns Histories."""
    cdef HistoriesTask task
    n_pairs, n_sets = sources.shape[0], weights.shape[1]
    task.graph, task.n_times, task.n_sets = unpack_graph(graph), times.shape[0], n_sets
    require_shape("targets", targets.shape, (n_pairs,))
    require_shape("weights", weights.shape, (task.n_times, n_sets))
    require_positions("sources", sources, task.graph.n_nodes)
    require_positions("targets", targets, task.graph.n_nodes)
    require_positions("times", times, task.graph.n_snapshots)
    result = Histories(np.zeros((n_pairs, n_sets)), np.zeros((n_pairs, n_sets)))
    cdef double[:, ::1] links = result.links, chances = result.chances
    task.sources, task.targets, task.times = &sources[0], &targets[0], &times[0]
    task.weights = &weights[0, 0]
    task.links, task.chances = &links[0, 0], &chances[0, 0]
    run_blocks(histories_block, &task, 1, n_pairs, None, (), n_threads)
    return result


cdef struct NeighboursTask:
    Links ties
    const double *node_weights
    const int64_t *sources
    const int64_t *targets
    double *out


cdef int neighbours_block(const void *arguments, Block block, double *_) noexcept nogil:
    cdef const NeighboursTask *task = <const NeighboursTask *>arguments
    cdef const int64_t *start = task.ties.start
    cdef const double *strength = task.ties.count
    cdef int64_t pair, few, many, n, n_visited, visit, own, other
    cdef double total, weight
    for pair in range(block.begin, block.end):
        few = min(task.sources[pair], task.targets[pair])
        many = max(task.sources[pair], task.targets[pair])
        if start[few + 1] - start[few] > start[many + 1] - start[many]:
            few, many = many, few
        n, total = start[few + 1] - start[few], 0
        n_visited = min(n, <int64_t>MOST_VISITED)
        for visit in range(n_visited):
            own = start[few] + (visit if n == n_visited else visit * n // n_visited)
            other = find_partner(&task.ties, many, task.ties.node[own])
            if other >= 0:
                weight = task.node_weights[task.ties.node[own]]
                total += weight * strength[own] * strength[other]
        task.out[pair] = total * n / max(n_visited, 1)
    return 0


def common_neighbours(
    ties,  # IN: a network.links.Links of one snapshot, with weights, listed both ways
    const double[::1] node_weights,  # IN (N,)
    const int64_t[::1] sources,  # IN (pairs,)
    const int64_t[::1] targets,  # IN (pairs,)
    int n_threads,
):
    """For each pair, the sum over nodes of their weight times their ties to both ends.

    It walks the end with fewer partners. If even that is a hub, a sample of its
    partners stands for them all.
    """
    cdef NeighboursTask task
    N, n_pairs = node_weights.shape[0], sources.shape[0]
    if ties.weight is None or ties.n_nodes != N:
        raise ValueError("the ties and each of their nodes must have weights")
    require_shape("targets", targets.shape, (n_pairs,))
    require_positions("sources", sources, N)
    require_positions("targets", targets, N)
    result = np.empty(n_pairs)
    cdef double[::1] out = result
    task.ties, task.node_weights = unpack_links(ties, N), &node_weights[0]
    task.sources, task.targets, task.out = &sources[0], &targets[0], &out[0]
    run_blocks(neighbours_block, &task, 1, n_pairs, None, (), n_threads)
    return result
