"""Checks that a network can follow another, and puts it in that one's terms."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import DataWarning, InputError, counted, warn
from .calendar import ends_a_cycle, known_order
from .data import with_axis, with_node_sets
from .joined_attributes import check_attributes
from .joining import on_layers, on_nodes, own_nodes_among, with_more
from .labelled import Network
from .labels import Labels
from .times import DATES, NAMES, NUMBERS, TimeAxis

_ONLY_LATER = (
    "give only later snapshots, with start=... (--start), or fit all of them again with "
    "warm_start (--warm-start)"
)


def of_same_kind(data: Any, fitted: Network) -> Network:
    """With the fitted network's relations, in their order. Arrays also take its direction and its
    modes, and its nodes if they have as many and no labels."""
    network = data
    if not isinstance(data, Network):
        network = Network.from_arrays(data, fitted.directed, bipartite=fitted.bipartite)
    for what, theirs, own, remedy in (
        ("two-mode", fitted.bipartite, network.bipartite, "bipartite"),
        ("directed", fitted.directed, network.directed, "directed"),
        ("in relations", fitted.layers is not None, network.layers is not None, "layer"),
    ):
        if theirs != own:
            raise InputError(
                f"the fitted network is {'' if theirs else 'not '}{what}, and this one "
                f"is{'' if own else ' not'}; read both with the same `{remedy}`"
            )
    node_sets = [
        replace(own, labels=known.labels) if known.labels.goes_by_position(own.labels) else own
        for own, known in zip(network.node_sets, fitted.node_sets, strict=True)
    ]
    network = with_node_sets(network, node_sets)
    if fitted.layer_labels is None or network.layer_labels is None:
        return network
    if (unknown := np.flatnonzero(fitted.layer_labels.positions(network.layers) < 0)).size:
        raise InputError(
            f"the fit has no relation {network.layer_labels.name(unknown[0])}; leave it out, or "
            "fit all snapshots again"
        )
    return on_layers(network, fitted.layer_labels)


def as_later(network: Network, recent: Network, times: TimeAxis) -> Network:
    """`recent` has the last snapshots, and `times` are all so far. The network is of its kind, and
    new nodes come after its own."""
    pairs = [
        (old.labels, new.labels)
        for old, new in zip(recent.node_sets, network.node_sets, strict=True)
    ]
    for old, new in pairs:
        _check_rows(old, new)
    nodes = [with_more(old, new) for old, new in pairs]
    is_old = own_nodes_among(recent, nodes)
    network, recent = on_nodes(network, nodes), on_nodes(recent, nodes)
    if not network.time_axis.are_given:
        _check_is_new(network, recent)
        network = with_axis(network, _next_times(network.time_axis, times))
    _check_follows(times, network.time_axis)
    check_attributes(recent, network, is_old)
    if network.all_present.any() and not network.all_present[:, is_old].any():
        warn(
            f"the update shares no node with the fit, whose ids are like {pairs[0][0].name(0)} and "
            f"not {pairs[0][1].name(0)}, so all were added as new; check their spelling",
            DataWarning,
        )
    return network


def _check_rows(old: Labels, new: Labels) -> None:
    """Rows without labels can be fewer or more than the fit's only if its labels count them too."""
    n = min(len(old), len(new))
    if new is old or new.are_given or (old.positions(new.values[:n]) == np.arange(n)).all():
        return
    raise InputError(
        f"the fit has {counted(len(old), old.what)}, and this matrix has {len(new):,} without "
        "labels; say who they are with nodes=... (--nodes)"
    )


def _check_is_new(network: Network, recent: Network) -> None:
    """Snapshots with no times may still be the fit's own, and some more."""
    edges, fitted = network.all_ties.edges, recent.all_ties.edges
    repeats = [
        (t, known)
        for known, size in enumerate(fitted.sizes())
        for t in np.flatnonzero(edges.sizes() == size).tolist()
        if size and not len(edges.snapshot(t).without(fitted.snapshot(known)))
    ]
    if repeats and len(network.times) > 1:
        t, known = repeats[-1]
        raise InputError(
            f"the fit already has the time 0 of this network, whose snapshot {t} is the fit's "
            f"{recent.time_axis.name(known)}; give it times if it is new, or else {_ONLY_LATER}"
        )
    if any(known == len(recent.times) - 1 for _, known in repeats):
        message = "the new edges are those of the fit's last snapshot; check that they are new"
        warn(message, DataWarning)


def _next_times(own: TimeAxis, earlier: TimeAxis) -> TimeAxis:
    """For snapshots with no times: a file's name if that is one, and otherwise the next in turn."""
    if len(own) == 1 and earlier.are_given:
        for name in own.origins:
            if earlier.are_text and known_order([earlier.values[-1], name]):
                return TimeAxis.of_labels([name])
            if earlier.kind == NUMBERS and re.fullmatch(r"[0-9]{1,18}", name):
                return TimeAxis.of_labels([int(name)])
        if earlier.kind == NAMES and own.origins:
            return TimeAxis.of_names(own.origins[:1])
    if (following := earlier.following(len(own))) is None:
        raise InputError(
            f"there is no telling which time follows {earlier.name(-1)}; name it, as in "
            "Network.from_arrays(..., times=[...])"
        )
    return following


def _check_follows(earlier: TimeAxis, later: TimeAxis) -> None:
    """Refuses times that repeat the earlier ones, come before their end, or have another period."""
    if (repeated := np.flatnonzero(earlier.positions(later.values) >= 0)).size:
        shortfall = f", though {earlier.shortfall()}" if earlier.shortfall() else ""
        raise InputError(
            f"the fit already has the time {later.name(repeated[0])}{shortfall}; {_ONLY_LATER}"
        )
    has_names = NAMES in (earlier.kind, later.kind)
    if has_names and earlier.are_text == later.are_text and not earlier.is_cut:
        is_earlier = _is_named_as_earlier(earlier.values[-2:].tolist(), later.values.tolist())
    elif earlier.kind != later.kind:
        raise InputError(
            f"the fit's times are like {earlier.name(-1)}, and this network's like "
            f"{later.name(0)}; give it times of the same kind and period, and {_ONLY_LATER}"
        )
    else:
        _check_period(earlier, later)
        is_earlier = _pause_between(earlier, later) < 0
    if is_earlier:
        raise InputError(
            f"the time {later.name(0)} is before the fit's last, {earlier.name(-1)}, has ended; "
            f"{_ONLY_LATER}"
        )
    if not has_names and not _has_usual_steps(earlier, later):
        warn(
            f"the step from {earlier.name(-1)} to {later.name(0)}, or one after it, is unlike "
            "those before; check that no snapshot is missing, and that the period is the same",
            DataWarning,
        )


def _is_named_as_earlier(last: list[Any], later: list[Any]) -> bool:
    """Where names have an order of their own, and the fit's are in it."""
    order = known_order([*last, *later])
    if order is None or ends_a_cycle(last[-1]) or order.index(0) > order.index(len(last) - 1):
        return False
    return order[: len(last)] != list(range(len(last)))


def _pause_between(earlier: TimeAxis, later: TimeAxis) -> float:
    """From the end of one to the start of the other. It is below zero if they overlap."""
    (start, end), next_start = earlier.bounds[-1], later.bounds[0, 0]
    if later.is_cut and later.period is not None:
        end = later.period.after(np.array(start))
    elif not earlier.is_cut:  # a label's length is only a guess
        end = start
    pause = next_start - end - np.nan_to_num(later.offsets[0] - earlier.offsets[-1])
    return 0.0 if abs(pause) <= 1e-6 * (end - start) else float(pause)


def _check_period(earlier: TimeAxis, later: TimeAxis) -> None:
    if earlier.is_cut and later.is_cut:
        agree = earlier.period == later.period
    elif earlier.is_cut:
        agree = _could_be_cut_as(later, earlier)
    elif later.is_cut and later.period is not None:
        starts = earlier.bounds[:, 0]
        has_that_step = np.isclose(later.period.after(starts[:-1]), starts[1:], rtol=1e-13).any()
        agree = _could_be_cut_as(earlier, later) and (has_that_step or len(earlier) == 1)
    else:
        months = [
            axis.period for axis in (earlier, later) if axis.period and axis.period.is_in_months
        ]
        agree = not months or earlier.period == later.period
    if not agree:
        remedy = f"period={str(earlier.period)!r} (--period)" if earlier.is_cut else "its period"
        raise InputError(
            f"the fit's snapshots, such as {earlier.name(-1)}, have another period than these, "
            f"such as {later.name(0)}; read them with {remedy}, and {_ONLY_LATER}"
        )


def _could_be_cut_as(axis: TimeAxis, other: TimeAxis) -> bool:
    """Whether labels alone, which give a day or a month at most, begin the other's periods."""
    own, period, starts = axis.period, other.period, axis.bounds[:, 0]
    assert period is not None
    if period.is_in_months != bool(own and own.is_in_months):
        return False
    is_longer = own is not None and own.width > period.width and axis.kind == DATES
    are_dates = axis.kind == DATES
    on_its_grid = period.starts(period.bins(starts, are_dates), are_dates)
    return not is_longer and np.allclose(on_its_grid, starts, rtol=1e-13)


def _has_usual_steps(earlier: TimeAxis, later: TimeAxis) -> bool:
    if earlier.is_cut or later.is_cut:
        return _pause_between(earlier, later) == 0
    usual = np.diff(earlier.bounds[-8:, 0])
    steps = np.diff(later.bounds[:, 0], prepend=earlier.bounds[-1, 0])
    return not len(usual) or 0.6 * usual.min() <= steps.min() <= steps.max() <= 1.5 * usual.max()
