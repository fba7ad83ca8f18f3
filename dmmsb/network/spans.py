"""Runs of snapshots that share a state of roles, and where they lie in time."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from .._saved import LARGEST, Arrays, Saved
from .data import NetworkData
from .presence import n_present
from .times import TimeAxis

# Partners of a node, on average: that earn each snapshot a state, and that a span should hold.
ENOUGH_ALONE, ENOUGH_IN_A_SPAN = 4, 6
_MOST_OF_ALL_PARTNERS = 0.25  # that is asked of a small network
_FEWEST_TO_POOL = 5  # snapshots
_SURELY_SOME = 10  # where a snapshot usually has so many edges, one with none is no accident
_LONGEST_USUAL_STEP = 20  # in units; beyond that, ρ for one unit could not be told from one


@dataclass(frozen=True, eq=False)
class Spans:
    """Time is counted in *units*, for which a fit holds its ρ and κ. That is the shortest distance
    between two spans. Users count in *steps*, which are those between snapshots."""

    bounds: np.ndarray  # (S + 1,): each one's first snapshot, and then T
    centres: np.ndarray  # (S,)
    end: float  # when the last snapshot is
    step: float
    unit: float  # on the time axis, as `TimeAxis.moments` counts; zero if that is not known

    @classmethod
    def even(cls, n_snapshots: int) -> Spans:
        """A state for each snapshot, one step apart."""
        centres = np.arange(n_snapshots, dtype=float)
        return cls(np.arange(n_snapshots + 1), centres, n_snapshots - 1.0, step=1.0, unit=0.0)

    @classmethod
    def between(cls, bounds: np.ndarray, network: NetworkData, like: Spans | None = None) -> Spans:
        """With the unit and the step of `like`, if they are known."""
        axis, weights = network.time_axis, network.n_edges + 1e-30
        moments = axis.moments - axis.moments[0]
        firsts = bounds[:-1]
        centres = np.add.reduceat(weights * moments, firsts) / np.add.reduceat(weights, firsts)
        if like is not None and like.unit:
            unit, step = like.unit, like.step
        else:
            step = _step_of(axis)
            unit = _shortest(np.diff(centres)) if len(centres) > 1 else step
            step = step / unit
        return cls(bounds, centres / unit, moments[-1] / unit, round(step, 12), unit)

    def __len__(self) -> int:
        return len(self.centres)

    @cached_property
    def of_snapshots(self) -> np.ndarray:
        """(T,)."""
        return np.repeat(np.arange(len(self)), np.diff(self.bounds))

    @property
    def are_snapshots(self) -> bool:
        return len(self) == self.bounds[-1]

    @property
    def steps(self) -> np.ndarray:
        """(S,), as a `Clock` has them."""
        return np.append(1.0, np.diff(self.centres).round(9).clip(1e-9))

    def are_shared(self, network: NetworkData) -> bool:
        """Whether any holds the edges of several snapshots."""
        return bool(np.add.reduceat(network.n_edges > 0, self.bounds[:-1], dtype=int).max() > 1)

    def first_with_edges(self, network: NetworkData) -> np.ndarray:
        """(S,): the snapshot whose label each goes by."""
        has_edges = network.n_edges > 0
        return np.array(
            [first + has_edges[first:end].argmax() for first, end in pairwise(self.bounds)]
        )

    def for_a_step(self, for_a_unit: float) -> float:
        """Of a share that is kept, such as ρ."""
        return float(for_a_unit**self.step)

    def for_a_unit(self, for_a_step: float) -> float:
        return float(for_a_step ** (1 / self.step))

    def units_ahead(self, n_steps: int) -> float:
        """From the last state to so many steps after the last snapshot."""
        return float(round(self.end - self.centres[-1] + n_steps * self.step, 9))

    def saved(self) -> Arrays:
        times = "centres", "end", "step", "unit"
        return {"bounds": self.bounds} | {one: np.array(getattr(self, one), float) for one in times}

    @classmethod
    def restored(cls, saved: Saved, n_snapshots: int) -> Spans:
        bounds = saved.array("bounds", (None,), 0, n_snapshots).astype(np.intp)
        is_whole = len(bounds) > 1 and (bounds[0], bounds[-1]) == (0, n_snapshots)
        saved.require(
            is_whole and (np.diff(bounds) > 0).all(), "bounds", "do not cut the snapshots"
        )
        centres = saved.array("centres", (len(bounds) - 1,))
        saved.require((np.diff(centres) >= 0).all(), "centres", "are out of order")
        end = saved.number("end", centres[-1] - 1e-6)
        return cls(bounds, centres, end, saved.number("step", 1 / LARGEST), saved.number("unit", 0))


def _shortest(gaps: np.ndarray) -> float:
    return float(max(gaps.min(), np.median(gaps) / _LONGEST_USUAL_STEP))


def _step_of(axis: TimeAxis) -> float:
    """The period by which time was cut, or else the shortest gap between two snapshots."""
    if axis.period is not None and (axis.is_cut or len(axis) == 1):
        return axis.period.mean_width
    return _shortest(np.diff(axis.moments)) if len(axis) > 1 else 1.0


def observed_snapshots(network: NetworkData) -> np.ndarray:
    """(T,). A period without any edge, such as a weekend, is taken as not observed."""
    n_edges = network.n_edges
    is_no_accident = n_edges.any() and np.median(n_edges[n_edges > 0]) >= _SURELY_SOME
    return (n_edges > 0) | (not is_no_accident)


def equal_parts(n_edges: np.ndarray, n_parts: int) -> np.ndarray:
    """The bounds of runs of snapshots that hold about as many edges. Each has one with edges, so
    there may be fewer."""
    filled = np.flatnonzero(n_edges)
    n_parts = max(min(n_parts, len(filled)), 1)
    middles, cuts = n_edges[filled].cumsum() - n_edges[filled] / 2, np.arange(1, n_parts)
    firsts = np.searchsorted(middles, cuts * n_edges.sum() / n_parts)
    firsts = np.maximum.accumulate((firsts - cuts).clip(0, len(filled) - n_parts)) + cuts
    return np.concatenate([[0], filled[firsts], [len(n_edges)]])


def one_for_each_observed(network: NetworkData) -> np.ndarray:
    """Bounds under which a snapshot that was not observed joins the one before."""
    later = np.flatnonzero(observed_snapshots(network))[1:]
    return np.concatenate([[0], later, [len(network.times)]])


def partners_a_snapshot(network: NetworkData) -> float:
    """Of a node that is present, on average, counting each relation and direction."""
    n_cells = n_present(network.all_present) @ observed_snapshots(network)
    return 2 * float(network.n_edges.sum()) / max(int(n_cells), 1)


def automatic_bounds(network: NetworkData) -> np.ndarray:
    """A span for each snapshot if those have edges enough. Otherwise two spans, halved for as long
    as a node would still have enough distinct partners in each."""
    n_filled = np.count_nonzero(network.n_edges)
    most = _MOST_OF_ALL_PARTNERS * (min(map(len, network.node_sets)) - 1)
    if n_filled < _FEWEST_TO_POOL or partners_a_snapshot(network) >= min(ENOUGH_ALONE, most):
        return one_for_each_observed(network)
    ties, bounds = _TiesInOrder(network), equal_parts(network.n_edges, 2)
    while 4 * (len(bounds) - 1) <= n_filled:
        halves = equal_parts(network.n_edges, 2 * (len(bounds) - 1))
        if ties.partners_a_span(halves) < min(ENOUGH_IN_A_SPAN, most):
            break
        bounds = halves
    return bounds


class _TiesInOrder:
    """Each edge that repeats a pair, with the snapshot of that pair's edge before."""

    def __init__(self, network: NetworkData) -> None:
        self._network, (T, N), parts = network, network.shape, []
        for relation in network.relations:
            t, i, j = relation.edges.triples()
            pairs, times = np.divmod(np.sort((i * np.int64(N) + j) * T + t), T)
            is_repeat = pairs[1:] == pairs[:-1]
            parts.append((times[:-1][is_repeat], times[1:][is_repeat]))
        self._before, self._now = map(np.concatenate, zip(*parts, strict=True))

    def partners_a_span(self, bounds: np.ndarray) -> float:
        network, span = self._network, np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
        n_repeats = np.count_nonzero(span[self._before] == span[self._now]) / network.n_listings
        n_cells = np.maximum.reduceat(n_present(network.all_present), bounds[:-1]).sum()
        return 2 * float(network.n_edges.sum() - n_repeats) / max(int(n_cells), 1)
