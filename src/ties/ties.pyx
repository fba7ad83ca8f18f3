"""What pairs remember, and all pairs as non-edges under that. See model/urn.py."""

from libc.stdint cimport int64_t, uint8_t

from dmmsb._native.edges cimport N_REMEMBERED, Urn, unpack_urn
from dmmsb._native.runtime cimport (
    Graph,
    Links,
    active,
    require_shape,
    run_blocks,
    unpack_graph,
    unpack_links,
)

from typing import NamedTuple

import numpy as np

from dmmsb._native.neighbours import empty_on_line


cdef extern from "ties/tasks.h" nogil:
    ctypedef struct Timeline:
        int64_t n_snapshots, n_nodes, period
        const uint8_t *present
        Links edges, hidden, reverse, reverse_hidden
        bint has_reverse
        const double *decays
        const double *fades
        double fade, reverse_share

    ctypedef struct RememberTask:
        Timeline timeline
        Urn urn
        Links partners
        float *remembered

    ctypedef struct BondSweepTask:
        Timeline timeline
        Urn urn
        int64_t first_snapshot, first_partner, n_partners, padded, n_senders
        int n_roles, n_partner_roles, n_windows
        bint is_symmetric
        const double *senders
        const double *mapped
        const double *receivers
        const double *fresh
        const double *timing
        const double *partner_timing
        const double *factors
        const int64_t *times
        double *exposed
        double *swept


cdef int64_t LEAST_BLOCK = 32  # senders; each block has sums for every receiver


cdef Timeline unpack_timeline(forgetting, int side) except *:
    """Pointers into a model.pasts.Forgetting, which the caller keeps alive."""
    cdef Timeline out
    cdef Graph graph = unpack_graph(forgetting.graph)
    cdef const double[::1] decays = forgetting.decays, fades = forgetting.fades
    cdef int other = graph.n_sides - 1 - side
    if not 0 <= side < graph.n_sides or forgetting.period < 1:
        raise ValueError("the graph must have this side, and a period is at least one")
    require_shape("decays", decays.shape, (graph.n_snapshots,))
    require_shape("fades", fades.shape, (graph.n_snapshots,))
    out.n_snapshots, out.n_nodes = graph.n_snapshots, graph.n_nodes
    out.present, out.period = graph.present, forgetting.period
    out.edges, out.hidden = graph.edges[side], graph.hidden[side]
    out.reverse, out.reverse_hidden = graph.edges[other], graph.hidden[other]
    out.has_reverse = forgetting.uses_reverse
    out.decays, out.fades = &decays[0], &fades[0]
    out.fade, out.reverse_share = forgetting.fade, forgetting.reverse_share
    return out


class Remembered(NamedTuple):
    """The last three are (T,), and zero if pairs are swept."""

    of_edges: np.ndarray  # (4, edges) floats: links, chances, fading, reverse count
    carried: np.ndarray  # the sum over all pairs of what their pasts alone expect
    of_non_edges: np.ndarray  # the sum of -log(1 - that) over the non-edges
    of_ties: np.ndarray  # and over the edges


def remember_edges(
    forgetting,  # IN: a model.pasts.Forgetting
    urn,  # IN: a model.edge_terms.KernelUrn
    partners,  # IN: Links of one snapshot, with each pair that ever links, both ways
    int side,
    int n_threads,
):
    """For the edges of one side. Returns Remembered."""
    cdef RememberTask task
    task.timeline = unpack_timeline(forgetting, side)
    task.urn = unpack_urn(urn, len(urn.dispersions))
    T, N = task.timeline.n_snapshots, task.timeline.n_nodes
    task.partners = unpack_links(partners, N)
    result = np.empty((N_REMEMBERED, task.timeline.edges.size), np.float32)
    cdef float[:, ::1] remembered = result
    task.remembered = &remembered[0, 0]
    kernel = active().remember_edges
    (sums,) = run_blocks(kernel, &task, 1, N, None, ((T, 3),), n_threads)
    return Remembered(result, *sums[0].T)


class BondSums(NamedTuple):
    """A pair's weight is minus the slope of its log-likelihood in u' B v."""

    swept: tuple  # by side, (T, N, roles): sums of weight times partners' features
    log_likelihood: np.ndarray  # (T,), over the ordered pairs
    exposed: np.ndarray | None  # in the shape of the factors: weight times u' B v
    total_exposed: np.ndarray  # (T,): the sum of that; zero without factors


cdef panel(features, nodes, int64_t padded):
    """From (T, N, m), the rows of some nodes as columns: (T, m, padded)."""
    found = empty_on_line((features.shape[0], features.shape[2], padded))
    found[..., nodes.stop - nodes.start :] = 0
    found[..., : nodes.stop - nodes.start] = features[:, nodes].mT
    return found


def bond_sweep(
    forgetting,  # IN: a model.pasts.Forgetting, whose graph may begin earlier
    urn,  # IN: a model.edge_terms.KernelUrn
    const double[:, :, ::1] senders,  # IN (T, N, K): u
    compatibility,  # IN (T, K, L), times `fresh`
    receivers,  # IN (T, N, L): v
    const double[::1] fresh,  # IN (T,)
    timing,  # IN: a Clock's
    const double[:, :, ::1] factors,  # IN (times, senders, padded receivers), or None
    const int64_t[::1] times,  # IN (T,): each snapshot's in the factors
    int n_threads,
):
    """Visit every pair of present nodes as a non-edge. Returns BondSums."""
    cdef BondSweepTask task
    graph, (T, N, K) = forgetting.graph, np.shape(senders)
    task.timeline, task.urn = unpack_timeline(forgetting, 0), unpack_urn(urn, T)
    sending, receiving = graph.modes[0], graph.modes[graph.is_two_mode]
    L = receivers.shape[2]
    task.first_snapshot, task.n_senders = task.timeline.n_snapshots - T, sending.stop
    if task.first_snapshot < 0 or N != task.timeline.n_nodes:
        raise ValueError("the graph must have the nodes and snapshots of the features")
    task.first_partner, task.n_partners = receiving.start, N - receiving.start
    task.padded = (task.n_partners + 7) // 8 * 8
    task.n_roles, task.n_partner_roles, task.is_symmetric = K, L, not graph.directed
    cdef const double[:, :, ::1] mapped = np.asarray(senders) @ compatibility
    cdef const double[:, :, ::1] v = panel(receivers, receiving, task.padded)
    require_shape("compatibility", mapped.shape, (T, N, L))
    require_shape("receivers", v.shape, (T, L, task.padded))
    require_shape("fresh", fresh.shape, (T,))
    task.senders, task.mapped = &senders[0, 0, 0], &mapped[0, 0, 0]
    task.receivers, task.fresh = &v[0, 0, 0], &fresh[0]

    cdef const double[:, :, ::1] own_timing, partner_timing
    task.n_windows = timing[0].shape[2] if len(timing) else 0
    if task.n_windows:
        own_timing = timing[0]
        partner_timing = panel(timing[len(timing) - 1], receiving, task.padded)
        require_shape("timing", own_timing.shape, (T, N, partner_timing.shape[1]))
        task.timing = &own_timing[0, 0, 0]
        task.partner_timing = &partner_timing[0, 0, 0]
    cdef double[:, :, ::1] exposed_view
    exposed, task.factors = None, NULL
    if factors is not None:
        shape = np.max(times) + 1, task.n_senders, task.padded
        require_shape("factors", factors.shape, shape)
        require_shape("times", times.shape, (T,))
        exposed_view = exposed = np.zeros(shape)
        task.factors, task.times = &factors[0, 0, 0], &times[0]
        task.exposed = &exposed_view[0, 0, 0]

    sent, received = np.zeros((T, N, L)), np.zeros((T, N, K))
    cdef double[:, :, ::1] swept = sent
    task.swept = &swept[0, 0, 0]
    shapes, kernel = ((T,), (T,), (T, K, task.padded)), active().bond_sweep
    log_likelihood, total, columns = run_blocks(
        kernel, &task, 1, task.n_senders, None, shapes, n_threads, LEAST_BLOCK
    )
    received[:, receiving] = columns[0, :, :, : task.n_partners].mT
    if graph.directed:
        return BondSums((sent, received), log_likelihood[0], exposed, total[0])
    exposed = None if exposed is None else 2 * exposed
    return BondSums((sent + received,), 2 * log_likelihood[0], exposed, 2 * total[0])
