"""Attributes that change, and those of pairs. Members go by position, as a name may be anything."""

from typing import Any

import numpy as np

from .._saved import Arrays, DamageError, Saved, within
from ..network.attributes import MOST_LATER_TIMES, Attribute
from ..network.links import Links
from .header import Header
from .links import restored_links, saved_links


def saved_attributes(attributes: dict[str, Attribute]) -> tuple[list[dict[str, Any]], Arrays]:
    described, arrays = [], Arrays()
    for position, (name, one) in enumerate(attributes.items()):
        described.append(
            {
                "name": name,
                "n_times": one.n_times,
                "levels": one.levels,
                "unlisted_are_zero": one.unlisted_are_zero,
                "n_carried": one.n_carried,
            }
        )
        members = (
            saved_links(one.values) if isinstance(one.values, Links) else {"values": one.values}
        )
        arrays |= within(str(position), members)
    return described, arrays


def restored_attributes(
    described: list[dict[str, Any]],
    saved: Saved,
    T: int,
    shape: tuple[int, ...],
    n_listed: int | None = None,
) -> dict[str, Attribute]:
    """`shape` is that of the values at one time. Pairs may also be listed, among so many nodes."""
    found = {}
    for position, header in enumerate(map(Header, described)):
        own, n_times = saved.part(str(position)), header.get("n_times", int)
        if n_times != 1 and not T <= n_times <= T + MOST_LATER_TIMES:
            raise DamageError("an attribute does not fit its snapshots")
        values: np.ndarray | Links
        if "values" in own or n_listed is None:
            stored = own.unpacked("values", (n_times, *shape), "f")
            values = numbers = stored.astype(float, copy=False)
        else:
            values = restored_links(saved, str(position), (n_times, n_listed), has_gaps=True)
            numbers = values.weights()
        levels = None
        if header.get("levels", list | None) is not None:
            levels = tuple(header.list_of("levels", str))
            are_levels = np.isin(numbers, np.arange(len(levels))) | np.isnan(numbers)
            own.require(are_levels.all(), "values", "are not among its levels")
        found[header.get("name", str)] = Attribute(
            values, levels, header.get("unlisted_are_zero", bool), header.get("n_carried", int)
        )
    return found
