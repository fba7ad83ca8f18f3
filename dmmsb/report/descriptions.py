"""Describes each role by the attributes that gather in it, and names it where one is clear.

A role's members are the nodes whose main role it is. A node counts once, however long it stays.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr
from scipy.stats import hypergeom

from ..covariates.node_values import as_categories, grid_of, node_attribute, node_names
from ..io.numbers import looks_like_number
from ..models.sides import Side
from ..network.attributes import Attribute, time_rows

_LEVEL = 0.05  # of significance, over all that is tried
_LEAST_SHARE, _LEAST_LIFT = 0.25, 1.4  # of a role's members, and over the share of all nodes
_LEAST_GAP = 0.5  # of a mean, in standard deviations
_NAMING_SHARE = 2 / 3
_MOST_TRAITS, _MOST_CODES = 3, 200


class Trait(NamedTuple):
    role: int
    text: str
    strength: float  # from 0 to 1
    p_value: float
    name: str | None = None  # if the role and one level are nearly the same nodes


class Description(NamedTuple):
    traits: list[str]  # the strongest first
    name: str | None


class _Members(NamedTuple):
    """States with a known value."""

    roles: np.ndarray
    values: np.ndarray
    weights: np.ndarray


def describe_roles(side: Side) -> list[Description]:
    found, n_tests, network = [], 0, side.node_set
    names = [name for name in node_names(network) if name != "label"]
    main_roles = side.memberships.argmax(axis=2) if names else np.empty(0)
    for name in names:
        attribute = node_attribute(network, name)
        of_levels, categories = [], _as_codes(attribute)
        if categories is not None and categories.levels:
            members = _members(side, main_roles, categories)
            of_levels = _traits_of_levels(name, categories.levels, members, side.n_roles)
            n_tests += side.n_roles * len(categories.levels)
        are_codes = any(trait.name for trait in of_levels)
        if attribute.levels is None and not are_codes:
            found += _traits_of_numbers(name, _members(side, main_roles, attribute), side.n_roles)
            n_tests += side.n_roles
        found += of_levels
    kept = sorted(
        (one for one in found if one.p_value * n_tests < _LEVEL), key=lambda one: -one.strength
    )
    by_role = ([one for one in kept if one.role == k] for k in range(side.n_roles))
    return [
        Description(
            [one.text for one in own[:_MOST_TRAITS]],
            next((one.name for one in own if one.name), None),
        )
        for own in by_role
    ]


def _as_codes(attribute: Attribute) -> Attribute | None:
    """Whole numbers may stand for categories. Ids and free text are none."""
    grid = grid_of(attribute)
    known = grid[np.isfinite(grid)]
    if (known != np.round(known)).any() or len(np.unique(known)) > _MOST_CODES:
        return None
    return as_categories(attribute)


def _members(side: Side, main_roles: np.ndarray, attribute: Attribute) -> _Members:
    grid, present = grid_of(attribute), side.shown
    t, i = np.nonzero(present)
    values = grid[time_rows(grid, t), i]
    t, i, values = (part[np.isfinite(values)] for part in (t, i, values))
    return _Members(main_roles[t, i], values, 1 / np.bincount(i)[i])


def _traits_of_levels(name: str, levels: tuple[str, ...], members: _Members, K: int) -> list[Trait]:
    cells = members.roles * len(levels) + members.values.astype(int)
    counts = np.bincount(cells, members.weights, K * len(levels)).reshape(K, -1)
    in_role = counts.sum(axis=1)
    with_level = counts.sum(axis=0)
    n = max(counts.sum(), 1)
    shares, usual, traits = counts / np.maximum(in_role, 1e-9)[:, None], with_level / n, []
    for k, code in np.argwhere(shares >= np.maximum(_LEAST_SHARE, _LEAST_LIFT * usual)).tolist():
        share, held, level = shares[k, code], counts[k, code] / with_level[code], levels[code]
        table = np.rint([counts[k, code] - 1, n, with_level[code], in_role[k]])
        says_little = len(level) < 2 or looks_like_number(level) or len(levels) == 2
        own_name = f"{name} {level}" if says_little else level
        traits.append(
            Trait(
                role=k,
                text=f"{name} {level}: {share:.0%} ({usual[code]:.0%} overall)",
                strength=2 * share * held / (share + held),
                p_value=float(hypergeom.sf(*table)),
                name=own_name if min(share, held) >= _NAMING_SHARE else None,
            )
        )
    return traits


def _traits_of_numbers(name: str, members: _Members, K: int) -> list[Trait]:
    roles, values, weights = members
    if not len(values) or not 0 < np.ptp(values) < 1e150:
        return []
    mean = np.average(values, weights=weights)
    sizes = np.bincount(roles, weights, K)
    spread = np.sqrt(np.average((values - mean) ** 2, weights=weights))
    means = np.bincount(roles, weights * values, K) / np.maximum(sizes, 1e-9)
    gaps = np.abs(means - mean) / spread * (sizes >= 3)
    return [
        Trait(
            role=k,
            text=f"{name}: {means[k]:,.4g} on average ({mean:,.4g} overall)",
            strength=float(np.tanh(gaps[k] / 2)),
            p_value=float(2 * ndtr(-gaps[k] * np.sqrt(sizes[k]))),
        )
        for k in np.flatnonzero(gaps >= _LEAST_GAP).tolist()
    ]
